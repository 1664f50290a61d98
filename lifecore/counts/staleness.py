"""Records that stop before the as-of date look like a fleet that has stopped failing."""

import numpy as np

from lifecore.fleet import Fleet
from lifecore.triangle import Triangle

_SILENT_MONTHS = 3
_MISSED_FAILURES = 30


def stale_reason(fleet: Fleet) -> str | None:
    """Why the fleet's records cannot reach the as-of date, if they plainly don't."""
    calendar, cohorts = fleet.calendar, fleet.cohorts
    if calendar is None or not np.any(cohorts.age > 0):
        return None
    running = (cohorts.age > 0) & (cohorts.cover > cohorts.observed_to)
    if running.any() and np.all(cohorts.observed_to[running] < cohorts.age[running] - 1e-9):
        last = calendar.day_at((cohorts.observed_to - cohorts.age)[running].max())
        return f"The records end on {last}. Import the newer ones, or give --as-of {last}."

    triangle = Triangle.by_month(fleet, np.zeros(cohorts.units.size, dtype=np.int64))
    failures, exposure = triangle.failures[0], triangle.exposure[0]
    if not failures.any():
        return None
    end = int(np.flatnonzero(failures)[-1]) + 1
    recent = slice(max(end - 3, 0), end), slice(max(end - 12, 0), end)
    rate = min(failures[span].sum() / exposure[span].sum() for span in recent)
    events = np.append(
        cohorts.age[cohorts.age >= 0], cohorts.age[fleet.removals.cohort] - fleet.removals.age
    )
    silent = min(failures.size - end, events.min())
    if silent < _SILENT_MONTHS or rate * exposure[end:].sum() < _MISSED_FAILURES:
        return None
    last = calendar.last_day(triangle.months[end - 1])
    return (
        f"No failure is recorded after {last}, where about {rate * exposure[end:].sum():,.0f} were "
        f"to be expected. Import the newer records, or give --as-of {last}. If there truly were "
        "none, set withhold_stale = false."
    )
