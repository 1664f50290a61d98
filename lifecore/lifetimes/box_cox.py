"""Gives intervals for any smooth life distribution, through an estimated Box-Cox transformation.

It follows Yang, "Predicting a Future Median Life through a Power Transformation".
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from scipy.special import exprel

from lifecore.arrays import Floats
from lifecore.lifetimes.complete import CompleteSample, LifeBounds, two_sided_t

_CORRECTION = math.sqrt(1 + 1 / 6)  # for having estimated the power (Theorem 3.1)
_STEP = 1e-4


@dataclass(frozen=True)
class BoxCox:
    sample: CompleteSample
    power: float

    @classmethod
    def fit(cls, sample: CompleteSample) -> Self:
        """Find the power λ that minimises the variance of (x^λ − 1)/λ at geometric mean 1 (2.2)."""
        spread = float(sample.logs.std())
        scores = (sample.logs - sample.logs.mean()) / spread

        def log_variance(power: float) -> float:
            values, anchor = _transform(scores, power)
            return 2 * power * anchor + math.log(values.var())

        def slope(power: float) -> float:
            return log_variance(power + _STEP) - log_variance(power - _STEP)

        # The log variance is convex and rises without limit on both sides.
        near, far = 0.0, -math.copysign(1, slope(0))
        while slope(far) * far < 0:
            near, far = far, 2 * far
        return cls(sample, scipy.optimize.brentq(slope, near, far) / spread)

    def median(self, levels: Floats, *, corrected: bool = True) -> LifeBounds:
        """Return mean ± k·t·s/√n, transformed back. k is √(7/6) in (3.1), and 1 in (2.5)."""
        n = self.sample.size
        factor = (_CORRECTION if corrected else 1) / math.sqrt(n)
        return power_bounds(self.sample.logs, self.power, factor * two_sided_t(n - 1, levels))

    def next_lifetime(self, levels: Floats) -> LifeBounds:
        """Return mean ± t·s·√(1 + 1/n), transformed back."""
        n = self.sample.size
        multiples = math.sqrt(1 + 1 / n) * two_sided_t(n - 1, levels)
        return power_bounds(self.sample.logs, self.power, multiples)


def _transform(logs: Floats, power: float) -> tuple[Floats, float]:
    """Return ((x/a)^power − 1)/power and log a. As a has the largest power, nothing overflows."""
    anchor = float(logs.max() if power > 0 else logs.min())
    return (logs - anchor) * exprel(power * (logs - anchor)), anchor


def power_bounds(
    logs: Floats, power: float, multiples: Floats, log_bias: float = 0.0
) -> LifeBounds:
    """Return mean ± multiples × standard deviation of the transformed sample, transformed back.

    The results are divided by exp(log_bias). An end beyond the transform's range is 0 or infinity.
    """
    values, anchor = _transform(logs, power)
    mean, half_widths = values.mean(), multiples * values.std(ddof=1)

    @np.errstate(divide="ignore")
    def back(value: Floats) -> Floats:
        log = np.log1p(np.maximum(power * value, -1)) / power if power else value
        return np.asarray(log + anchor - log_bias)

    estimate = float(back(np.asarray(mean)))
    return LifeBounds.from_logs(back(mean - half_widths), estimate, back(mean + half_widths))
