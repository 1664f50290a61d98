"""The as-of date that a command or a schedule means."""

from datetime import date

from lifecore.errors import InputError
from lifecore.reserving.timing import month_end


def end_of_last_month(today: date) -> date:
    return month_end(today, -1)


def parse_date(text: str, option: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{option}: {text!r} is not a date. Write it as YYYY-MM-DD.") from None


def as_of_date(text: str | None) -> date:
    """The date of `--as-of`, or by default the last day of last month."""
    return end_of_last_month(date.today()) if text is None else parse_date(text, "--as-of")
