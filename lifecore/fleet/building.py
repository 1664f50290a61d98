"""Building a fleet from records in which every date is known or has been imputed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Floats, Ints, total_by
from lifecore.errors import InputError
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.cover import cover_limit, failure_ages, inside_cover
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.disruptions import Disruptions
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.shipments import Shipments, unread_ends
from lifecore.fleet.tables import Cohorts, ColumnTable, Failures, Removals
from lifecore.records.kinds import is_pending
from lifecore.records.product import Records


@dataclass(frozen=True)
class Allocation(ColumnTable):
    """The rows of a table, shared out among cohorts and sale dates: `count` units of `row` belong
    to the user's cohort `parent`, and enter service `lag` ticks after its `entry`."""

    row: Ints
    parent: Ints
    lag: Floats
    count: Ints

    @classmethod
    def as_recorded(cls, records: Records, rows: pd.DataFrame) -> Self:
        """Allocate failures or removals, with no lag, to the cohorts that they name, or to -1."""
        parent = pd.Index(records.cohorts["cohort"]).get_indexer(pd.Index(rows["cohort"]))
        return cls(np.arange(len(rows)), parent, np.zeros(len(rows)), rows["count"].to_numpy())

    @classmethod
    def whole(cls, units: Ints) -> Self:
        """Allocate all the units of each cohort to it, with no lag."""
        return cls(np.arange(units.size), np.arange(units.size), np.zeros(units.size), units)


def on_age_clock(records: Records, usual_cover: float | None) -> Fleet:
    """Build the fleet of records that give ages and no dates."""
    age = records.cohorts["age"].to_numpy()
    cover = cover_limit(records.cohorts["warranty_months"].to_numpy(), usual_cover)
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
        in_service=np.full(age.size, "NaT", dtype="M8[D]"),
        placed=np.zeros(age.size, dtype=bool),
        month=np.zeros(age.size, dtype=np.int64),
        built=np.full(age.size, "NaT", dtype="M8[D]"),
        build=np.zeros(age.size, dtype=np.int64),
        months_since_shipment=age,
        unit_cover=np.full(age.size, np.nan),
        share_paid_later=np.ones(age.size),
    )
    failed = Allocation.as_recorded(records, records.failures)
    upper = records.failures["age"].to_numpy()
    ages = np.array([np.fmin(records.failures["age_from"].to_numpy(), upper), upper])
    time = ages.mean(axis=0) - age[failed.parent]
    failures = failures_of(records, failed, failed.parent, ages, time)
    if 2 * failures.count[ages[0] > cohorts.cover[failures.cohort]].sum() > failures.count.sum():
        raise InputError(
            f"{records.product}: most failures lie past warranty_months, so the ages do not seem "
            "to be months. On the age clock, give the length of cover in the unit of the ages."
        )
    removed = Allocation.as_recorded(records, records.removals)
    left_at = records.removals["age"].to_numpy()
    removals = Removals(removed.parent, left_at, removed.count, left_at - age[removed.parent])
    notes = () if np.isnan(cover).all() else ("warranty_months is read in the unit of the ages.",)
    fleet = Fleet(records.product, cohorts, failures, removals, attributes=records.attributes)
    return _within_observation(replace(fleet, notes=notes + unread_ends(records.cohorts)))


def failures_of(
    records: Records, placed: Allocation, cohort: Ints, ages: Floats, time: Floats
) -> Failures:
    """Return the `placed` failures of the records, with their cohorts, ages and times."""
    rows = records.failures.iloc[placed.row]
    mode, part = rows["mode"].to_numpy(object), rows["part_number"].to_numpy(object)
    cost, usage = rows["cost"].to_numpy(), rows["usage"].to_numpy()
    guessed, off_centre = np.zeros(time.size, dtype=bool), np.zeros(time.size)
    details = mode, cost, time, usage, guessed, off_centre, part, rows["serial"].to_numpy(object)
    return Failures(cohort, ages[0], ages[1], placed.count, *details, is_pending(rows))


