"""The monthly triangle of a product's costs, on which the simple methods work."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.arrays import Floats, Ints, total_by
from lifecore.costs.invoices import Invoices
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Cohorts, Removals

_FEWEST_CLAIMS = 5
_NO_TIME = 1e-6
_UP_TO_COVER = ("cover", "observed_from", "observed_to")


@dataclass(frozen=True)
class Triangle:
    """Costs by the month of entry into service (rows) and the months since that one (columns).

    A column is a *development month*, and a claim lies in that of its failure. The exposure of a
    cell is its unit-months under cover. It is `recorded` as far as its claims would be posted by
    now, and `outstanding` as far as they are still to be posted, so a recent cell has some of
    each. As in any actuary's triangle, units count in full, even after they fail or are removed.
    Time in which a part's cover pays only a share of the cost counts by that share.
    """

    entry_months: Ints
    """The calendar month of each row, with 0 the month that follows now."""
    paid: Floats
    recorded: Floats
    outstanding: Floats

    @classmethod
    def of(cls, fleet: Fleet, cost_per_claim: float | None = None) -> Self | None:
        """Lay out a fleet whose cover is known. Returns None without dates, or with too few costs.

        A `cost_per_claim` replaces every cost. Without it, a claim whose cost is not known takes
        the mean of the others.
        """
        calendar, cohorts, claims = fleet.calendar, fleet.cohorts, fleet.failures
        priced, price = Invoices.of(fleet).priced, np.nan_to_num(claims.cost)
        if cost_per_claim is not None:
            priced, price = claims.count * 1.0, np.full(price.size, cost_per_claim)
        if calendar is None or priced.sum() < _FEWEST_CLAIMS:
            return None
        costs = priced * price + (claims.count - priced) * np.average(price, weights=priced)

        # Sum the exposure by month of entry and calendar month, up to the last end of cover.
        entry_months, row = np.unique(cohorts.month, return_inverse=True)
        width = int(np.ceil(cohorts.cover.max())) + 2
        edges = calendar.start_of(np.arange(entry_months[0], entry_months[-1] + width + 1))

        def exposure_of(units: Cohorts) -> Floats:
            spells = Exposure.of(
                replace(fleet, cohorts=units, repaired=True, removals=Removals.none())
            )
            both = spells, replace(spells, on_record=~spells.on_record)
            return np.array([one.recorded(row, edges, claims)[0] for one in both])

        times = exposure_of(cohorts)
        if (share := cohorts.share_paid_later.min()) < 1:
            end = np.where(cohorts.share_paid_later < 1, cohorts.unit_cover, np.nan)
            ages = {name: np.fmin(getattr(cohorts, name), end) for name in _UP_TO_COVER}
            times = share * times + (1 - share) * exposure_of(replace(cohorts, **ages))

        # Shift each row, so that it starts with its own month of entry.
        start = entry_months - entry_months[0]
        cells = np.arange(start.size)[:, None], start[:, None] + np.arange(width)
        exposure = (np.where(time > _NO_TIME, time, 0.0)[cells] for time in times)
        development = calendar.month_at(claims.time) - cohorts.month[claims.cohort]
        cell = row[claims.cohort] * width + development.clip(0, width - 1)
        paid = total_by(cell, costs, start.size * width).reshape(-1, width)
        return cls(entry_months, paid, *exposure)

    @property
    def calendar_months(self) -> Ints:
        """The calendar month of each cell."""
        return np.add.outer(self.entry_months, np.arange(self.paid.shape[1]))

    def by_month(self, cells: Floats) -> Floats:
        """Sum the cells like a projection: all past months together, and then each month ahead."""
        return total_by(np.maximum(self.calendar_months + 1, 0), cells, 0)
