"""Which monthly forecasts were due while `lifecore serve` was down."""

from collections.abc import Collection
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from flows.parameters import scheduled_as_of
from flows.runtime.internals import first_due


async def missed_runs(
    cron: str, zone: ZoneInfo, stored: Collection[date], began: datetime, now: datetime
) -> dict[date, datetime]:
    """Return the as-of dates that were due but are not stored, oldest first, with their times.

    The search starts when the schedule `began`, or after the newest stored date if that is earlier.
    """
    start = datetime.fromtimestamp(began.timestamp(), zone)
    if stored:
        start = min(start, datetime.combine(max(stored) + timedelta(days=1), time(), zone))
    missed: dict[date, datetime] = {}
    while due := await first_due(cron, start, now):
        if (as_of := scheduled_as_of(due, zone)) not in stored:
            missed[as_of] = due
        next_month = (as_of + timedelta(days=32)).replace(day=1)
        start = datetime.combine(next_month, time(), zone)
    return missed
