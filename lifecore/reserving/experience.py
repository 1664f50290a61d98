"""Whose claims a product learns its rates of approval, goodwill, take-up and recovery from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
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
    def of(cls, forecaster: Forecaster, projections: Sequence[Projection] | None = None) -> Self:
        """Take the pool's if the product shares a model that reserves for all its covers.

        Without `projections` it is for numbers of claims alone, which need no reserve.
        """
        places = [one.place for one in forecaster.covers if isinstance(one, MemberForecaster)]
        gives = projections is None or all(place.model.gives(place.cover) for place in places)
        if not (places and gives):
            return cls(forecaster.fleet, projections or (), forecaster.fits.streams)
        first = places[0]
        fleet, streams = first.model.fleet(with_plan=False), first.of_pool.fits.streams
        known = cls(fleet, (), streams, first.own_claims, rate_ratio=first.rate_ratio)
        if projections is None:
            return known
        of_pool = [place.shipped.projection for place in places]
        own, whole = (sum(one.total_cost for one in each) for each in (projections, of_pool))
        prices = [place.price_ratio for place in places]
        share = own / (whole + TINY)
        return replace(known, projections=of_pool, share_to_come=share, price_ratios=prices)
