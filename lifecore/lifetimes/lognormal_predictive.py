"""Predicts the next lognormal lifetime, with both parameters unknown or one of them known.

It follows Yang, "Predictive Densities for the Lognormal Distribution and Their Applications".
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Floats
from lifecore.errors import InputError
from lifecore.lifetimes.complete import CompleteSample, LifeBounds, two_sided_t
from lifecore.lifetimes.log_t import LogT

_MU_LIMIT = 745.0  # exp of more than this is not a floating-point number
_SIGMA_RANGE = (1e-10, 1e3)


@dataclass(frozen=True)
class LognormalPrediction:
    """These are three distributions for the next lifetime.

    `plug_in` takes the estimates for the truth. `predictive` is the maximum likelihood predictive
    density, (4) to (6). `frequentist` has the quantiles that cover exactly, (11) to (13).
    """

    plug_in: LogT
    predictive: LogT
    frequentist: LogT

    @classmethod
    def fit(
        cls, sample: CompleteSample, *, mu: float | None = None, sigma: float | None = None
    ) -> Self:
        """Fit a sample. `mu` or `sigma` is the known mean or standard deviation of log lifetime."""
        _check_known(mu, sigma)
        n, mean = sample.size, float(sample.logs.mean())
        if mu is not None:
            spread = math.sqrt(np.mean((sample.logs - mu) ** 2))
            # (13) prints a further √(1 + 1/n), which belongs to an estimated mean only.
            exact = LogT(mu, spread, n)
            return cls(LogT(mu, spread), exact, exact)
        if sigma is not None:
            exact = LogT(mean, sigma * math.sqrt(1 + 1 / n))
            return cls(LogT(mean, sigma), exact, exact)
        spread = float(sample.logs.std())
        return cls(
            LogT(mean, spread),
            LogT(mean, spread * math.sqrt(1 + 1 / n), n),
            LogT(mean, spread * math.sqrt((n + 1) / (n - 1)), n - 1),
        )


def lognormal_median(sample: CompleteSample, levels: Floats) -> LifeBounds:
    """Return the exact interval of the median: mean ± t·s/√n of the logarithms."""
    error = float(sample.logs.std(ddof=1)) / math.sqrt(sample.size)
    half_widths = two_sided_t(sample.size - 1, levels) * error
    return LifeBounds.around(float(sample.logs.mean()), half_widths)


def _check_known(mu: float | None, sigma: float | None) -> None:
    if mu is not None and sigma is not None:
        raise InputError("with both mu and sigma known, nothing is left to estimate. Give one.")
    if mu is not None and not abs(mu) <= _MU_LIMIT:
        raise InputError(
            f"mu is {mu:g}, which is not the logarithm of any lifetime. "
            "Give the natural logarithm of the known median."
        )
    if sigma is not None and not _SIGMA_RANGE[0] <= sigma <= _SIGMA_RANGE[1]:
        raise InputError(
            f"sigma is {sigma:g}. Give the standard deviation of the natural logarithm of a "
            f"lifetime, between {_SIGMA_RANGE[0]:g} and {_SIGMA_RANGE[1]:g}."
        )


def known_suffix(mu: float | None, sigma: float | None) -> str:
    """Return the suffix of a method's name that says which parameter is known."""
    if mu is not None:
        return "-known-mu"
    return "" if sigma is None else "-known-sigma"
