"""A product in outline: its units by month of shipment and of entry, and its claims as far as they
can be told apart. That is small enough to be fitted many times."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Self

import numpy as np
from scipy import sparse

from lifecore.arrays import Floats, Ints, number_columns, total_by
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.cells import Cells
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Failures, Fleet, Removals
from lifecore.fleet.shipments import Shipments
from lifecore.fleet.usage import Usage
from lifecore.imputation.sales_lag import SalesLag

_AGE_STEP = 0.04
_RARE = 1e-5


@dataclass(frozen=True)
class MonthlyFleetSummary:
    """Alike shipments are one kind. `fleet` has one unit of each kind and month of entry."""

    kinds: Shipments
    kind_of_parent: Ints
    fleet: Fleet
    later: Ints
    """For each of its cohorts, the months from shipment to entry."""

    @classmethod
    def of(
        cls, calendar: Calendar, shipments: Shipments, lag: SalesLag | None, delay: ReportDelay
    ) -> Self:
        seen = shipments.first_seen, shipments.last_seen
        keys = [np.floor(ticks / calendar.ticks_per_month) for ticks in seen]
        keys += [entry_month(calendar, shipments.entry), shipments.undated, shipments.planned]
        keys += [shipments.cover, shipments.usage_limit]
        kind = number_columns(np.nan_to_num(np.array(keys), nan=0.5))
        kinds = shipments.take(np.unique(kind, return_index=True)[1])
        size, weights = kinds.units.size, shipments.units + 1e-9
        moved = total_by(kind, weights * (shipments.entry - kinds.entry[kind]), size)
        entry = kinds.entry + np.round(moved / total_by(kind, weights, size))
        units = total_by(kind, shipments.units, size).astype(np.int64)
        kinds = replace(kinds, entry=entry, units=units)
        shares, lags = _spread(kinds, lag)
        parent, later = np.nonzero(shares > _RARE)
        cohorts = kinds.entering(calendar, parent, lags[parent, later], np.ones_like(parent))
        fleet = Fleet("sketch", cohorts, Failures.none(), Removals.none(), calendar, delay=delay)
        return cls(kinds, kind, fleet, later)

    @cached_property
    def cells(self) -> Cells:
        every = np.arange(self.later.size)
        return Cells.by_month(Exposure.of(self.fleet), self.fleet.failures, every)

    @cached_property
    def ages(self) -> tuple[Floats, Ints]:
        return rounded_ages(self.cells.age)

    def units(self, lag: SalesLag | None) -> Floats:
        """That each of its cohorts stands for."""
        parent = self.fleet.cohorts.parent
        return np.asarray(
            _spread(self.kinds, lag)[0][parent, self.later] * self.kinds.units[parent]
        )

    @cached_property
    def limits(self) -> tuple[Floats, Ints]:
        """The distinct usage limits, and the place of each cohort's among them."""
        return np.unique(self.fleet.cohorts.usage_limit, return_inverse=True)

    def covered(self, usage: Usage | None, ages: Floats) -> Floats:
        """Limits × ages: the share of the claims that come within the limit."""
        limits = self.limits[0]
        if usage is None or np.isinf(limits).all():
            return np.ones((limits.size, ages.size))
        return usage.covered(*np.broadcast_arrays(ages, limits[:, None]))

    def at_risk(self, units: Floats) -> tuple[Floats, Floats]:
        """The time that so many units spend in each cell, and as periods × limits × ages."""
        cells = self.cells
        time = cells.time_at_risk * units[cells.group] + 1e-12
        shape = cells.months.size, self.limits[0].size, self.ages[0].size
        places = cells.period * shape[1] * shape[2] + self.limit_and_age
        return time, total_by(places, time, prod(shape)).reshape(shape)

    @cached_property
    def limit_and_age(self) -> Ints:
        """For each cell, its place in limits × ages."""
        return np.asarray(self.limits[1][self.cells.group] * self.ages[0].size + self.ages[1])

    def sorted(self, claims: Failures, sold: Floats) -> "ClaimGroups":
        """The `cohort` of a claim is its parent, or -1. `sold` is the tick of its entry, or NaN."""
        cells, cohorts, calendar = self.cells, self.fleet.cohorts, self.fleet.calendar
        assert calendar is not None
        unknown, stated = cohorts.month.min() - 1, ~np.isnan(sold)
        month = np.where(stated, entry_month(calendar, np.nan_to_num(sold)), unknown)
        kind = np.append(self.kind_of_parent, -1)[claims.cohort]
        span = max(cohorts.month.max(), month.max(initial=unknown)) - month.min(initial=unknown) + 1

        def key(kind: Ints | int, month: Ints | int, period: Ints) -> Ints:
            return np.asarray((period * (self.kinds.units.size + 1) + kind) * span + month)

        claim_keys = key(kind, month, calendar.month_at(claims.time))
        parent, entered = cohorts.parent[cells.group], cohorts.month[cells.group]
        period = cells.months[cells.period]
        patterns = sorted(set(zip((kind >= 0).tolist(), stated.tolist(), strict=True)))
        of_cells = [
            key(parent if named else -1, entered if dated else unknown, period)
            for named, dated in patterns
        ]
        cell_keys = np.concatenate([claim_keys[:0], *of_cells])
        pairs = np.flatnonzero(np.isin(cell_keys, claim_keys))
        sorts, sort = np.unique(cell_keys[pairs], return_inverse=True)
        cell, found = pairs % max(cells.group.size, 1), np.isin(claim_keys, sorts)
        counts = total_by(
            np.searchsorted(sorts, claim_keys[found]), claims.count[found], sorts.size
        )
        period = np.zeros(sorts.size, dtype=np.int64)
        period[sort] = cells.period[cell]
        return ClaimGroups(
            self, counts, period, np.sort(sort), cell[np.argsort(sort, kind="stable")]
        )


