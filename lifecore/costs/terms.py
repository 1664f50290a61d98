"""The terms of the regression for the cost of a claim, and what is believed of them beforehand.

    log(mean cost) = level + mode + f(age) + g(build month) + h(month of failure)

Each of f, g and h is a straight line plus a random walk, and f also has a slope on the log of age.
Since build month + age = month of failure, no data can tell all three lines apart. But each is
most likely absent or small, so the regression prefers the fewest that explain the costs. Where
only new units cost more, g alone does that. Calling it inflation would need h, and also f to undo
it on the old units.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from lifecore.arrays import Floats, Ints, total_by

Sizes = tuple[tuple[float, float], ...]
"""The standard deviations that a term's coefficients may have, each with its prior weight."""

# These are judgements, not estimates. A size of 0.1 is about 10% of the cost.
PRIOR: dict[str, Sizes] = {
    "level": ((3.0, 1.0),),
    # One mode may well cost three times as much as another, and its cost may age in its own way.
    "modes": ((1.0, 1.0),),
    "modes by age": ((0.0, 0.6), (0.3, 0.4)),
    # A slope on log(age + 3 months), a slope for each year of age, and a walk along that log.
    "log of age": ((0.03, 0.6), (0.5, 0.4)),
    "age": ((0.0, 0.7), (0.3, 0.3)),
    "age walk": ((0.03, 0.7), (0.3, 0.3)),
    # The slopes and the walks of the build month and of the calendar are for one year.
    "build": ((0.0, 0.8), (0.15, 0.2)),
    "build walk": ((0.01, 0.7), (0.12, 0.3)),
    "trend": ((0.03, 0.85), (0.12, 0.15)),
    "calendar walk": ((0.015, 0.7), (0.1, 0.25), (0.35, 0.05)),
    # No claim can show this further slope on the log of age, which starts at the oldest age seen.
    "never seen": ((0.2, 1.0),),
}
USUAL_AGE = 6.0
"""The age, in months, at which every term of age but the last is 0."""
_AGE_SHIFT, _TAIL_MONTHS = 3.0, 6.0
_MOST_STEPS, _CLAIMS_TO_A_STEP = 10, 15
_AGE_GRID, _TIME_GRID = 0.01, 0.25  # Terms are worked out at such steps of log age, and of months.


@dataclass(frozen=True)
class Design:
    """The terms of many claims, each of which is the sum of a row from each of three tables."""

    tables: tuple[Floats, Floats, Floats]
    """The terms of each mode at each age, of each build month, and of each time."""
    rows: tuple[Ints, Ints, Ints]
    """Each claim's row in each. The first may be modes × claims, to take them as of every mode."""

    def times(self, coefficients: Floats) -> Floats:
        """Return each claim's terms times these coefficients."""
        pairs = zip(self.tables, self.rows, strict=True)
        of_age, of_build, of_time = ((table @ coefficients)[row] for table, row in pairs)
        return np.asarray(of_age + (of_build + of_time))

    def totals(self, weights: Floats, group: Ints, groups: int) -> Floats:
        """Return groups × terms: the weighted sum of the terms of each group of claims."""
        of_all_modes = np.atleast_2d(weights).sum(axis=0)
        totals = np.zeros((groups, self.tables[0].shape[1]))
        weighted = zip(self.tables, self.rows, (weights, of_all_modes, of_all_modes), strict=True)
        for table, row, weight in weighted:
            tally = total_by(group * len(table) + row, weight, groups * len(table))
            totals += tally.reshape(groups, len(table)) @ table
        return totals

    def squares(self, weights: Floats) -> Floats:
        """Return terms × terms: the weighted sum of the products of the claims' terms."""
        table, starts = np.vstack(self.tables), np.cumsum([0, *map(len, self.tables[:2])])
        places = (np.column_stack(self.rows) + starts).ravel()
        entries = np.repeat(np.sqrt(weights), 3), places, 3 * np.arange(weights.size + 1)
        chosen = sparse.csr_array(entries, (weights.size, len(table)))
        return np.asarray(table.T @ ((chosen.T @ chosen) @ table))


