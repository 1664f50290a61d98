"""Booking a close, and reopening the newest."""

import json
from dataclasses import dataclass, replace
from datetime import date

from lifecore.accounts.journal import journal
from lifecore.errors import InputError
from lifecore.records.wording import plural
from tasks.settings import Settings
from tasks.store.book_tables import BOOKED_JOURNAL
from tasks.store.books.closes import Books, Statement
from tasks.store.books.copies import changing_books
from tasks.store.books.log import Entry, Row, append, is_intact, read_contents, select_all
from tasks.store.books.open_points import on_a_newer_source, open_points
from tasks.store.books.prepared import prepare_closes
from tasks.store.books.run_balances import balances_of, reader_of
from tasks.store.runs import Run, list_runs
from tasks.store.store import Store


@dataclass(frozen=True)
class Booked:
    close: Statement
    journal: list[Row]
    notes: list[str]


@dataclass(frozen=True)
class Reopened:
    booking: Entry
    reversal: list[Row]
    """The entries that undo its journal."""
    warning: str | None
    """That the close no longer opens as it did, if so."""


def book(
    store: Store,
    settings: Settings,
    as_of: date,
    author: str,
    accept: str | None = None,
    run: Run | None = None,
) -> Booked:
    """Fix the close of a date, from the given run or else from its last run of all products."""
    with changing_books(store.database, store.folder) as books:
        _refuse_if_closed(books, as_of)
        run = _run_to_book(books, as_of, run)
        if newest := books.bookings.get(books.booked_to):
            _refuse_if_altered(books, newest)
        # What is booked carries balances forward, even if its run is from an earlier release.
        balances = balances_of(run.identity, reader_of(books.connection, run.run_id))
        balances = replace(balances, carries_balances=True)
        opening = books.opening_for(as_of, to_book=True)
        close = books.statement(run.identity, run.run_id, balances, opening)
        if opening:
            _refuse_another_currency(opening, close)
        points, notes = open_points(books, settings, run, close)
        if points and not accept:
            raise InputError(
                f"The close of {as_of} is not booked, since it has "
                f"{plural(len(points), 'open point')}:\n"
                + "".join(f"- {point}\n" for point in points)
                + "Resolve that and run `lifecore reserve` again, or say why it may be booked "
                'as it is: --accept "REASON".'
            )
        entry = Entry(
            action="book",
            as_of=as_of,
            author=author,
            reason=accept,
            run_id=run.run_id,
            amount=close.company["closing"],
            accepted=json.dumps(points, ensure_ascii=False) if points else None,
            provision=settings.accounts.provision,
            last_run_id=list_runs(books.connection)[-1].run_id,
        )
        held_in = newest.provision if newest else None
        entries = journal(close.company, settings.accounts.model_dump(), held_in)
        entry = append(
            books.connection,
            entry,
            booked_balances=close.rows,
            booked_adjustments=close.adjustments,
            booked_journal=entries,
        )
        prepare_closes(books.connection, as_of)
    return Booked(
        replace(close, booking=entry), entries, [*notes, *on_a_newer_source(settings, run)]
    )


def reopen(store: Store, as_of: date, author: str, reason: str) -> Reopened:
    """Undo the newest booking, which stays in the log."""
    with changing_books(store.database, store.folder) as books:
        if as_of not in books.bookings:
            newest = f" The newest booked close is that of {books.booked_to}." * bool(
                books.bookings
            )
            raise InputError(f"No close of {as_of} is booked.{newest}")
        if as_of < books.booked_to:
            raise InputError(
                f"The close of {as_of} cannot be reopened while a later one is booked. Closes are "
                f"reopened from the newest back, so start with --as-of {books.booked_to}."
            )
        booking, was = books.bookings[as_of], books.close_on(as_of)
        _refuse_if_altered(books, booking)
        reversal = [
            row
            | {"debit": row["credit"], "credit": row["debit"], "text": f"Reversed: {row['text']}"}
            for row in select_all(books.connection, BOOKED_JOURNAL, entry_id=booking.entry_id)
        ]
        append(books.connection, booking.undoing(as_of, author, reason), booked_journal=reversal)
        prepare_closes(books.connection, max(books.bookings.keys() - {as_of}, default=date.min))
        now = Books(books.connection).opening_for(as_of, to_book=True)
    return Reopened(booking, reversal, _on_another_opening(was, now) if was else None)


def _on_another_opening(close: Statement, opening: Statement | None) -> str | None:
    """Reopening the first booking frees the closes before it, which later runs may then replace."""
    if opening is None or opening.company["closing"] == close.company["opening"]:
        return None
    return (
        f"The close of {close.as_of} opened at {close.company['opening']:,.2f}. It now opens at "
        f"{opening.company['closing']:,.2f}, from run {opening.run_id} of {opening.as_of}, which "
        "was made after the booking. To keep the earlier opening, first book the close that it "
        "came from, with --run."
    )


def _refuse_if_closed(books: Books, as_of: date) -> None:
    cure = f'`lifecore book --as-of {books.booked_to} --reopen --reason "WHY"`'
    if booking := books.bookings.get(as_of):
        raise InputError(
            f"The close of {as_of} is already booked, at {booking.amount:,.2f}, "
            f"{booking.signature}. To change it, first run {cure}."
        )
    if as_of < books.booked_to:
        raise InputError(
            f"The books are closed up to {books.booked_to}, so {as_of} cannot be booked. Give a "
            f"later date, or first run {cure}."
        )


def _run_to_book(books: Books, as_of: date, chosen: Run | None) -> Run:
    runs, cure = books.full_runs(as_of), f"Run `lifecore reserve --as-of {as_of}`"
    if chosen and chosen not in runs:
        raise InputError(f"--run: {chosen} is no forecast of all products as of {as_of}. {cure}.")
    if not runs:
        raise InputError(f"No run of all products is stored for {as_of}. {cure} first.")
    if not books.has_reserve(run := chosen or runs[-1]):
        raise InputError(f"There is no reserve in {run}. {cure} first.")
    return run


def _refuse_another_currency(opening: Statement, close: Statement) -> None:
    before, now = (one.company["currency"] for one in (opening, close))
    if before and now and before.casefold() != now.casefold():
        cure = "Reopen that close" if opening.booking else f"Run {opening.as_of} again"
        raise InputError(
            f"The close of {close.as_of} is in {now}, and cannot open at that of {opening.as_of}, "
            f"which is in {before}. {cure}, or set currency back and run `lifecore reserve` again."
        )


def _refuse_if_altered(books: Books, booking: Entry) -> None:
    if not is_intact(read_contents(books.connection, booking.entry_id)):
        raise InputError(
            f"The booked close of {booking.as_of} has been altered in the database. Run "
            "`lifecore db verify --repair` first."
        )
