"""The closes that are not booked: for each month's end, the last run of all products.

They are kept in a table, so that the views need no arithmetic of their own. Whatever changes a run
or the log works them out again, in the same transaction.
"""

from datetime import date

from sqlalchemy import Connection, delete, insert

from lifecore.reserving.timing import is_month_end
from tasks.store.book_tables import PREPARED_BALANCES
from tasks.store.books.closes import Books, Statement
from tasks.store.books.log import Row, as_stored, select_all
from tasks.store.runs import Run
from tasks.store.schema import SQL

_TABLE = SQL[PREPARED_BALANCES.name]


def prepare_closes(connection: Connection, since: date = date.min) -> None:
    """Work out the closes from a date on again, and drop those that a booking has passed over."""
    books = Books(connection)
    wanted = _runs_of_closes(books)
    kept = [run.run_id for run in wanted if run.identity.as_of < since]
    connection.execute(delete(_TABLE).where(_TABLE.c.run_id.not_in(kept)))
    for run in (run for run in wanted if run.identity.as_of >= since):
        connection.execute(insert(_TABLE), _rows(books, run))


def prepare_after(connection: Connection, run: Run) -> list[str]:
    """Bring the closes up to date with a new run. Return a warning if it changed a later one."""
    identity, as_of = run.identity, run.identity.as_of
    if not (identity.kind == "forecast" and identity.all_products and is_month_end(as_of)):
        return []
    if as_of <= (books := Books(connection)).booked_to:
        return []
    before = [books.close_on(day) for day in sorted(books.prepared()) if day > as_of]
    prepare_closes(connection, as_of)
    pairs = ((old, books.close_on(old.as_of)) for old in before if old)
    return [warning for old, new in pairs if new and (warning := _what_changed(old, new))]


def are_outdated(connection: Connection) -> bool:
    """Tell whether the stored closes are other than the runs and the log give."""
    books = Books(connection)
    wanted = _runs_of_closes(books)
    return bool(set(books.prepared().values()) - {run.run_id for run in wanted}) or any(
        select_all(connection, PREPARED_BALANCES, run_id=run.run_id) != _rows(books, run)
        for run in wanted
    )


def _runs_of_closes(books: Books) -> list[Run]:
    """Return the runs of the closes that are not booked, by date.

    Those before the first booking stay as they were when it was made, since it opened at them.
    Between bookings there are none.
    """
    first, last_runs = next(iter(books.bookings.values()), None), dict[date, Run]()
    for run in books.full_runs():
        as_of = run.identity.as_of
        is_history = first and as_of < first.as_of and run.run_id <= (first.last_run_id or 0)
        if is_month_end(as_of) and (is_history or as_of > books.booked_to):
            last_runs[as_of] = run
    return [last_runs[day] for day in sorted(last_runs) if books.has_reserve(last_runs[day])]


def _rows(books: Books, run: Run) -> list[Row]:
    return as_stored(PREPARED_BALANCES, books.work_out(run).rows, run_id=run.run_id)


def _what_changed(old: Statement, new: Statement) -> str | None:
    was, now = old.company, new.company
    lines = "opening", "paid", "closing"
    if not (now["is_listed"] and any(was[line] != now[line] for line in lines)):
        return None
    change = f"It now opens at {now['opening']:,.2f}, the close of {now['opening_as_of']}"
    if was["opening_as_of"] is None:
        change += ", where it had no opening"
    else:
        change += f", and not at {was['opening']:,.2f}" * (was["opening"] != now["opening"])
        for line in (line for line in lines[1:] if was[line] != now[line]):
            change += f". Its {line} figure goes from {was[line]:,.2f} to {now[line]:,.2f}"
    return (
        f"This run changes the roll-forward of {new.as_of}, which is not booked. {change}. "
        "`lifecore book` keeps a close from changing."
    )
