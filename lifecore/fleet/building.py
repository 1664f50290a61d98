"""From records in which every date is known to a fleet. The rules on dates and cover apply here."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Floats, Ints, total_by
from lifecore.errors import InputError
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.fleet import Cohorts, ColumnTable, Failures, Fleet, Removals
from lifecore.fleet.shipments import Shipments
from lifecore.records.product import Records


@dataclass(frozen=True)
class Allocation(ColumnTable):
    """So many of a table's `row` are of units of `parent` that enter service `lag` ticks late."""

    row: Ints
    parent: Ints
    lag: Floats
    count: Ints

    @classmethod
    def as_recorded(cls, records: Records, rows: pd.DataFrame) -> Self:
        """Failures or removals, with no lag. The parent is -1 where they name none."""
        parent = pd.Index(records.cohorts["cohort"]).get_indexer(pd.Index(rows["cohort"]))
        return cls(np.arange(len(rows)), parent, np.zeros(len(rows)), rows["count"].to_numpy())

    @classmethod
    def whole(cls, units: Ints) -> Self:
        """Each cohort, with no lag."""
        return cls(np.arange(units.size), np.arange(units.size), np.zeros(units.size), units)


def on_age_clock(records: Records, usual_cover: float | None) -> Fleet:
    age, cover = (records.cohorts[name].to_numpy() for name in ("age", "warranty_months"))
    cover = np.where(np.isnan(cover), usual_cover or np.nan, cover)
    cohorts = Cohorts(
        parent=np.arange(age.size),
        name=records.cohorts["cohort"].to_numpy(object),
        units=records.cohorts["units"].to_numpy(),
        age=age,
        observed_from=np.zeros(age.size),
        observed_to=np.fmin(age, cover),
        cover=np.where(np.isnan(cover), np.inf, cover),
        usage_limit=np.full(age.size, np.inf),
        planned=np.zeros(age.size, dtype=bool),
        in_service=np.full(age.size, "NaT", dtype="datetime64[D]"),
        placed=np.zeros(age.size, dtype=bool),
        month=np.zeros(age.size, dtype=np.int64),
        built=np.full(age.size, "NaT", dtype="datetime64[D]"),
        build=np.zeros(age.size, dtype=np.int64),
        months_since_shipment=age,
    )
    upper, failed = (
        records.failures["age"].to_numpy(),
        Allocation.as_recorded(records, records.failures),
    )
    ages = np.array([np.fmin(records.failures["age_from"].to_numpy(), upper), upper])
    time = ages.mean(axis=0) - age[failed.parent]
    failures = failures_of(records, failed, failed.parent, ages, time)
    if 2 * failures.count[ages[0] > cohorts.cover[failures.cohort]].sum() > failures.count.sum():
        raise InputError(
            f"{records.product}: most failures lie past warranty_months, so the ages do not seem "
            "to be months. On the age clock, give the length of cover in the unit of the ages."
        )
    gone, removed = (
        Allocation.as_recorded(records, records.removals),
        records.removals["age"].to_numpy(),
    )
    removals = Removals(gone.parent, removed, gone.count, removed - age[gone.parent])
    notes = () if np.isnan(cover).all() else ("warranty_months is read in the unit of the ages.",)
    fleet = Fleet(records.product, cohorts, failures, removals, attributes=records.attributes)
    return _within_observation(replace(fleet, notes=notes))


def failures_of(
    records: Records, placed: Allocation, cohort: Ints, ages: Floats, time: Floats
) -> Failures:
    rows = records.failures.iloc[placed.row]
    mode, cost, usage = rows["mode"].to_numpy(object), rows["cost"], rows["usage"]
    own = mode, cost.to_numpy(), time, usage.to_numpy(), np.zeros(time.size, dtype=bool)
    part = rows["part_number"].to_numpy(object)
    return Failures(cohort, ages[0], ages[1], placed.count, *own, np.zeros(time.size), part)


