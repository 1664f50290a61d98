"""From a product's records to its fleet. The rules on dates and cover are applied here, once."""

from dataclasses import replace
from datetime import date
from typing import cast, get_args

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, Ints
from lifecore.errors import InputError
from lifecore.fleet.build_days import build_days
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.fleet import Cohorts, Failures, Fleet, Removals
from lifecore.names import Convention
from lifecore.records.product import Records


def make_fleet(
    cohorts: pd.DataFrame,
    failures: pd.DataFrame | None = None,
    removals: pd.DataFrame | None = None,
    sales_plan: pd.DataFrame | None = None,
    *,
    product: str | None = None,
    as_of: date | str | None = None,
    convention: Convention | None = None,
    warranty_months: float | None = None,
    sales_lag_months: float = 0.0,
    repaired: bool = False,
) -> Fleet:
    """Check tables in the source's columns, and turn one product's rows into a fleet.

    Parameters
    ----------
    cohorts : DataFrame
        `cohort`, `units`, and either `in_service` (a date) or `age`. It may have `built` (a date)
        and `warranty_months`. Other columns are attributes.
    failures : DataFrame, optional
        `cohort`, and `failure_date` or `age`. It may have `count`, `mode`, `cost`,
        `reported_date` and `age_from`.
    removals : DataFrame, optional
        Units that left without failing: `cohort`, `removal_date` or `age`, and `count`.
    sales_plan : DataFrame, optional
        `month` and `units` still to be sold.
    product : str, optional
        The product to take, if the tables hold several.
    as_of : date or str, optional
        Use what was known on this day. Needed where the cohorts have dates.
    convention : {"dated", "interval", "exact", "mid-period"}, optional
        How dates become ages. Default: as the cohorts state, or else "dated".
    warranty_months : float, optional
        The length of cover, for cohorts that state none.
    sales_lag_months : float
        The delay from the recorded date to entering service.
    repaired : bool
        True if a unit stays at risk after a claim.

    Returns
    -------
    Fleet

    Raises
    ------
    InputError
        If a row is bad. The message lists each, with its cure.

    Examples
    --------
    >>> cohorts = pd.DataFrame({"cohort": ["a"], "units": [500], "in_service": ["2024-01-01"]})
    >>> claims = pd.DataFrame({"cohort": "a", "failure_date": ["2024-03-09", "2025-02-01"]})
    >>> lifecore.make_fleet(cohorts, claims, as_of="2024-12-31").failure_count
    1
    """
    try:
        day = None if as_of is None else pd.Timestamp(as_of).date()
    except ValueError:
        raise InputError(f"as_of: {as_of!r} is not a date. Write it as YYYY-MM-DD.") from None
    records = Records.from_tables(
        cohorts, failures, removals, sales_plan, product=product, as_of=day, repeat_claims=repaired
    )
    return fleet_from_records(records, day, convention, warranty_months, sales_lag_months, repaired)


def fleet_from_records(
    records: Records,
    as_of: date | None,
    convention: Convention | None = None,
    warranty_months: float | None = None,
    sales_lag_months: float = 0.0,
    repaired: bool = False,
) -> Fleet:
    """The fleet of checked records that hold nothing after `as_of`."""
    if (warranty_months is not None and not warranty_months > 0) or not sales_lag_months >= 0:
        raise InputError("warranty_months must be above 0, and sales_lag_months at least 0.")
    if convention not in (None, *get_args(Convention)):
        raise InputError(f"The convention must be one of {', '.join(get_args(Convention))}.")
    cover = records.cohorts["warranty_months"].to_numpy()
    cover = np.where(np.isnan(cover), warranty_months or np.nan, cover)
    if records.cohorts["age"].notna().any() and records.cohorts["in_service"].isna().all():
        if sales_lag_months:
            raise InputError(
                f"{records.product}: a sales lag has no meaning on the age clock. "
                "Set sales_lag_months only for products with dates."
            )
        fleet = _on_age_clock(records, cover)
    elif as_of is None:
        raise InputError(f"{records.product} has dates, so it needs an as-of date. Give as_of.")
    else:
        stated = records.cohorts["convention"].dropna()
        convention = convention or cast(Convention, stated.iloc[0] if len(stated) else "dated")
        calendar = Calendar(as_of, convention)
        fleet = _on_date_clock(records, calendar, cover, warranty_months, sales_lag_months)
    planned = np.full(int(fleet.cohorts.planned.sum()), None)
    attributes = {name: np.append(values, planned) for name, values in records.attributes.items()}
    return _within_observation(replace(fleet, attributes=attributes, repaired=repaired))


