"""A dated product's fleet: estimate what is unknown, share out by it, and keep the doubt."""

from dataclasses import replace

import numpy as np

from lifecore.errors import InputError
from lifecore.fleet.building import Allocation, on_date_clock
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.shipments import Shipments, Terms
from lifecore.imputation.allocation import SaleDateAllocator
from lifecore.imputation.backfill import BACKFILLED, is_backfilled, with_dates_on_claims
from lifecore.imputation.notes import sales_notes, usage_note
from lifecore.imputation.observed_sales import Curves, ObservedSales
from lifecore.imputation.readings import FEWEST_READINGS, Readings, usage_estimates
from lifecore.imputation.sensitivity import ImputationSensitivity
from lifecore.names import MAX_HORIZON
from lifecore.records.product import Records


class NoReadingsError(InputError):
    """A usage limit, with nothing yet to say how fast units reach it."""


def completed(records: Records, calendar: Calendar, terms: Terms, repaired: bool) -> Fleet:
    shipments, notes = Shipments.of(records, calendar, terms)
    known = ObservedSales(records, calendar, shipments, terms)
    if is_backfilled(known):
        records, notes = with_dates_on_claims(records), (*notes, BACKFILLED)
        shipments = Shipments.of(records, calendar, terms)[0]
        known = ObservedSales(records, calendar, shipments, terms)
    units, (failed, removed) = Allocation.whole(shipments.units), known.events
    curves: Curves = {}
    if known.lag or records.totals_only:
        placer, curves = SaleDateAllocator(calendar, shipments, known.lag), known.curves(None)
        failed = Allocation.joined(
            [
                placer.claims(
                    failed.take(known.claims.of_modes(modes)), known.failed, known.sold, curve
                )
                for modes, curve in curves.items()
            ]
        )
        # Repaired units are all alike, whatever their claims, so none is set apart for one.
        leaving = [] if repaired else list(curves.values())
        removed = placer.units(removed, leaving)
        units = placer.survivors(
            removed if repaired else Allocation.joined([failed, removed]), leaving
        )
    fleet = on_date_clock(records, calendar, shipments, units, failed, removed, known.guessed)
    fleet = replace(
        fleet,
        repaired=repaired,
        notes=(*notes, *sales_notes(known), *fleet.notes),
        estimates=tuple(known.sales.values()),
        totals_only=records.totals_only,
    )
    fleet, usage_curves = _with_usage(fleet, known)
    limits = fleet.usage.first_age(shipments.usage_limit) if fleet.usage else np.inf
    if curves or np.any(limits < np.fmin(shipments.cover, MAX_HORIZON)):
        doubt = ImputationSensitivity(known.sketch, known.lag, fleet.usage, usage_curves or curves)
        fleet = replace(fleet, imputation_error=doubt)
    return fleet


def _with_usage(fleet: Fleet, known: ObservedSales) -> tuple[Fleet, Curves]:
    median, limited = known.terms.usage_per_month, np.isfinite(fleet.cohorts.usage_limit).any()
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
    groups = known.groups
    curves = known.curves(readings.usage(groups, median, np.ones(len(groups))))
    ages = np.array([0.25, 1]) * max(fleet.oldest_age, 4)
    shapes = np.array([np.diff(np.log(one.up_to(ages)))[0] / np.log(4) for one in curves.values()])
    usage = readings.usage(groups, median, shapes.clip(0.3, 6))
    estimates = usage_estimates(usage)
    noted = readings.notes if np.any(~np.isnan(fleet.failures.usage)) else ()
    fleet = replace(
        fleet,
        failures=fleet.failures.take(~readings.beyond),
        notes=(*fleet.notes, usage_note(estimates, readings.count, bool(median)), *noted),
        estimates=(*fleet.estimates, *estimates),
        usage=usage,
    )
    return fleet, curves
