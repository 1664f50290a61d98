"""The model that a pool's products share, and each product's ratios to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np

from lifecore.adaptive.prior import Prior
from lifecore.arrays import Memo
from lifecore.costs.model import CostModel
from lifecore.errors import InputError, WithheldError
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.scenarios import CoverLimits, shipped_now, with_cover
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.options import ForecastOptions
from lifecore.forecasting.prediction import Prediction
from lifecore.groups.joined import JoinedFleet
from lifecore.groups.pools import Pool
from lifecore.groups.prices import at_pool_prices, price_ratios
from lifecore.groups.product import Product
from lifecore.groups.rates import ClaimRates, Tally, keep_own_curves
from lifecore.groups.shares import Departures, PoolForecast, Sample
from lifecore.groups.shrinkage import Ratios
from lifecore.imputation.make_fleet import fleet_from_records
from lifecore.names import Horizon
from lifecore.streams import RandomStreams


@dataclass(frozen=True)
class Question:
    """What a pool is forecast for. Each is answered once for a cover, for all its products."""

    horizon: Horizon = "warranty"
    with_plan: bool = False
    limits: CoverLimits | None = None
    """Another cover, for a what-if."""
    new_units: bool = False
    """It is for each product's last month of shipments, as if shipped again today."""


class SharedModel:
    """One model of age, calendar and cost for a pool, less the products that clearly differ."""

    def __init__(
        self,
        pool: Pool,
        products: Sequence[Product],
        prior_for: Callable[[Fleet], Prior | None],
        streams: RandomStreams,
    ) -> None:
        """Compare the products. `prior_for` gives what a young pool borrows from others."""
        self.pool, self._prior_for, self._streams = pool, prior_for, streams
        self._memo = Memo()
        self.all_products: JoinedFleet | None = None
        self.alone: dict[str, str] = {}
        """The products that do not share the model after all, each with the note that says why."""
        try:
            self.all_products = self.joined = self._join_sound(products)
            products, tally = self.joined.products, Tally.of(self.joined)
            self.tally_of_all, differs = tally, keep_own_curves(tally, len(products))
            if differs.any():
                self.joined = JoinedFleet.of(pool, [*compress(products, ~differs)])
                tally = Tally.of(self.joined)
            self.alone |= {one.name: _differs(pool) for one in compress(products, differs)}
        except (InputError, WithheldError, np.linalg.LinAlgError) as error:
            cause = f"It is forecast alone, since {pool} cannot be built as one. {error}"
            self.all_products = None
            self.alone |= {one.name: cause for one in products}
            return
        self.rates = ClaimRates.fit(tally, len(self.joined.products))
        self.member = {one.name: at for at, one in enumerate(self.joined.products)}

    def _join_sound(self, products: Sequence[Product]) -> JoinedFleet:
        """Join the products. If that fails, leave out those that cannot be built by themselves."""
        try:
            return JoinedFleet.of(self.pool, products)
        except InputError:
            sound = list(filter(_can_be_built, products))
            if len(sound) in (0, len(products)):
                raise
        cause = f"It is left out of {self.pool}, for a fault in its own records."
        self.alone = dict.fromkeys(
            {one.name for one in products} - {one.name for one in sound}, cause
        )
        return JoinedFleet.of(self.pool, sound)

    @cached_property
    def prices(self) -> list[Ratios]:
        """The products' prices over the pool's, under each cover."""
        joined, products = self.joined, len(self.joined.products)
        return [
            price_ratios(joined.priced(one), joined.members(one), products)
            for one in self.fleet(False).covers
        ]

    def fleet(self, with_plan: bool) -> Fleet:
        """Return the joined fleet, with its claims at their true cost."""
        return self.joined.fleet if with_plan else self._memo.once("sold", self.joined.fleet.sold)

    @property
    def has_plan(self) -> bool:
        return bool(self.joined.fleet.cohorts.planned.any())

    def forecaster(self, with_plan: bool) -> Forecaster:
        """Return the pool's forecaster, in which the products differ only by their ratios."""
        return self._memo.once(("forecaster", with_plan), partial(self._forecaster, with_plan))

    def _forecaster(self, with_plan: bool) -> Forecaster:
        joined, fleet = self.joined, self.fleet(with_plan)
        weights = self.rates.ratios.means[joined.member_of_parent]
        first, *others = (
            replace(
                at_pool_prices(joined.priced(cover), prices.means[joined.members(cover)]),
                weights=weights,
            )
            for cover, prices in zip(fleet.covers, self.prices, strict=True)
        )
        each = [one.options for one in joined.products]
        prices: dict[str, Any] = {
            name: getattr(each[0], name) if len({getattr(o, name) for o in each}) == 1 else None
            for name in ("cost_per_claim", "cost_trend")
        }
        prior = each[0].prior or self._prior_for(fleet)
        options = replace(each[0], methods=("adaptive",), horizon=1, prior=prior, **prices)
        return Forecaster(replace(first, other_covers=tuple(others)), options, self._streams)

    def forecast(self, question: Question, cover: int) -> PoolForecast:
        """Return the pool's answer under one cover, or raise why it has none."""
        answer = self._answer(question, cover)
        if isinstance(answer, Exception):
            raise type(answer)(str(answer))
        return answer

    def gives(self, cover: int) -> bool:
        """Tell whether it forecasts a cover to its end. If not, its products try other methods."""
        return isinstance(self._answer(Question(), cover), PoolForecast)

    def _answer(self, question: Question, cover: int) -> PoolForecast | InputError | WithheldError:
        return self._memo.once((question, cover), partial(self._work_out, question, cover))

    def _work_out(
        self, question: Question, cover: int
    ) -> PoolForecast | InputError | WithheldError:
        """All covers keep the first one's sample of their draws, since those meet the same shocks.

        A part under other limits is added to the covers as they are, so it keeps their sample.
        """
        of_a_part = question.limits and question.limits.scope == "part"
        sampled = replace(question, limits=None) if of_a_part else question
        for earlier in range(cover + bool(of_a_part)):
            self._answer(sampled, earlier)
        forecaster = self.forecaster(question.with_plan).covers[cover]
        try:
            prediction = self._predict(question, cover, forecaster)
        except (InputError, WithheldError) as error:
            return type(error)(str(error))
        sample = self._memo.once(("sample", sampled), lambda: Sample.of(prediction.simulated[1]))
        by_source = not (question.limits or question.new_units)
        return PoolForecast.of(prediction, sample, self.joined.members(prediction.fleet), by_source)

    def _predict(self, question: Question, cover: int, forecaster: Forecaster) -> Prediction:
        if not question.new_units:
            return forecaster.over(question.horizon, question.limits)
        fleet = with_cover(forecaster.fleet, question.limits)
        shipped = self.forecast(replace(question, new_units=False), cover).prediction
        return shipped.for_new_units(shipped_now(fleet, self.joined.members(fleet)))

    def departures(
        self, member: int, cover: int, forecast: PoolForecast, options: ForecastOptions
    ) -> Departures:
        """Return what a product has of its own, under its own settings of cost."""
        model, fleet = forecast.prediction.model, self.fleet(False).covers[cover]
        named = model.recorded_modes
        modes = self._memo.once(
            (cover, *named),
            lambda: self.rates.of_modes(cover, fleet, self.joined.members(fleet), named),
        )
        costs, prices = model.costs, self.prices[cover]
        if own_prices := self.joined.has_own_prices[member]:
            price = np.full(len(model.modes), float(options.cost_per_claim or 0))
            costs = CostModel.fixed(price, True, is_estimated=options.cost_per_claim is None)
        elif costs:
            costs = replace(costs, base_prices=costs.base_prices * prices.means[member])
        return Departures(
            modes.means[:, member],
            modes.variances[:, member],
            float(self.rates.own_variances[member]),
            costs and costs.with_trend(options.cost_trend),
            float(prices.variances[member]) * (not own_prices),
        )


def _can_be_built(product: Product) -> bool:
    try:
        fleet_from_records(product.records, product.recipe)
    except InputError:
        return False
    return True


def _differs(pool: Pool) -> str:
    return (
        f"Its claims run otherwise than those of {pool}, by age or over time, so it has a model of "
        "its own."
    )
