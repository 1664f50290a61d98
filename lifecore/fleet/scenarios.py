"""Scenarios: a fleet under another cover, or shipped today. They are forecast, never fitted."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lifecore.arrays import Flags, Floats, Ints
from lifecore.errors import WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Cohorts, Removals
from lifecore.names import Horizon

_UNDER_A_MONTH = 0.9  # Short enough to leave out the same day of the month before.


@dataclass(frozen=True)
class CoverLimits:
    """The months and the usage of another cover. None leaves a limit as it is.

    The `scope` says what becomes of a part that has a cover of its own:

    | Scope | The limits are those of | A part with its own cover |
    |---|---|---|
    | `unit` | The unit | Keeps it, though one that outlasted the unit's never ends first. |
    | `part` | The fleet's claims alone | Gets them. The unit's cover stays as it is. |
    | `every part` | The unit and all its parts | Gets them, unless its own last longer. |
    """

    months: float | None = None
    usage: float | None = None
    scope: Literal["unit", "part", "every part"] = "unit"


def with_cover(fleet: Fleet, limits: CoverLimits | None) -> Fleet:
    """Give every unit this cover from now on.

    A unit whose cover had ended comes back into it, with no claim for the time in between.
    """
    if limits is None:
        return fleet
    has_rule = np.zeros(fleet.cohorts.age.size, dtype=bool)
    if fleet.segment:
        has_rule = fleet.segment.rule_of_cohort[fleet.cohorts.parent] >= 0
    keeps_rule = limits.scope != "part"
    usage = None if keeps_rule and has_rule.all() else limits.usage
    if usage is not None and fleet.usage is None:
        raise WithheldError(
            "Nothing says how fast its units are used. Add the usage column to its claims, or set "
            "usage_per_month."
        )

    def changed(cohorts: Cohorts, has_rule: Flags | bool = False) -> Cohorts:
        if usage is not None:
            limit = np.where(has_rule & keeps_rule, cohorts.usage_limit, float(usage))
            cohorts = replace(cohorts, usage_limit=limit)
        if limits.months is None:
            return cohorts
        months = np.full(cohorts.age.size, float(limits.months))
        if calendar := fleet.calendar:
            ticks = calendar.ticks_per_month
            months = calendar.cover_ticks(np.round(-cohorts.age * ticks), months) / ticks
        cover, unit_cover = _ends_of_cover(cohorts, months, limits.scope, has_rule)
        now = cohorts.age.clip(0, cover)
        covered_again = (cohorts.age > cohorts.cover) & (cover > cohorts.cover)
        first = np.where(covered_again, now, np.minimum(cohorts.observed_from, cover))
        last = np.where(covered_again, now, np.minimum(cohorts.observed_to, cover))
        cohorts = replace(cohorts, cover=cover, unit_cover=unit_cover)
        return replace(cohorts, observed_from=first, observed_to=last)

    error = fleet.imputation_error and fleet.imputation_error.with_cohorts(changed)
    return replace(fleet, cohorts=changed(fleet.cohorts, has_rule), imputation_error=error)


def _ends_of_cover(
    cohorts: Cohorts, months: Floats, scope: str, has_rule: Flags | bool
) -> tuple[Floats, Floats]:
    """Return each cohort's `cover` and `unit_cover`, once the cover in `scope` lasts `months`."""
    has_own_months = ~np.isnan(cohorts.unit_cover)
    if scope == "part":  # Under a rule without months, the part's cover has been the unit's.
        return months, np.where(has_rule & ~has_own_months, cohorts.cover, cohorts.unit_cover)
    follows = (cohorts.cover > cohorts.unit_cover) | (scope == "every part")
    own = np.maximum(cohorts.cover, months * follows)
    return np.where(has_own_months, own, months), np.where(has_own_months, months, np.nan)


def exposure_ahead(
    fleet: Fleet, horizon: Horizon, step: float = 1.0, limits: CoverLimits | None = None
) -> Exposure:
    """Return the exposure of some periods or of all cover left: the fleet's own, or another."""
    fleet = with_cover(fleet, limits)
    if horizon != "warranty":
        return Exposure.of(fleet, horizon, step)
    left = (fleet.cohorts.cover - fleet.cohorts.age)[fleet.remaining > 0].max(initial=0.0)
    if np.isinf(left):
        raise WithheldError(
            "The length of the warranty is not known. Give it in lifecore.toml, like "
            "warranty_months = 24, or in a warranty_months column of the cohorts or units."
        )
    return Exposure.of(fleet, "warranty", left or 1.0)


def shipped_now(fleet: Fleet, product_of_cohort: Ints | None = None) -> Fleet:
    """Ship the latest month's units again today, with the same builds, cover and sales lag.

    If the fleet joins several products, each has its own latest month.
    """
    months, units = fleet.cohorts.months_since_shipment, fleet.cohorts.units
    product = np.zeros(months.size, np.int64) if product_of_cohort is None else product_of_cohort
    of_products = np.full(product.max() + 1, np.inf)
    np.minimum.at(of_products, product[units > 0], months[units > 0])
    newest = of_products[product]
    latest = fleet.select(months < newest + _UNDER_A_MONTH if fleet.calendar else months <= newest)

    def renewed(cohorts: Cohorts) -> Cohorts:
        age, zero = cohorts.age - cohorts.months_since_shipment, np.zeros(cohorts.age.size)
        unobserved = replace(cohorts, observed_from=zero, observed_to=zero)
        return replace(unobserved, age=age, months_since_shipment=zero)

    return replace(
        latest,
        cohorts=renewed(latest.cohorts),
        failures=latest.failures.take(np.zeros(0, dtype=np.int64)),
        removals=Removals.none(),
        imputation_error=fleet.imputation_error and fleet.imputation_error.with_cohorts(renewed),
    )
