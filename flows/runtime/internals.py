"""What the client takes from Prefect's internals. Each has a fallback, in case they change."""

import time
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime

from cronsim import CronSim

FLUSH_SECONDS = 10
BATCH_SECONDS = 3
"""By then Prefect's background workers have sent what they hold, without being asked."""


def current_settings(url: str | None) -> AbstractContextManager[object]:
    """Make Prefect read the environment again, which may have been set since it was imported."""
    try:
        from prefect.context import refresh_global_settings_context

        refresh_global_settings_context()
    except (ImportError, TypeError):
        from prefect.settings import PREFECT_API_URL, temporary_settings

        return temporary_settings({PREFECT_API_URL: url} if url else {})
    return nullcontext()


def flush() -> None:
    """Send Prefect's last records now. As Python exits, the server may be gone."""
    try:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        EventsWorker.drain_all(timeout=FLUSH_SECONDS)
        APILogWorker.drain_all(timeout=FLUSH_SECONDS)
    except (ImportError, AttributeError, TypeError):
        time.sleep(BATCH_SECONDS)


async def first_due(cron: str, start: datetime, end: datetime) -> datetime | None:
    """Return the first scheduled time from `start` to `end`, in the time zone of `start`."""
    try:
        from prefect.server.schemas.schedules import CronSchedule

        schedule = CronSchedule(cron=cron, timezone=str(start.tzinfo))
        return next(iter(await schedule.get_dates(n=1, start=start, end=end)), None)
    except (ImportError, AttributeError, TypeError):
        just_before = datetime.fromtimestamp(start.timestamp() - 1, start.tzinfo)
        due = next(CronSim(cron, just_before), None)
        return due if due and due <= end else None
