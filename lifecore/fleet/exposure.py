"""Who is at risk, at which ages and when: the one table that every fit and forecast reads.

A row is a spell: some units of one cohort, from one age to another. Its weight is the share of
their failures in the spell that count there. Rows on record are what a model is fitted to, and
the others are what it forecasts. The rules of the business are all in the rows:

| Rule | In the table |
|---|---|
| Cover | No row passes the age at which it ends. |
| Late reports | For each delay d, weighted by its share: on record to age − d, and to come after. |
| Sales lag | Weighted by the cohort's head start, its first month is on record already. |
| A rush before cover ends | Where a method has no term for it, a weight above 1: see `rushed`. |
| Sales plan | Cohorts whose time of entry is still ahead. |
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from lifecore.arrays import Flags, Floats, Ints, total_by
from lifecore.errors import InputError
from lifecore.fleet.fleet import Failures, Fleet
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
        every, survivors = np.arange(cohorts.units.size), fleet.survivors
        failed = fleet.failures.take(np.full(fleet.failures.count.size, not fleet.repaired))
        entry, first, now = -cohorts.age, cohorts.observed_from, cohorts.age.clip(0, cohorts.cover)
        ahead, on_time = cohorts.head_start, 1 - cohorts.head_start
        month, delays = cohorts.first_month, fleet.delay.delays[:, None]
        seen = np.clip(cohorts.age - delays, first, cohorts.observed_to)
        late = fleet.delay.shares[:, None] * on_time
        gone = removals.cohort
        seen_gone = np.minimum(seen[:, gone], removals.age)

        def rows(cohort: Ints, *columns: Any) -> Floats:
            """Cohort, entry, start, end, units and weight, along the first axis."""
            return np.array(np.broadcast_arrays(cohort, *columns), dtype=float).reshape(6, -1)

        own = failed.cohort
        past = np.hstack(
            [
                rows(every, entry, first, seen, survivors, late),
                rows(every, -month, 0, month, survivors, ahead),
                rows(gone, entry[gone], first[gone], seen_gone, removals.count, late[:, gone]),
                rows(own, _entry(fleet, failed), first[own], failed.age, failed.count, 1),
            ]
        )
        future = np.hstack(
            [
                rows(every, entry, seen, now, survivors, late),
                rows(every, entry, now, cohorts.cover, survivors, on_time),
                rows(every, entry, month, cohorts.cover, survivors, ahead),
            ]
        )
        alike = future[[1, 2, 3, 5]].reshape(4 * (delays.size + 2), every.size)
        pools = _number_columns(np.vstack([alike, cohorts.planned, cohorts.build]))
        table = np.hstack([past, future])
        kept = np.flatnonzero((table[3] > table[2]) & (table[5] > 0))
        cohort, entry, start, end, units, weight = table[:, kept]
        spells = cohort.astype(np.int64), entry, start, end, units, weight, kept < past.shape[1]
        first_time = float((entry + start)[spells[-1]].min(initial=0.0))
        return cls(*spells, fleet, pools, _edges(fleet, horizon, step), first_time)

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
        """Where the failures lie among the rows. A sales lag may put that after their own time."""
        return _entry(self.fleet, failures) + failures.age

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
        part = _number_columns(np.array([group, entry])) if cumulative_hazard else group
        parts, gain = part.max(initial=0) + 1, cumulative_hazard or (lambda age: age)
        group_of_part, entry_of_part = np.zeros(parts, np.int64), np.zeros(parts)
        group_of_part[part], entry_of_part[part] = group, entry * bool(cumulative_hazard)

        def span_at(time: Floats) -> Ints:
            before = np.searchsorted(edges, time - 1e-9 * np.abs(edges).max())
            return np.asarray(np.clip(before - 1, 0, spans - 1))

        def tally(row: Ints, span: Ints, values: Floats | Ints, height: int) -> Floats:
            return total_by(row * spans + span, values, height * spans).reshape(height, spans)

        part, units = np.tile(part, 2), (self.units * self.weight)[rows]
        time = np.append(entry + self.start[rows], entry + self.end[rows]).clip(edges[0], edges[-1])
        span, change = span_at(time), np.append(units, -units)
        at_edges = gain(edges - entry_of_part[:, None])
        rest = at_edges[part, span + 1] - gain(time - entry_of_part[part])
        net = tally(part, span, change, parts)
        carried = np.cumsum(net, axis=1) - net
        carried[carried < 1e-6] = 0
        by_part = tally(part, span, change * rest, parts) + carried * np.diff(at_edges)
        at_risk = tally(group_of_part[:, None], np.arange(spans), by_part, groups)
        span = span_at(self.failure_times(failures) if dated else failures.age)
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
        return total_by(self.pool_of_cohort, self.fleet.survivors, self.pools.size)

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
        columns = np.maximum(last - first + 1, 0)
        row = np.repeat(np.arange(rows.size), columns)
        column = np.arange(row.size) + (first - np.cumsum(columns) + columns)[row]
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


def _entry(fleet: Fleet, failures: Failures) -> Floats:
    """A unit that has failed had entered service, whatever the sales lag says of its cohort."""
    return -np.maximum(fleet.cohorts.age[failures.cohort], failures.upper)


def _number_columns(keys: Floats) -> Ints:
    """A number for each distinct column."""
    rows = np.ascontiguousarray(keys.T + 0.0)
    return np.unique(rows.view(f"V{rows.itemsize * len(keys)}").ravel(), return_inverse=True)[1]


def _edges(fleet: Fleet, horizon: Horizon, step: float) -> Floats:
    periods = np.arange((MAX_HORIZON if horizon == "warranty" else horizon) + 1)
    calendar = fleet.calendar
    edges = periods * step if calendar is None else np.maximum(calendar.start_of(periods), 0)
    if horizon != "warranty":
        return edges.astype(float)
    left = (fleet.cohorts.cover - fleet.cohorts.age)[fleet.survivors > 0].max(initial=0.0)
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
