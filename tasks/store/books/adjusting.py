"""Management's adjustments to the reserve: making one, and taking one back."""

from collections.abc import Collection
from datetime import date
from math import isfinite

from lifecore.errors import InputError
from lifecore.records.wording import some, suggestion
from lifecore.reserving.balances import NO_PRODUCT, cents
from tasks.store.books.closes import Books
from tasks.store.books.copies import changing_books
from tasks.store.books.log import Entry, append
from tasks.store.books.prepared import prepare_closes
from tasks.store.store import Store

_LARGEST = 1e13
"""Beyond this, a float no longer holds every cent."""


def adjust(
    store: Store, as_of: date, amount: float, product: str | None, author: str, reason: str
) -> Entry:
    """Add an amount to the closes from a date on. One that cancels an earlier one takes it back."""
    if not (isfinite(amount) and 0.01 <= abs(amount) < _LARGEST and round(amount, 2) == amount):
        raise InputError(
            f"--amount: {amount:g} is no sum to adjust by. Give one in whole cents, like 2500 or "
            "-1200.50."
        )
    with changing_books(store.database, store.folder) as books:
        _refuse_if_booked(books, as_of)
        names: Collection[str | None] = (
            [None] if product is None else _names_of(books, as_of, product)
        )
        for earlier in books.standing("adjust"):
            cancels = earlier.product in names and cents(earlier.amount) == -cents(amount)
            if cancels and earlier.as_of <= as_of:
                return _record(books, earlier.undoing(as_of, author, reason))
        entry = Entry(
            action="adjust",
            as_of=as_of,
            author=author,
            reason=reason,
            product=product,
            amount=amount,
        )
        return _record(books, entry)


def take_back(store: Store, as_of: date, number: int, author: str, reason: str) -> Entry:
    """End an adjustment, so that the closes from this date on no longer hold it."""
    with changing_books(store.database, store.folder) as books:
        _refuse_if_booked(books, as_of)
        standing = {entry.entry_id: entry for entry in books.standing("adjust")}
        if number not in standing:
            known = (
                f"Those in force are {some(map(str, standing), 20)}." if standing else "None is."
            )
            raise InputError(f"--take-back: no adjustment {number} is in force. {known}")
        if as_of < (since := standing[number].as_of):
            raise InputError(
                f"Adjustment {number} counts only from {since}. Give that date or a later one."
            )
        return _record(books, standing[number].undoing(as_of, author, reason))


def _record(books: Books, entry: Entry) -> Entry:
    entry = append(books.connection, entry)
    prepare_closes(books.connection, entry.as_of)
    return entry


def _refuse_if_booked(books: Books, as_of: date) -> None:
    if as_of <= books.booked_to:
        raise InputError(
            f"The books are closed up to {books.booked_to}, so nothing can be adjusted as of "
            f"{as_of}. Give a later date, or first run `lifecore book --as-of {books.booked_to} "
            '--reopen --reason "WHY"`.'
        )


def _names_of(books: Books, as_of: date, product: str) -> set[str]:
    """Return the product's name and its former ones, from the last run up to that date."""
    runs = sorted(books.full_runs(), key=lambda run: run.identity.as_of)
    nearest = [run for run in runs if run.identity.as_of <= as_of][-1:] or runs[:1]
    close = books.close_for(nearest[0]) if nearest else None
    known = {row["product"] for row in (close.rows if close else ())} - {None, NO_PRODUCT}
    if close is None or product not in known:
        cure = suggestion(product, known) if known else "Run `lifecore reserve` first."
        raise InputError(f"--product: there is no product {product!r} as of {as_of}. {cure}")
    return close.names_of([product])
