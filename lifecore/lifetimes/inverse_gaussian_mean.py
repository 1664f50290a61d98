"""Gives intervals for the mean of m future inverse Gaussian lifetimes. m = 1 is the next one.

It follows Padgett, "Approximate Prediction Intervals for a Future Observation from the Inverse
Gaussian Distribution". Lifetimes are in units of the sample mean x̄ here, and g = x̄·F/((n − 1)·λ),
where F is the level's quantile of F(1, n − 1).
"""

import math
import sys
from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Floats
from lifecore.lifetimes.complete import CompleteSample, LifeBounds, two_sided_t


@dataclass(frozen=True)
class InverseGaussianMean:
    size: int
    log_mean: float
    dispersion: float  # x̄/λ, the squared coefficient of variation

    @classmethod
    def fit(cls, sample: CompleteSample) -> Self:
        """Estimate x̄/λ as the mean of x̄/x − 1, written as squares so that nothing cancels."""
        top = float(sample.logs[-1])
        log_mean = top + math.log(np.exp(sample.logs - top).mean())
        with np.errstate(over="ignore"):
            dispersion = np.mean((2 * np.sinh((sample.logs - log_mean) / 2)) ** 2)
        return cls(sample.size, log_mean, min(float(dispersion), sys.float_info.max))

    @np.errstate(over="ignore")
    def i1(self, levels: Floats, future: int) -> LifeBounds:
        """Return the paper's I₁: the roots of y² − c·y + 1, c = 2 + g·(n + m)²/(n·m) (2.4)."""
        return self._roots(self._g(levels) * ((self.size + future) ** 2 / (self.size * future)))

    @np.errstate(over="ignore", divide="ignore")
    def i2(self, levels: Floats, future: int) -> LifeBounds:
        """Return the paper's I₂, where c = g·n/m + 2·(1 + p + p²) and p = √g/(1 + √g) (2.7)."""
        g = self._g(levels)
        p = 1 / (1 + 1 / np.sqrt(g))
        return self._roots(g * (self.size / future) + 2 * p * (1 + p))

    @np.errstate(over="ignore", divide="ignore")
    def exact(self, levels: Floats, future: int) -> LifeBounds:
        """Return the y with (y − 1)² ≤ g·y·(y + n/m), by an F pivot that the paper does not use.

        For g ≥ 1 there is no upper end.
        """
        g = self._g(levels)
        k = g * (self.size / (2 * future))
        reach = np.log1p(k + np.hypot(k, np.sqrt(2 * k + g)))
        upper = self.log_mean + reach - np.log1p(-np.minimum(g, 1))
        return LifeBounds.from_logs(self.log_mean - reach, self.log_mean, upper)

    def _g(self, levels: Floats) -> Floats:
        return two_sided_t(self.size - 1, levels) ** 2 * (self.dispersion / (self.size - 1))

    def _roots(self, excess: Floats) -> LifeBounds:
        """Return the roots of y² − (2 + excess)·y + 1, whose product is 1."""
        return LifeBounds.around(self.log_mean, 2 * np.arcsinh(np.sqrt(excess) / 2))
