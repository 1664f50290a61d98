"""The one simulator: joint draws of the failures in every period. Quantiles don't add; these do."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lifecore.arrays import TINY, Floats, Ints, at_most, contract, firsts, number_columns, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.forecasting.hazards import CurveHazard, Hazard, central_total
from lifecore.sampling import multinomials, poissons

_AGE_BINS, _FEW_BINS = 8, 2
_STRATUM_WIDTH = 0.1
_CACHED_VALUES, _DRAWN_AT_ONCE = 150_000, 70_000
# A repaired unit can fail without end; this keeps a wild draw within what a count can hold.
_MOST_GAIN = 1e4
_CERTAIN = 1 - 1e-6
"""What chances that add up to 1 may come to in single precision."""


class CountSimulator:
    """The failures of an exposure under competing hazards.

    Pools of like age and risk are gathered into a few groups, so that a draw costs the same for
    any fleet. A stratum holds groups of like risk. The parts are the sold units and, if there are
    any, the planned ones. `doubt` is columns × draws: a further factor on all hazards.
    """

    def __init__(
        self, exposure: Exposure, hazards: Sequence[Hazard], doubt: Floats | None = None
    ) -> None:
        self.exposure = exposure
        self._doubt = None if doubt is None else doubt.astype(np.float32)
        central = central_total(hazards)
        keys, shares, self.units = _gather(exposure, central.sum(axis=1), _bins(exposure, hazards))
        stratum = number_columns(keys[:, :2].T)
        planned = keys[firsts(stratum), 0]
        self._by_stratum = (stratum == np.arange(planned.size)[:, None]) * self.units
        self._parts = planned == np.arange(1 + planned.any())[:, None]
        self._by_part = (self._parts @ self._by_stratum).astype(np.float32)
        self._samplers = [hazard.sampler(shares) for hazard in hazards]
        # A group fails a little less than its mean hazard says. This factor makes it exact at
        # the central hazard, which leaves an error of the second order in the draws.
        effective, mean = (
            exposure.increments_for(shares @ exposure.failure_probabilities(central)),
            shares @ central,
        )
        correction = np.divide(effective, mean, out=np.ones_like(mean), where=mean > 1e-200)
        self._correction = correction.astype(np.float32)[:, :, None]
        self._live = slice(0 if exposure.track_times[0][:, 0].any() else 1, None)
        self._width = max(_CACHED_VALUES // mean.size, 100)

    def chunks(self, draws: int, start: int = 0) -> list[slice]:
        """Runs of the draws that fit the cache."""
        return _runs(draws, self._width, start)

    def chances(self, draws: slice) -> tuple[Floats, Floats]:
        """Groups × columns × draws for one unit; and for all units, the means of `simulate`."""
        gains = [sample(draws) for sample in self._samplers]
        total = sum(gains[1:], start=gains[0])
        corrected = total * self._correction
        if self._doubt is not None:
            corrected *= self._doubt[:, draws]
        chances = self.exposure.failure_probabilities(at_most(corrected, _MOST_GAIN))
        if len(gains) == 1:
            return chances, contract(self._by_part, chances)[None]
        per_gain = chances / (total + TINY)
        return chances, np.array([contract(self._by_part, per_gain * own) for own in gains])

    def _means(self, draws: slice) -> Floats:
        if not self.exposure.fleet.repaired:
            return self.chances(draws)[1]
        # Repaired units stay at risk, so the modes do not compete and their groups just add up.
        means = np.array([contract(self._by_part, sample(draws)) for sample in self._samplers])
        if self._doubt is not None:
            means *= self._doubt[:, draws]
        most = _MOST_GAIN * self._by_part.sum(axis=1)[:, None, None] + TINY
        means *= most / np.maximum(means.sum(axis=0), most)
        return means

    def means(self, draws: int) -> Floats:
        """Those of `simulate`, with no counts drawn."""
        return np.concatenate([self._means(run) for run in self.chunks(draws)], -1)

    def simulate(self, draws: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Counts, as parts × columns × draws; and for each mode, their means given each draw."""
        counts = np.zeros((len(self._parts), self.exposure.edges.size, draws), dtype=np.int64)
        means = np.empty((len(self._samplers), *counts.shape), dtype=np.float32)
        cells = len(self._by_stratum) * self.exposure.edges.size
        for block in _runs(draws, max(_DRAWN_AT_ONCE // cells, 100)):
            if self.exposure.fleet.repaired:
                for run in self.chunks(block.stop, block.start):
                    means[..., run] = self._means(run)
                counts[..., block] = poissons(rng, means[..., block].sum(axis=0))
                continue
            by_stratum, failing = [], []
            for run in self.chunks(block.stop, block.start):
                chances, means[..., run] = self.chances(run)
                by_stratum.append(contract(self._by_stratum.astype(np.float32), chances))
                failing.append(chances.sum(axis=1))
            drawn = self._draw(np.concatenate(by_stratum, -1), np.hstack(failing), rng)
            for part, stratum in np.argwhere(self._parts):
                counts[part, self._live, block] += drawn[:, stratum]
        return counts, means

    def _draw(self, means: Floats, failing: Floats, rng: np.random.Generator) -> Ints:
        """Live columns × strata × draws: one multinomial for each stratum, with the mean and
        variance of its groups' sum. `failing` is each group's chance over all columns."""
        failing = np.where(failing > _CERTAIN, 1, failing.astype(float))
        total, squares = self._by_stratum @ failing, self._by_stratum @ failing**2
        trials = np.ceil(total**2 / np.maximum(squares, 1e-200) * (1 - 1e-12))
        parts = means.swapaxes(0, 1)[self._live], np.maximum(trials - total, 0)[None]
        weights = np.concatenate(parts, dtype=np.float32)
        return multinomials(rng, trials.astype(np.int64), weights)[:-1]


def _runs(stop: int, width: int, start: int = 0) -> list[slice]:
    """Of like length, and at most that wide."""
    count = -((start - stop) // width)
    ends = (start + (stop - start) * number // count for number in range(count + 1))
    return [slice(*pair) for pair in pairwise(ends)]


def _bins(exposure: Exposure, hazards: Sequence[Hazard]) -> int:
    """Of age. Repaired units only add up their hazards, and a curve's sums are exact."""
    if exposure.fleet.repaired and all(isinstance(one, CurveHazard) for one in hazards):
        return 1
    return _FEW_BINS if all(hazard.tame for hazard in hazards) else _AGE_BINS


def _gather(exposure: Exposure, risk: Floats, age_bins: int) -> tuple[Floats, Floats, Floats]:
    """Each group's (planned, risk, age) bins; its shares, as groups × pools; and its units."""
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
    groups = keys[firsts(group)]
    units = total_by(group, exposure.survivors * exposed, len(groups))
    shares = np.zeros((len(groups), pools.size))
    shares[group, np.arange(pools.size)] = (
        exposure.survivors * exposed / np.maximum(units[group], 1)
    )
    return groups, shares, units
