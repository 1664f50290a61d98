"""`lifecore closes`: list the closes, or the log of the books."""

from dataclasses import asdict

from flows.cli.options import FORMAT, switch
from tasks.report.output import Figure, Format, Row, print_rows, say

CLOSES = (
    "as_of",
    "run_id",
    "modelled",
    "adjustment",
    "booked",
    "booked_by",
    "booked_at",
    "to_book",
)
LOG = (
    *("entry_id", "action", "as_of", "product", "amount", "run_id", "undoes"),
    *("author", "recorded_at", "reason"),
)


def command(
    log: bool = switch("List every booking, reopening and adjustment instead.", "--log"),
    form: Format = FORMAT,
) -> None:
    """List the closes, booked or not, oldest first."""
    from tasks.settings_loading import load_settings
    from tasks.store.store import open_store

    with open_store(load_settings(), create=False) as store, store.books() as books:
        rows = list(map(asdict, books.log)) if log else books.overview()
    if rows or form != "table":
        print_rows(map(_in_cents, rows) if form == "table" else rows, LOG if log else CLOSES, form)
    if not rows:
        say("Nothing has been booked or adjusted." if log else "There is no close yet.")


def _in_cents(row: Row) -> Row:
    return {name: Figure(f"{v:,.2f}") if isinstance(v, float) else v for name, v in row.items()}