def _cohort_of(records: Records, rows: pd.DataFrame) -> Ints:
    return np.asarray(pd.Index(records.cohorts["cohort"]).get_indexer(pd.Index(rows["cohort"])))


def _failures(records: Records, cohort: Ints, ages: Floats, time: Floats) -> Failures:
    rows = records.failures
    count, cost = rows["count"].to_numpy(), rows["cost"].to_numpy()
    return Failures(cohort, ages[0], ages[1], count, rows["mode"].to_numpy(object), cost, time)


def _on_age_clock(records: Records, cover: Floats) -> Fleet:
    age = records.cohorts["age"].to_numpy()
    cohorts = Cohorts(
        name=records.cohorts["cohort"].to_numpy(object),
        units=records.cohorts["units"].to_numpy(),
        age=age,
        observed_from=np.zeros(age.size),
        observed_to=np.fmin(age, cover),
        cover=np.where(np.isnan(cover), np.inf, cover),
        planned=np.zeros(age.size, dtype=bool),
        in_service=np.full(age.size, "NaT", dtype="datetime64[D]"),
        month=np.zeros(age.size, dtype=np.int64),
        built=np.full(age.size, "NaT", dtype="datetime64[D]"),
        build=np.zeros(age.size, dtype=np.int64),
        head_start=np.zeros(age.size),
    )
    upper = records.failures["age"].to_numpy()
    lower = np.fmin(records.failures["age_from"].to_numpy(), upper)
    cohort, ages = _cohort_of(records, records.failures), np.array([lower, upper])
    failures = _failures(records, cohort, ages, ages.mean(axis=0) - age[cohort])
    if 2 * failures.count[lower > cohorts.cover[failures.cohort]].sum() > failures.count.sum():
        raise InputError(
            f"{records.product}: most failures lie past warranty_months, so the ages do not seem "
            "to be months. On the age clock, give the length of cover in the unit of the ages."
        )
    cohort, removed = _cohort_of(records, records.removals), records.removals["age"].to_numpy()
    removals = Removals(
        cohort, removed, records.removals["count"].to_numpy(), removed - age[cohort]
    )
    notes = () if np.isnan(cover).all() else ("warranty_months is read in the unit of the ages.",)
    return Fleet(records.product, cohorts, failures, removals, notes=notes)


def _on_date_clock(
    records: Records, calendar: Calendar, cover: Floats, usual_cover: float | None, lag: float
) -> Fleet:
    per_month = calendar.ticks_per_month
    entry, cohorts = _dated_cohorts(records, calendar, cover, usual_cover, lag)
    built, notes = build_days(records.cohorts["built"], cohorts.in_service, cohorts.units)
    cohorts = replace(cohorts, built=built, build=calendar.month_of(built))

    cohort = _cohort_of(records, records.failures)
    failed = calendar.ticks(records.failures["failure_date"].to_numpy())
    upper = failed + 1 - entry[cohort]
    lower = upper if calendar.convention == "exact" else np.maximum(upper - 1, 0)
    # Real lags vary about the stated one, so a few units fail before their stated entry.
    early = (upper <= 0) & (lag > 0)
    if np.any((upper <= 0) & ~early & (records.failures["count"].to_numpy() > 0)):
        raise InputError(
            f"{records.product} has failures in the month of shipment, which the "
            f'{calendar.convention} convention rules out. Set convention = "mid-period".'
        )
    in_first_month = np.outer([0, 1], cohorts.first_month[cohort])
    ages = np.where(early, in_first_month, np.array([lower, upper]) / per_month)
    failures = _failures(records, cohort, ages, (failed + 0.5) / per_month)

    reported = calendar.ticks(records.failures["reported_date"].to_numpy())
    known = reported < 0
    dates = (records.failures[name].to_numpy()[known] for name in ("failure_date", "reported_date"))
    delay = ReportDelay.from_dates(calendar, next(dates), next(dates), failures.count[known])
    # Under a monthly convention, a month that has only begun is still ahead.
    past = (failed < 0) & ~(reported >= 0)
    if early_count := failures.count[past & early].sum():
        share = early_count / failures.count[past & (failures.age <= 1)].sum()
        cohorts = replace(cohorts, head_start=share * _lag_passed(cohorts, records, calendar, lag))

    cohort = _cohort_of(records, records.removals)
    removed = calendar.ticks(records.removals["removal_date"].to_numpy())
    left, count = removed + (1.0 if calendar.dated else 0.5), records.removals["count"].to_numpy()
    removals = Removals(cohort, (left - entry[cohort]) / per_month, count, left / per_month)
    events = failures.take(past), removals.take(removed < 0)
    return Fleet(records.product, cohorts, *events, calendar, delay=delay, notes=notes)


