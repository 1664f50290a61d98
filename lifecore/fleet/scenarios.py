"""Fleets that are only supposed: with other cover, or shipped today. They are never fitted."""

from dataclasses import replace

import numpy as np

from lifecore.errors import WithheldError
from lifecore.fleet.fleet import Cohorts, Fleet, Removals

_MONTH = 0.9
"""Short enough to leave out the same day of the month before."""


def with_cover(fleet: Fleet, months: float | None, usage: float | None) -> Fleet:
    """Every unit has this cover from now on. None leaves a limit as it is.

    A unit whose cover had ended comes back into it, with no claim for the time in between.
    """
    if usage is not None and fleet.usage is None:
        raise WithheldError(
            "Nothing says how fast its units are used. Add the usage column to its claims, or set "
            "usage_per_month."
        )

    def changed(cohorts: Cohorts) -> Cohorts:
        if usage is not None:
            cohorts = replace(cohorts, usage_limit=np.full(cohorts.age.size, float(usage)))
        if months is None:
            return cohorts
        cover = np.full(cohorts.age.size, float(months))
        if calendar := fleet.calendar:
            ticks = calendar.ticks_per_month
            cover = calendar.cover_ticks(np.round(-cohorts.age * ticks), cover) / ticks
        now = cohorts.age.clip(0, cover)
        back = (cohorts.age > cohorts.cover) & (cover > cohorts.cover)
        first, last = (
            np.where(back, now, np.minimum(age, cover))
            for age in (cohorts.observed_from, cohorts.observed_to)
        )
        return replace(cohorts, cover=cover, observed_from=first, observed_to=last)

    doubt = fleet.imputation_error and fleet.imputation_error.with_cohorts(changed)
    return replace(fleet, cohorts=changed(fleet.cohorts), imputation_error=doubt)


def shipped_now(fleet: Fleet) -> Fleet:
    """The last month's shipments over again, new: with their builds, cover and wait for a sale."""
    cohorts = fleet.cohorts
    newest = cohorts.months_since_shipment[cohorts.units > 0].min()
    latest = fleet.select(
        cohorts.months_since_shipment < newest + _MONTH
        if fleet.calendar
        else cohorts.months_since_shipment <= newest
    )

    def renewed(cohorts: Cohorts) -> Cohorts:
        nothing = np.zeros(cohorts.age.size)
        age = cohorts.age - cohorts.months_since_shipment
        return replace(
            cohorts,
            age=age,
            months_since_shipment=nothing,
            observed_from=nothing,
            observed_to=nothing,
        )

    return replace(
        latest,
        cohorts=renewed(latest.cohorts),
        failures=latest.failures.take(np.zeros(0, dtype=np.int64)),
        removals=Removals.none(),
        imputation_error=fleet.imputation_error and fleet.imputation_error.with_cohorts(renewed),
    )
