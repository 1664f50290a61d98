"""The booked close, the note, the journal and the audit's tests, as sheets of the workbook."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import date
from math import isnan

from lifecore.accounts.note import note
from lifecore.accounts.run_off import Development
from lifecore.accounts.sensitivity import TREND, sensitivity
from lifecore.names import BY_BUILD_MONTH
from tasks.report import words
from tasks.report.audit.assumptions import assumptions_sheet
from tasks.report.audit.triangles import triangle_sheets
from tasks.report.results import Record
from tasks.report.stored import StoredResults
from tasks.report.tables import booking_tables, movement_tables
from tasks.report.xlsx.sheet import DAY, IS_TOTAL, MARKED, MONEY, PERCENT, TEXT, WHOLE, Sheet
from tasks.store.books.closes import Statement

_MOST_DRIVERS = 50
_PRODUCT = {"product": ("Product", TEXT)}
_BALANCE = {
    "reserve": ("Modelled", MONEY),
    "adjustment": ("Adjustment", MONEY),
    "closing": ("Booked", MONEY),
    "current": ("Current", MONEY),
    "non_current": ("Non-current", MONEY),
}
_ADJUSTMENTS = {
    "adjustment_id": ("Number", WHOLE),
    **_PRODUCT,
    "amount": ("Amount", MONEY),
    "since": ("Since", DAY),
    "age_days": ("Age in days", WHOLE),
    "author": ("By", TEXT),
    "reason": ("Reason", TEXT),
}
_NOTE = {"section": ("Section", TEXT), "line": ("Line", TEXT), "amount": ("Amount", MONEY)}
_JOURNAL = {
    "as_of": ("As of", DAY),
    "account": ("Account", TEXT),
    "debit": ("Debit", MONEY),
    "credit": ("Credit", MONEY),
    "text": ("Text", TEXT),
}
_LOG = {
    "entry_id": ("Number", WHOLE),
    "action": ("Action", TEXT),
    "as_of": ("As of", DAY),
    **_PRODUCT,
    "amount": ("Amount", MONEY),
    "run_id": ("Run", WHOLE),
    "undoes": ("Undoes number", WHOLE),
    "author": ("By", TEXT),
    "recorded_at": ("When, in UTC", "yyyy-mm-dd hh:mm"),
    "reason": ("Reason", TEXT),
}
_DRIVERS = {
    "kind": ("Kind", TEXT),
    "name": ("Name", TEXT),
    "expected": ("Expected to be paid", MONEY),
    "paid": ("Paid", MONEY),
    "change": ("Change in estimate", MONEY),
}
_SENSITIVITY = {
    "assumption": ("Assumption", TEXT),
    "change": ("Change", TEXT),
    "amount": ("Effect", MONEY),
    "share": ("Share of the reserve", PERCENT),
    "reserve": ("Reserve", MONEY),
}
_RUN_OFF = {
    "as_of": ("Booked as of", DAY),
    "booked": ("Booked", MONEY),
    "reserved": ("Reserved for the claims compared", MONEY),
    "expected": ("Expected to be paid by now", MONEY),
    "paid": ("Paid since", MONEY),
    "to_come": ("Still to come", MONEY),
    "change": ("Paid and to come, less reserved", MONEY),
    "share": ("As a share", PERCENT),
}
_ON_SENSITIVITY = (
    "Each row changes one assumption of the model's reserve, and holds the others and any "
    "adjustments as they are. The interval of the reserve allows for them all together."
)
_ON_RUN_OFF = (
    "Each earlier booked close is followed on the units that it held, for the ordinary claims "
    "inside cover and before any discount. Goodwill, campaigns, adjustments and products without a "
    "reserve at either close are not compared. A positive difference means that it was too low."
)


def audit_sheets(results: StoredResults, since: date | None) -> Iterator[Sheet]:
    """Yield the sheets that follow those of the close.

    The balance, the note and the journal come only with a booking, an adjustment or `since`.
    """
    close, history = results.close, results.history
    period = results.period(since)
    warnings = [f"Warning: {message}" for message in results.warnings]
    if close and (close.differs_from_the_model or since):
        yield from _of_balance(close, results.only, warnings)
    if close and (close.booking or since) and not results.only:
        lines = (
            asdict(line) | {IS_TOTAL: line.line == "Closing balance"}
            for line in note([one.company for one in period])
        )
        yield Sheet(
            "Note for the accounts",
            _NOTE,
            lines,
            [*booking_tables.on_note(period, since), *warnings],
        )
    with results.store.books() as books:
        journal = books.journal([one.as_of for one in period])
        earlier = [entry for day, entry in books.bookings.items() if day < results.identity.as_of]
    if books.log and not results.only:
        none = ["A close has entries once it is booked."] * (not journal)
        yield Sheet("Journal", _JOURNAL, journal, none)
        log = (asdict(e) | {"recorded_at": e.recorded_at.replace(tzinfo=None)} for e in books.log)
        yield Sheet("Log of the books", _LOG, log)
    if drivers := movement_tables.driver_rows(results, _MOST_DRIVERS):
        remarks = [movement_tables.DRIVERS, f"Of each kind, it has at most {_MOST_DRIVERS}."]
        yield Sheet("What moved", _DRIVERS, drivers, remarks)
    if not any(row["reserve"] for row in results.reserve_basis.values()):
        return
    opened = period[0].company["opening_run_id"] if period else None
    yield assumptions_sheet(results, history.results_of(opened) if opened else None)
    yield Sheet("Sensitivity", _SENSITIVITY, _sensitivity(results), [_ON_SENSITIVITY])
    if earlier and close and not results.only:
        developed = results.developed_since(
            [e.run_id for e in earlier if e.run_id], origin=BY_BUILD_MONTH
        )
        rows = (
            {"as_of": entry.as_of, "booked": entry.amount} | _run_off([*origins.values()])
            for entry, origins in zip(earlier, developed, strict=True)
        )
        yield Sheet("Run-off", _RUN_OFF, rows, [_ON_RUN_OFF])
    yield from triangle_sheets(results)


def _of_balance(
    close: Statement, products: Sequence[str], warnings: Sequence[str]
) -> Iterator[Sheet]:
    rows = sorted(
        booking_tables.balance_rows(close, products), key=lambda row: bool(row["product"])
    )
    named = [
        row
        | {"product": words.total_or_product(row["product"])}
        | ({} if row["product"] else {IS_TOTAL: True, MARKED: "closing"})
        for row in rows
    ]
    columns = _PRODUCT | _BALANCE | ({} if close.booking else {"closing": ("To book", MONEY)})
    yield Sheet("Balance", columns, named, [*booking_tables.standing(close), *warnings])
    if own := close.adjustments_of(products):
        yield Sheet("Adjustments", _ADJUSTMENTS, own)


def _sensitivity(results: StoredResults) -> Iterator[Record]:
    reserves = {name: row["reserve"] or 0 for name, row in results.reserve_basis.items()}
    parts = dict[str, float]()
    for name, own in results.by_part("warranty_reserve").items():
        for part, row in own.items() if name in reserves else ():
            parts[part] = parts.get(part, 0) + (row["cost_expected"] or 0)
    cash = [(row["period_end"], row["cost"]) for row in results.cash]
    details = results.rows("reserve_details")
    cost_years = sum(reserves[row["product"]] * (row["years_ahead"] or 0) for row in details)
    rate, total = results.discount_rate, parts["total"]
    for effect in sensitivity(parts, cost_years, cash, rate, results.identity.as_of):
        if details or effect.assumption != TREND:  # Earlier releases did not store what it needs.
            reserve = round(total + effect.amount, 2)
            yield asdict(effect) | {"share": effect.amount / total, "reserve": reserve}


def _run_off(origins: Sequence[Development]) -> Record:
    if not origins:
        return dict.fromkeys(_RUN_OFF.keys() - {"as_of", "booked"})
    whole = sum(origins, Development())
    amounts = asdict(whole) | {"change": whole.change}
    cells = {name: None if isnan(amount) else round(amount, 2) for name, amount in amounts.items()}
    return cells | {"share": whole.change / whole.reserved if whole.reserved else None}
