"""One method's forecast: counts and costs for each period, and for each running total."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lifecore.arrays import Floats, Ints
from lifecore.counts.adaptive.hazard import AdaptiveHazard, split_variance
from lifecore.counts.distributions import Bounds, Distribution, Simulated, with_running_totals
from lifecore.counts.methods import Basis
from lifecore.counts.paths import Paths, Prospect
from lifecore.counts.study import Study

_DRAWS_FOR_VARIANCE = 2_000
# Far ahead, a handful of draws past this quantile would decide the mean, so they are held to it.
_WILD = 0.995
PARTS = ("unreported", "sold", "unsold", "total")


@dataclass(frozen=True)
class Prediction:
    """The targets are the N periods, and then the N running totals. Parts are worked out on use."""

    method: str
    family: str
    _study: Study = field(repr=False)
    _basis: Basis = field(repr=False)

    @property
    def replicates(self) -> int:
        return self._basis.replicates

    @property
    def dropped(self) -> int:
        """Replicates that had no estimate."""
        return self._basis.dropped

    @property
    def resampling(self) -> str | None:
        return self._basis.resampling

    @cached_property
    def counts(self) -> Bounds:
        return Bounds.of(self.distributions, self._over_targets(self._expected), self._levels)

    @cached_property
    def costs(self) -> Bounds | None:
        if self.cost_draws is None:
            return None
        return self._bounds(self.cost_draws, self._expected_cost)

    @property
    def expected_unsold(self) -> Floats:
        """For each target, the part of its expected count that is due to planned sales."""
        return self._over_targets(self._expected[:, self._study.outlook.planned])

    @property
    def expected_by_cohort(self) -> Floats:
        """Cohorts × periods."""
        outlook = self._study.outlook
        per_unit = self._expected.sum(axis=0)[:, 1:] / np.maximum(outlook.units, 1)[:, None]
        return np.asarray(per_unit[outlook.row_of_cohort] * self._study.fleet.survivors[:, None])

    @property
    def by_mode(self) -> Mapping[str, Bounds]:
        """Empty unless failure modes were forecast apart."""
        modes = [mode for mode in self._study.modes if mode is not None]
        if not (modes and self._basis.joint):
            return {}
        return {
            mode: self._bounds(draws.sum(axis=0), expected[None])
            for mode, draws, expected in zip(modes, self._mode_draws, self._expected, strict=True)
        }

    @property
    def reserve(self) -> tuple[Bounds, Bounds | None] | None:
        """Counts and costs over the whole horizon, with one target for each of `PARTS`."""
        if not self._basis.joint:
            return None
        planned = self._study.outlook.planned

        def in_parts(values: np.ndarray) -> np.ndarray:
            sold, unsold = values[0, 1:].sum(axis=0), values[1:, 1:].sum(axis=(0, 1))
            return np.array([values[0, 0], sold, unsold, values[0, 0] + sold + unsold])

        def bounds(draws: np.ndarray, expected: Floats) -> Bounds:
            means = np.array([expected[:, rows].sum(axis=(0, 1)) for rows in (~planned, planned)])
            return Bounds.of_draws(in_parts(draws), in_parts(means), self._levels)

        in_money = None if self._costs is None else bounds(self._costs, self._expected_cost)
        return bounds(self._paths.counts, self._expected), in_money

    @property
    def variance(self) -> Mapping[str, Floats]:
        """The variance of each running total by source. Empty but for the adaptive method."""
        hazards = [h for h in self._basis.hazards if isinstance(h, AdaptiveHazard)]
        if not hazards:
            return {}
        numbers = np.arange(min(_DRAWS_FOR_VARIANCE, len(hazards[0])))
        settled = Prospect(self._study.outlook, [hazard.settled() for hazard in hazards])
        still = np.concatenate(
            [settled.chances(part)[1] for part in settled.chunks(numbers.size)], -1
        )
        largest = np.argmax(self._expected.sum(axis=(1, 2)))
        return split_variance(
            self._paths.counts.sum(axis=0)[1:, numbers],
            self._paths.means[..., numbers].sum(axis=(0, 1))[1:],
            still.sum(axis=(0, 1))[1:],
            hazards[largest].curve[numbers],
        )

    @cached_property
    def distributions(self) -> Sequence[Distribution]:
        if self._basis.targets is not None:
            return self._basis.targets
        periods = self._paths.counts.sum(axis=0)[1:]
        return [Simulated.of(draws) for draws in with_running_totals(periods)]

    @property
    def count_draws(self) -> Ints | None:
        """Joint draws, (unreported, then each period) × replicates. Calibration has none."""
        return self._paths.counts.sum(axis=0) if self._basis.joint else None

    @property
    def cost_draws(self) -> Floats | None:
        """The cost of `count_draws`, where a cost is known."""
        return None if self._costs is None else self._costs.sum(axis=0)

    @cached_property
    def _costs(self) -> Floats | None:
        costs = self._study.costs
        if costs is None or not self._basis.joint:
            return None
        rng = self._study.stream("cost", self.method, self.family)
        by_mode = [cost.of(draws, rng) for cost, draws in zip(costs, self._mode_draws, strict=True)]
        return np.asarray(np.sum(by_mode, axis=0))

    @property
    def _levels(self) -> tuple[float, ...]:
        return self._study.question.levels

    @cached_property
    def _paths(self) -> Paths:
        study = self._study
        rng = study.stream("paths", self.method, self.family)
        draws = self.replicates or study.question.replicates
        return Prospect(study.outlook, self._basis.hazards).simulate(draws, rng)

    @cached_property
    def _mode_draws(self) -> Ints:
        return self._paths.by_mode(self._study.stream("modes", self.method, self.family))

    @cached_property
    def _expected(self) -> Floats:
        """Modes × rows × columns: at the estimate, or else the mean over the draws."""
        outlook, hazards = self._study.outlook, self._basis.hazards
        gains = np.array([hazard.central(outlook) for hazard in hazards])
        total = gains.sum(axis=0)
        expected = (
            outlook.units[:, None] * outlook.chances(total) * gains / np.maximum(total, 1e-300)
        )
        if not self._basis.has_estimate:
            means = self._paths.means.sum(axis=1)
            most = np.quantile(means, _WILD, axis=-1, keepdims=True, method="higher")
            wanted = np.minimum(means, most).mean(axis=-1)[:, None]
            expected = expected / np.maximum(expected.sum(axis=1, keepdims=True), 1e-300) * wanted
        return np.asarray(expected)

    @property
    def _expected_cost(self) -> Floats:
        means = np.array([cost.mean for cost in self._study.costs or ()])
        return np.asarray(self._expected * means[:, None, None])

    def _bounds(self, draws: Floats | Ints, expected: Floats) -> Bounds:
        targets = with_running_totals(draws[1:])
        return Bounds.of_draws(targets, self._over_targets(expected), self._levels)

    @staticmethod
    def _over_targets(expected: Floats) -> Floats:
        return with_running_totals(expected.sum(axis=(0, 1))[1:])
