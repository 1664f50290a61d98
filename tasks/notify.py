"""Notifications to the Apprise URL of the settings."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from lifecore.errors import InputError
from tasks.database import scrub
from tasks.report.output import say
from tasks.settings import Settings

if TYPE_CHECKING:
    from apprise import Apprise

MOST_LINES = 20


def notify(
    settings: Settings,
    kind: Literal["info", "warning", "failure"],
    title: str,
    lines: Sequence[str],
) -> None:
    """A notification that cannot be delivered is mentioned, and never fails a run."""
    try:
        service = notification_service(settings)
    except InputError as error:
        say(f"Warning: {error}")
        return
    if service is None:
        return
    rest = [f"And {len(lines) - MOST_LINES:,} more."] if len(lines) > MOST_LINES else []
    body = scrub("\n".join([*lines[:MOST_LINES], *rest]), settings)
    # Declared as text, a product's name is escaped for services that take HTML.
    if not service.notify(body, f"lifecore: {title}", kind, body_format="text"):
        say("Warning: the notification could not be delivered. Check notify_url.")


def notification_service(settings: Settings) -> "Apprise | None":
    """None if no URL is set. Nothing is sent."""
    if not settings.notify_url:
        return None
    from apprise import Apprise

    service = Apprise()
    if not service.add(settings.notify_url.get_secret_value()):
        raise InputError(
            "notify_url is not an Apprise URL. Write it like mailto://user:password@example.com "
            "or json://host/path."
        )
    return service