@dataclass(frozen=True)
class ClaimGroups:
    """Claims of which the same is known are one sort. Each came from one of several cells."""

    sketch: MonthlyFleetSummary
    counts: Floats
    period: Ints
    sort: Ints
    cell: Ints
    """With `sort`, and in its order: the pairs that are possible."""

    def time_at_risk(
        self, at_risk: tuple[Floats, Floats], usage: Usage | None
    ) -> tuple[sparse.csr_array, Floats]:
        """From the sketch's `at_risk`, as sorts × ages and as periods × ages."""
        sketch, (ages, at) = self.sketch, self.sketch.ages
        covered = sketch.covered(usage, ages)
        time = at_risk[0][self.cell] * covered.take(sketch.limit_and_age[self.cell])
        ends = np.searchsorted(self.sort, np.arange(self.counts.size + 1))
        by_sort = sparse.csr_array((time, at[self.cell], ends), (self.counts.size, ages.size))
        return by_sort, (at_risk[1] * covered).sum(axis=1)


def entry_month(calendar: Calendar, entry: Floats) -> Ints:
    return calendar.month_of(calendar.entry_day(entry))


def rounded_ages(ages: Floats) -> tuple[Floats, Ints]:
    """A few distinct ones, and the place of each among them."""
    steps, at = np.unique(np.round(np.log(ages.clip(1e-3)) / _AGE_STEP), return_inverse=True)
    return np.exp(steps * _AGE_STEP), at


def _spread(kinds: Shipments, lag: SalesLag | None) -> tuple[Floats, Floats]:
    """Kinds × months from shipment: the share that enters service, and its lag."""
    if lag is None:
        return np.ones((kinds.units.size, 1)), np.zeros((kinds.units.size, 1))
    chances = lag.given_no_date(kinds.entry)
    chances[~kinds.undated] = lag.lags == 0
    return lag.by_month(kinds.entry, chances)