def _lag_passed(cohorts: Cohorts, records: Records, calendar: Calendar, lag: float) -> Floats:
    """For cohorts not yet seen through their first month, the share of the lag that is on record.

    The early failures of the others are within the first month that they were seen for.
    """
    seen_to = np.zeros(cohorts.age.size)
    last_seen = calendar.ticks(records.cohorts["observed_to"].to_numpy()) + 1
    seen_to[: last_seen.size] = np.fmin(last_seen, 0)
    begun = 0.5 * (calendar.ticks(cohorts.in_service) < seen_to)
    since_shipment = np.maximum(seen_to - calendar.entry_ticks(cohorts.in_service), begun)
    young = (cohorts.observed_to < cohorts.first_month) & (cohorts.observed_from == 0)
    return np.asarray(young * np.minimum(since_shipment / (lag * calendar.ticks_per_month), 1))


def _dated_cohorts(
    records: Records, calendar: Calendar, cover: Floats, usual_cover: float | None, lag: float
) -> tuple[Floats, Cohorts]:
    """The sold cohorts and then the planned ones, with the tick at which each enters service."""
    rows, per_month = records.cohorts, calendar.ticks_per_month
    sold_on = rows["in_service"].to_numpy().astype("datetime64[D]")
    sold_units = rows["units"].to_numpy()
    months = calendar.month_of(records.sales_plan["month"].to_numpy())
    already = (months[:, None] == calendar.month_of(sold_on)) @ sold_units
    planned_units = records.sales_plan["units"].to_numpy() - already
    ahead = (months >= 0) & (planned_units > 0)
    planned_on = calendar.first_day(months[ahead])
    if calendar.dated and sold_units.sum():
        # Planned units enter on the day of the month on which sold ones did, on average.
        day = (sold_on - sold_on.astype("datetime64[M]")).astype(float)
        planned_on = planned_on + min(round(float(np.average(day, weights=sold_units))), 27)
    planned_on = np.maximum(planned_on, np.datetime64(calendar.first_day_ahead))
    if usual_cover is None:
        newest = cover[sold_on == sold_on.max()] if len(rows) else cover
        usual_cover = float(newest.max()) if len(rows) else np.nan

    in_service = np.concatenate([sold_on, planned_on])
    entry = calendar.entry_ticks(in_service) + (round(lag * per_month) if calendar.dated else lag)
    length = calendar.cover_ticks(entry, np.append(cover, np.full(planned_on.size, usual_cover)))
    unknown = np.full(planned_on.size, np.nan)
    first_seen = np.append(calendar.ticks(rows["observed_from"].to_numpy()), unknown)
    last_seen = np.append(calendar.ticks(rows["observed_to"].to_numpy()), unknown) + 1
    observed_to = np.maximum(np.fmin(np.fmin(last_seen, 0) - entry, length), 0)
    names = [f"planned {month}" for month in planned_on.astype("datetime64[M]")]
    return entry, Cohorts(
        name=np.concatenate([rows["cohort"].to_numpy(object), np.array(names, dtype=object)]),
        units=np.concatenate([sold_units, planned_units[ahead]]),
        age=-entry / per_month,
        observed_from=np.minimum(np.fmax(first_seen - entry, 0), observed_to) / per_month,
        observed_to=observed_to / per_month,
        cover=np.where(np.isnan(length), np.inf, length) / per_month,
        planned=np.arange(entry.size) >= len(rows),
        in_service=in_service,
        month=calendar.month_of(in_service),
        built=in_service,
        build=calendar.month_of(in_service),
        head_start=np.zeros(entry.size),
    )


def _within_observation(fleet: Fleet) -> Fleet:
    """Drop the failures that lie outside their cohort's cover or records, and say so."""
    cohorts, failures, removals = fleet.cohorts, fleet.failures, fleet.removals
    seen_to = np.where(cohorts.head_start > 0, cohorts.first_month, cohorts.observed_to)
    end = seen_to[failures.cohort]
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
