"""A product's units and claims, summed by month so that they can be fitted many times."""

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
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.shipments import Shipments
from lifecore.fleet.tables import Failures, Removals
from lifecore.fleet.usage import Usage
from lifecore.imputation.sales_lag import SalesLag

_LOG_AGE_STEP = 0.04
_LEAST_SHARE = 1e-5
Times = tuple[sparse.csr_array, Floats]
"""The time at risk as claim groups × ages, and as periods × ages."""


@dataclass(frozen=True)
class MonthlyFleetSummary:
    """A product's shipments, merged into `kinds` that have the same months and terms.

    `fleet` has a cohort of one unit for each kind and each month in which it may enter service.
    """

    kinds: Shipments
    kind_of_parent: Ints
    fleet: Fleet
    months_to_entry: Ints

    @classmethod
    def of(
        cls, calendar: Calendar, shipments: Shipments, lag: SalesLag | None, delay: ReportDelay
    ) -> Self:
        seen = shipments.first_seen, shipments.last_seen
        keys = [np.floor(ticks / calendar.ticks_per_month) for ticks in seen]
        keys += [entry_month(calendar, shipments.entry), shipments.undated, shipments.planned]
        keys += [shipments.cover, shipments.usage_limit, shipments.fixed_end]
        kind = number_columns(np.nan_to_num(np.array(keys), nan=0.5))
        kinds = shipments.take(np.unique(kind, return_index=True)[1])
        size, weights = kinds.units.size, shipments.units + 1e-9
        moved = total_by(kind, weights * (shipments.entry - kinds.entry[kind]), size)
        entry = kinds.entry + np.round(moved / total_by(kind, weights, size))
        units = total_by(kind, shipments.units, size).astype(np.int64)
        kinds = replace(kinds, entry=entry, units=units)
        shares, lags = _entry_shares(kinds, lag)
        parent, months = np.nonzero(shares > _LEAST_SHARE)
        cohorts = kinds.entering(calendar, parent, lags[parent, months], np.ones_like(parent))
        fleet = Fleet("summary", cohorts, Failures.none(), Removals.none(), calendar, delay=delay)
        return cls(kinds, kind, fleet, months)

    @cached_property
    def cells(self) -> Cells:
        each_cohort = np.arange(self.months_to_entry.size)
        return Cells.by_month(Exposure.of(self.fleet), self.fleet.failures, each_cohort)

    @cached_property
    def ages(self) -> tuple[Floats, Ints]:
        return rounded_ages(self.cells.age)

    def units(self, lag: SalesLag | None) -> Floats:
        """Return the units in each cohort, after undated shipments are spread by the sales lag."""
        parent, shares = self.fleet.cohorts.parent, _entry_shares(self.kinds, lag)[0]
        return np.asarray(shares[parent, self.months_to_entry] * self.kinds.units[parent])

    @cached_property
    def limits(self) -> tuple[Floats, Ints]:
        """The distinct usage limits, and the place of each cohort's among them."""
        return np.unique(self.fleet.cohorts.usage_limit, return_inverse=True)

    def covered(self, usage: Usage | None, ages: Floats) -> Floats:
        """Return limits × ages: the share of the claims that come within the limit."""
        limits = self.limits[0]
        if usage is None or np.isinf(limits).all():
            return np.ones((limits.size, ages.size))
        return usage.covered(*np.broadcast_arrays(ages, limits[:, None]))

    def at_risk(self, units: Floats) -> tuple[Floats, Floats]:
        """Return the time at risk of these units by cell, and as periods × limits × ages."""
        cells = self.cells
        time = cells.time_at_risk * units[cells.group] + 1e-12
        shape = cells.months.size, self.limits[0].size, self.ages[0].size
        places = cells.period * shape[1] * shape[2] + self.limit_and_age
        return time, total_by(places, time, prod(shape)).reshape(shape)

    @cached_property
    def limit_and_age(self) -> Ints:
        """Each cell's flat place in limits × ages."""
        return np.asarray(self.limits[1][self.cells.group] * self.ages[0].size + self.ages[1])

    def group_claims(self, claims: Failures, sold: Floats) -> "ClaimGroups":
        """Group claims by their month, parent (`cohort`, or -1) and entry (`sold`, or NaN)."""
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
        # A cell gets a key for each way in which claims state or omit their parent and their entry.
        patterns = sorted(set(zip((kind >= 0).tolist(), stated.tolist(), strict=True)))
        of_cells = [
            key(parent if named else -1, entered if dated else unknown, period)
            for named, dated in patterns
        ]
        cell_keys = np.concatenate([claim_keys[:0], *of_cells])
        pairs = np.flatnonzero(np.isin(cell_keys, claim_keys))
        keys, group = np.unique(cell_keys[pairs], return_inverse=True)
        cell, possible = pairs % max(cells.group.size, 1), np.isin(claim_keys, keys)
        group_of_claim = np.searchsorted(keys, claim_keys[possible])
        counts = total_by(group_of_claim, claims.count[possible], keys.size)
        period = np.zeros(keys.size, dtype=np.int64)
        period[group] = cells.period[cell]
        order = np.argsort(group, kind="stable")
        return ClaimGroups(self, counts, period, group[order], cell[order])


@dataclass(frozen=True)
class ClaimGroups:
    """Groups of claims that the records cannot tell apart, and the cells they may come from."""

    summary: MonthlyFleetSummary
    counts: Floats
    period: Ints
    group: Ints
    cell: Ints
    """`group` and `cell` list the possible pairs, in order of group."""

    def time_at_risk(self, at_risk: tuple[Floats, Floats], usage: Usage | None) -> Times:
        """Sum the summary's `at_risk`, weighted by the share of claims within the usage limit."""
        summary, (ages, place) = self.summary, self.summary.ages
        covered = summary.covered(usage, ages)
        time = at_risk[0][self.cell] * covered.take(summary.limit_and_age[self.cell])
        ends = np.searchsorted(self.group, np.arange(self.counts.size + 1))
        by_group = sparse.csr_array((time, place[self.cell], ends), (self.counts.size, ages.size))
        return by_group, (at_risk[1] * covered).sum(axis=1)


def entry_month(calendar: Calendar, entry: Floats) -> Ints:
    return calendar.month_of(calendar.entry_day(entry))


def rounded_ages(ages: Floats) -> tuple[Floats, Ints]:
    """Round ages to steps of 4%. Return the distinct ones, and each age's place among them."""
    steps, place = np.unique(np.round(np.log(ages.clip(1e-3)) / _LOG_AGE_STEP), return_inverse=True)
    return np.exp(steps * _LOG_AGE_STEP), place


def _entry_shares(kinds: Shipments, lag: SalesLag | None) -> tuple[Floats, Floats]:
    """Return kinds × months from shipment: the share that enters service then, and its mean lag."""
    if lag is None:
        return np.ones((kinds.units.size, 1)), np.zeros((kinds.units.size, 1))
    chances = lag.given_no_date(kinds.entry)
    chances[~kinds.undated] = lag.lags == 0
    return lag.by_month(kinds.entry, chances)
