"""Scenarios: a fleet under another cover, or shipped today. They are forecast, never fitted."""

from dataclasses import replace

import numpy as np

from lifecore.arrays import Flags, Ints
from lifecore.errors import WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Cohorts, Removals

CoverLimits = tuple[float | None, float | None]
"""The months and the usage of another cover. None leaves a limit as it is."""
_UNDER_A_MONTH = 0.9  # Short enough to leave out the same day of the month before.


def with_cover(fleet: Fleet, months: float | None, usage: float | None) -> Fleet:
    """Give every unit this cover from now on. None leaves a limit as it is.

    A unit whose cover had ended comes back into it, with no claim for the time in between. A part
    with its own cover keeps it, though one that outlasted the unit's never ends before that.
    """
    has_rule = np.zeros(fleet.cohorts.age.size, dtype=bool)
    if fleet.segment:
        has_rule = fleet.segment.rule_of_cohort[fleet.cohorts.parent] >= 0
    usage = None if has_rule.all() else usage
    if usage is not None and fleet.usage is None:
        raise WithheldError(
            "Nothing says how fast its units are used. Add the usage column to its claims, or set "
            "usage_per_month."
        )

    def changed(cohorts: Cohorts, keeps_usage: Flags | bool = False) -> Cohorts:
        if usage is not None:
            limit = np.where(keeps_usage, cohorts.usage_limit, float(usage))
            cohorts = replace(cohorts, usage_limit=limit)
        if months is None:
            return cohorts
        cover = np.full(cohorts.age.size, float(months))
        if calendar := fleet.calendar:
            ticks = calendar.ticks_per_month
            cover = calendar.cover_ticks(np.round(-cohorts.age * ticks), cover) / ticks
        of_part, outlasted = ~np.isnan(cohorts.unit_cover), cohorts.cover > cohorts.unit_cover
        own = np.maximum(cohorts.cover, cover * outlasted)
        cohorts = replace(cohorts, unit_cover=np.where(of_part, cover, np.nan))
        cover = np.where(of_part, own, cover)
        now = cohorts.age.clip(0, cover)
        covered_again = (cohorts.age > cohorts.cover) & (cover > cohorts.cover)
        first = np.where(covered_again, now, np.minimum(cohorts.observed_from, cover))
        last = np.where(covered_again, now, np.minimum(cohorts.observed_to, cover))
        return replace(cohorts, cover=cover, observed_from=first, observed_to=last)

    error = fleet.imputation_error and fleet.imputation_error.with_cohorts(changed)
    return replace(fleet, cohorts=changed(fleet.cohorts, has_rule), imputation_error=error)


def to_end_of_cover(fleet: Fleet, limits: CoverLimits | None = None) -> Exposure:
    """Return the exposure of all cover that is left: the fleet's own, or that of these limits."""
    fleet = with_cover(fleet, *limits) if limits else fleet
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
