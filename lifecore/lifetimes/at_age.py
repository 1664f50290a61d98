"""Reliability and hazard at given ages, from a complete lognormal sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifecore.errors import InputError
from lifecore.lifetimes.complete import CompleteSample
from lifecore.lifetimes.lognormal_predictive import LognormalPrediction, known_suffix


@dataclass(frozen=True)
class AgeEstimate:
    """The chance of outliving an age (`reliability`), or the failure rate there (`hazard`)."""

    target: str
    method: str
    family: str
    age: float
    estimate: float
    recommended: bool


def age_estimates(
    lifetimes: ArrayLike,
    ages: Sequence[float],
    *,
    mu: float | None = None,
    sigma: float | None = None,
) -> tuple[AgeEstimate, ...]:
    """Estimates from the predictive density, which err less, beside the plug-in ones.

    Every unit of the sample must have failed. `mu` and `sigma` are as in `sample_intervals`.
    """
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
