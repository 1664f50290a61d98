"""Distributions of a count, and the bounds that follow from them.

The bounds are those of Tian, Meng, Nordman and Meeker, "Predicting the Number of Future
Events": the lower one is the largest y with G(y − 1) ≤ α, the upper one the smallest y with
G(y) ≥ 1 − α. Each holds with at least its stated probability.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy import special

from lifecore.arrays import Floats, Ints, running_totals

_SLACK = 1e-12  # Keeps rounding error from moving a bound by a whole count.
_NEGLIGIBLE_TAIL = 1e-10
_SMALL_PROBABILITY, _SERIES_TERMS = 0.05, 18  # Below it, so many terms suffice for log(1 + x).


class Distribution(Protocol):
    """The distribution of a future count. Its bounds are one-sided, with these `tails` α."""

    def lower(self, tails: Floats) -> Floats: ...

    def upper(self, tails: Floats) -> Floats: ...

    def median(self) -> float: ...

    def exceedance(self, thresholds: Ints) -> Floats:
        """Return the probability that the count exceeds each threshold."""


@dataclass(frozen=True)
class Simulated:
    """A distribution given by its draws, sorted along the last axis."""

    ordered: np.ndarray

    @classmethod
    def of(cls, draws: Floats | Ints) -> Self:
        small = draws.dtype.kind == "i" and draws.max() < 2**31
        ordered = draws.astype(np.int32 if small else float)  # Short numbers sort twice as fast.
        ordered.sort()
        return cls(ordered)

    def lower(self, tails: Floats) -> Floats:
        place = np.floor(tails * self.ordered.shape[-1] + 1e-9).astype(int)
        return np.asarray(self.ordered[..., place], dtype=float)

    def upper(self, tails: Floats) -> Floats:
        place = np.ceil((1 - tails) * self.ordered.shape[-1] - 1e-9).astype(int) - 1
        return np.asarray(self.ordered[..., place], dtype=float)

    def median(self) -> float:
        return float(self.upper(np.array(0.5)))

    def exceedance(self, thresholds: Ints) -> Floats:
        return 1 - np.searchsorted(self.ordered, thresholds, side="right") / self.ordered.size


@dataclass(frozen=True)
class Exact:
    """A distribution function on the counts from `first` on."""

    first: int
    cdf: Floats

    @classmethod
    def poisson_binomial(cls, units: Floats, probabilities: Floats, repaired: bool = False) -> Self:
        """Add up binomials, or Poissons for repaired units, by FFT on a window round the mean.

        The window and the frequencies that are left out each hold less than 1e-15.
        """
        mean = float(units @ probabilities)
        variance = mean if repaired else max(mean - float(units @ probabilities**2), 0.0)
        reach = int(9 * np.sqrt(variance)) + 24
        first, size = max(int(mean) - reach, 0), 2 * reach + 2
        angles = 2 * np.pi * np.arange(size // 2 + 1) / size
        angles = angles[variance * (1 - np.cos(angles)) < 40]
        shift = np.expm1(-1j * angles)
        log_spectrum = mean * shift if repaired else _log_spectrum(units, probabilities, shift)
        mass = np.fft.irfft(np.exp(log_spectrum + 1j * angles * first), size)
        most = size if repaired else int(units[probabilities > 0].sum()) - first + 1
        cdf = np.cumsum(np.maximum(mass[:most], 0))
        return cls(first, cdf / cdf[-1])

    @classmethod
    def gamma_poisson(cls, mean: float, shape: float) -> Self:
        """Make a Poisson count whose mean is known only as well as `shape` failures tell it."""
        reach = int(20 * np.sqrt(mean + mean**2 / shape)) + 24
        counts = np.arange(max(int(mean) - reach, 0), int(mean) + reach)
        cdf = special.betainc(shape, counts + 1, shape / (shape + mean))
        return cls(int(counts[0]), cdf / cdf[-1])

    @classmethod
    def of_sum(cls, terms: Sequence[Distribution]) -> Distribution:
        """Return the distribution of a sum of independent counts."""
        if len(terms) == 1:
            return terms[0]
        first, mass, tail = 0, np.ones(1), np.array(_NEGLIGIBLE_TAIL)
        for term in terms:
            counts = np.arange(int(term.lower(tail)), int(term.upper(tail)))
            own = -np.diff(term.exceedance(counts), prepend=1.0, append=0.0)
            first, mass = first + int(term.lower(tail)), np.convolve(mass, own)
        return cls(first, np.cumsum(mass) / mass.sum())

    def lower(self, tails: Floats) -> Floats:
        place = np.searchsorted(self.cdf[:-1], tails + _SLACK, side="right")
        return (self.first + place).astype(float)

    def upper(self, tails: Floats) -> Floats:
        return (self.first + np.searchsorted(self.cdf, 1 - tails - _SLACK)).astype(float)

    def median(self) -> float:
        return float(self.upper(np.array(0.5)))

    def exceedance(self, thresholds: Ints) -> Floats:
        place = np.minimum(thresholds - self.first, self.cdf.size - 1)
        return np.where(place < 0, 1.0, 1 - self.cdf[np.maximum(place, 0)])


def _log_spectrum(units: Floats, probabilities: Floats, shift: np.ndarray) -> np.ndarray:
    """Return Σ units·log(1 + probability·shift), with the small probabilities by power series."""
    small = probabilities < _SMALL_PROBABILITY
    powers = np.arange(1, _SERIES_TERMS + 1)
    sums = units[small] @ np.vander(-probabilities[small], powers.size + 1, increasing=True)[:, 1:]
    series = np.vander(shift, powers.size + 1, increasing=True)[:, 1:] @ (-sums / powers)
    logs = np.log(1e-300 + (1 + np.outer(probabilities[~small], shift)))
    return np.asarray(series + units[~small] @ logs)


@dataclass(frozen=True)
class Calibrated:
    """Plug-in bounds, taken at the levels that the bootstrap says they really have."""

    plug_in: Exact
    levels: Simulated

    def lower(self, tails: Floats) -> Floats:
        return np.minimum(self.plug_in.lower(self.levels.lower(tails)), self.median())

    def upper(self, tails: Floats) -> Floats:
        return np.maximum(self.plug_in.upper(1 - self.levels.upper(tails)), self.median())

    def median(self) -> float:
        return self.plug_in.median()

    def exceedance(self, thresholds: Ints) -> Floats:
        ordered = self.levels.ordered
        within = 1 - self.plug_in.exceedance(thresholds)
        return 1 - np.searchsorted(ordered, within + _SLACK, side="right") / ordered.size


@dataclass(frozen=True)
class Bounds:
    """Two-sided bounds with equal tails, for each target of a prediction.

    Attributes
    ----------
    lower, upper : ndarray
        Targets × levels, from the lowest level to the highest.
    median, expected : ndarray
        One for each target.

    Examples
    --------
    >>> counts = lifecore.forecast(fleet, horizon=3, levels=[0.8, 0.9]).headline.counts
    >>> counts.upper.shape  # three months, and then three running totals
    (6, 2)
    """

    lower: Floats
    median: Floats
    expected: Floats
    upper: Floats

    @classmethod
    def of(
        cls, targets: Sequence[Distribution], expected: Floats, levels: tuple[float, ...]
    ) -> Self:
        tails = (1 - np.array(levels)) / 2
        lower = np.array([target.lower(tails) for target in targets])
        upper = np.array([target.upper(tails) for target in targets])
        return cls(lower, np.array([target.median() for target in targets]), expected, upper)

    def take(self, targets: Ints) -> Self:
        parts = self.lower, self.median, self.expected, self.upper
        return type(self)(*(part[targets] for part in parts))

    def lengthened(self, periods: int) -> Self:
        """Add periods in which nothing happens, up to so many in all."""

        def longer(targets: Floats) -> Floats:
            own, running = np.split(targets, 2)
            last = running[-1:].repeat(periods - len(own), axis=0)
            return np.concatenate([own, np.zeros_like(last), running, last])

        return type(self)(*map(longer, (self.lower, self.median, self.expected, self.upper)))

    @classmethod
    def of_draws(cls, draws: Floats | Ints, expected: Floats, levels: tuple[float, ...]) -> Self:
        simulated, tails = Simulated.of(draws), (1 - np.array(levels)) / 2
        median = simulated.upper(np.array(0.5)).copy()  # A view would keep all the draws alive.
        return cls(simulated.lower(tails), median, expected, simulated.upper(tails))


def with_running_totals(periods: np.ndarray) -> np.ndarray:
    """Return the targets of a forecast along the first axis: the periods, then running totals."""
    targets = np.concatenate([periods, periods])
    running_totals(targets[len(periods) :], in_place=True)
    return targets
