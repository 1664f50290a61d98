"""`lifecore journal`: print the entries of the booked closes."""

from flows.cli.options import FORMAT, flag
from lifecore.errors import InputError
from tasks.dates import parse_date
from tasks.report.output import Format, print_rows, say

COLUMNS = ("as_of", "account", "debit", "credit", "text")


def command(
    as_of: str | None = flag("Only the close of this date.", metavar="DATE"),
    since: str | None = flag("Only the closes after this date.", metavar="DATE"),
    form: Format = FORMAT,
) -> None:
    """Print the journal entries of the booked closes.

    For your ledger: lifecore journal --as-of 2025-12-31 --format csv > journal.csv
    """
    from tasks.report.tables.booking_tables import journal
    from tasks.report.tables.table import print_tables
    from tasks.settings_loading import load_settings
    from tasks.store.store import open_store

    only = None if as_of is None else parse_date(as_of, "--as-of")
    after = None if since is None else parse_date(since, "--since")
    with open_store(load_settings(), create=False) as store, store.books() as books:
        if only and only not in books.bookings:
            raise InputError(f"No close of {only} is booked. Run `lifecore book --as-of {only}`.")
        days = [
            day for day in books.bookings if only in (None, day) and not (after and day <= after)
        ]
        rows, last = books.journal(days), books.close_on(max(days, default=None))
    if form == "table":
        print_tables([journal(rows, "Journal", last.company["currency"] if last else None)])
    else:
        print_rows(rows, COLUMNS, form)
    if not rows:
        say("There are no such entries. A close has them once it is booked.")
