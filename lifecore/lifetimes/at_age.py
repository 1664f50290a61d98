"""Estimates reliability and hazard at given ages, from a complete lognormal sample."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifecore.arrays import as_tuple
from lifecore.errors import InputError
from lifecore.lifetimes.complete import CompleteSample
from lifecore.lifetimes.lognormal_predictive import LognormalPrediction, known_suffix


@dataclass(frozen=True)
class AgeEstimate:
    """This estimates the chance of outliving an age, or the failure rate at that age.

    Attributes
    ----------
    target : {"reliability", "hazard"}
    method, family : str
    age, estimate : float
    recommended : bool

    Examples
    --------
    >>> first = lifecore.age_estimates([10, 20, 40], ages=20)[0]
    >>> first.target, round(first.estimate, 3)
    ('reliability', 0.5)
    """

    target: str
    method: str
    family: str
    age: float
    estimate: float
    recommended: bool


def age_estimates(
    lifetimes: ArrayLike,
    ages: float | Iterable[float],
    *,
    mu: float | None = None,
    sigma: float | None = None,
) -> tuple[AgeEstimate, ...]:
    """Estimate reliability and hazard at given ages, taking the lifetimes as lognormal.

    Estimates from the predictive density, which err less, come beside the plug-in ones. Every unit
    of the sample must have failed.

    Parameters
    ----------
    lifetimes : array_like
        At least three, all above 0.
    ages : float or list of float
        In the unit of the lifetimes.
    mu, sigma : float, optional
        As in `sample_intervals`.

    Returns
    -------
    tuple of AgeEstimate

    Examples
    --------
    >>> estimates = lifecore.age_estimates([12, 19, 31, 44, 52, 70], ages=[10])
    >>> [estimate.target for estimate in estimates if estimate.recommended]
    ['reliability', 'hazard']
    """
    ages = as_tuple(ages)
    for age in ages:
        if not 0 < age < np.inf:
            raise InputError(f"age {age:g} is not a positive number, in the lifetimes' unit.")
    fit = LognormalPrediction.fit(CompleteSample.of(lifetimes), mu=mu, sigma=sigma)
    chosen = np.unique(np.asarray(ages, dtype=float))
    curves = {
        ("reliability", "predictive"): fit.predictive.reliability(chosen),
        ("reliability", "plug-in"): fit.plug_in.reliability(chosen),
        ("hazard", "predictive"): fit.predictive.hazard(chosen),
        ("hazard", "plug-in"): fit.plug_in.hazard(chosen),
    }
    suffix = known_suffix(mu, sigma)
    return tuple(
        AgeEstimate(target, f"lognormal-{way}{suffix}", "lognormal", age, value, way != "plug-in")
        for (target, way), curve in curves.items()
        for age, value in zip(chosen.tolist(), curve.tolist(), strict=True)
    )
