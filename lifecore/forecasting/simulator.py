"""The one simulator: joint draws of the failures in every period. Quantiles don't add; these do."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lifecore.arrays import (
    TINY,
    Floats,
    Ints,
    at_most,
    contract,
    first_indices,
    number_columns,
    total_by,
)
from lifecore.fleet.exposure import PERIODS, UNREPORTED, Exposure
from lifecore.forecasting.hazards import CurveHazard, Hazard, central_total
from lifecore.sampling import multinomials, poissons

_AGE_BINS, _FEW_BINS = 8, 2
_STRATUM_WIDTH = 0.1  # In log(1 + a unit's hazard over all columns).
_CACHED_VALUES, _DRAWN_AT_ONCE = 150_000, 70_000
# A repaired unit can fail without end; this keeps a wild draw within what a count can hold.
_LARGEST_INCREMENT = 1e4
_CERTAIN = 1 - 1e-6  # What probabilities that add up to 1 may come to in single precision.


@dataclass(frozen=True)
class MeanCounts:
    """The failures that each draw expects, before the chance of which units fail is added."""

    by_mode: Floats
    """Modes × parts × columns × draws. For repaired units nothing more is needed."""
    by_stratum: Floats | None = None
    """Strata × columns × draws."""
    failing: Floats | None = None
    """Groups × draws: the probability that a unit fails in any column."""


class CountSimulator:
    """Draws the failures of an exposure under the competing hazards of its failure modes.

    Pools of like age and risk are gathered into a few *groups*, so that a draw costs the same for
    any fleet. A *stratum* holds the groups of like risk. The *parts* are the sold units and any
    planned ones. `multiplier` is columns × draws: a further factor on all hazards.
    """

    def __init__(
        self, exposure: Exposure, hazards: Sequence[Hazard], multiplier: Floats | None = None
    ) -> None:
        self.exposure = exposure
        self._multiplier = None if multiplier is None else multiplier.astype(np.float32)
        central, age_bins = central_total(hazards), _age_bins(exposure, hazards)
        keys, shares, self.units = _gather(exposure, central.sum(axis=1), age_bins)
        stratum = number_columns(keys[:, :2].T)
        planned = keys[first_indices(stratum), 0]
        self._by_stratum = (stratum == np.arange(planned.size)[:, None]) * self.units
        self._parts = planned == np.arange(1 + planned.any())[:, None]
        self._by_part = (self._parts @ self._by_stratum).astype(np.float32)
        self._samplers = [hazard.sampler(shares) for hazard in hazards]
        # A group fails a little less than its mean hazard says. This factor makes it exact at
        # the central hazard, which leaves an error of the second order in the draws.
        effective = exposure.increments_for(shares @ exposure.failure_probabilities(central))
        mean = shares @ central
        correction = np.divide(effective, mean, out=np.ones_like(mean), where=mean > 1e-200)
        self._correction = correction.astype(np.float32)[:, :, None]
        any_unreported = exposure.track_times[0][:, UNREPORTED].any()
        self._drawn_columns = slice(None) if any_unreported else PERIODS
        self._width = max(_CACHED_VALUES // mean.size, 100)

    def chunks(self, draws: int) -> list[slice]:
        """Split the draws into chunks whose arrays fit the processor's cache."""
        return _even_slices(draws, self._width)

    def failure_probabilities(self, draws: slice) -> tuple[Floats, Floats]:
        """Return a unit's probabilities (groups × columns × draws), and each mode's means."""
        increments = [sample(draws) for sample in self._samplers]
        total = sum(increments[1:], start=increments[0])
        corrected = total * self._correction
        if self._multiplier is not None:
            corrected *= self._multiplier[:, draws]
        probabilities = self.exposure.failure_probabilities(at_most(corrected, _LARGEST_INCREMENT))
        if len(increments) == 1:
            return probabilities, contract(self._by_part, probabilities)[None]
        per_increment = probabilities / (total + TINY)
        means = [contract(self._by_part, per_increment * of_mode) for of_mode in increments]
        return probabilities, np.array(means)

    def _means(self, draws: slice) -> Floats:
        if not self.exposure.fleet.repaired:
            return self.failure_probabilities(draws)[1]
        # Repaired units stay at risk, so the modes do not compete and their groups just add up.
        means = np.array([contract(self._by_part, sample(draws)) for sample in self._samplers])
        if self._multiplier is not None:
            means *= self._multiplier[:, draws]
        most = _LARGEST_INCREMENT * self._by_part.sum(axis=1)[:, None, None] + TINY
        means *= most / np.maximum(means.sum(axis=0), most)
        return means

    def means(self, draws: int) -> Floats:
        """Return only the `by_mode` of the mean counts."""
        return np.concatenate([self._means(chunk) for chunk in self.chunks(draws)], -1)

    def mean_counts(self, draws: int) -> MeanCounts:
        """Return what each of the first so many draws expects."""
        if self.exposure.fleet.repaired:
            return MeanCounts(self.means(draws))
        means, by_stratum, failing = [], [], []
        for chunk in self.chunks(draws):
            probabilities, of_modes = self.failure_probabilities(chunk)
            means.append(of_modes)
            by_stratum.append(contract(self._by_stratum.astype(np.float32), probabilities))
            failing.append(probabilities.sum(axis=1))
        return MeanCounts(*(np.concatenate(each, -1) for each in (means, by_stratum, failing)))

    def scaled(self, counts: MeanCounts, factors: Floats) -> MeanCounts:
        """Multiply the mean counts by factors, which are modes × columns × draws."""
        means = counts.by_mode * factors[:, None]
        if counts.by_stratum is None or counts.failing is None:
            return MeanCounts(means)
        of_parts = (means.sum(axis=0) + TINY) / (counts.by_mode.sum(axis=0) + TINY)
        by_stratum = counts.by_stratum * of_parts[self._parts.argmax(axis=0)]
        of_strata = (by_stratum.sum(axis=1) + TINY) / (counts.by_stratum.sum(axis=1) + TINY)
        failing = counts.failing * of_strata[self._by_stratum.argmax(axis=0)]
        return MeanCounts(means, by_stratum, failing)

    def draw(self, means: MeanCounts, rng: np.random.Generator) -> Ints:
        """Draw the counts, as parts × columns × draws."""
        counts = np.zeros(means.by_mode.shape[1:], dtype=np.int64)
        cells = len(self._by_stratum) * self.exposure.edges.size
        for block in _even_slices(means.by_mode.shape[-1], max(_DRAWN_AT_ONCE // cells, 100)):
            if means.by_stratum is None or means.failing is None:
                counts[..., block] = poissons(rng, means.by_mode[..., block].sum(axis=0))
                continue
            drawn = self._draw(means.by_stratum[..., block], means.failing[:, block], rng)
            for part, stratum in np.argwhere(self._parts):
                counts[part, self._drawn_columns, block] += drawn[:, stratum]
        return counts

    def _draw(self, means: Floats, failing: Floats, rng: np.random.Generator) -> Ints:
        """Draw counts as columns × strata × draws, from one multinomial for each stratum.

        It has the mean and variance of the sum over the stratum's groups. `failing` is each group's
        probability of failing in any column.
        """
        failing = np.where(failing > _CERTAIN, 1, failing.astype(float))
        total, squares = self._by_stratum @ failing, self._by_stratum @ failing**2
        trials = np.ceil(total**2 / np.maximum(squares, 1e-200) * (1 - 1e-12))
        parts = means.swapaxes(0, 1)[self._drawn_columns], np.maximum(trials - total, 0)[None]
        weights = np.concatenate(parts, dtype=np.float32)
        return multinomials(rng, trials.astype(np.int64), weights)[:-1]


def _even_slices(size: int, width: int) -> list[slice]:
    """Split a range into slices of like length, none longer than `width`."""
    count = -(-size // width)
    ends = (size * number // count for number in range(count + 1))
    return [slice(*pair) for pair in pairwise(ends)]


def _age_bins(exposure: Exposure, hazards: Sequence[Hazard]) -> int:
    """Choose the number of age bins. One is exact for repaired units under life curves."""
    if exposure.fleet.repaired and all(isinstance(hazard, CurveHazard) for hazard in hazards):
        return 1
    return _FEW_BINS if all(hazard.precise for hazard in hazards) else _AGE_BINS


def _gather(exposure: Exposure, risk: Floats, age_bins: int) -> tuple[Floats, Floats, Floats]:
    """Gather pools into groups: their (planned, risk, age) bins, pools' shares, and units."""
    cohorts, pools = exposure.fleet.cohorts, exposure.pools
    exposed = (exposure.survivors > 0) & (risk > 0)
    age = np.maximum(cohorts.age[pools], 0)
    oldest = max(age[exposed].max(initial=0.0), 1e-300)
    age_bin = np.minimum(np.floor(age_bins * np.minimum(age, oldest) / oldest + 1e-6), age_bins - 1)
    risk_bin = np.floor(np.log1p(np.minimum(risk, 10)) / _STRATUM_WIDTH)
    risk_bin *= age_bins > 1
    keys = np.column_stack([cohorts.planned[pools], risk_bin, age_bin])
    # Pools with nothing at stake join any group, with no weight.
    keys[~exposed] = keys[np.argmax(exposed)]
    group = number_columns(keys.T)
    groups = keys[first_indices(group)]
    survivors = exposure.survivors * exposed
    units = total_by(group, survivors, len(groups))
    shares = np.zeros((len(groups), pools.size))
    shares[group, np.arange(pools.size)] = survivors / np.maximum(units[group], 1)
    return groups, shares, units
