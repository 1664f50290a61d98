"""Scenarios: a fleet under another cover, or shipped today. They are forecast, never fitted."""

from dataclasses import replace

import numpy as np

from lifecore.arrays import Flags
from lifecore.errors import WithheldError
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Cohorts, Removals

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


def shipped_now(fleet: Fleet) -> Fleet:
    """Ship the latest month's units again today, with the same builds, cover and sales lag."""
    months = fleet.cohorts.months_since_shipment
    newest = months[fleet.cohorts.units > 0].min()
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