@dataclass(frozen=True)
class CostTerms:
    """The terms for one product. Each walk is a few steps, which lie between its knots."""

    modes: int
    oldest_age: float
    """The age of the oldest claim with a cost, in months."""
    age_knots: Floats
    build_knots: Floats
    time_knots: Floats
    flat_tail: float = 0.0
    """The weight of the view that ages never seen cost as the last months of age seen do."""

    @classmethod
    def spanning(cls, modes: int, ages: Floats, builds: Ints, times: Floats, claims: float) -> Self:
        """Spread the knots over the claims that have a cost, with fewer for few claims."""
        steps = int(np.clip(claims // _CLAIMS_TO_A_STEP, 2, _MOST_STEPS))
        oldest = float(ages.max(initial=0.0))

        def knots(first: float, last: float) -> Floats:
            return np.linspace(first, last, steps + 1 if last > first else 1)

        age_knots = knots(float(_log_age(0.0)), float(_log_age(oldest)))
        build_knots = knots(builds.min(initial=0) / 12, 0.0)
        return cls(modes, oldest, age_knots, build_knots, knots(times.min(initial=0.0) / 12, 0.0))

    @cached_property
    def names(self) -> Sequence[str]:
        """The key in `PRIOR` of each term."""
        apart = self.modes * (self.modes > 1)
        widths = dict.fromkeys(PRIOR, 1) | {"modes": apart, "modes by age": apart}
        widths["age walk"] = self.age_knots.size - 1
        widths["build walk"] = self.build_knots.size - 1
        widths["calendar walk"] = self.time_knots.size - 1
        return [name for name, width in widths.items() for _ in range(width)]

    @cached_property
    def _columns(self) -> dict[str, slice]:
        ends = np.cumsum([0, *map(self.names.count, PRIOR)]).tolist()
        return dict(zip(PRIOR, map(slice, ends, ends[1:]), strict=False))

    def design(self, mode: Ints, age: Floats, build: Ints, time: Floats) -> Design:
        """Return the terms of claims. Ages, build months and times are months, the last from now.

        `mode` has a value for each claim, or is a column of all the modes.
        """
        log_ages, age_row = _on_grid(_log_age(age), _AGE_GRID)
        builds, build_row = _on_grid(build * 1.0, 1.0)
        times, time_row = _on_grid(time, _TIME_GRID)
        # Units that have yet to be built are taken to cost as today's do.
        built, years = np.minimum(builds / 12, 0), times / 12
        of_build = {"build": built, "build walk": _walk(built, self.build_knots)}
        of_time = {"trend": years, "calendar walk": _walk(years, self.time_knots)}
        by_age, by_build, by_time = map(self._table, (self._of_age(log_ages), of_build, of_time))
        rows = mode * log_ages.size + age_row, build_row, time_row
        return Design((by_age, by_build, by_time), rows)

    def _of_age(self, log_ages: Floats) -> dict[str, Floats]:
        """Return the terms of each mode at each age.

        Both slopes go on for as many months again as were seen, and the price then levels off.
        """
        oldest, last = _log_age(self.oldest_age), _log_age(2 * self.oldest_age)
        tail = _log_age(max(self.oldest_age - _TAIL_MONTHS / 2, self.oldest_age / 2))
        beyond, read_at = np.maximum(log_ages - oldest, 0), np.minimum(log_ages, last)
        read_at += (beyond > 0) * self.flat_tail * (tail - read_at)
        terms = {
            "level": np.ones(read_at.size),
            "log of age": read_at,
            "age": (USUAL_AGE + _AGE_SHIFT) * np.expm1(read_at) / 12,
            "age walk": _walk(read_at, self.age_knots),
            "never seen": beyond,
        }
        terms = {name: np.concatenate([values] * self.modes) for name, values in terms.items()}
        if self.modes > 1:
            terms["modes"] = np.repeat(np.eye(self.modes), read_at.size, axis=0)
            terms["modes by age"] = terms["modes"] * terms["log of age"][:, None]
        return terms

    def _table(self, terms: dict[str, Floats]) -> Floats:
        """Put some of the terms in their columns, and leave the others at 0."""
        table = np.zeros((len(next(iter(terms.values()))), len(self.names)))
        for name, values in terms.items():
            table[:, self._columns[name]] = values if values.ndim == 2 else values[:, None]
        return table


def _log_age(age: Floats | float) -> Floats:
    """Return log(age + 3 months), less its value at the usual age."""
    return np.asarray(np.log((age + _AGE_SHIFT) / (USUAL_AGE + _AGE_SHIFT)))


def _on_grid(values: Floats, step: float) -> tuple[Floats, Ints]:
    """Round values to a grid. Return the grid's points, and the place of each value on it."""
    place = np.rint(values / step).astype(np.int64)
    first = place.min(initial=0)
    return step * np.arange(first, place.max(initial=0) + 1), place - first


def _walk(places: Floats, knots: Floats) -> Floats:
    """Return places × steps: the terms of a random walk that is 0 at the place 0.

    With coefficients of variance 1, the walk gains a variance of 1 for each unit along the knots.
    """
    starts, ends = knots[:-1], knots[1:]
    passed = places[:, None].clip(starts, ends) - np.clip(0.0, starts, ends)
    return np.asarray(passed / np.sqrt(ends - starts))
