"""Building the fleet of a dated product, with estimates in place of what its records lack."""

from dataclasses import replace

import numpy as np

from lifecore.arrays import Floats
from lifecore.errors import InputError
from lifecore.fleet.building import Allocation, on_date_clock, report_delay
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.disruptions import Disruptions
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.shipments import Shipments, Terms
from lifecore.imputation.age_model import AgeModels
from lifecore.imputation.allocation import SaleDateAllocator
from lifecore.imputation.backfill import BACKFILLED, is_backfilled, with_dates_on_claims
from lifecore.imputation.notes import sales_notes, usage_note
from lifecore.imputation.observed_sales import ObservedSales
from lifecore.imputation.readings import FEWEST_READINGS, Readings, usage_estimates
from lifecore.imputation.removals import with_attrition
from lifecore.imputation.sensitivity import ImputationFits, ImputationSensitivity
from lifecore.imputation.usage_from_ages import updated_by_ages
from lifecore.names import MAX_HORIZON
from lifecore.records.product import Records


class NoReadingsError(InputError):
    """The product has a usage limit, but nothing yet shows how fast units reach it."""


def imputed_fleet(
    records: Records, calendar: Calendar, terms: Terms, repaired: bool, disruptions: Disruptions
) -> Fleet:
    """Estimate the sales lag, share out units and claims, estimate usage, and keep the errors."""
    delay = report_delay(records, calendar, disruptions)
    shipments, notes = Shipments.of(records, calendar, terms)
    observed = ObservedSales(records, calendar, shipments, terms, delay)
    if is_backfilled(observed):
        records, notes = with_dates_on_claims(records), (*notes, BACKFILLED)
        shipments = Shipments.of(records, calendar, terms)[0]
        observed = ObservedSales(records, calendar, shipments, terms, delay)
    units, (failed, removed) = Allocation.whole(shipments.units), observed.failures_and_removals
    models: AgeModels = {}
    if observed.lag or records.totals_only:
        allocator = SaleDateAllocator(calendar, shipments, observed.lag)
        models, ticks = observed.age_models(None), (observed.failure_tick, observed.usable_entry)
        by_modes = [
            allocator.claims(failed.take(observed.claims.of_modes(modes)), *ticks, model)
            for modes, model in models.items()
        ]
        failed = Allocation.joined(by_modes)
        # Repaired units are all alike, whatever their claims, so none is set apart for one.
        leaving = [] if repaired else list(models.values())
        removed = allocator.unclaimed_units(removed, leaving)
        gone = removed if repaired else Allocation.joined([failed, removed])
        units = allocator.all_units(gone, leaving)
    guessed = observed.age_is_guessed
    fleet = on_date_clock(records, calendar, shipments, units, failed, removed, guessed, delay)
    fleet = replace(
        fleet,
        repaired=repaired,
        notes=(*notes, *sales_notes(observed), *fleet.notes),
        estimates=tuple(observed.lag_estimates.values()),
        totals_only=records.totals_only,
    )
    fleet, usage_models = _with_usage(with_attrition(fleet), observed)
    first_at_limit = fleet.usage.first_age(shipments.usage_limit) if fleet.usage else np.inf
    if models or np.any(first_at_limit < np.fmin(shipments.cover, MAX_HORIZON)):
        fits = ImputationFits(observed.summary, observed.lag, fleet.usage, usage_models or models)
        fleet = replace(fleet, imputation_error=ImputationSensitivity(fits, observed.summary))
    return fleet


def _with_usage(fleet: Fleet, observed: ObservedSales) -> tuple[Fleet, AgeModels]:
    """Add the rate of usage to a fleet, if it can be estimated. Return the age models under it."""
    median, limited = observed.terms.usage_per_month, np.isfinite(fleet.cohorts.usage_limit).any()
    if not (median or limited) and np.isnan(fleet.failures.usage).all():
        return fleet, {}
    readings = Readings.screened(fleet, median)
    if limited and not (median or readings.count):
        raise NoReadingsError(
            f"{fleet.product} has a usage limit, but no claim has a reading at a known age. "
            "Add the usage column to the claims, or set usage_per_month."
        )
    if not (limited or median or readings.count >= FEWEST_READINGS):
        return fleet, {}
    groups = observed.mode_groups
    usage = readings.usage(groups, median, np.ones(len(groups)))
    by_ages = limited and not (readings.count or fleet.totals_only)
    # Without readings the shapes and the usage rest on each other, so they get a second round.
    for _ in range(2 if by_ages else 1):
        models = observed.age_models(usage)
        usage = readings.usage(groups, median, _weibull_shapes(models, fleet.oldest_age))
        usage = updated_by_ages(usage, fleet) if by_ages else usage
    estimates = usage_estimates(usage)
    reading_notes = readings.notes if np.any(~np.isnan(fleet.failures.usage)) else ()
    fleet = replace(
        fleet,
        failures=fleet.failures.take(~readings.beyond),
        notes=(*fleet.notes, usage_note(estimates, readings.count, bool(median)), *reading_notes),
        estimates=(*fleet.estimates, *estimates),
        usage=usage,
    )
    return fleet, models


def _weibull_shapes(models: AgeModels, oldest: float) -> Floats:
    """Return each model's Weibull shape: the slope of its cumulative claims on a log-log plot."""
    ages = np.array([0.25, 1]) * max(oldest, 4)
    logs = np.log([model.claims_by(ages) for model in models.values()])
    return np.asarray((np.diff(logs)[:, 0] / np.log(4)).clip(0.3, 6))
