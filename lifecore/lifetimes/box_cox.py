"""Intervals for any smooth life distribution, through an estimated Box-Cox transformation.

Yang, "Predicting a Future Median Life through a Power Transformation".
"""

import math
from dataclasses import dataclass
from typing import Self

import scipy

from lifecore.arrays import Floats
from lifecore.lifetimes.complete import CompleteSample, LifeBounds, two_sided_t
from lifecore.lifetimes.power import power_bounds, transform

_CORRECTION = math.sqrt(1 + 1 / 6)  # for having estimated the power (Theorem 3.1)
_STEP = 1e-4


@dataclass(frozen=True)
class BoxCox:
    sample: CompleteSample
    power: float

    @classmethod
    def fit(cls, sample: CompleteSample) -> Self:
        """The power λ that minimises the variance of (x^λ − 1)/λ at geometric mean 1 (2.2)."""
        spread = float(sample.logs.std())
        scores = (sample.logs - sample.logs.mean()) / spread

        def log_variance(power: float) -> float:
            values, anchor = transform(scores, power)
            return 2 * power * anchor + math.log(values.var())

        def slope(power: float) -> float:
            return log_variance(power + _STEP) - log_variance(power - _STEP)

        # The log variance is convex and rises without limit on both sides.
        near, far = 0.0, -math.copysign(1, slope(0))
        while slope(far) * far < 0:
            near, far = far, 2 * far
        return cls(sample, scipy.optimize.brentq(slope, near, far) / spread)

    def median(self, levels: Floats, *, corrected: bool = True) -> LifeBounds:
        """Mean ± k·t·s/√n on the transformed scale: k = √(7/6) in (3.1), and 1 in (2.5)."""
        n = self.sample.size
        factor = (_CORRECTION if corrected else 1) / math.sqrt(n)
        return power_bounds(self.sample.logs, self.power, factor * two_sided_t(n - 1, levels))

    def next_lifetime(self, levels: Floats) -> LifeBounds:
        """Mean ± t·s·√(1 + 1/n) on the transformed scale."""
        n = self.sample.size
        multiples = math.sqrt(1 + 1 / n) * two_sided_t(n - 1, levels)
        return power_bounds(self.sample.logs, self.power, multiples)
