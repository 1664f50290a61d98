"""A normal-theory interval on a power scale, taken back to the scale of the lifetimes."""

import numpy as np
from scipy.special import exprel

from lifecore.arrays import Floats
from lifecore.lifetimes.complete import LifeBounds


def transform(logs: Floats, power: float) -> tuple[Floats, float]:
    """((x/a)^power − 1)/power, and log a.

    The unit a is the lifetime with the largest x^power, so nothing overflows.
    """
    anchor = float(logs.max() if power > 0 else logs.min())
    return (logs - anchor) * exprel(power * (logs - anchor)), anchor


def power_bounds(
    logs: Floats, power: float, multiples: Floats, log_bias: float = 0.0
) -> LifeBounds:
    """Mean ± multiples × standard deviation of the transformed sample, transformed back.

    The results are divided by exp(log_bias). An end beyond the transform's range is 0 or infinity.
    """
    values, anchor = transform(logs, power)
    mean, half_widths = values.mean(), multiples * values.std(ddof=1)

    def back(value: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            log = np.log1p(np.maximum(power * value, -1)) / power if power else value
        return np.asarray(log + anchor - log_bias)

    estimate = float(back(np.asarray(mean)))
    return LifeBounds.from_logs(back(mean - half_widths), estimate, back(mean + half_widths))
