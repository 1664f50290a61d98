"""`lifecore book`."""

from datetime import date

from flows.cli.options import AUTHOR, author_of, flag, reason_of, switch
from lifecore.errors import InputError
from tasks.dates import as_of_date
from tasks.report.output import say


def command(
    as_of: str | None = flag(
        "The date of the close. Default: the last day of last month.", metavar="DATE"
    ),
    by: str | None = AUTHOR,
    accept: str | None = flag(
        "Book it in spite of its warnings or withheld products, for this reason.", metavar="REASON"
    ),
    run: str | None = flag(
        "Book this run, by its number. Default: that date's last run of all products.",
        metavar="RUN",
    ),
    reopen: bool = switch("Undo the newest booking. It stays in the log.", "--reopen"),
    reason: str | None = flag("Why it is reopened.", metavar="TEXT"),
) -> None:
    """Book a close, so that nothing changes it.

    It takes the figures of `lifecore reserve` for that date, and any adjustments. The next close
    opens at it. The date need not be a month's end.
    """
    day, author = as_of_date(as_of), author_of(by)
    if reopen and (accept is not None or run is not None):
        raise InputError("--reopen books nothing, so it takes no --accept or --run. Give --reason.")
    if reopen:
        _reopen(day, author, reason_of(reason, "--reason"))
    elif reason is not None:
        raise InputError("--reason goes with --reopen. To book in spite of warnings, use --accept.")
    else:
        _book(day, author, None if accept is None else reason_of(accept, "--accept"), run)


def _book(as_of: date, author: str, accept: str | None, reference: str | None) -> None:
    from tasks.report.tables import booking_tables as tables
    from tasks.report.tables.table import print_tables
    from tasks.settings_loading import load_settings
    from tasks.store.books.booking import book
    from tasks.store.store import open_for_booking

    settings = load_settings()
    with open_for_booking(settings) as store:
        chosen = None if reference is None else store.resolve(reference)
        booked = book(store, settings, as_of, author, accept, chosen)
    close, currency = booked.close, booked.close.company["currency"]
    entries = tables.journal(booked.journal, "Journal", currency)
    print_tables(
        [tables.balance(close), tables.adjustments(close), tables.company_movement(close), entries]
    )
    for note in booked.notes:
        say(f"Note: {note}")
    say(tables.summary(close))


def _reopen(as_of: date, author: str, reason: str) -> None:
    from tasks.report.tables.booking_tables import journal
    from tasks.report.tables.table import print_tables
    from tasks.settings_loading import load_settings
    from tasks.store.books.booking import reopen
    from tasks.store.store import open_for_booking

    with open_for_booking(load_settings()) as store:
        reopened = reopen(store, as_of, author, reason)
    booking, reversal = reopened.booking, reopened.reversal
    print_tables([journal(reversal, "If its journal was posted, post these to reverse it", None)])
    say(
        f"Reopened the close of {as_of}, which was booked at {booking.amount:,.2f} "
        f"{booking.signature}. That booking stays in the log: `lifecore closes --log`."
    )
    if reopened.warning:
        say(f"Warning: {reopened.warning}")
