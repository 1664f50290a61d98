"""What there is to say about a close in the books: its balance, adjustments, journal and note."""

import json
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby

from lifecore.accounts.note import note
from lifecore.records.wording import plural, some
from lifecore.reserving.balances import cents
from tasks.report import words
from tasks.report.results import Record, Results
from tasks.report.tables.movement_words import KEY, MOVEMENT, on_scope
from tasks.report.tables.table import ReportTable
from tasks.store.books.closes import Statement

_SIDE_BY_SIDE = ("reserve", "adjustment", "closing", "current", "non_current")
_MOST_PRODUCTS = 20


def of_run(results: Results) -> list[ReportTable]:
    """Return the run's close beside its adjustments, for a workspace that books or adjusts."""
    if (close := results.close_beside_the_model) is None:
        return []
    return [balance(close, results.only), adjustments(close, results.only)]


def balance_rows(close: Statement, products: Sequence[str] = ()) -> list[Record]:
    """Return the rows of `booked_closes`, with the company's last unless products are named."""
    rows = [row for row in close.rows if row["is_listed"] or not row["product"]]
    rows = [row for row in rows if not products or row["product"] in products]
    return [row | {"reserve": row["reserve"] or 0.0} for row in rows]


def balance(close: Statement, products: Sequence[str] = ()) -> ReportTable:
    """Set the model's figure, the adjustment and the booked figure side by side."""
    rows = balance_rows(close, products)
    if len(rows) > _MOST_PRODUCTS + 1 and not products:
        rows.sort(key=lambda row: (not row["product"], -abs(row["adjustment"]), -row["closing"]))
        rest = rows[_MOST_PRODUCTS - 1 : -1]
        sums = {name: sum(cents(row[name]) for row in rest) / 100 for name in _SIDE_BY_SIDE}
        rows[_MOST_PRODUCTS - 1 : -1] = [{"product": plural(len(rest), "other")} | sums]
    total = "booked" if close.booking else "to book"
    headings = "modelled", "adjustment", total, "current", "non-current"
    cells = [
        {"product": words.total_or_product(row["product"])}
        | {label: words.exact_sum(row[n]) for n, label in zip(_SIDE_BY_SIDE, headings, strict=True)}
        for row in rows
    ]
    title = f"{'Booked' if close.booking else 'To book'} as of {close.as_of}{_currency(close)}"
    return ReportTable(title, cells, list(standing(close)), wide=True)


def standing(close: Statement) -> Iterator[str]:
    """Say who booked the close and what they accepted, or that it is not booked."""
    if carried := close.company["carried"]:
        yield f"The modelled figure holds {carried:,.2f} that is only carried forward."
    if not (booking := close.booking):
        yield f"It is not booked yet. `lifecore book --as-of {close.as_of}` does that."
        return
    yield f"It was booked from run {booking.run_id}, {booking.signature}."
    yield from (f"Accepted: {point}" for point in json.loads(booking.accepted or "[]"))
    if booking.reason:
        yield f"The reason given: {booking.reason}"


def summary(close: Statement) -> str:
    """Give the three figures of the company in one sentence."""
    row, currency = close.company, f" {close.company['currency'] or ''}".rstrip()
    state = "is booked at" if close.booking else "comes to"
    carried = f", of which {row['carried']:,.2f} is carried forward," * bool(row["carried"])
    return (
        f"The close of {close.as_of} {state} {row['closing']:,.2f}{currency}: the model's "
        f"{row['reserve']:,.2f}{carried} and adjustments of {row['adjustment']:,.2f}."
    )


def company_movement(close: Statement) -> ReportTable:
    if not (opened := close.company["opening_as_of"]):
        return ReportTable("")
    row = {label: words.exact_sum(close.company[name]) for name, label in MOVEMENT.items()}
    remarks = [KEY, *on_scope(close.listed)]
    return ReportTable(f"Movement since {opened}{_currency(close)}", [row], remarks)


def adjustments(close: Statement, products: Sequence[str] = ()) -> ReportTable:
    return adjustment_list(close.adjustments_of(products), _currency(close))


def adjustment_list(rows: Sequence[Record], currency: str = "") -> ReportTable:
    cells = [
        {"number": row["adjustment_id"], "product": row["product"]}
        | {"amount": words.exact_sum(row["amount"]), "since": words.day(row["since"])}
        | {"age in days": row["age_days"], "by": row["author"], "reason": row["reason"]}
        for row in rows
    ]
    return ReportTable(f"Adjustments in force{currency}", cells, wide=True)


def journal(rows: Sequence[Record], title: str, currency: str | None) -> ReportTable:
    cells = [
        {"as of": words.day(row.get("as_of")), "text": row["text"], "account": row["account"]}
        | {side: words.exact_sum(row[side] or None) for side in ("debit", "credit")}
        for row in rows
    ]
    return ReportTable(f"{title}{words.in_currency(currency)}", cells)


def note_tables(period: Sequence[Statement], since: date) -> list[ReportTable]:
    """Return the note as one table for each section. The remarks stand under the first."""
    lines, remarks = note([close.company for close in period]), list(on_note(period, since))
    return [
        ReportTable(
            f"Note: {section}{_currency(period[-1])}",
            [{"line": one.line, "amount": words.exact_sum(one.amount)} for one in own],
            remarks * (section == lines[0].section),
        )
        for section, own in groupby(lines, lambda one: one.section)
    ]


def on_note(period: Sequence[Statement], since: date | None) -> Iterator[str]:
    """Say which time the note covers, and all that keeps it from being final."""
    first, last, opened = period[0], period[-1], period[0].company["opening_as_of"]
    start = f"the close of {opened}" if opened else f"the first close, of {first.as_of},"
    closes = plural(len(period), "close")
    yield f"It runs from {start} to that of {last.as_of}, and adds up {closes}."
    if since and opened not in (since, since - timedelta(days=1)):
        yield f"Warning: no close ends on {since} or the day before, so it does not start then."
    if unbooked := [str(close.as_of) for close in period if not close.booking]:
        yield f"Warning: it may still change, since these closes are not booked: {some(unbooked)}."
    if accepted := [str(one.as_of) for one in period if one.booking and one.booking.accepted]:
        yield f"These closes were booked with open points, which were accepted: {some(accepted)}."
    if any(close.company["carried"] for close in period):
        yield (
            "A balance that is carried forward keeps the discount, the current share and the "
            "recoveries of its last reserve. What suppliers repay on it shows with its next one."
        )
    if rate := last.company["discount_rate"]:
        yield f"The provision is discounted at {rate:.2%} a year."


def _currency(close: Statement) -> str:
    return words.in_currency(close.company["currency"])
