"""Joint draws of the failures in every period. Quantiles don't add; these do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifecore.arrays import Floats, Ints, contract
from lifecore.counts.groups import Groups
from lifecore.counts.hazards import Hazard
from lifecore.counts.outlook import Outlook

_AGE_BINS, _FEW_BINS = 8, 2
_CACHED_VALUES = 50_000
# A repaired unit can fail without end; this keeps a wild draw within what a count can hold.
_MOST_GAIN = 1e4


@dataclass(frozen=True)
class Paths:
    """The parts are the sold units and, if there are any, the planned ones."""

    counts: Ints
    """Parts × columns × draws, with the columns of the outlook."""
    means: Floats
    """Modes × parts × columns × draws: the expected counts, given each draw's hazard."""

    def by_mode(self, rng: np.random.Generator) -> Ints:
        """`counts` for each mode. A failure goes to a mode in proportion to its hazard."""
        if len(self.means) == 1:
            return self.counts[None]
        shares = np.moveaxis(self.means / np.maximum(self.means.sum(axis=0), 1e-300), 0, -1)
        return np.moveaxis(rng.multinomial(self.counts, shares * (1 - 1e-12)), -1, 0)


class Prospect:
    """The expected failures of each stratum, draw by draw, under competing hazards."""

    def __init__(self, outlook: Outlook, hazards: Sequence[Hazard]) -> None:
        self.outlook = outlook
        central = np.sum([hazard.central(outlook) for hazard in hazards], axis=0)
        self.groups = groups = Groups.gather(
            outlook, central, _FEW_BINS if all(hazard.tame for hazard in hazards) else _AGE_BINS
        )
        self.sources = [(hazard.sampler(outlook, groups), len(hazard)) for hazard in hazards]
        # A group fails a little less than its mean hazard says. This factor makes it exact at
        # the central hazard, which leaves an error of the second order in the draws.
        effective = outlook.gains_for(groups.average(outlook.chances(central)))
        mean = groups.average(central)
        self.correction = np.divide(effective, mean, out=np.ones_like(mean), where=mean > 1e-200)
        self.units = (groups.stratum == np.arange(groups.planned.size)[:, None]) * groups.units
        self.parts = groups.planned == np.arange(1 + groups.planned.any())[:, None]
        self._width = max(_CACHED_VALUES // mean.size, 100)

    def chunks(self, draws: int) -> list[Ints]:
        """The numbers of the draws, in runs that fit the cache."""
        return np.split(np.arange(draws), range(self._width, draws, self._width))

    def chances(self, numbers: Ints) -> tuple[Floats, Floats]:
        """Groups × columns × draws for one unit; and for all units, as `Paths.means`."""
        gains = [sample(numbers % size) for sample, size in self.sources]
        total = sum(gains[1:], start=gains[0])
        chances = self.outlook.chances(np.minimum(total * self.correction[:, :, None], _MOST_GAIN))
        units = self.parts @ self.units
        if len(gains) == 1:
            return chances, contract(units, chances)[None]
        per_gain = chances / np.maximum(total, 1e-300)
        return chances, np.array([contract(units, per_gain * own) for own in gains])

    def simulate(self, draws: int, rng: np.random.Generator) -> Paths:
        counts = np.empty((len(self.parts), self.outlook.horizon + 1, draws), dtype=np.int64)
        means = np.empty((len(self.sources), *counts.shape))
        for numbers in self.chunks(draws):
            run = slice(numbers[0], numbers[-1] + 1)
            chances, means[..., run] = self.chances(numbers)
            by_stratum = self._draw(chances, rng)
            counts[..., run] = [by_stratum[part].sum(axis=0) for part in self.parts]
        return Paths(counts, means)

    def _draw(self, chances: Floats, rng: np.random.Generator) -> Ints:
        """One multinomial for each stratum, with the mean and variance of its groups' sum."""
        means = contract(self.units, chances)
        if self.outlook.repaired:
            return rng.poisson(means)
        squares = self.units @ chances.sum(axis=1) ** 2
        total = means.sum(axis=1)
        alike = np.divide(total**2, squares, out=np.zeros_like(total), where=squares > 1e-200)
        trials = np.ceil(alike * (1 - 1e-12)).astype(np.int64)
        shares = np.zeros((*trials.shape, means.shape[1] + 1))
        scale = np.where(trials > 0, (1 - 1e-11) / np.maximum(trials, 1), 0)
        shares[:, :, :-1] = np.moveaxis(means * scale[:, None], 1, 2)
        return np.moveaxis(rng.multinomial(trials, shares)[:, :, :-1], 2, 1)