def past_events(records: Records, calendar: Calendar) -> tuple[Allocation, Allocation]:
    """Failures and removals. Under a monthly convention, a month that has begun is still ahead."""

    def past(rows: pd.DataFrame, *dates: str) -> Allocation:
        ahead = np.any([calendar.ticks(rows[name].to_numpy()) >= 0 for name in dates], axis=0)
        return Allocation.as_recorded(records, rows).take(~ahead)

    failures = past(records.failures, "failure_date", "reported_date")
    return failures, past(records.removals, "removal_date")


def report_delay(records: Records, calendar: Calendar) -> ReportDelay:
    rows = records.failures[calendar.ticks(records.failures["reported_date"].to_numpy()) < 0]
    columns = (rows[name].to_numpy() for name in ("failure_date", "reported_date", "count"))
    return ReportDelay.from_dates(calendar, *columns)


def on_date_clock(
    records: Records,
    calendar: Calendar,
    shipments: Shipments,
    units: Allocation,
    failed: Allocation,
    removed: Allocation,
    guessed: Flags,
) -> Fleet:
    """Each distinct parent and lag becomes a cohort. `guessed` is for each row of the failures."""
    per_month, every = calendar.ticks_per_month, Allocation.joined([units, failed, removed])
    lags, lag = np.unique(every.lag, return_inverse=True)
    keys, cohort = np.unique(every.parent * lags.size + lag, return_inverse=True)
    of_unit, of_failure, of_removal = np.split(cohort, np.cumsum([units.row.size, failed.row.size]))
    sizes = total_by(of_unit, units.count, keys.size).astype(np.int64)
    cohorts = shipments.entering(calendar, keys // lags.size, lags[keys % lags.size], sizes)

    tick = calendar.ticks(records.failures["failure_date"].to_numpy())[failed.row]
    upper = tick + 1 - shipments.entry[failed.parent] - failed.lag
    lower = upper if calendar.convention == "exact" else np.maximum(upper - 1, 0)
    if np.any(upper <= 0):
        raise InputError(
            f"{records.product} has failures in the month of shipment, which the "
            f'{calendar.convention} convention rules out. Set convention = "mid-period".'
        )
    ages, time = np.array([lower, upper]) / per_month, (tick + 0.5) / per_month
    failures = failures_of(records, failed, of_failure, ages, time)
    failures = replace(failures, guessed=guessed[failed.row])

    left = calendar.ticks(records.removals["removal_date"].to_numpy())[removed.row]
    left += 1.0 if calendar.dated else 0.5
    age = (left - shipments.entry[removed.parent] - removed.lag) / per_month
    removals = Removals(of_removal, age, removed.count, left / per_month)
    planned = np.full(int(shipments.planned.sum()), None)
    attributes = {name: np.append(values, planned) for name, values in records.attributes.items()}
    own = calendar, attributes, report_delay(records, calendar)
    return _within_observation(Fleet(records.product, cohorts, failures, removals, *own))


def _within_observation(fleet: Fleet) -> Fleet:
    """Drop the failures that lie outside their cohort's cover or records, and say so."""
    cohorts, failures, removals = fleet.cohorts, fleet.failures, fleet.removals
    end = cohorts.observed_to[failures.cohort]
    inside = (end > 0) & ((failures.upper <= end) | (failures.lower < end))
    notes = fleet.notes
    if outside := int(failures.count[~inside].sum()):
        notes += (f"{outside:,} failures outside the warranty or the records were left out.",)
    failures = replace(failures, upper=np.minimum(failures.upper, end))
    age = np.clip(
        removals.age, cohorts.observed_from[removals.cohort], cohorts.observed_to[removals.cohort]
    )
    return replace(
        fleet,
        failures=failures.take(inside & (failures.count > 0)),
        removals=replace(removals, age=age).take(removals.count > 0),
        notes=notes,
    )
