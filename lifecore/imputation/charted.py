"""The fleet of records that count by week, quarter, half-year or year.

A period follows its convention as a month does. The fits know only the period of a failure.
Whatever goes by calendar month sees the failures of a period spread evenly over its days or months.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from lifecore.arrays import Days
from lifecore.errors import InputError
from lifecore.fleet.building import Allocation
from lifecore.fleet.calendar import CHART_ENTRY, Calendar
from lifecore.fleet.cover import cover_months
from lifecore.fleet.disruptions import Disruptions
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.shipments import Terms
from lifecore.imputation.impute import imputed_fleet
from lifecore.records.as_of import last_days_of_cover
from lifecore.records.periods import period_around
from lifecore.records.product import Records


def charted_fleet(records: Records, asked: Calendar, terms: Terms, repaired: bool) -> Fleet:
    """Restate the records by day or month, build their fleet, and widen its ages to the periods."""
    period = str(records.chart_period)
    if asked.dated or records.totals_only:
        raise InputError(
            f"{records.product} is counted by {period}. Give each failure its cohort, and use the "
            "convention interval, exact or mid-period."
        )
    convention, shift = CHART_ENTRY[period, asked.convention == "mid-period"]
    calendar, cohorts = Calendar(asked.as_of, convention), records.cohorts
    tick = "M8[D]" if calendar.dated else "M8[M]"
    anchors = cohorts["in_service"].to_numpy()
    last = _observed_to(records, asked.as_of)
    entry = (anchors.astype(tick) + shift).astype("M8[s]")
    finer = replace(records, cohorts=cohorts.assign(in_service=entry, observed_to=last))
    exact = asked.convention == "exact"
    finer = replace(finer, failures=_spread_failures(finer, anchors, calendar, terms, exact))
    fleet = imputed_fleet(finer, calendar, terms, repaired, Disruptions())
    note = (
        f"The returns are known by {period}, so the {asked.convention} convention applies to each "
        f"{period} as a whole. Those of single months, in charts and backtests, are shared "
        "out evenly."
    )
    fleet = _widen_ages(fleet, anchors, period, exact)
    return replace(fleet, notes=(note, *fleet.notes))


def _observed_to(records: Records, as_of: date) -> Days:
    """Return the last day on which each cohort counts as observed.

    That is the end of a whole period, unless the last one is counted in part. A chart dates the
    returns of such a part on the day that its records end, and all others as their period ends.
    """
    cohorts, failures, period = records.cohorts, records.failures, str(records.chart_period)
    anchors = cohorts["in_service"].to_numpy()

    def whole(days: Days, anchors: Days) -> Days:
        return np.asarray(period_around(days + 1, anchors, period)[0] - 1)

    last = np.fmin(cohorts["observed_to"].to_numpy(), np.datetime64(as_of, "s")).astype("M8[D]")
    parent = Allocation.as_recorded(records, failures).parent
    days = failures["failure_date"].to_numpy().astype("M8[D]")
    in_part = days > whole(days, anchors[parent])
    part_ends = days[in_part] if (days == last[parent])[in_part].all() else days[:0]
    return np.where(np.isin(last, part_ends), last, whole(last, anchors)).astype("M8[s]")


def _spread_failures(
    records: Records, anchors: Days, calendar: Calendar, terms: Terms, exact: bool
) -> pd.DataFrame:
    """Deal the failures out in turn to the ticks of their period that are under cover."""
    rows, cohorts = records.failures, records.cohorts
    parent, period = Allocation.as_recorded(records, rows).parent, str(records.chart_period)
    start, end = period_around(rows["failure_date"].to_numpy(), anchors[parent], period)
    last = cohorts["observed_to"].to_numpy().astype("M8[D]")[parent]
    end = np.where(start <= last, np.minimum(end, last + 1), end)
    entry = calendar.entry_ticks(cohorts["in_service"].to_numpy())
    months = cohorts["warranty_months"].fillna(terms.warranty_months or np.nan).to_numpy()
    months = cover_months(calendar, entry, last_days_of_cover(cohorts), months)
    expiry = np.ceil(entry + calendar.cover_ticks(entry, months))[parent]
    first = np.maximum(calendar.ticks(start), np.floor(entry[parent]))
    if exact:  # They failed as their period ended.
        first = np.where(calendar.ticks(end) > expiry, calendar.ticks(end) - 1, first)
    ticks = np.maximum(np.fmin(calendar.ticks(end), expiry) - first, 1).astype(np.int64)

    row = np.repeat(np.arange(len(rows)), ticks)
    step = np.arange(row.size) - np.repeat(np.cumsum(ticks) - ticks, ticks)
    counts = rows["count"].to_numpy()
    dealt = np.cumsum(counts)[row] - step - 1
    shares = dealt // ticks[row] - (dealt - counts[row]) // ticks[row]
    days = calendar.day_at((first[row] + step + 0.5) / calendar.ticks_per_month)
    spread = rows.iloc[row].assign(count=shares, failure_date=days.astype("M8[s]"))
    return pd.DataFrame(spread[shares > 0]).reset_index(drop=True)


def _widen_ages(fleet: Fleet, anchors: Days, period: str, exact: bool) -> Fleet:
    """Widen the bounds on each failure's age to its whole period."""
    calendar, failures = fleet.calendar, fleet.failures
    assert calendar is not None
    cohorts = fleet.cohorts.take(failures.cohort)
    span = period_around(calendar.day_at(failures.time), anchors[cohorts.parent], period)
    now = np.round(2 * cohorts.age * calendar.ticks_per_month) / 2
    lower, upper = ((calendar.ticks(day) + now) / calendar.ticks_per_month for day in span)
    upper = np.minimum(upper, cohorts.observed_to)
    lower = upper if exact else np.maximum(lower, cohorts.observed_from)
    off_centre = failures.age - (lower + upper) / 2
    failures = replace(failures, lower=lower, upper=upper, off_centre=off_centre)
    return replace(fleet, failures=failures)
