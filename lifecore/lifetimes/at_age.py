"""Reliability and hazard at given ages, from a complete lognormal sample."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifecore.arrays import listed
from lifecore.errors import InputError
from lifecore.lifetimes.complete import CompleteSample
from lifecore.lifetimes.lognormal_predictive import LognormalPrediction, known_suffix


@dataclass(frozen=True)
class AgeEstimate:
    """The chance of outliving an age (`reliability`), or the failure rate there (`hazard`).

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
    """Estimates from the predictive density, which err less, beside the plug-in ones.

    Every unit of the sample must have failed.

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
    >>> found = lifecore.age_estimates([12, 19, 31, 44, 52, 70], ages=[10])
    >>> [one.target for one in found if one.recommended]
    ['reliability', 'hazard']
    """
    ages = listed(ages)
    _check_ages(ages)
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


def _check_ages(ages: Sequence[float]) -> None:
    for age in ages:
        if not 0 < age < math.inf:
            raise InputError(f"age {age:g} is not a positive number, in the lifetimes' unit.")
