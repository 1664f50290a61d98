"""Sharing out claims and units among the cohorts and sale dates that they may have.

Each gets its expected share, rounded so that the errors of neighbouring rows cancel. Nothing is
drawn at random, and what the sharing leaves in doubt is carried by `Doubt`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifecore.arrays import Floats, Ints, number_columns, total_by
from lifecore.fleet.building import Allocation
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.shipments import Shipments
from lifecore.imputation.age_model import ImputationAgeModel
from lifecore.imputation.monthly_summary import entry_month
from lifecore.imputation.sales_lag import SalesLag

# Multiples of an irrational number fill (0, 1) evenly. Steps that follow each other need two.
_GOLDEN, _SILVER = (5**0.5 - 1) / 2, 2**0.5 - 1
_CACHED_VALUES = 500_000
_UNLIKELY = 1e-12
_SHORT_MONTHS = 0.1
"""By days, a cover of whole months may be this much shorter than on average."""


def apportion(
    counts: Ints, weights: Callable[[Ints], Floats], options: int, stride: float = _GOLDEN
) -> tuple[Ints, Ints, Ints]:
    """Row, option and count. `weights` takes the numbers of some rows, and gives rows × options."""
    found, step = [np.zeros((3, 0), dtype=np.int64)], max(_CACHED_VALUES // options, 1)
    for first in range(0, counts.size, step):
        rows = np.arange(first, min(first + step, counts.size))
        running = np.cumsum(weights(rows), axis=1)
        offset = ((0.5 + stride * rows) % 1).clip(1e-3, 1 - 1e-3)
        reached = np.floor(counts[rows, None] * (running / running[:, -1:]) + offset[:, None])
        shares = np.diff(reached, axis=1, prepend=0).astype(np.int64)
        row, option = np.nonzero(shares)
        found.append(np.array([rows[row], option, shares[row, option]]))
    row, option, count = np.hstack(found)
    return row, option, count


@dataclass(frozen=True)
class SaleDateAllocator:
    calendar: Calendar
    shipments: Shipments
    lag: SalesLag | None

    def claims(
        self, claims: Allocation, failed: Floats, sold: Floats, curve: ImputationAgeModel
    ) -> Allocation:
        """Of one mode. For each row of the failures, `failed` and `sold` are ticks or NaN."""
        if np.any(claims.parent < 0):
            claims = self._with_parents(claims, failed[claims.row], sold[claims.row], curve)
        if (lag := self.lag) is None:
            return claims
        undated = self.shipments.undated[claims.parent]
        stated = sold[claims.row] - self.shipments.entry[claims.parent]
        claims = replace(claims, lag=np.where(undated & (stated >= 0), stated, 0.0))
        unknown = claims.take(undated & ~(stated >= 0))
        own, tick = self.shipments.take(unknown.parent), failed[unknown.row]
        chances, since = lag.chances, tick + 1 - own.entry

        def weights(rows: Ints) -> Floats:
            found = chances * self._density(
                curve, since[rows, None] - lag.lags, own.cover[rows, None]
            )
            found[:, 0] += 1e-300
            return found

        row, option, count = apportion(unknown.count, weights, chances.size, _SILVER)
        # Under a convention that has no claim in the month of entry, it entered just in time.
        lags = np.where(since[row] > 0, lag.lags[option], since[row] - 1)
        placed = replace(unknown.take(row), lag=lags, count=count)
        return Allocation.joined([claims.take(~undated | (stated >= 0)), placed])

    def units(self, rows: Allocation, curves: Sequence[ImputationAgeModel]) -> Allocation:
        """Those that have had no claim in any of these modes, in each calendar month of entry."""
        undated = self.shipments.undated[rows.parent] & (rows.count > 0)
        if (lag := self.lag) is None or not undated.any():
            return rows
        waiting = rows.take(undated)
        waiting = waiting.take(np.argsort(self.shipments.entry[waiting.parent], kind="stable"))
        own = self.shipments.take(waiting.parent)
        kind = number_columns(np.nan_to_num(np.array([own.entry, own.cover])))
        own = own.take(np.unique(kind, return_index=True)[1])
        ages = -(own.entry[:, None] + lag.lags) / self.calendar.ticks_per_month
        failed = sum(curve.up_to(np.fmin(ages, own.cover[:, None]).clip(0)) for curve in curves)
        chances = lag.given_no_date(own.entry) * np.maximum(1 - failed, 0.02)
        shares, lags = lag.by_month(own.entry, chances)
        row, month, count = apportion(waiting.count, lambda at: shares[kind[at]], shares.shape[1])
        placed = replace(waiting.take(row), lag=lags[kind[row], month], count=count)
        return Allocation.joined([rows.take(~undated), placed])

    def survivors(self, gone: Allocation, curves: Sequence[ImputationAgeModel]) -> Allocation:
        """All units: those that are `gone` where they were placed, and then the others."""
        gone, units = gone.take(self.shipments.undated[gone.parent]), self.shipments.units
        left = (units - total_by(gone.parent, gone.count, units.size)).clip(0).astype(np.int64)
        rest = Allocation.whole(left).take((left > 0) | (units == 0))
        return Allocation.joined([gone, self.units(rest, curves)])

    def _with_parents(
        self, claims: Allocation, failed: Floats, sold: Floats, curve: ImputationAgeModel
    ) -> Allocation:
        own, lag = self.shipments, self.lag
        covers, cover = np.unique(own.cover, return_inverse=True)
        # By the ticks from a cohort's earliest entry to the end of the claim's day or month.
        since = np.arange(-1, max(-own.entry.min(), 0) + 2) + own.entry[0] % 1
        kernels = np.array([[self._density(curve, since, one)] * 2 for one in covers])
        units = own.units + _UNLIKELY
        if lag is not None:
            chances = lag.chances
            spread = (self._density(curve, since[:, None] - lag.lags, one) for one in covers)
            kernels[:, 1] = [one @ chances for one in spread]
            units *= np.where(own.undated, lag.given_no_date(own.entry)[:, 0] / chances[0], 1)

        def weights(rows: Ints) -> Floats:
            tick = failed[rows, None]
            place = (tick + 1 - own.entry - since[0]).clip(0).astype(np.int64)
            found = units * kernels[cover, own.undated.astype(int), place]
            found *= np.where((tick < own.first_seen) | (tick >= own.last_seen), _UNLIKELY, 1)
            stated = ~np.isnan(sold[rows])
            found[stated] *= _UNLIKELY
            found[stated] += units * self._sold_then(sold[rows][stated, None]) * (found[stated] > 0)
            found[:, np.argmin(own.entry)] += 1e-300
            return np.asarray(found)

        row, parent, count = apportion(claims.count, weights, own.units.size)
        return replace(claims.take(row), parent=parent, count=count)

    def _sold_then(self, sold: Floats) -> Floats:
        """Claims × parents: the chance of entering service in that tick."""
        own, calendar, lag = self.shipments, self.calendar, self.lag
        same = entry_month(calendar, sold) == entry_month(calendar, own.entry)
        chances = same / calendar.ticks_per_month
        if lag is not None:
            late = (lag.chances / np.diff(lag.edges))[lag.place(sold - own.entry)]
            chances = np.where(own.undated, late * (sold >= own.entry), chances)
        return np.asarray(chances)

    def _density(self, curve: ImputationAgeModel, ticks: Floats, cover: Floats) -> Floats:
        """Of a claim in the tick that ends at this age. Past cover it is all but 0."""
        width, per_month = ticks.clip(0, 1), self.calendar.ticks_per_month
        start, ages = (ticks - width) / per_month, np.geomspace(0.01, 2_000, 200)
        rate = np.interp(start + width / 2 / per_month, ages, np.exp(curve.log_rate(ages)))
        beyond = start - cover + _SHORT_MONTHS * self.calendar.dated
        outside = _UNLIKELY * np.exp(-np.fmin(np.abs(beyond), 50))
        return np.asarray(width * rate * np.where(beyond >= 0, outside, 1))
