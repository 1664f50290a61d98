"""A model simulated on an exposure: counts and costs for each period and running total."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from lifecore.adaptive.hazard import SETTLED_DRAWS, AdaptiveHazard
from lifecore.arrays import TINY, Floats, Ints, running_totals
from lifecore.fleet.exposure import Exposure
from lifecore.forecasting.breakdown import Breakdown
from lifecore.forecasting.calibration import calibrate
from lifecore.forecasting.distributions import (
    Bounds,
    Distribution,
    Exact,
    Simulated,
    with_running_totals,
)
from lifecore.forecasting.effects import Effect, effects_of
from lifecore.forecasting.hazards import Hazard, central_total
from lifecore.forecasting.methods import Model
from lifecore.forecasting.options import ForecastOptions
from lifecore.forecasting.simulator import CountSimulator
from lifecore.sampling import mirrored_normals, multinomials, normals
from lifecore.streams import RandomStreams

_FOR_A_RESERVE = 8_000
_LARGEST_LOG = 10.0
PARTS = ("unreported", "sold", "unsold", "total")


def simulate(
    model: Model, exposure: Exposure, shocks: RandomStreams, options: ForecastOptions
) -> "Prediction":
    """Raises `WithheldError` where calibration breaks down."""
    draws, levels = model.replicates or options.replicates, options.levels
    unweighted, exposure = exposure, model.weighted(exposure)
    # A reserve is set against last month's, so its centre gets many draws.
    reserve = model.method == "adaptive" and options.horizon == "warranty"
    for_centre = max(draws, min(4 * draws, _FOR_A_RESERVE)) if reserve else draws
    hazards, doubt = _drawn(model, unweighted, for_centre, shocks)
    targets: Sequence[Distribution] | None = None
    if model.method == "plug-in":
        targets = _exact(exposure, hazards)
    elif model.survivors is not None:
        estimates = model.at_estimate().hazards(exposure, draws, shocks)
        simulators = CountSimulator(exposure, estimates), CountSimulator(exposure, hazards, doubt)
        rng = shocks("calibration", model.family)
        targets = calibrate(_exact(exposure, estimates), *simulators, model.survivors, levels, rng)
    own = model, exposure, hazards, doubt, targets, shocks, draws, levels, for_centre
    return Prediction(model.method, model.family, *own)


def _drawn(
    model: Model, unweighted: Exposure, draws: int, shocks: RandomStreams
) -> tuple[list[Hazard], Floats | None]:
    """The hazards, and as columns × draws the doubt that they do not hold."""
    exposure = model.weighted(unweighted)
    hazards = model.hazards(exposure, draws, shocks)
    errors = np.zeros((0, exposure.edges.size))
    if model.method != "plug-in":
        errors = np.vstack([unweighted.imputation_errors, _of_factors(model, exposure, hazards)])
    if not errors.size:
        return hazards, None
    normal = mirrored_normals(shocks("unknowns"), len(errors), draws + draws % 2)
    logs = errors.T.astype(np.float32) @ normal
    return hazards, np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG))


def _unadjusted(means: Floats, model: Model) -> Floats:
    """Modes × columns × draws, without the draws of a borrowed ratio."""
    factors = model.adjustment.factors
    if factors.size == 1 == means.shape[1] and factors[0] == 1:
        return means[:, 0]
    factors = factors[np.arange(means.shape[-1]) % factors.size]
    return np.asarray(means.sum(axis=1) / np.maximum(factors, TINY).astype(np.float32))


def _of_factors(model: Model, exposure: Exposure, hazards: Sequence[Hazard]) -> Floats:
    if model.factors is None:
        return np.zeros((0, exposure.edges.size))
    chances = exposure.failure_probabilities(central_total(hazards))
    return model.factors.count_errors(exposure, exposure.survivors[:, None] * chances)


def _exact(exposure: Exposure, hazards: Sequence[Hazard]) -> list[Exact]:
    chances = exposure.failure_probabilities(central_total(hazards))
    return [
        Exact.poisson_binomial(exposure.survivors, target, exposure.fleet.repaired)
        for target in with_running_totals(chances.T[1:])
    ]


@dataclass(frozen=True)
class Prediction:
    """One method's forecast. Its targets are the N periods, and then the N running totals.

    Attributes
    ----------
    method, family : str
    counts : Bounds
        The failures of each target.
    costs : Bounds or None
        Their cost, where one is known.
    count_draws, cost_draws : ndarray or None
        Joint draws, as (unreported, then each period) × replicates. Calibration has none.
    reserve : tuple of Bounds, or None
        Counts and costs of four targets: unreported, sold, unsold and their total. They cover the
        horizon, so they are the warranty reserve only with a horizon of "warranty" and no plan.
    by_mode : dict of Bounds
        Empty unless failure modes were forecast apart.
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

    Examples
    --------
    >>> prediction = lifecore.forecast(fleet, horizon=3, families="weibull").get("plug-in")
    >>> prediction.counts.expected.round().tolist()
    [65.0, 68.0, 70.0, 65.0, 133.0, 203.0]
    """

    method: str
    family: str
    _model: Model = field(repr=False)
    _exposure: Exposure = field(repr=False)
    _hazards: Sequence[Hazard] = field(repr=False)
    _doubt: Floats | None = field(repr=False)
    _targets: Sequence[Distribution] | None = field(repr=False)
    """From a method that needs no draws for them."""
    _shocks: RandomStreams = field(repr=False)
    _draws: int = field(repr=False)
    _levels: tuple[float, ...] = field(repr=False)
    _draws_for_centre: int = field(repr=False)

    @property
    def replicates(self) -> int:
        return self._model.replicates

    @property
    def dropped(self) -> int:
        return self._model.dropped

    @property
    def resampling(self) -> str | None:
        return self._model.resampling

    @cached_property
    def counts(self) -> Bounds:
        if self._targets is None:
            return self._bounds(self._counts.sum(axis=0), self._expected)
        return Bounds.of(self._targets, _over_targets(self._expected), self._levels)

    @cached_property
    def costs(self) -> Bounds | None:
        if self._costs is None:
            return None
        expected = self._priced(self._expected.sum(axis=1, keepdims=True))
        return self._bounds(self._costs.sum(axis=0), expected)

    @property
    def expected_unsold(self) -> Floats:
        return _over_targets(self._expected[:, self._planned])

    @property
    def expected_by_cohort(self) -> Floats:
        exposure, fleet = self._exposure, self._exposure.fleet
        per_unit = self._expected.sum(axis=0)[:, 1:] / np.maximum(exposure.survivors, 1)[:, None]
        return fleet.by_parent(per_unit[exposure.pool_of_cohort] * fleet.remaining[:, None])

    @property
    def by_mode(self) -> Mapping[str, Bounds]:
        modes = [mode for mode in self._model.modes if mode is not None]
        if not (modes and self._joint):
            return {}
        # A failure goes to a mode in proportion to its hazard.
        (counts, means), rng = self._simulated, self._shocks("modes", self.method, self.family)
        split = np.zeros((len(modes), *counts.shape[1:]), np.int64)
        for part, column in np.ndindex(counts.shape[:2]):
            split[:, column] += multinomials(rng, counts[part, column], means[:, part, column])
        return {
            mode: self._bounds(draws, expected[None])
            for mode, draws, expected in zip(modes, split, self._expected, strict=True)
        }

    @property
    def reserve(self) -> tuple[Bounds, Bounds | None] | None:
        if not self._joint:
            return None
        expected = np.array([~self._planned, self._planned]) @ self._expected

        def in_parts(values: np.ndarray) -> np.ndarray:
            sold, unsold = values[0, 1:].sum(axis=0), values[1:, 1:].sum(axis=(0, 1))
            return np.array([values[0, 0], sold, unsold, values[0, 0] + sold + unsold])

        def bounds(draws: np.ndarray, means: Floats) -> Bounds:
            return Bounds.of_draws(in_parts(draws), in_parts(means.sum(axis=0)), self._levels)

        in_money = None if self._costs is None else bounds(self._costs, self._priced(expected))
        return bounds(self._counts, expected), in_money

    @property
    def variance(self) -> Mapping[str, Floats]:
        hazards = [one for one in self._hazards if isinstance(one, AdaptiveHazard)]
        if not hazards:
            return {}
        draws = min(SETTLED_DRAWS, self._draws)
        settled = CountSimulator(self._exposure, [one.settled() for one in hazards], self._doubt)
        still = settled.means(draws)
        counts, means = self._simulated
        # Running totals of each draw: its count, its mean, and its mean without future surprises.
        total, mean, still = (
            running_totals(one[..., 1:, :draws].sum(axis=(0, 1), dtype=float))
            for one in (counts[None], means, still)
        )
        curve = hazards[np.argmax(self._expected.sum(axis=(1, 2)))].curve[:draws]
        between = sum(
            members.mean() * (still[:, members].mean(axis=1) - still.mean(axis=1)) ** 2
            for members in curve == np.unique(curve)[:, None]
        )
        return {
            "chance": np.mean((total - mean) ** 2, axis=1),
            "parameters": np.maximum(still.var(axis=1) - between, 0),
            "family": np.asarray(between),
            "drift": np.mean((mean - still) ** 2, axis=1),
        }

    @cached_property
    def distributions(self) -> Sequence[Distribution]:
        if self._targets is not None:
            return self._targets
        periods = self._counts.sum(axis=0)[1:]
        return [Simulated.of(draws) for draws in with_running_totals(periods)]

    @property
    def count_draws(self) -> Ints | None:
        return self._counts.sum(axis=0).take(self._order, 1) if self._joint else None

    @property
    def cost_draws(self) -> Floats | None:
        return None if self._costs is None else self._costs.sum(axis=0).take(self._order, 1)

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        return tuple(effects_of(self._model))

    @cached_property
    def extrapolated_share(self) -> float:
        return self.breakdown.share_beyond(self._model.oldest_age)

    @cached_property
    def breakdown(self) -> Breakdown:
        modes = dict(zip(self._model.modes, self._model.labels, strict=True))
        costs = self._priced(self._expected) if self._model.costs else None
        return Breakdown(self._exposure, modes, self._expected, costs)

    def elsewhere(self, exposure: Exposure, draws: int) -> "Prediction":
        """The same model for other units, with these draws and 90% bounds."""
        model = replace(self._model, replicates=self.replicates and draws)
        options = ForecastOptions(levels=(0.9,), replicates=draws)
        return simulate(model, exposure, self._shocks, options)

    @property
    def central_gains(self) -> tuple[Exposure, Floats]:
        """The exposure as the model weighted it, and on its pools × columns those of all modes."""
        return self._exposure, central_total(self._hazards)

    @cached_property
    def _order(self) -> Ints:
        return self._shocks.order(self._draws)

    @property
    def _joint(self) -> bool:
        """False where draws from the hazards would not agree with the targets."""
        return self._model.survivors is None

    @property
    def _planned(self) -> np.ndarray:
        return np.asarray(self._exposure.fleet.cohorts.planned[self._exposure.pools])

    @cached_property
    def _simulated(self) -> tuple[Ints, Floats]:
        rng = self._shocks("paths", self.method, self.family)
        return self._simulator().simulate(self._draws, rng)

    def _simulator(self) -> CountSimulator:
        return CountSimulator(self._exposure, self._hazards, self._doubt)

    @cached_property
    def _counts(self) -> Ints:
        return self._simulated[0]

    @cached_property
    def _costs(self) -> Floats | None:
        costs = self._model.costs
        if costs is None or not self._joint:
            return None
        rng = self._shocks("cost", self.method, self.family)
        today = costs.of(self._counts, self._simulated[1], rng)
        if self.method != "adaptive":
            del vars(self)["_simulated"]  # The modes' means are large, and seldom needed again.
        return np.asarray(today * costs.trend.ahead(self._exposure, normals(rng, self._draws)))

    @cached_property
    def _expected(self) -> Floats:
        """Modes × pools × columns: at the estimate, or for `adaptive` from its draws."""
        exposure, total = self.central_gains
        expected = np.array([hazard.central for hazard in self._hazards])
        expected *= (
            exposure.survivors[:, None]
            * exposure.failure_probabilities(total)
            / np.maximum(total, 1e-300)
        )
        if self.method == "adaptive":
            means = self._simulated[1]
            if self._draws_for_centre > self._draws:
                means = self._simulator().means(self._draws_for_centre)
            wanted = _typical(_unadjusted(means, self._model))
            expected /= np.maximum(expected.sum(axis=1, keepdims=True), 1e-300)
            expected *= wanted[:, None]
        return expected

    def _priced(self, counts: Floats) -> Floats:
        """The expected cost of modes × any groups of units × columns."""
        costs = self._model.costs
        assert costs is not None
        means = np.array([cost.mean for cost in costs.by_mode])
        prices = costs.trend.ahead(self._exposure, np.zeros(1))[:, 0]
        return np.asarray(counts * (means[:, None, None] * prices))

    def _bounds(self, draws: Floats | Ints, expected: Floats) -> Bounds:
        targets = with_running_totals(draws[1:])
        return Bounds.of_draws(targets, _over_targets(expected), self._levels)


def _typical(means: Floats) -> Floats:
    """Modes × columns, from the means given each draw.

    The mean over draws grows with the doubt alone, since a factor of 2 adds more than a factor of
    a half takes away. So each running total is the geometric mean of the middle half of its draws.
    The modes share it as their own geometric means do.
    """
    totals = means.sum(axis=0)
    totals[1:] = running_totals(totals[1:])
    totals.sort()
    quarter = totals.shape[1] // 4
    running = np.exp(np.log(totals[:, quarter:-quarter].astype(float) + 1e-300).mean(axis=1))
    columns = np.append(running[0], np.diff(running[1:], prepend=0.0))
    logs = np.array([np.log(one + TINY).mean(axis=-1) for one in means], dtype=float)
    shares = special.softmax(logs, axis=0)
    return np.asarray(shares * np.maximum(columns, 0))


def _over_targets(expected: Floats) -> Floats:
    return with_running_totals(expected.sum(axis=(0, 1))[1:])
