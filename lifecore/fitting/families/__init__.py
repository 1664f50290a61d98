"""Lists the life families. To add one, write its class, list it here and name it in `names.py`."""

from lifecore.errors import InputError
from lifecore.fitting.families.base import Family
from lifecore.fitting.families.dead_on_arrival import DeadOnArrival
from lifecore.fitting.families.gamma import Gamma
from lifecore.fitting.families.inverse_gaussian import InverseGaussian
from lifecore.fitting.families.limited_failure import LimitedFailure
from lifecore.fitting.families.location_scale import (
    Exponential,
    Frechet,
    LocationScale,
    Loglogistic,
    Lognormal,
    Weibull,
)
from lifecore.fitting.families.two_weibull import TwoWeibull

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Weibull(),
        Lognormal(),
        Loglogistic(),
        Frechet(),
        Exponential(),
        Gamma(),
        InverseGaussian(),
        LimitedFailure(),
        TwoWeibull(),
        DeadOnArrival(),
    )
}
WITH_PIVOTS = tuple(name for name, family in FAMILIES.items() if isinstance(family, LocationScale))
"""Generalized pivotal quantities (GPQ) apply to these families."""


def family_named(name: str) -> Family:
    if name not in FAMILIES:
        raise InputError(f"Unknown family {name!r}. Choose from {', '.join(FAMILIES)}.")
    return FAMILIES[name]
