"""The one simulator: joint draws of the failures in every period. Quantiles don't add; these do."""

from collections.abc import Sequence

import numpy as np

from lifecore.arrays import Floats, Ints, contract, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.forecasting.hazards import Hazard

_AGE_BINS, _FEW_BINS = 8, 2
_STRATUM_WIDTH = 0.1
_CACHED_VALUES = 50_000
# A repaired unit can fail without end; this keeps a wild draw within what a count can hold.
_MOST_GAIN = 1e4


class CountSimulator:
    """The failures of an exposure under competing hazards.

    Pools of like age and risk are gathered into a few groups, so that a draw costs the same for
    any fleet. A stratum holds groups of like risk. The parts are the sold units and, if there are
    any, the planned ones. `doubt` is columns × draws: a further factor on all hazards.
    """

    def __init__(
        self, exposure: Exposure, hazards: Sequence[Hazard], doubt: Floats | None = None
    ) -> None:
        self.exposure, self._doubt = exposure, doubt
        central = np.sum([hazard.central for hazard in hazards], axis=0)
        bins = _FEW_BINS if all(hazard.tame for hazard in hazards) else _AGE_BINS
        keys, shares, self.units = _gather(exposure, central.sum(axis=1), bins)
        strata, stratum = np.unique(keys[:, :2], axis=0, return_inverse=True)
        self._by_stratum = (stratum == np.arange(len(strata))[:, None]) * self.units
        self._parts = strata[:, 0] == np.arange(1 + strata[:, 0].any())[:, None]
        self._samplers = [hazard.sampler(shares) for hazard in hazards]
        # A group fails a little less than its mean hazard says. This factor makes it exact at
        # the central hazard, which leaves an error of the second order in the draws.
        effective, mean = exposure.gains_for(shares @ exposure.chances(central)), shares @ central
        self._correction = np.divide(effective, mean, out=np.ones_like(mean), where=mean > 1e-200)
        self._width = max(_CACHED_VALUES // mean.size, 100)

    def chunks(self, draws: int) -> list[Ints]:
        """The numbers of the draws, in runs that fit the cache."""
        return np.split(np.arange(draws), range(self._width, draws, self._width))

    def chances(self, numbers: Ints) -> tuple[Floats, Floats]:
        """Groups × columns × draws for one unit; and for all units, the means of `simulate`."""
        gains = [sample(numbers) for sample in self._samplers]
        total = sum(gains[1:], start=gains[0])
        corrected = total * self._correction[:, :, None]
        if self._doubt is not None:
            corrected *= self._doubt[:, numbers]
        chances = self.exposure.chances(np.minimum(corrected, _MOST_GAIN))
        units = self._parts @ self._by_stratum
        if len(gains) == 1:
            return chances, contract(units, chances)[None]
        per_gain = chances / np.maximum(total, 1e-300)
        return chances, np.array([contract(units, per_gain * own) for own in gains])

    def means(self, draws: int) -> Floats:
        """Those of `simulate`, with no counts drawn."""
        return np.concatenate([self.chances(numbers)[1] for numbers in self.chunks(draws)], -1)

    def simulate(self, draws: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Counts, as parts × columns × draws; and for each mode, their means given each draw."""
        counts = np.empty((len(self._parts), self.exposure.edges.size, draws), dtype=np.int64)
        means = np.empty((len(self._samplers), *counts.shape))
        for numbers in self.chunks(draws):
            run = slice(numbers[0], numbers[-1] + 1)
            chances, means[..., run] = self.chances(numbers)
            by_stratum = self._draw(chances, rng)
            counts[..., run] = [by_stratum[part].sum(axis=0) for part in self._parts]
        return counts, means

    def _draw(self, chances: Floats, rng: np.random.Generator) -> Ints:
        """One multinomial for each stratum, with the mean and variance of its groups' sum."""
        means = contract(self._by_stratum, chances)
        if self.exposure.fleet.repaired:
            return rng.poisson(means)
        squares = self._by_stratum @ chances.sum(axis=1) ** 2
        total = means.sum(axis=1)
        alike = np.divide(total**2, squares, out=np.zeros_like(total), where=squares > 1e-200)
        trials = np.ceil(alike * (1 - 1e-12)).astype(np.int64)
        shares = np.zeros((*trials.shape, means.shape[1] + 1))
        scale = np.where(trials > 0, (1 - 1e-11) / np.maximum(trials, 1), 0)
        shares[:, :, :-1] = np.moveaxis(means * scale[:, None], 1, 2)
        return np.moveaxis(rng.multinomial(trials, shares)[:, :, :-1], 2, 1)


def _gather(exposure: Exposure, risk: Floats, age_bins: int) -> tuple[Floats, Floats, Floats]:
    """Each group's (planned, risk, age) bins; its shares, as groups × pools; and its units."""
    cohorts, pools = exposure.fleet.cohorts, exposure.pools
    exposed = (exposure.survivors > 0) & (risk > 0)
    age = np.maximum(cohorts.age[pools], 0)
    oldest = max(age[exposed].max(initial=0.0), 1e-300)
    age_bin = np.minimum(np.floor(age_bins * np.minimum(age, oldest) / oldest + 1e-6), age_bins - 1)
    risk_bin = np.floor(np.log1p(np.minimum(risk, 10)) / _STRATUM_WIDTH)
    keys = np.column_stack([cohorts.planned[pools], risk_bin, age_bin])
    # Pools with nothing at stake join any group, with no weight.
    keys[~exposed] = keys[np.argmax(exposed)]
    groups, group = np.unique(keys, axis=0, return_inverse=True)
    units = total_by(group, exposure.survivors * exposed, len(groups))
    shares = np.zeros((len(groups), pools.size))
    shares[group, np.arange(pools.size)] = (
        exposure.survivors * exposed / np.maximum(units[group], 1)
    )
    return groups, shares, units
