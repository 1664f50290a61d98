"""Whose claims a product learns its rates of approval, goodwill, take-up and recovery from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from lifecore.arrays import TINY
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.projection import Projection
from lifecore.groups.member import MemberForecaster
from lifecore.streams import RandomStreams


@dataclass(frozen=True)
class Experience:
    """A product's own fleet, or that of its pool. What is learnt is kept in the fleet's memo."""

    fleet: Fleet
    projections: Sequence[Projection]
    streams: RandomStreams
    own_claims: slice = field(default_factory=lambda: slice(None))
    """Which rows of the fleet's claims are the product's."""
    share_to_come: float = 1.0
    """The cost of the product's failures to come, over that of the `projections`."""
    rate_ratio: float = 1.0
    price_ratios: Sequence[float] | float = 1.0
    """One for each cover."""

    @property
    def costs_to_come(self) -> tuple[float, ...]:
        """The cost of each projection. It tells them apart, where what rests on them is kept."""
        return tuple(one.total_cost for one in self.projections)

    @classmethod
    def of(cls, forecaster: Forecaster, projections: Sequence[Projection]) -> Self:
        """Take the pool's if the product shares a model that reserves for all its covers."""
        places = [one.place for one in forecaster.covers if isinstance(one, MemberForecaster)]
        if not (places and all(place.model.gives(place.cover) for place in places)):
            return cls(forecaster.fleet, projections, forecaster.fits.streams)
        first, of_pool = places[0], [place.shipped.projection for place in places]
        own, whole = (sum(one.total_cost for one in each) for each in (projections, of_pool))
        return cls(
            first.model.fleet(with_plan=False),
            of_pool,
            first.of_pool.fits.streams,
            first.own_claims,
            own / (whole + TINY),
            first.rate_ratio,
            [place.price_ratio for place in places],
        )
