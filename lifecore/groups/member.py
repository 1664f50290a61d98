"""The forecaster of a product that shares its pool's model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from lifecore.errors import WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.scenarios import CoverLimits, exposure_ahead, shipped_now, with_cover
from lifecore.forecasting.forecaster import Forecaster, Refusal
from lifecore.forecasting.methods import ADAPTIVE, AVERAGE
from lifecore.forecasting.model import Method
from lifecore.forecasting.notes import headline_notes
from lifecore.forecasting.options import ForecastOptions
from lifecore.forecasting.prediction import Prediction
from lifecore.groups.model import Question, SharedModel
from lifecore.groups.pools import MANY_CLAIMS
from lifecore.names import Horizon
from lifecore.streams import RandomStreams


@dataclass(frozen=True)
class Membership:
    """A product's place in the model that it shares, under one of the covers."""

    model: SharedModel
    member: int
    with_plan: bool
    cover: int = 0

    @property
    def of_pool(self) -> Forecaster:
        return self.model.forecaster(self.with_plan).covers[self.cover]

    @property
    def own_claims(self) -> slice:
        """Which of the pool's claims, of every kind and cover, are the product's."""
        return self.model.joined.claims_of(self.member)

    @property
    def shipped(self) -> Prediction:
        """The pool's expected claims to the end of cover. It has no draws."""
        return self.model.forecast(Question(), self.cover).prediction

    @property
    def rate_ratio(self) -> float:
        return float(self.model.rates.ratios.means[self.member])

    @property
    def price_ratio(self) -> float:
        return float(self.model.prices[self.cover].means[self.member])


class MemberForecaster(Forecaster):
    """Its adaptive forecast is its share of its pool's. Any other method fits its claims alone."""

    def __init__(
        self, fleet: Fleet, options: ForecastOptions, streams: RandomStreams, place: Membership
    ) -> None:
        self.place = place
        super().__init__(fleet, options, streams)
        product = place.model.joined.products[place.member]
        asked = set(options.methods) - {ADAPTIVE.name} or options.families
        # Life curves of a few claims would only stand beside the group's far better figures.
        if place.model.pool.is_group and product.claims < MANY_CLAIMS and not asked:
            self.fits.has_curves = False

    @classmethod
    def of(
        cls,
        model: SharedModel,
        name: str,
        options: ForecastOptions,
        streams: RandomStreams,
        with_plan: bool,
    ) -> "MemberForecaster":
        """Return the forecaster of one of the model's products, for its units sold or for all."""
        place = Membership(model, model.member[name], with_plan and model.has_plan)
        fleet = model.joined.fleet_of(place.member, model.fleet(place.with_plan))
        return cls(fleet, options, streams, place)

    def _with_borrowing(
        self, options: ForecastOptions, fitted: Exposure, whole: Exposure | None
    ) -> tuple[ForecastOptions, tuple[str, ...]]:
        return options, ()

    def _of_other_cover(self, number: int, fleet: Fleet, options: ForecastOptions) -> Forecaster:
        streams = self.fits.streams.of_part(fleet.part)
        return MemberForecaster(fleet, options, streams, replace(self.place, cover=number))

    def over(self, horizon: Horizon, limits: CoverLimits | None = None) -> Prediction:
        if limits is None:
            return super().over(horizon)
        exposure = exposure_ahead(self.fleet, horizon, limits=limits)
        return self._share(Question(horizon, self.place.with_plan, limits), exposure)

    def for_new_units(self, shipped: Prediction, limits: CoverLimits | None = None) -> Prediction:
        if shipped.method != ADAPTIVE.name:
            return super().for_new_units(shipped, limits)
        exposure = Exposure.of(shipped_now(with_cover(self.fleet, limits)), "warranty")
        return self._share(Question(limits=limits, new_units=True), exposure)

    def _attempt(
        self, exposure: Exposure, options: ForecastOptions, method: Method, family: str | None
    ) -> Prediction | Refusal:
        if not method.adapts:
            return super()._attempt(exposure, options, method, family)
        try:
            return self._share(Question(options.horizon, self.place.with_plan), exposure)
        except WithheldError as error:
            return Refusal(method.name, AVERAGE, str(error))

    def _share(self, question: Question, exposure: Exposure) -> Prediction:
        place, options = self.place, self.fits.options
        if self.fault_in_records:
            raise WithheldError(self.fault_in_records)
        try:
            forecast = place.model.forecast(question, place.cover)
        except WithheldError as error:
            raise WithheldError(place.model.pool.about(str(error))) from None
        own = place.model.departures(place.member, place.cover, forecast, options)
        return forecast.share_of(place.member, exposure, own, self.fits.streams, options.levels)

    @cached_property
    def fault_in_records(self) -> str | None:
        """A few claims cannot show that the records have stopped, but those of a pool can."""
        of_pool = self.place.of_pool.fault_in_records
        return self.place.model.pool.about(of_pool) if of_pool else super().fault_in_records

    def notes(self, headline: Prediction | None, to_end_of_cover: bool) -> tuple[str, ...]:
        if headline and headline.method != ADAPTIVE.name:
            return super().notes(headline, to_end_of_cover)
        return tuple(self._notes_on_sharing(headline, to_end_of_cover))

    def _notes_on_sharing(self, headline: Prediction | None, reserve: bool) -> Iterator[str]:
        pool, others = self.place.model.pool, len(self.place.model.member) - 1
        if self.place.cover == 0 and not pool.is_group:
            yield (
                f"It has few claims, so it is pooled with {others:,} other small products. They "
                "share one model of age, calendar and cost, and each has its own claim rate and "
                "price as far as its claims show them. To say which are alike, give product_group."
            )
        yield from self.fleet.recipe.notes if self.fleet.recipe else ()
        yield from map(pool.about, self.place.of_pool.notes_on_records(bool(headline)))
        if headline:
            yield from headline_notes(headline, self.fleet, self.place.of_pool.fits, reserve)
