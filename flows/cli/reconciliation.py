"""The reconciliation, as `import` and `check` print it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields

from tasks.intake.ledger import ORPHANS, UNEXPLAINED, Entry
from tasks.report.output import Format, print_rows
from tasks.report.words import cents, in_currency


def print_reconciliation(ledger: Sequence[Entry], form: Format, currency: str | None) -> None:
    rows, columns = [asdict(entry) for entry in ledger], [one.name for one in fields(Entry)]
    if form == "table":
        rows = [row | {"cost": cents(row["cost"])} for row in rows]
        columns = columns if any(row["cost"] for row in rows) else columns[:-1]
    print_rows(rows, columns, form, f"Reconciliation{in_currency(currency)}")


def ledger_warnings(ledger: Sequence[Entry], currency: str | None) -> Iterator[str]:
    for entry in ledger:
        cost = f", at a cost of {cents(entry.cost)} {currency or ''}".rstrip() * bool(entry.cost)
        if entry.step == ORPHANS:
            owner = "unit" if entry.table == "claims" else "cohort"
            yield f"Orphans: {entry.count or 0:,} {entry.table} name no known {owner}{cost}."
        elif entry.step == UNEXPLAINED:
            yield f"The reconciliation cannot account for {entry.lines:,} lines{cost}."
