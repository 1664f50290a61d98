"""Sharing out claims and units among the cohorts and sale dates that they may have.

Each gets its expected share, rounded so that the errors of neighbouring rows cancel. Nothing is
drawn at random. The uncertainty that this hides is measured in sensitivity.py.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifecore.arrays import GOLDEN, Floats, Ints, number_columns, total_by
from lifecore.fleet.building import Allocation
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.shipments import Shipments
from lifecore.imputation.age_model import ImputationAgeModel
from lifecore.imputation.monthly_summary import entry_month
from lifecore.imputation.sales_lag import SalesLag

# Two roundings in turn need two irrational strides.
_SILVER = 2**0.5 - 1
_VALUES_AT_ONCE = 500_000
_UNLIKELY = 1e-12
_SHORT_MONTHS = 0.1
"""By days, a cover of whole months may be this much shorter than on average."""


def apportion(
    counts: Ints, weights: Callable[[Ints], Floats], options: int, stride: float = GOLDEN
) -> tuple[Ints, Ints, Ints]:
    """Share each row's count among options, in whole numbers. Return row, option and count.

    `weights` takes the numbers of some rows, and gives their weights as rows × options.
    """
    parts, step = [np.zeros((3, 0), dtype=np.int64)], max(_VALUES_AT_ONCE // options, 1)
    for first in range(0, counts.size, step):
        rows = np.arange(first, min(first + step, counts.size))
        running = np.cumsum(weights(rows), axis=1)
        offset = ((0.5 + stride * rows) % 1).clip(1e-3, 1 - 1e-3)
        reached = np.floor(counts[rows, None] * (running / running[:, -1:]) + offset[:, None])
        shares = np.diff(reached, axis=1, prepend=0).astype(np.int64)
        row, option = np.nonzero(shares)
        parts.append(np.array([rows[row], option, shares[row, option]]))
    row, option, count = np.hstack(parts)
    return row, option, count


@dataclass(frozen=True)
class SaleDateAllocator:
    """This gives a sales lag to undated units and claims, and a cohort to claims that name none."""

    calendar: Calendar
    shipments: Shipments
    lag: SalesLag | None

    def claims(
        self, claims: Allocation, failed: Floats, sold: Floats, model: ImputationAgeModel
    ) -> Allocation:
        """Allocate a mode group's claims. `failed` and `sold` are ticks (or NaN) by failure row."""
        if np.any(claims.parent < 0):
            claims = self._with_parents(claims, failed[claims.row], sold[claims.row], model)
        if (lag := self.lag) is None:
            return claims
        undated = self.shipments.undated[claims.parent]
        stated = sold[claims.row] - self.shipments.entry[claims.parent]
        claims = replace(claims, lag=np.where(undated & (stated >= 0), stated, 0.0))
        unknown = claims.take(undated & ~(stated >= 0))
        parents = self.shipments.take(unknown.parent)
        since, cover = failed[unknown.row] + 1 - parents.entry, parents.cover

        def weights(rows: Ints) -> Floats:
            density = self._density(model, since[rows, None] - lag.lags, cover[rows, None])
            density *= lag.chances
            density[:, 0] += 1e-300  # A claim that no lag explains gets the shortest.
            return density

        row, option, count = apportion(unknown.count, weights, lag.chances.size, _SILVER)
        # Under a convention that has no claim in the month of entry, it entered just in time.
        lags = np.where(since[row] > 0, lag.lags[option], since[row] - 1)
        placed = replace(unknown.take(row), lag=lags, count=count)
        return Allocation.joined([claims.take(~undated | (stated >= 0)), placed])

    def unclaimed_units(self, rows: Allocation, models: Sequence[ImputationAgeModel]) -> Allocation:
        """Spread undated units over months of entry, given no claim yet under these models."""
        undated = self.shipments.undated[rows.parent] & (rows.count > 0)
        if (lag := self.lag) is None or not undated.any():
            return rows
        waiting = rows.take(undated)
        waiting = waiting.take(np.argsort(self.shipments.entry[waiting.parent], kind="stable"))
        parents = self.shipments.take(waiting.parent)
        kind = number_columns(np.nan_to_num(np.array([parents.entry, parents.cover])))
        kinds = parents.take(np.unique(kind, return_index=True)[1])
        ages = -(kinds.entry[:, None] + lag.lags) / self.calendar.ticks_per_month
        failed = sum(m.claims_by(np.fmin(ages, kinds.cover[:, None]).clip(0)) for m in models)
        chances = lag.given_no_date(kinds.entry) * np.maximum(1 - failed, 0.02)
        shares, lags = lag.by_month(kinds.entry, chances)
        row, month, count = apportion(waiting.count, lambda at: shares[kind[at]], shares.shape[1])
        placed = replace(waiting.take(row), lag=lags[kind[row], month], count=count)
        return Allocation.joined([rows.take(~undated), placed])

    def all_units(self, gone: Allocation, models: Sequence[ImputationAgeModel]) -> Allocation:
        """Allocate all units: those that are `gone` as they already were, and then the others."""
        gone, units = gone.take(self.shipments.undated[gone.parent]), self.shipments.units
        left = (units - total_by(gone.parent, gone.count, units.size)).clip(0).astype(np.int64)
        rest = Allocation.whole(left).take((left > 0) | (units == 0))
        return Allocation.joined([gone, self.unclaimed_units(rest, models)])

    def _with_parents(
        self, claims: Allocation, failed: Floats, sold: Floats, model: ImputationAgeModel
    ) -> Allocation:
        """Share claims that name no cohort among the cohorts, by the claims that each expects."""
        parents, lag = self.shipments, self.lag
        covers, cover = np.unique(parents.cover, return_inverse=True)
        # Densities are tabled by cover, by being undated, and by ticks since the earliest entry.
        since = np.arange(-1, max(-parents.entry.min(), 0) + 2) + parents.entry[0] % 1
        densities = np.array([[self._density(model, since, months)] * 2 for months in covers])
        units, undated = parents.units + _UNLIKELY, parents.undated
        if lag is not None:
            chances = lag.chances
            by_lag = (self._density(model, since[:, None] - lag.lags, months) for months in covers)
            densities[:, 1] = [density @ chances for density in by_lag]
            units[undated] *= lag.given_no_date(parents.entry)[undated, 0] / chances[0]

        end = parents.entry + self.calendar.cover_ticks(parents.entry, parents.cover)
        last_seen = np.fmin(parents.last_seen, np.where(parents.fixed_end, end, np.nan))

        def weights(rows: Ints) -> Floats:
            tick = failed[rows, None]
            place = (tick + 1 - parents.entry - since[0]).clip(0).astype(np.int64)
            weight = units * densities[cover, undated.astype(int), place]
            weight[(tick < parents.first_seen) | (tick >= last_seen)] *= _UNLIKELY
            stated = ~np.isnan(sold[rows])
            weight[stated] *= _UNLIKELY
            weight[stated] += units * self._sold_at(sold[rows][stated, None]) * (weight[stated] > 0)
            weight[:, np.argmin(parents.entry)] += 1e-300
            return np.asarray(weight)

        row, parent, count = apportion(claims.count, weights, parents.units.size)
        return replace(claims.take(row), parent=parent, count=count)

    def _sold_at(self, sold: Floats) -> Floats:
        """Return claims × parents: the chance of entering service in that tick."""
        parents, calendar, lag = self.shipments, self.calendar, self.lag
        same = entry_month(calendar, sold) == entry_month(calendar, parents.entry)
        chances = same / calendar.ticks_per_month
        if lag is not None:
            late = (lag.chances / np.diff(lag.edges))[lag.place(sold - parents.entry)]
            chances = np.where(parents.undated, late * (sold >= parents.entry), chances)
        return np.asarray(chances)

    def _density(self, model: ImputationAgeModel, ticks: Floats, cover: Floats) -> Floats:
        """Return the density of a claim in the tick that ends at this age, nearly 0 past cover."""
        width, per_month = ticks.clip(0, 1), self.calendar.ticks_per_month
        start, ages = (ticks - width) / per_month, np.geomspace(0.01, 2_000, 200)
        rate = np.interp(start + width / 2 / per_month, ages, np.exp(model.log_rate(ages)))
        beyond = start - cover + _SHORT_MONTHS * self.calendar.dated
        outside = _UNLIKELY * np.exp(-np.fmin(np.abs(beyond), 50))
        return np.asarray(width * rate * np.where(beyond >= 0, outside, 1))
