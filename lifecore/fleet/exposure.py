"""Who is at risk, at which ages and when: the one table that every fit and forecast reads.

A row is a spell: some units of one cohort, from one age to another. Its weight is the share of
their failures in the spell that count there. Rows on record are what a model is fitted to, and
the others are what it forecasts. The rules of the business are all in the rows:

| Rule | In the table |
|---|---|
| Cover | No row passes the age at which it ends. |
| Usage limit | Weighted by the share of failures at that age that come within the limit. |
| Late reports | Recent ages are on record by the share reported so far, and to come by the rest. |
| Unknown sale dates | A cohort's units are spread over times of entry, some of them still ahead. |
| Factors | Weighted by the cohort's hazard ratio: see `scaled`. |
| A rush before cover ends | Where a method has no term for it, a weight above 1: see `rushed`. |
| Sales plan | Cohorts whose time of entry is still ahead. |
"""

from collections.abc import Callable, Hashable, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from lifecore.arrays import Flags, Floats, Ints, number_columns, total_by
from lifecore.errors import InputError
from lifecore.fleet.fleet import Failures, Fleet
from lifecore.fleet.usage import Usage
from lifecore.names import MAX_HORIZON, Horizon

CumulativeHazard = Callable[[Floats], Floats]
_ROW = ("cohort", "entry", "start", "end", "units", "weight", "on_record")


