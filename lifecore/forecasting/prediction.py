"""One method's forecast: bounds on counts and costs, read off its simulated outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lifecore.arrays import TINY, Columns, Floats, Ints
from lifecore.costs.by_age import COLUMNS, cost_by_age
from lifecore.costs.pricing import Pricing
from lifecore.fleet.exposure import PERIODS, UNREPORTED, Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.distributions import Bounds, Distribution, Simulated, with_running_totals
from lifecore.forecasting.effects import Effect, effects_of
from lifecore.forecasting.hazard_draws import HazardDraws
from lifecore.forecasting.model import Model
from lifecore.forecasting.outcomes import Outcomes
from lifecore.forecasting.projection import Projection
from lifecore.sampling import multinomials

PARTS = ("unreported", "sold", "unsold", "total")
_DRAWS_FOR_NEW_UNITS = 4_000


def predict(drawn: HazardDraws, draws: int, levels: tuple[float, ...]) -> "Prediction":
    """Simulate so many of the drawn hazards, and return the prediction that they give."""
    outcomes, model = Outcomes.simulate(drawn, draws, levels), drawn.model
    return Prediction(model.method.name, model.family, drawn, outcomes, levels)


@dataclass(frozen=True)
class Prediction:
    """One method's forecast. Its targets are the N periods, and then the N running totals.

    Attributes
    ----------
    method, family : str
    counts : Bounds
        The failures of each target.
    costs : Bounds or None
        Their cost, where one is known. The first period also holds `uninvoiced`.
    uninvoiced : float
        The expected cost of the claims that are on record and not yet invoiced.
    count_draws, cost_draws : ndarray or None
        Joint draws, as (unreported, then each period) × replicates. Calibration has none.
    reserve : tuple of Bounds, or None
        Counts and costs of four targets: unreported, sold, unsold and their total. They cover the
        horizon, so they are the warranty reserve only with a horizon of "warranty" and no plan.
        Here `uninvoiced` is part of the unreported cost.
    by_mode : dict of Bounds
        Empty unless failure modes, or parts with covers of their own, were forecast apart.
    variance : dict of ndarray
        The variance of each running total by source. Empty but for the adaptive method.
    expected_by_cohort : ndarray
        Cohorts × periods.
    expected_unsold : ndarray
        For each target, the part of its expected count that is due to planned sales.
    effects : tuple of Effect
        The sizes of declared changes, of the rush before cover ends, and of the cost trend.
    extrapolated_share : float
        The share of the expected cost, or without one of the count, that lies at ages beyond the
        oldest seen.
    replicates, dropped : int
        Replicates that were drawn, and those of them that had no estimate.
    resampling : str or None
    covers : tuple of Prediction
        The terms of which it is the sum: one for each of the fleet's covers.

    Examples
    --------
    >>> prediction = lifecore.forecast(fleet, horizon=3, families="weibull").get("plug-in")
    >>> prediction.counts.expected.round().tolist()
    [65.0, 68.0, 70.0, 65.0, 133.0, 203.0]
    """

    method: str
    family: str
    _drawn: HazardDraws = field(repr=False)
    _outcomes: Outcomes = field(repr=False)
    _levels: tuple[float, ...] = field(repr=False)

    @property
    def model(self) -> Model:
        return self._drawn.model

    @property
    def covers(self) -> tuple["Prediction", ...]:
        return (self,)

    @property
    def fleet(self) -> Fleet:
        return self._drawn.exposure.fleet

    @property
    def replicates(self) -> int:
        return self._of_fewest_draws.replicates

    @property
    def dropped(self) -> int:
        return self._of_fewest_draws.dropped

    @property
    def resampling(self) -> str | None:
        return self._drawn.model.resampling

    @cached_property
    def counts(self) -> Bounds:
        outcomes = self._outcomes
        if outcomes.exact is not None:
            return Bounds.of(outcomes.exact, _by_target(outcomes.expected), self._levels)
        assert outcomes.counts is not None
        return self._bounds(outcomes.counts.sum(axis=0), outcomes.expected)

    @cached_property
    def costs(self) -> Bounds | None:
        if (costs := self._costs(PERIODS.start)) is None:
            return None
        draws, expected = costs
        return self._bounds(draws.sum(axis=0), expected)

    @property
    def uninvoiced(self) -> float:
        each = (one._outcomes.uninvoiced for one in self.covers)
        return float(sum(claims.costs.sum() for claims in each if claims))

    @property
    def count_draws(self) -> Ints | None:
        return self._in_joint_order(self._outcomes.counts)

    @property
    def cost_draws(self) -> Floats | None:
        return self._cost_draws(uninvoiced_in=PERIODS.start)

    @property
    def expected_unsold(self) -> Floats:
        return _by_target(self._outcomes.expected[:, self._planned])

    @property
    def expected_by_cohort(self) -> Floats:
        exposure, fleet = self._drawn.exposure, self._drawn.exposure.fleet
        by_pool = self._outcomes.expected.sum(axis=0)[:, PERIODS]
        per_unit = by_pool / np.maximum(exposure.survivors, 1)[:, None]
        return fleet.by_parent(per_unit[exposure.pool_of_cohort] * fleet.remaining[:, None])

    @property
    def by_mode(self) -> Mapping[str, Bounds]:
        modes = [mode for mode in self._drawn.model.modes if mode is not None]
        counts, means = self._outcomes.counts, self._outcomes.mode_means
        if not modes or counts is None:
            return {}
        if means is None:
            means, _ = self._drawn.means(counts.shape[-1])
        # A failure goes to a mode in proportion to its hazard.
        split, rng = np.zeros((len(modes), *counts.shape[1:]), int), self._drawn.stream("modes")
        for part, column in np.ndindex(counts.shape[:2]):
            split[:, column] += multinomials(rng, counts[part, column], means[:, part, column])
        return {
            mode: self._bounds(draws, expected[None])
            for mode, draws, expected in zip(modes, split, self._outcomes.expected, strict=True)
        }

    @property
    def mode_draws(self) -> Floats:
        """Modes × draws: the claims that each draw expects in the periods, in the joint order."""
        counts, means = self._outcomes.counts, self._outcomes.mode_means
        assert counts is not None
        if means is None:
            means, _ = self._drawn.means(counts.shape[-1])
        return np.asarray(self._in_joint_order(means[:, :, PERIODS].sum(axis=2).swapaxes(0, 1)))

    @property
    def reserve(self) -> tuple[Bounds, Bounds | None] | None:
        if (counts := self._outcomes.counts) is None:
            return None
        sold_and_planned = np.array([~self._planned, self._planned])

        def in_parts(values: np.ndarray) -> np.ndarray:
            unreported, sold = values[0, UNREPORTED], values[0, PERIODS].sum(axis=0)
            unsold = values[1:, PERIODS].sum(axis=(0, 1))
            return np.array([unreported, sold, unsold, unreported + sold + unsold])

        def bounds(draws: np.ndarray, means: Floats) -> Bounds:
            expected = sold_and_planned @ means.sum(axis=0)
            return Bounds.of_draws(in_parts(draws), in_parts(expected), self._levels)

        costs = self._costs(UNREPORTED)
        return bounds(counts, self._outcomes.expected), bounds(*costs) if costs else None

    @property
    def variance(self) -> Mapping[str, Floats]:
        return self._outcomes.variance_by_source(self._drawn)

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        return tuple(effects_of(self._drawn.model))

    @property
    def extrapolated_share(self) -> float:
        beyond, total = np.sum([one._beyond_the_oldest_age for one in self.covers], axis=0)
        return float(beyond / total) if beyond else 0.0

    @cached_property
    def _beyond_the_oldest_age(self) -> tuple[float, float]:
        """The cost, or without one the claims, at ages past the oldest seen, and at all ages."""
        exposure, oldest, outcomes = self._drawn.exposure, self.model.oldest_age, self._outcomes
        of_modes = pricing.expected if (pricing := self._pricing) else outcomes.expected
        amounts = of_modes.sum(axis=0)
        time = exposure.hazard_increments(lambda age: np.maximum(age - oldest, 0))
        beyond, total = np.sum(amounts * time / (exposure.time_ahead + TINY)), amounts.sum()
        if waiting := outcomes.uninvoiced:
            beyond += waiting.costs @ (waiting.claims.age > oldest)
            total += waiting.costs.sum()
        return beyond, total

    @property
    def _pricing(self) -> Pricing | None:
        costs, exposure, outcomes = self.model.costs, self._drawn.exposure, self._outcomes
        if outcomes.pricing or costs is None:
            return outcomes.pricing
        return Pricing.of(costs, exposure, outcomes.expected, errors=False)

    @cached_property
    def distributions(self) -> Sequence[Distribution]:
        """The whole distribution of the count of each target."""
        if self._outcomes.exact is not None:
            return self._outcomes.exact
        assert self._outcomes.counts is not None
        periods = self._outcomes.counts.sum(axis=0)[PERIODS]
        return [Simulated.of(draws) for draws in with_running_totals(periods)]

    @cached_property
    def projection(self) -> Projection:
        """The same claims and costs as a labelled table, for the close."""
        assert len(self.covers) == 1, "Each cover has its own projection."
        model, exposure = self._drawn.model, self._drawn.exposure
        outcomes, draws = self._outcomes, (self.count_draws, self._cost_draws(UNREPORTED))
        return Projection.of(
            model, exposure, outcomes.expected, self._pricing, *draws, outcomes.uninvoiced
        )

    def cost_by_age(self) -> pd.DataFrame:
        """Return the cost of a claim by band of age at today's prices: as seen, and as assumed.

        The assumed cost has 90% bounds. There are no rows if the cost does not depend on the
        claims, or if their ages are not known.
        """
        return pd.DataFrame(self.cost_by_age_columns(), columns=COLUMNS)

    def cost_by_age_columns(self) -> Columns:
        """Return the table of `cost_by_age` as an array for each column, or none if it is empty."""
        return self._cost_by_age(self._drawn.exposure.oldest_age)

    def _cost_by_age(self, oldest: float) -> Columns:
        model, exposure = self._drawn.model, self._drawn.exposure
        if not (model.costs and model.costs.is_estimated) or exposure.fleet.totals_only:
            return {}
        modes = list(model.modes), model.recorded_modes
        return cost_by_age(model.costs, exposure, *modes, self._outcomes.expected, oldest)

    def exceedance(self, target: int, thresholds: Ints) -> Floats:
        """Return P(count > threshold) for one target, where −1 is the horizon's total."""
        units = sum(one.fleet.under_cover.sum() for one in self.covers)
        draws = self.replicates - self.dropped
        share = self.distributions[target].exceedance(thresholds)
        possible = self.fleet.repaired | (thresholds < units)
        return np.where(possible, (share * draws + 0.5) / (draws + 1) if draws else share, 0.0)

    def without_draws(self) -> "Prediction":
        """Return only its model and its expected claims, which take far less memory."""
        drawn = replace(self._drawn, exposure=replace(self._drawn.exposure), hazards=())
        return replace(self, _drawn=drawn, _outcomes=Outcomes(self._outcomes.expected))

    def for_new_units(self, units: Fleet) -> "Prediction":
        """Forecast other units by the same model, to the end of their cover.

        Each draw holds what the units would claim on average, if its rates and prices were true.
        """
        exposure = Exposure.of(units, "warranty", float(units.cohorts.cover.max()))
        how = self._drawn.model, exposure, _DRAWS_FOR_NEW_UNITS, self._drawn.streams
        drawn = HazardDraws.of(*how, new_units=True)
        return replace(self, _drawn=drawn, _outcomes=Outcomes.on_average(drawn, drawn.size))

    @property
    def simulated(self) -> tuple[HazardDraws, Outcomes]:
        """What it was read off, for a model that several products share."""
        return self._drawn, self._outcomes

    @property
    def _of_fewest_draws(self) -> Model:
        models = (one.model for one in self.covers)
        return min(models, key=lambda model: model.replicates - model.dropped)

    @property
    def _planned(self) -> np.ndarray:
        exposure = self._drawn.exposure
        return np.asarray(exposure.fleet.cohorts.planned[exposure.pools])

    def _in_joint_order(self, draws: np.ndarray | None) -> np.ndarray | None:
        """Return columns × draws, in the order in which they add up with other products'."""
        if draws is None:
            return None
        return np.asarray(draws.sum(axis=0).take(self._drawn.order(draws.shape[-1]), 1))

    def _costs(self, uninvoiced_in: int) -> tuple[Floats, Floats] | None:
        """Return the draws of the cost and its expected value, if a cost is known."""
        if self._outcomes.costs is None:
            return None
        return self._outcomes.costs_with_uninvoiced(uninvoiced_in)

    def _cost_draws(self, uninvoiced_in: int) -> Floats | None:
        costs = self._costs(uninvoiced_in)
        return self._in_joint_order(costs[0]) if costs else None

    def _bounds(self, draws: Floats | Ints, expected: Floats) -> Bounds:
        targets = with_running_totals(draws[PERIODS])
        return Bounds.of_draws(targets, _by_target(expected), self._levels)


def _by_target(expected: Floats) -> Floats:
    """Sum modes × pools × columns into each period, and then each running total."""
    return with_running_totals(expected.sum(axis=(0, 1))[PERIODS])
