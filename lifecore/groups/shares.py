"""A pool's forecast, shared out among its products draw by draw.

In each draw a product expects its share of what the pool does, times the error of its own ratio.
The chance of which of its units fail, and of what each claim costs, is then added as for any
product. So all products of a pool meet the same futures, and their sum is a valid total.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from lifecore.arrays import TINY, Flags, Floats, Ints, contract, running_totals
from lifecore.costs.model import CostModel
from lifecore.costs.pricing import Pricing, Uninvoiced
from lifecore.fleet.exposure import PERIODS, Exposure
from lifecore.forecasting.effects import Effect
from lifecore.forecasting.hazard_draws import HazardDraws
from lifecore.forecasting.outcomes import Outcomes
from lifecore.forecasting.prediction import Prediction
from lifecore.sampling import multinomials, poissons
from lifecore.streams import RandomStreams

_FEWEST_DRAWS, _SHARE_OF_DRAWS = 2_000, 5


@dataclass(frozen=True)
class Departures:
    """How one product differs from its pool, beyond the ratio that its units are weighted by."""

    of_modes: Floats
    mode_variances: Floats
    rate_variance: float
    costs: CostModel | None
    price_variance: float


@dataclass(frozen=True)
class Sample:
    """The draws of a pool that its products are simulated on: a fifth, but at least 2,000.

    They are evenly spaced by the pool's total. Each stands for those nearest to it, so a product's
    draws still add up with those of any other.
    """

    draws: Ints
    place_of_draw: Ints

    @classmethod
    def of(cls, outcomes: Outcomes) -> Self:
        assert outcomes.mode_means is not None
        order = np.argsort(outcomes.mode_means.sum(axis=(0, 1, 2), dtype=float), kind="stable")
        size = min(order.size, max(_FEWEST_DRAWS, order.size // _SHARE_OF_DRAWS))
        middles = ((np.arange(size) + 0.5) * order.size / size).astype(np.int64)
        return cls(order[middles], np.argsort(order) * size // order.size)


@dataclass(frozen=True)
class PoolForecast:
    """A pool's forecast under one cover, with only what its products need of the draws."""

    prediction: Prediction
    exposure: Exposure
    member_of_cohort: Ints
    per_unit: Floats
    """The expected claims of a unit, as modes × pools of the exposure × columns."""
    rate_factors: Floats
    """Modes × parts × columns × draws: the claims that a draw expects over those expected."""
    price_factors: Floats | None
    joint_order: Ints
    variance_shares: Mapping[str, Floats]
    has_luck: bool
    """False if a draw holds what many units claim on average."""

    @classmethod
    def of(cls, prediction: Prediction, sample: Sample, member: Ints, by_source: bool) -> Self:
        """Take the `sample` of a pool's draws. `by_source` asks for the sources of variance too."""
        drawn, outcomes = prediction.simulated
        assert outcomes.mode_means is not None
        assert outcomes.counts is not None
        prices = outcomes.price_factors
        sources = (
            {k: v for k, v in prediction.variance.items() if k != "chance"} if by_source else {}
        )
        return cls(
            prediction=prediction.without_draws(),
            exposure=drawn.exposure,
            member_of_cohort=member,
            per_unit=outcomes.expected / np.maximum(drawn.exposure.survivors, TINY)[:, None],
            rate_factors=_over_their_mean(outcomes.mode_means[..., sample.draws]),
            price_factors=None if prices is None else _over_their_mean(prices[..., sample.draws]),
            joint_order=sample.place_of_draw[drawn.order(sample.place_of_draw.size)],
            variance_shares={k: v / (sum(sources.values()) + TINY) for k, v in sources.items()},
            has_luck=outcomes.counts.dtype.kind == "i",
        )

    def share_of(
        self,
        member: int,
        exposure: Exposure,
        own: Departures,
        streams: RandomStreams,
        levels: tuple[float, ...],
    ) -> Prediction:
        """Return the prediction for a product, whose `exposure` has its cohorts of the pool's."""
        # 1. Each unit expects what it does in the pool, with the product's own mix of modes.
        rows, size = np.flatnonzero(self.member_of_cohort == member), self.rate_factors.shape[-1]
        exposure, columns = exposure.scaled(self.exposure.ratios[rows]), exposure.edges.size
        per_unit = self.per_unit[:, self.exposure.pool_of_cohort[rows[exposure.pools]], :columns]
        per_unit = per_unit * own.of_modes[:, None, None]
        if not exposure.fleet.repaired:
            per_unit /= np.maximum(per_unit.sum(axis=(0, 2), keepdims=True), 1)
        expected = per_unit * exposure.survivors[:, None]

        # 2. Move that as the pool moves in each draw, and by the errors of the product's ratios.
        planned = exposure.fleet.cohorts.planned[exposure.pools]
        parts = planned == np.arange(1 + planned.any())[:, None]
        errors = _errors(np.array([own.rate_variance]), size, streams.of_part("")("rate"))
        errors = errors * _errors(
            own.mode_variances + self._of_frailty(exposure, per_unit), size, streams("modes")
        )
        part = np.minimum(np.arange(len(parts)), self.rate_factors.shape[1] - 1)
        means = self.rate_factors[:, :, :columns].take(part, axis=1)
        means *= (parts @ expected).astype("f4")[..., None]
        means *= errors[:, None, None]

        # 3. Add the luck of single units, and the costs.
        counts = means.sum(axis=0)
        if self.has_luck:
            counts = _counts(counts, exposure, per_unit.sum(axis=(0, 2)), parts, streams("paths"))
        outcomes = Outcomes(expected, counts=counts, mode_means=means)
        model = replace(self.prediction.model, costs=own.costs, replicates=size)
        if own.costs:
            pricing, rng = Pricing.of(own.costs, exposure, expected, errors=False), streams("cost")
            factors = _errors(np.array([own.price_variance]), size, rng)
            factors = np.broadcast_to(factors, counts.shape)
            if self.price_factors is not None and own.costs.is_estimated:
                factors = factors * self.price_factors[part, :columns]
            uninvoiced = Uninvoiced.of(own.costs, exposure.fleet, model.recorded_modes)
            outcomes = outcomes.priced(pricing, factors, uninvoiced, rng)
        drawn = HazardDraws(model, exposure, (), None, size, streams, self.joint_order)
        return _Share(model.method.name, model.family, drawn, outcomes, levels, self)

    def _of_frailty(self, exposure: Exposure, per_unit: Floats) -> float:
        """Return the variance of the mean frailty of the units, each weighted by its claims."""
        if not (frailty := self.prediction.model.frailty) or not self.has_luck:
            return 0.0
        claims, units = per_unit.sum(axis=(0, 2)), exposure.survivors
        return float(frailty.variance * (units @ claims**2) / ((units @ claims) ** 2 + TINY))