@dataclass(frozen=True)
class Exposure:
    """Times are counted from now, and a unit's age is the time less its `entry`.

    What is to come is read as pools × columns. A pool is a set of cohorts whose rows to come are
    alike. Column 0 holds the failures that have happened but are not yet reported, and columns 1
    to N the periods ahead.
    """

    cohort: Ints
    entry: Floats
    start: Floats
    end: Floats
    units: Floats
    weight: Floats
    on_record: Flags
    fleet: Fleet
    pool_of_cohort: Ints
    edges: Floats
    """The time at which each period ahead starts, and at which the last ends."""
    first_time: float
    """When the records begin."""

    @classmethod
    def of(cls, fleet: Fleet, horizon: Horizon = 0, step: float = 1.0) -> Self:
        """`step` is the length of a period on the age clock."""
        cohorts, removals = fleet.cohorts, fleet.removals
        every, survivors = np.arange(cohorts.units.size), fleet.remaining
        failed = fleet.failures.take(np.full(fleet.failures.count.size, not fleet.repaired))
        entry, first, now = -cohorts.age, cohorts.observed_from, cohorts.age.clip(0, cohorts.cover)
        seen = np.clip(cohorts.age - fleet.delay.delays[:, None], first, cohorts.observed_to)
        sooner, later = np.vstack([seen[1:], first]), np.vstack([now, seen[:-1]])
        reported = np.cumsum(fleet.delay.shares)[:, None] / fleet.delay.shares.sum()
        unreported = np.vstack([1.0, 1 - reported[:-1]])
        gone, own = removals.cohort, failed.cohort
        seen_gone = np.minimum(seen[:, gone], removals.age)

        def rows(cohort: Ints, *columns: Any) -> Floats:
            """Cohort, entry, start, end, units and weight, along the first axis."""
            return np.array(np.broadcast_arrays(cohort, *columns), dtype=float).reshape(6, -1)

        past = np.hstack(
            [
                rows(every, entry, sooner, seen, survivors, reported),
                rows(gone, entry[gone], sooner[:, gone], seen_gone, removals.count, reported),
                rows(own, entry[own], first[own], failed.age, failed.count, 1),
            ]
        )
        future = np.hstack(
            [
                rows(every, entry, seen, later, survivors, unreported),
                rows(every, entry, now, cohorts.cover, survivors, 1),
            ]
        )
        alike = [entry, *seen, cohorts.cover, cohorts.usage_limit, cohorts.planned, cohorts.build]
        table = np.hstack([past, future])
        kept = np.flatnonzero((table[3] > table[2]) & (table[5] > 0))
        cohort, entry, start, end, units, weight = table[:, kept]
        spells = cohort.astype(np.int64), entry, start, end, units, weight, kept < past.shape[1]
        first_time = float((entry + start)[spells[-1]].min(initial=0.0))
        pools, edges = number_columns(np.array(alike)), _edges(fleet, horizon, step)
        return cls(*spells, fleet, pools, edges, first_time)._within_usage()

    def _within_usage(self) -> Self:
        """Cut by month of age wherever a usage limit may have been reached, and weighted."""
        usage = self.fleet.usage
        if usage is None:
            return self
        begin = np.maximum(self.start, usage.first_age(self.fleet.cohorts.usage_limit)[self.cohort])
        end = np.minimum(self.end, self.edges[-1] - self.entry)
        if not np.any(begin < end):
            return self
        ages = _steps(end.max() + 1)
        first = np.searchsorted(ages, begin, side="right")
        cuts = np.where(begin < end, np.searchsorted(ages, end, side="right") - first, 0)
        row, piece = _runs(cuts + 1)
        cut = replace(self, **{name: getattr(self, name)[row] for name in _ROW})
        at = np.minimum(first[row] + piece, ages.size - 1)
        start = np.where(piece > 0, ages[at - 1], cut.start)
        cut = replace(cut, start=start, end=np.where(piece < cuts[row], ages[at], cut.end))
        return replace(cut, weight=cut.weight * cut._covered(usage)).between(0, np.inf)

    def _covered(self, usage: Usage) -> Floats:
        """For each row, in the middle of the step of age in which it starts."""
        ages = _steps(self.start.max(initial=0.0) + 1)
        limits, limit = np.unique(self.fleet.cohorts.usage_limit, return_inverse=True)
        shares = usage.covered(*np.broadcast_arrays((ages[1:] + ages[:-1]) / 2, limits[:, None]))
        return shares[limit[self.cohort], np.searchsorted(ages, self.start, side="right") - 1]

    def of_modes(self, modes: Set[str]) -> Self:
        """For the claims of these modes, which a usage limit may cut off sooner or later."""
        usage = self.fleet.usage
        if usage is None or (own := usage.of_modes(modes)) is usage:
            return self
        weight = self.weight * (self._covered(own) / self._covered(usage))
        return replace(self, weight=weight, fleet=replace(self.fleet, usage=own))

    def scaled(self, ratios: Floats) -> Self:
        """With the hazard of each cohort times its ratio."""
        pools = number_columns(np.array([self.pool_of_cohort, ratios]))
        return replace(self, weight=self.weight * ratios[self.cohort], pool_of_cohort=pools)

    def once(self, key: Hashable, weighting: Callable[["Exposure"], "Exposure"]) -> "Exposure":
        """Methods that weight it in the same way share the result, and all that it caches."""
        found = self._weighted.get(key) or weighting(self)
        if found is not self:
            self._weighted[key] = found
        return found

    @cached_property
    def _weighted(self) -> dict[Hashable, "Exposure"]:
        return {}

    @cached_property
    def by_cover_left(self) -> tuple[Self, ...]:
        """The rows before the last months of cover, and then those of each of these months."""
        if not self.fleet.has_last_months:
            return (self,)
        edges = self.fleet.cohorts.last_months[:, self.cohort]
        return tuple(self.between(low, high) for low, high in pairwise(edges))

    def between(self, low: Floats | float, high: Floats | float) -> Self:
        """The part of each row that lies between two ages."""
        start, end = np.maximum(self.start, low), np.minimum(self.end, high)
        cut = replace(self, start=start, end=end)
        return replace(self, **{name: getattr(cut, name)[end > start] for name in _ROW})

    def rushed(self, factors: Floats | None) -> Self:
        """With each of the last months of cover weighted by its factor."""
        if factors is None or not self.fleet.has_last_months:
            return self
        pairs = zip(self.by_cover_left, np.append(1.0, factors), strict=True)
        parts = [replace(part, weight=part.weight * factor) for part, factor in pairs]
        rows: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in _ROW}
        return replace(self, **rows)

    # What is on record

    def failure_times(self, failures: Failures) -> Floats:
        """Where the failures lie among the rows."""
        return failures.age - self.fleet.cohorts.age[failures.cohort]

    def spans_of(self, failures: Failures, edges: Floats) -> Ints:
        """Between which `edges` each lies. They are times, or ages on the age clock."""
        dated = self.fleet.calendar is not None
        return _span_at(edges, self.failure_times(failures) if dated else failures.age)

    def time_up_to(self, ages: Floats) -> Floats:
        """The time at risk of all units, below each of these sorted ages."""
        rows = self.on_record
        bounds, units = (
            np.append(self.start[rows], self.end[rows]),
            (self.units * self.weight)[rows],
        )
        place, change = np.searchsorted(ages, bounds), np.append(units, -units)
        at_risk, moment = (
            np.cumsum(total_by(place, one, ages.size + 1))[:-1] for one in (change, change * bounds)
        )
        return np.asarray(at_risk * ages - moment)

    def recorded(
        self,
        group_of_cohort: Ints,
        edges: Floats,
        failures: Failures,
        cumulative_hazard: CumulativeHazard | None = None,
    ) -> tuple[Floats, Floats]:
        """Time at risk and failures, each as groups × the spans between `edges`.

        The edges are times, or ages on the age clock. With a cumulative hazard, its gain takes the
        place of the time at risk. The cost follows the number of rows, however long they are.
        """
        rows, dated, spans = self.on_record, self.fleet.calendar is not None, edges.size - 1
        group, groups = group_of_cohort[self.cohort[rows]], group_of_cohort.max(initial=0) + 1
        entry = self.entry[rows] * dated
        # Time passes alike for all of a group, but hazard only for those that entered together.
        part = number_columns(np.array([group, entry])) if cumulative_hazard else group
        parts, gain = part.max(initial=0) + 1, cumulative_hazard or (lambda age: age)
        group_of_part, entry_of_part = np.zeros(parts, np.int64), np.zeros(parts)
        group_of_part[part], entry_of_part[part] = group, entry * bool(cumulative_hazard)

        def tally(row: Ints, span: Ints, values: Floats | Ints, height: int) -> Floats:
            return total_by(row * spans + span, values, height * spans).reshape(height, spans)

        part, units = np.tile(part, 2), (self.units * self.weight)[rows]
        time = np.append(entry + self.start[rows], entry + self.end[rows]).clip(edges[0], edges[-1])
        span, change = _span_at(edges, time), np.append(units, -units)
        at_edges = gain(edges - entry_of_part[:, None])
        rest = at_edges[part, span + 1] - gain(time - entry_of_part[part])
        net = tally(part, span, change, parts)
        carried = np.cumsum(net, axis=1) - net
        carried[carried < 1e-6] = 0
        by_part = tally(part, span, change * rest, parts) + carried * np.diff(at_edges)
        at_risk = tally(group_of_part[:, None], np.arange(spans), by_part, groups)
        span = self.spans_of(failures, edges)
        return at_risk, tally(group_of_cohort[failures.cohort], span, failures.count, groups)

    # What is to come

    @property
    def periods(self) -> int:
        return self.edges.size - 1

    @cached_property
    def pools(self) -> Ints:
        """One cohort of each pool."""
        return np.unique(self.pool_of_cohort, return_index=True)[1]

    @cached_property
    def survivors(self) -> Floats:
        """For each pool."""
        return total_by(self.pool_of_cohort, self.fleet.remaining, self.pools.size)

    @cached_property
    def sums(self) -> tuple[Floats, Ints, Ints, Floats]:
        """The rows to come, cut at the periods' edges: distinct `ages`; `at`, `cell` and `weight`.

        For any cumulative hazard H, a unit gains the sum of weight·H(ages[at]) over the terms of a
        cell. The cells are numbered pool by pool.
        """
        pool = self.pool_of_cohort[self.cohort]
        rows = np.flatnonzero(~self.on_record & (self.pools[pool] == self.cohort))
        entry, start, end = self.entry[rows], self.start[rows], self.end[rows]
        first = np.searchsorted(self.edges, entry + start, side="right")
        last = np.minimum(np.searchsorted(self.edges, entry + end), self.periods)
        row, column = _runs(np.maximum(last - first + 1, 0))
        column += first[row]
        edges = np.append(-np.inf, self.edges)
        lower = np.maximum(start[row], edges[column] - entry[row])
        upper = np.minimum(end[row], edges[column + 1] - entry[row])
        kept = upper - lower > 1e-9 * upper
        ages, at = np.unique(np.append(upper[kept], lower[kept]), return_inverse=True)
        row, column = rows[row[kept]], column[kept]
        cell, weight = pool[row] * self.edges.size + column, self.weight[row]
        return ages, at, np.tile(cell, 2), np.append(weight, -weight)

    @property
    def oldest_age(self) -> float:
        """The oldest age on record or to come."""
        return float(self.sums[0].max(initial=self.fleet.oldest_age))

    @cached_property
    def doubt(self) -> Floats:
        """Errors × columns, as the fleet's `Doubt` gives them."""
        doubt = self.fleet.doubt
        return (
            doubt.of_counts(self.fleet, self.periods) if doubt else np.zeros((0, self.edges.size))
        )

    @cached_property
    def time_ahead(self) -> Floats:
        """Pools × columns: the time that one unit is at risk, if it does not fail."""
        return self.gains(lambda age: age)

    @cached_property
    def age_ahead(self) -> Floats:
        """Pools × columns: its mean age over that time."""
        return self.gains(lambda age: age**2 / 2) / np.maximum(self.time_ahead, 1e-300)

    def gains(self, cumulative_hazard: CumulativeHazard) -> Floats:
        """Pools × columns: how much of a cumulative hazard one unit gains in each."""
        ages, at, cell, weight = self.sums
        shape = self.pools.size, self.edges.size
        gains = total_by(cell, weight * cumulative_hazard(ages)[at], shape[0] * shape[1])
        return np.maximum(gains, 0).reshape(shape)

    def chances(self, gains: Floats) -> Floats:
        """Expected failures of one unit in each column. Columns run along the second axis."""
        if self.fleet.repaired:
            return gains
        chances = -np.expm1(-gains)
        alive = np.ones_like(chances[:, 0])
        for column in range(chances.shape[1]):
            chances[:, column] *= alive
            alive -= chances[:, column]
        return chances

    def gains_for(self, chances: Floats) -> Floats:
        """The inverse of `chances`."""
        if self.fleet.repaired:
            return chances
        alive = np.maximum(1 - np.cumsum(chances, axis=1) + chances, 1e-12)
        return np.asarray(-np.log1p(-np.minimum(chances / alive, 1 - 1e-12)))


