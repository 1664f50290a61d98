"""The reserve as a present value: each cost is weighted by the month in which it will be posted."""

from dataclasses import dataclass, replace

import numpy as np

from lifecore.arrays import Floats
from lifecore.fleet.calendar import Calendar
from lifecore.forecasting.projection import Projection
from lifecore.reserving.cash import PostingWeights
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.outlay import Outlay
from lifecore.reserving.segment import CoverProjections
from lifecore.reserving.timing import discount_factor


@dataclass(frozen=True)
class Discount:
    """Discounts one product's costs, with the timing of its cash schedule."""

    rate: float
    calendar: Calendar
    other: OtherClaims

    def of_cover(self, cover: CoverProjections) -> CoverProjections:
        shipped, new_units, present = (
            projection and self._of_projection(projection)
            for projection in (cover.shipped, cover.new_units, cover.present)
        )
        return replace(cover, shipped=shipped, new_units=new_units, present=present)

    def of_other_claims(self) -> OtherClaims:
        other, pending = self.other, self.other.pending
        if pending:
            waiting, [arriving] = self._factors.of_pending(), self._factors.of_arriving(1)
            claims, cost = pending.among_unreported
            outlay = _weighted(pending.outlay, np.array([waiting]))
            pending = replace(pending, outlay=outlay, among_unreported=(claims, cost * arriving))
        claims, costs = other.goodwill_per_new_unit
        return replace(
            other,
            pending=pending,
            goodwill=tuple(map(self._of_incoming, other.goodwill)),
            goodwill_per_new_unit=np.array([claims, costs * self._factors.of_arriving(costs.size)]),
            campaigns=tuple(
                replace(one, outlay=self._of_incoming(one.outlay)) for one in other.campaigns
            ),
        )

    def _of_projection(self, projection: Projection) -> Projection:
        if projection.cost_draws is None:
            return projection
        factors = self._factors.of_failures(projection)
        cells = projection.cells
        cells = {**cells, "cost": cells["cost"] * factors[cells["month"]]}
        return replace(projection, cells=cells, cost_draws=projection.cost_draws * factors[:, None])

    def _of_incoming(self, outlay: Outlay) -> Outlay:
        return _weighted(outlay, self._factors.of_arriving(outlay.cost.size))

    @property
    def _factors(self) -> PostingWeights:
        return PostingWeights(self._on_posting, self.other.approval_wait, self.calendar)

    def _on_posting(self, months: int) -> Floats:
        ends = self.calendar.future_periods(months)[1].tolist()
        return np.array([discount_factor(self.rate, self.calendar.as_of, end) for end in ends])


def _weighted(outlay: Outlay, factors: Floats) -> Outlay:
    """An outlay is drawn only in total, so its draws get the mean of its months' factors."""
    cost = outlay.cost * factors
    mean = cost.sum() / outlay.cost.sum() if outlay.cost.sum() else 1.0
    return replace(outlay, cost=cost, cost_draws=outlay.cost_draws * mean)
