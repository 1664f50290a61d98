"""The rules of cover: whether a failure came before its unit's cover ended, by time or usage.

A fleet keeps its failures by these rules, and the reconciliation counts "outside cover" by them.
"""

from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from lifecore.arrays import Days, Flags, Floats, Ints
from lifecore.fleet.calendar import CHART_ENTRY, Calendar
from lifecore.names import MAX_GOODWILL_SHARE, Convention
from lifecore.records.periods import period_around


def cover_limit(stated: Floats, usual: ArrayLike | None) -> Floats:
    """Return the months or usage that each cohort states, or else its product's, or else NaN."""
    return np.where(np.isnan(stated), np.asarray(usual, float), stated)


def cover_months(calendar: Calendar, entry: Floats, last_day: Days, months: Floats) -> Floats:
    """Return the months from `entry` to the last day of cover, or without one the `months`."""
    if np.isnat(last_day).all():
        return months
    return cover_limit(calendar.months_until(entry, last_day), months)


def inside_cover(lower: Floats, upper: Floats, end: Floats) -> Flags:
    """Flag the failures at ages in (lower, upper] that may have come by the age `end`.

    Where the two ages are equal, that is the age of the failure. An `end` of NaN never comes.
    """
    return ~((end <= 0) | ((upper > end) & (lower >= end)))


def failure_ages(earliest: Floats, latest: Floats, convention: Convention) -> Floats:
    """Return the lower and upper age of failures, from the ages at which their period starts and
    ends. Under the exact convention, a unit fails as the period ends."""
    return np.array([latest if convention == "exact" else np.maximum(earliest, 0), latest])


def inside_cover_on(
    failed: Days, sold: Days, last_day: Days, months: Floats, convention: Convention, period: str
) -> Flags:
    """Apply `inside_cover` to dates that are counted by day, or else by the chart's `period`."""
    start, end, clock, shift = failed, failed + np.timedelta64(1, "D"), convention, 0
    if convention != "dated":
        start, end = period_around(failed, sold, period)
        clock, shift = CHART_ENTRY.get((period, convention == "mid-period"), (convention, 0))
    calendar = Calendar(date(2000, 1, 1), clock)  # Ages do not depend on the as-of date.
    entry = calendar.entry_ticks(sold) + shift
    earliest, latest = calendar.ticks(start) - entry, calendar.ticks(end) - entry
    lower, upper = failure_ages(earliest, latest, convention)
    months = cover_months(calendar, entry, last_day, months)
    return inside_cover(lower, upper, calendar.cover_ticks(entry, months))


def past_usage_limit(over: Flags, usage: Floats, count: Floats | Ints, product: Ints) -> Flags:
    """Flag which of the failures with a reading `over` the limit are outside cover.

    That is all of a product's, unless they are so few of its readings that they pass for goodwill.
    """
    past, read = np.bincount(product, count * over), np.bincount(product, count * (usage > 0))
    return over & (past > MAX_GOODWILL_SHARE * read)[product]