def _span_at(edges: Floats, time: Floats) -> Ints:
    before = np.searchsorted(edges, time - 1e-9 * np.abs(edges).max())
    return np.asarray(np.clip(before - 1, 0, edges.size - 2))


def _steps(oldest: float) -> Floats:
    """The ages between which a usage limit has one weight: months, and parts of the first."""
    return np.concatenate([[0.0], 2.0 ** np.arange(-5, 0), np.arange(1, oldest + 1)])


def _runs(lengths: Ints) -> tuple[Ints, Ints]:
    """For runs of these lengths, laid end to end: the run of each place, and its place in it."""
    run = np.repeat(np.arange(lengths.size), lengths)
    return run, np.arange(run.size) - (np.cumsum(lengths) - lengths)[run]


def _edges(fleet: Fleet, horizon: Horizon, step: float) -> Floats:
    periods = np.arange((MAX_HORIZON if horizon == "warranty" else horizon) + 1)
    calendar = fleet.calendar
    edges = periods * step if calendar is None else np.maximum(calendar.start_of(periods), 0)
    if horizon != "warranty":
        return edges.astype(float)
    left = (fleet.cohorts.cover - fleet.cohorts.age)[fleet.remaining > 0].max(initial=0.0)
    if np.isinf(left):
        raise InputError(
            f"{fleet.product}: a horizon of warranty needs the length of every cohort's cover. "
            "Set warranty_months, or add that column to the cohorts."
        )
    if left > edges[-1]:
        raise InputError(
            f"{fleet.product}: the warranty runs for more than {MAX_HORIZON} periods. "
            "Give a number of periods as the horizon, or a longer step."
        )
    return edges[: max(int(np.searchsorted(edges, left * (1 - 1e-9))), 1) + 1].astype(float)