@dataclass(frozen=True)
class _Share(Prediction):
    _pool: PoolForecast = field(repr=False)

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        return self._pool.prediction.effects

    @property
    def variance(self) -> Mapping[str, Floats]:
        """The sources of the pool keep their shares. The product's own ratios add to parameters."""
        counts, means, pool = self._outcomes.counts, self._outcomes.mode_means, self._pool
        if counts is None or means is None or not pool.variance_shares:
            return {}
        by_mode, periods = self._outcomes.expected.sum(axis=1), counts.shape[1] - 1
        as_pool = pool.rate_factors[:, 0, : periods + 1] * by_mode.astype("f4")[..., None]
        count, mean, as_pool = (
            running_totals(values.sum(axis=0, dtype=float)[PERIODS])
            for values in (counts, means.sum(axis=0), as_pool)
        )
        shared = as_pool.var(axis=1)
        variance = {k: shared * v[:periods] for k, v in pool.variance_shares.items()}
        variance["parameters"] += np.maximum(mean.var(axis=1) - shared, 0)
        return {"chance": np.mean((count - mean) ** 2, axis=1), **variance}


def _over_their_mean(draws: Floats) -> Floats:
    ratios = (draws + TINY) / (draws.mean(axis=-1, keepdims=True) + TINY)
    return np.ascontiguousarray(ratios, np.float32)  # Each product runs along the draws.


def _errors(variances: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Draw a row of gamma factors for each variance, with a mean of exactly 1."""
    if not variances.any():
        return np.ones((variances.size, draws), np.float32)
    shapes = 1 / np.maximum(variances, 1e-9)[:, None]
    return _over_their_mean(rng.standard_gamma(shapes, (variances.size, draws)))


def _counts(
    means: Floats, exposure: Exposure, failing: Floats, parts: Flags, rng: np.random.Generator
) -> Ints:
    """Draw counts with these means, both as parts × columns × draws.

    `failing` is the expected claims of a unit of each pool. Units that fail for good are drawn from
    the multinomial with the mean and the variance of their sum.
    """
    if exposure.fleet.repaired:
        return poissons(rng, means)
    total, squares = (contract(parts * exposure.survivors, failing**power) for power in (1, 2))
    trials = np.ceil(total**2 / np.maximum(squares, 1e-200) * (1 - 1e-12))[:, None]
    surviving = np.maximum(trials - means.sum(axis=1), 0)
    weights = np.concatenate([means.swapaxes(0, 1), surviving[None]], dtype=np.float32)
    trials = np.broadcast_to(trials, surviving.shape).astype(np.int64)
    return multinomials(rng, trials, weights)[:-1].swapaxes(0, 1)
