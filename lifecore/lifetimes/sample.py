"""Gives every applicable interval for a complete sample, and recommends one for each target."""

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from lifecore.arrays import Floats, as_tuple
from lifecore.errors import InputError
from lifecore.lifetimes import distribution_free
from lifecore.lifetimes.box_cox import BoxCox
from lifecore.lifetimes.complete import CompleteSample, LifeBounds
from lifecore.lifetimes.interval import LifeInterval
from lifecore.lifetimes.inverse_gaussian_mean import InverseGaussianMean
from lifecore.lifetimes.lognormal_predictive import (
    LognormalPrediction,
    known_suffix,
    lognormal_median,
)
from lifecore.lifetimes.weibull_median import WeibullPower, nelson_median
from lifecore.names import DEFAULT_LEVELS

SMALL_SAMPLE = 10  # with fewer lifetimes, Box-Cox often has no upper bound for the next one
LARGE_SAMPLE = 100  # from here, the skew that Box-Cox leaves behind costs the median its coverage
MAX_FUTURE = 10**12
_MIN_LEVEL = 1e-9

_Methods = dict[str, tuple[str | None, LifeBounds]]  # by name: the family assumed, and the bounds


def sample_intervals(
    lifetimes: ArrayLike,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    future: int = 1,
    *,
    mu: float | None = None,
    sigma: float | None = None,
) -> tuple[LifeInterval, ...]:
    """Bound the median, the next lifetime and the mean of the next `future` lifetimes.

    Every unit of the sample must have failed. The failures of a fleet that still has units running
    are its shortest lives, not a sample of them.

    One method is recommended for each target. The choice depends on the size of the sample and
    never on its values, so the recommended interval covers as often as its method does.

    Parameters
    ----------
    lifetimes : array_like
        At least three, all above 0.
    levels : float or list of float
        Two-sided, with equal tails.
    future : int
        Above 1, the mean of this many future lifetimes is predicted too.
    mu, sigma : float, optional
        Declares the lifetimes lognormal, with that mean or standard deviation of their logarithm.

    Returns
    -------
    tuple of LifeInterval

    Examples
    --------
    >>> intervals = lifecore.sample_intervals([12, 19, 31, 44, 52, 70, 96, 143], levels=0.9)
    >>> [(row.target, row.method) for row in intervals if row.recommended]
    [('median', 'box-cox'), ('next lifetime', 'lognormal-exact')]
    """
    levels = as_tuple(levels)
    _check(levels, future)
    sample = CompleteSample.of(lifetimes)
    chosen = np.unique(np.asarray(levels, dtype=float))
    box_cox, inverse_gaussian = BoxCox.fit(sample), InverseGaussianMean.fit(sample)

    upcoming: _Methods = {
        "box-cox": (None, box_cox.next_lifetime(chosen)),
        **_lognormal(sample, chosen, None, None),
        **_inverse_gaussian(inverse_gaussian, chosen, 1),
        "distribution-free": (None, distribution_free.next_lifetime(sample, chosen)),
    }
    for_next = "lognormal-exact" if sample.size < SMALL_SAMPLE else "box-cox"
    if suffix := known_suffix(mu, sigma):
        upcoming |= _lognormal(sample, chosen, mu, sigma)
        for_next = f"lognormal-exact{suffix}"
    for_median = "box-cox" if sample.size < LARGE_SAMPLE else "distribution-free"

    targets = [
        ("median", _medians(sample, box_cox, chosen), for_median),
        ("next lifetime", upcoming, for_next),
    ]
    if future > 1:
        means = _inverse_gaussian(inverse_gaussian, chosen, int(future))
        targets.append((f"mean of {future}", means, "inverse-gaussian-exact"))
    return tuple(
        LifeInterval(target, method, family, level, lower, bounds.estimate, upper, method == best)
        for target, methods, best in targets
        for method, (family, bounds) in methods.items()
        for level, lower, upper in np.column_stack([chosen, bounds.lower, bounds.upper]).tolist()
    )


def _check(levels: Sequence[float], future: int) -> None:
    if not len(levels):
        raise InputError("no level was given. Give at least one, such as 0.9.")
    for level in levels:
        if not _MIN_LEVEL <= level < 1:
            raise InputError(f"level {level:g} is not between 0 and 1. For 90%, give 0.9.")
    if not isinstance(future, Integral) or not 1 <= future <= MAX_FUTURE:
        raise InputError(
            f"future is {future}. Give the number of future lifetimes to average, "
            f"a whole number from 1 to {MAX_FUTURE:.0e}."
        )


def _medians(sample: CompleteSample, box_cox: BoxCox, levels: Floats) -> _Methods:
    weibull = WeibullPower.fit(sample)
    return {
        "box-cox": (None, box_cox.median(levels)),
        "box-cox-uncorrected": (None, box_cox.median(levels, corrected=False)),
        "weibull-power": ("weibull", weibull.median(levels)),
        "weibull-power-uncorrected": ("weibull", weibull.median(levels, corrected=False)),
        "weibull-nelson": ("weibull", nelson_median(sample, levels)),
        "lognormal-exact": ("lognormal", lognormal_median(sample, levels)),
        "distribution-free": (None, distribution_free.median(sample, levels)),
    }


def _lognormal(
    sample: CompleteSample, levels: Floats, mu: float | None, sigma: float | None
) -> _Methods:
    fit, suffix = LognormalPrediction.fit(sample, mu=mu, sigma=sigma), known_suffix(mu, sigma)
    return {
        f"lognormal-exact{suffix}": ("lognormal", fit.frequentist.equal_tails(levels)),
        f"lognormal-predictive{suffix}": ("lognormal", fit.predictive.equal_tails(levels)),
        f"lognormal-shortest{suffix}": ("lognormal", fit.predictive.shortest(levels)),
    }


def _inverse_gaussian(fit: InverseGaussianMean, levels: Floats, future: int) -> _Methods:
    return {
        "inverse-gaussian-exact": ("inverse-gaussian", fit.exact(levels, future)),
        "inverse-gaussian-i1": ("inverse-gaussian", fit.i1(levels, future)),
        "inverse-gaussian-i2": ("inverse-gaussian", fit.i2(levels, future)),
    }
