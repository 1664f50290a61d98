"""Recording and telling that a run failed or crashed."""

from contextlib import suppress
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING

from flows.parameters import scheduled_as_of, time_zone
from lifecore.errors import InputError
from tasks.database import scrub
from tasks.errors import RunFailedError
from tasks.notify import notify
from tasks.report.output import say
from tasks.settings import Settings
from tasks.store.run_tables import RunKind
from tasks.store.store import open_store

if TYPE_CHECKING:
    from prefect.client.schemas.objects import FlowRun


def in_words(error: Exception) -> str:
    """Return an error's message, after its type if it was not foreseen."""
    is_foreseen = isinstance(error, InputError | RunFailedError)
    return str(error) if is_foreseen else f"{type(error).__name__}: {error}"


def announce_failure(settings: Settings, kind: RunKind, as_of: date | None, message: str) -> None:
    """Record a failed run in the store, unless the store is what failed, and notify."""
    message = scrub(message, settings)
    with suppress(Exception), open_store(settings, create=True) as store:
        store.record_failure(kind, as_of, message)
    notify(settings, "failure", f"the {kind}{f' as of {as_of}' if as_of else ''} failed", [message])


def announce_crash(settings: Settings, kind: RunKind, run: "FlowRun", cause: str) -> None:
    """Announce the failure of a run whose process ended before it could do so itself."""
    scheduled = run.expected_start_time or datetime.now(UTC)
    given = run.parameters.get("as_of")
    as_of = date.fromisoformat(given) if given else scheduled_as_of(scheduled, time_zone(settings))
    say(f"The {kind} as of {as_of} crashed. {cause}")
    announce_failure(settings, kind, as_of, f"The run crashed. {cause}")