def past_events(records: Records, calendar: Calendar) -> tuple[Allocation, Allocation]:
    """Return the failures and removals before now. By months, the current month is still ahead."""

    def past(rows: pd.DataFrame, *dates: str) -> Allocation:
        ahead = np.any([calendar.ticks(rows[name].to_numpy()) >= 0 for name in dates], axis=0)
        return Allocation.as_recorded(records, rows).take(~ahead)

    failures = past(records.failures, "failure_date", "reported_date")
    return failures, past(records.removals, "removal_date")


def report_delay(
    records: Records,
    calendar: Calendar,
    disruptions: Disruptions = Disruptions(),  # noqa: B008
) -> ReportDelay:
    columns = [records.failures[n].to_numpy() for n in ("failure_date", "reported_date", "count")]
    known = calendar.ticks(columns[1]) < 0
    failed, reported, counts = (values[known] for values in columns)
    return ReportDelay.from_dates(calendar, failed, reported, counts, disruptions)


def on_date_clock(
    records: Records,
    calendar: Calendar,
    shipments: Shipments,
    units: Allocation,
    failed: Allocation,
    removed: Allocation,
    guessed: Flags,
    delay: ReportDelay,
) -> Fleet:
    """Build the fleet of dated records, with a cohort for each distinct parent and lag.

    `guessed` flags the rows of the failures whose age is only a guess.
    """
    per_month, every = calendar.ticks_per_month, Allocation.joined([units, failed, removed])
    lags, lag = np.unique(every.lag, return_inverse=True)
    keys, cohort = np.unique(every.parent * lags.size + lag, return_inverse=True)
    of_unit, of_failure, of_removal = np.split(cohort, np.cumsum([units.row.size, failed.row.size]))
    sizes = total_by(of_unit, units.count, keys.size).astype(np.int64)
    cohorts = shipments.entering(calendar, keys // lags.size, lags[keys % lags.size], sizes)

    tick = calendar.ticks(records.failures["failure_date"].to_numpy())[failed.row]
    upper = tick + 1 - shipments.entry[failed.parent] - failed.lag
    if np.any(upper <= 0):
        raise InputError(
            f"{records.product} has failures in the month of shipment, which the "
            f'{calendar.convention} convention rules out. Set convention = "mid-period".'
        )
    ages = failure_ages(upper - 1, upper, calendar.convention) / per_month
    failures = failures_of(records, failed, of_failure, ages, (tick + 0.5) / per_month)
    failures = replace(failures, guessed=guessed[failed.row])

    left = calendar.ticks(records.removals["removal_date"].to_numpy())[removed.row]
    left += 1.0 if calendar.dated else 0.5
    age = (left - shipments.entry[removed.parent] - removed.lag) / per_month
    removals = Removals(of_removal, age, removed.count, left / per_month)
    planned = np.full(int(shipments.planned.sum()), None)
    attributes = {name: np.append(values, planned) for name, values in records.attributes.items()}
    fleet = Fleet(records.product, cohorts, failures, removals, calendar, attributes, delay)
    return _within_observation(fleet)


def _within_observation(fleet: Fleet) -> Fleet:
    """Drop the failures that lie outside their cohort's cover or records, and say so."""
    cohorts, failures, removals = fleet.cohorts, fleet.failures, fleet.removals
    end = cohorts.observed_to[failures.cohort]
    inside, notes = inside_cover(failures.lower, failures.upper, end), fleet.notes
    if outside := int(failures.count[~inside].sum()):
        notes += (f"{outside:,} failures outside the warranty or the records were left out.",)
    failures = replace(failures, upper=np.minimum(failures.upper, end))
    first, last = cohorts.observed_from[removals.cohort], cohorts.observed_to[removals.cohort]
    removals = replace(removals, age=np.clip(removals.age, first, last)).take(removals.count > 0)
    failures = failures.take(inside & (failures.count > 0))
    return replace(fleet, failures=failures, removals=removals, notes=notes)
