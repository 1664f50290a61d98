"""Records that would mislead any forecast, though every row of them is valid."""

import numpy as np

from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet

_ENOUGH_FAILURES, _MANY_FAILURES = 30, 100  # With many, a pattern over fewer months is believed.
_SILENT_MONTHS = 3
_FEWEST_FOR_A_RATE = 5  # One failure among a product's first few units would make any rate.


def coarse_reason(fleet: Fleet) -> str | None:
    """Return a reason to withhold the forecast if the failures' dates are too coarse for it."""
    calendar = fleet.calendar
    if calendar is None or fleet.failure_count < _ENOUGH_FAILURES:
        return None
    days = np.unique(calendar.day_at(fleet.failures.time))
    months = np.unique(calendar.month_of(days))
    if months.size < (2 if fleet.failure_count >= _MANY_FAILURES else 4):
        return None
    if (apart := int(np.gcd.reduce(np.diff(months)))) % 3 == 0:
        return (
            f"The failures are dated only every {apart} months, and a forecast needs their month. "
            "Give finer dates, or give ages, with age_from and age for the span of each failure."
        )
    month_ends = calendar.last_day(calendar.month_of(days))
    monthly = np.all(days == month_ends) or np.ptp(days - days.astype("datetime64[M]")) == 0
    if monthly and months.size >= 4 and calendar.start_of(np.array(0)) < 0:
        return (
            "The failures are monthly totals, so part of a month tells nothing. "
            'Give a month\'s last day as --as-of, or set convention = "interval" or "mid-period".'
        )
    return None


def stale_reason(exposure: Exposure) -> str | None:
    """Return a reason to withhold if the records stop early, which looks like an end to failure."""
    fleet = exposure.fleet
    calendar, cohorts = fleet.calendar, fleet.cohorts
    if calendar is None or not np.any(cohorts.age > 0):
        return None
    running = (cohorts.age > 0) & (cohorts.cover > cohorts.observed_to)
    if running.any() and np.all(cohorts.observed_to[running] < cohorts.age[running] - 1e-9):
        last = calendar.day_at((cohorts.observed_to - cohorts.age)[running].max())
        return f"The records end on {last}. Import the newer ones, or give --as-of {last}."

    cells = Cells.by_month(exposure, fleet.failures, np.zeros(cohorts.units.size, dtype=np.int64))
    failures, time = cells.by_period(cells.failures), cells.by_period(cells.time_at_risk)
    if failures.sum() < _FEWEST_FOR_A_RATE:
        return None
    end = int(np.flatnonzero(failures)[-1]) + 1
    silent, months = np.arange(end, failures.size), np.arange(end)
    # The lowest of these rates counts, so that a quiet season is no fault.
    spans = months[-3:], months[-12:], months[np.isin(months % 12, silent % 12)][-12:]
    rate = min(failures[span].sum() / time[span].sum() for span in spans if time[span].any())
    missed = rate * time[silent].sum()
    if missed < (_ENOUGH_FAILURES if silent.size >= _SILENT_MONTHS else _MANY_FAILURES):
        return None
    last = calendar.last_day(cells.months[end - 1])
    return (
        f"No failure is recorded after {last}, where about {missed:,.0f} were to be expected. "
        f"Import the newer records, or give --as-of {last}. If there truly were none, set "
        "withhold_stale = false."
    )
