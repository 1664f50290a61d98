"""The life families. To add one, write its class, list it here and name it in `names.py`."""

from lifecore.errors import InputError
from lifecore.families.base import Family
from lifecore.families.dead_on_arrival import DeadOnArrival
from lifecore.families.gamma import Gamma
from lifecore.families.inverse_gaussian import InverseGaussian
from lifecore.families.limited_failure import LimitedFailure
from lifecore.families.location_scale import (
    Exponential,
    Frechet,
    LocationScale,
    Loglogistic,
    Lognormal,
    Weibull,
)
from lifecore.families.two_weibull import TwoWeibull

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
WITH_PIVOTS = tuple(name for name, one in FAMILIES.items() if isinstance(one, LocationScale))
"""The families to which GPQ applies."""


def family_named(name: str) -> Family:
    if name not in FAMILIES:
        raise InputError(f"Unknown family {name!r}. Choose from {', '.join(FAMILIES)}.")
    return FAMILIES[name]
