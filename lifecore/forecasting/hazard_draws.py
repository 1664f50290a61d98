"""A model's hazards, drawn on one exposure. Counts and expected values follow from these."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.adaptive.model import AdaptiveModel
from lifecore.arrays import TINY, Floats, Ints, running_totals
from lifecore.fleet.exposure import PERIODS, UNREPORTED, Exposure
from lifecore.forecasting.hazards import Hazard, central_total
from lifecore.forecasting.model import Model
from lifecore.forecasting.simulator import CountSimulator
from lifecore.sampling import mirrored_normals
from lifecore.skew import mending_factors
from lifecore.streams import RandomStreams

_LARGEST_LOG_ERROR = 10.0
_CLAIMS_TO_MEND = 30  # With so many on record, the draws are mended however wide they are.


@dataclass(frozen=True)
class HazardDraws:
    """Each draw is one way that the failure rates may turn out, before any unit's luck."""

    model: Model
    exposure: Exposure
    """The exposure, weighted as the model's was in the fit."""
    hazards: Sequence[Hazard]
    error_factors: Floats | None
    """Columns × draws: a factor on all hazards, for the errors that the fit does not see.

    These are in imputed dates and usage, the report delay, removals, factors and frailty.
    """
    size: int
    streams: RandomStreams
    joint_order: Ints | None = None
    """If the draws are a sample of those of a shared model, which stands for each of those."""

    @classmethod
    def of(
        cls,
        model: Model,
        exposure: Exposure,
        size: int,
        streams: RandomStreams,
        new_units: bool = False,
    ) -> Self:
        """Draw the hazards of the model's fleet, or the mean hazards of many `new_units`."""
        weighted = model.weighted(exposure)
        hazards = model.hazards(weighted, size, streams)
        if model.method.plugs_in:
            return cls(model, weighted, hazards, None, size, streams)
        failing = weighted.failure_probabilities(central_total(hazards))
        expected = weighted.survivors[:, None] * failing
        sources = [exposure.imputation_errors, weighted.weight_errors(expected)]
        if model.factors:
            sources.append(model.factors.count_errors(weighted, expected))
        if model.frailty:
            sources.append(model.frailty.count_errors(weighted, failing, new_units))
        errors, factors = np.vstack(sources), None
        if errors.size:
            normal = mirrored_normals(streams("unknowns"), len(errors), size + size % 2)
            logs = errors.T.astype(np.float32) @ normal
            factors = np.exp(logs.clip(-_LARGEST_LOG_ERROR, _LARGEST_LOG_ERROR))
        return cls(model, weighted, hazards, factors, size, streams)

    def stream(self, use: str) -> np.random.Generator:
        return self.streams(use, self.model.method.name, self.model.family)

    def order(self, draws: int) -> Ints:
        """Return the draws in the order in which they are added to those of other products."""
        return self.streams.order(draws) if self.joint_order is None else self.joint_order

    def simulator(self) -> CountSimulator:
        return CountSimulator(self.exposure, self.hazards, self.error_factors)

    def simulate(self, draws: int) -> tuple[Ints, Floats, Floats]:
        """Return the counts of the first draws, and what `means` gives for them."""
        simulator = self.simulator()
        means = simulator.mean_counts(draws)
        expected = self.expected_claims(means.by_mode)
        if self.model.method.adapts:
            means = simulator.scaled(means, self._mending(means.by_mode, expected))
        return simulator.draw(means, self.stream("paths")), means.by_mode, expected

    def means(self, draws: int) -> tuple[Floats, Floats]:
        """Return each mode's mean count given each of the first draws, and `expected_claims`."""
        means = self.simulator().means(draws)
        expected = self.expected_claims(means)
        if self.model.method.adapts:
            means *= self._mending(means, expected)[:, None]
        return means, expected

    def expected_claims(self, means: Floats | None = None) -> Floats:
        """Return the expected claims, as modes × pools × columns.

        A life curve gives them at its estimate. The adaptive method scales them to the centre of
        its draws' `means`, which are worked out here unless those of all draws are given.
        """
        exposure, total = self.exposure, central_total(self.hazards)
        failing = exposure.survivors[:, None] * exposure.failure_probabilities(total)
        expected = np.array([hazard.central for hazard in self.hazards])
        expected *= failing / np.maximum(total, 1e-300)
        if self.model.method.adapts:
            if means is None or means.shape[-1] < self.size:
                means = self.simulator().means(self.size)
            centre = _centre(self._of_own_rate(means))
            expected /= np.maximum(expected.sum(axis=1, keepdims=True), 1e-300)
            expected *= centre[:, None]
        return expected

    def _mending(self, means: Floats, expected: Floats) -> Floats:
        """Return the factors (modes × columns × draws) that make `expected` the draws' mean."""
        means, targets = self._of_own_rate(means), expected.sum(axis=1)
        exposure, total = self.exposure, targets.sum(axis=0)
        claims = sum(
            m.failure_count for m in self.model.modes.values() if isinstance(m, AdaptiveModel)
        )
        together = mending_factors(means.sum(axis=0), total, min(claims / _CLAIMS_TO_MEND, 1.0))
        # The modes differ in their skew, and are brought back to their expected shares.
        mended = np.einsum("mcd,cd->mc", means, together) + TINY
        of_modes = (targets + TINY) / mended
        of_modes *= mended.sum(axis=0) / (targets + TINY).sum(axis=0)
        factors = of_modes[..., None].astype(np.float32) * together
        # Where most units will fail, their number bounds the draws, and mending would blur that.
        units = exposure.survivors @ exposure.time_ahead.any(axis=1)
        failing = 0.0 if exposure.fleet.repaired else float(targets.sum() / max(units, 1))
        return np.asarray(factors + failing**2 * (1 - factors))

    def _of_own_rate(self, means: Floats) -> Floats:
        """Sum the parts, and take out the draws of a batch's ratio, which has its own estimate."""
        ratios = np.resize(self.model.adjustment.factors, means.shape[-1])
        return np.asarray(means.sum(axis=1) / np.maximum(ratios, TINY).astype(np.float32))


def _centre(means: Floats) -> Floats:
    """Return the typical count of each mode and column, from means as modes × columns × draws.

    The plain mean over the draws as they are made grows with the uncertainty alone: see
    `lifecore.skew`. So each running total is the geometric mean of the middle half of its draws.
    That is taken mode by mode: in a sum of modes, the same excess would come back.
    """
    totals = means.copy()
    for of_mode in totals:
        of_mode[PERIODS] = running_totals(of_mode[PERIODS])
    totals.sort()
    quarter = totals.shape[-1] // 4
    running = np.exp(np.log(totals[..., quarter:-quarter].astype(float) + 1e-300).mean(axis=-1))
    periods = np.diff(running[:, PERIODS], prepend=0.0)
    return np.asarray(np.maximum(np.column_stack([running[:, UNREPORTED], periods]), 0))
