"""Which monthly forecasts were due while `lifecore serve` was down."""

from collections.abc import Collection
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from prefect.server.schemas.schedules import CronSchedule

from tasks.dates import end_of_last_month


async def missed_runs(
    cron: str, zone: ZoneInfo, stored: Collection[date], began: datetime, now: datetime
) -> dict[date, datetime]:
    """The as-of dates that were due but are not stored, oldest first, each with its time.

    The search starts when the schedule `began`, or after the newest stored date if that is earlier.
    """
    schedule = CronSchedule(cron=cron, timezone=zone.key)
    start = began.astimezone(zone)
    if stored:
        start = min(start, datetime.combine(max(stored) + timedelta(days=1), time(), zone))
    missed = {}
    while due := await schedule.get_dates(n=1, start=start, end=now):
        day = due[0].astimezone(zone).date()
        if (as_of := end_of_last_month(day)) not in stored:
            missed[as_of] = due[0]
        next_month = (day.replace(day=1) + timedelta(days=31)).replace(day=1)
        start = datetime.combine(next_month, time(), zone)
    return missed
