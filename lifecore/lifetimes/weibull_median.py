"""Gives intervals for the median of a Weibull distribution.

It follows Yang, See and Xie, "An Investigation of Transformation-based Prediction Interval for the
Weibull Median Life".
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from lifecore.arrays import Floats
from lifecore.lifetimes.box_cox import power_bounds
from lifecore.lifetimes.complete import CompleteSample, LifeBounds, two_sided_t

# The paper's constants, to the four places that it gives.
_POWER_PER_SHAPE = 0.2654  # brings a Weibull nearest to the normal (2.1)
_BIAS = 0.9957  # mean over median of the transformed lifetime
_EXTRA_VARIANCE = 0.1168  # from having estimated the power

# The logarithm of a Weibull lifetime has the smallest extreme value distribution.
_SKEWNESS = -1.1395470994
_KURTOSIS = 5.4
_MEDIAN_SCORE = (math.log(math.log(2)) + np.euler_gamma) * math.sqrt(6) / math.pi


@dataclass(frozen=True)
class WeibullPower:
    sample: CompleteSample
    power: float

    @classmethod
    def fit(cls, sample: CompleteSample) -> Self:
        """Take as the power a fixed multiple of the maximum likelihood shape (2.2)."""
        reach = float(sample.logs[-1] - sample.logs.mean())
        below = (sample.logs - sample.logs[-1]) / reach

        def score(shape: float) -> float:
            weights = np.exp(shape * below)
            return float(1 + weights @ below / weights.sum() - 1 / shape)

        # The weighted mean of `below` is between −n/shape and 0, which brackets the root.
        root = scipy.optimize.brentq(score, 0.5, sample.size + 1)
        return cls(sample, _POWER_PER_SHAPE * root / reach)

    def median(self, levels: Floats, *, corrected: bool = True) -> LifeBounds:
        """Return ((mean ± t·s·√((1 + v)/n))/b)^(1/λ) of x^λ (3.1), or with v = 0, b = 1 (2.3)."""
        n = self.sample.size
        bias, extra = (_BIAS, _EXTRA_VARIANCE) if corrected else (1.0, 0.0)
        multiples = two_sided_t(n - 1, levels) * math.sqrt((1 + extra) / n)
        return power_bounds(self.sample.logs, self.power, multiples, math.log(bias) / self.power)


def nelson_median(sample: CompleteSample, levels: Floats) -> LifeBounds:
    """Return Nelson's large-sample interval, from the logarithms' mean and standard deviation s.

    The log median is mean + k·s, with variance s²(1 + k·skewness + k²(kurtosis − 1)/4)/n.
    """
    k, spread = _MEDIAN_SCORE, float(sample.logs.std(ddof=1))
    error = spread * math.sqrt((1 + k * _SKEWNESS + k * k * (_KURTOSIS - 1) / 4) / sample.size)
    centre = float(sample.logs.mean()) + k * spread
    return LifeBounds.around(centre, two_sided_t(math.inf, levels) * error)
