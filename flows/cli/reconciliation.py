"""The reconciliation, as `import` and `check` print it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields

from tasks.intake.ledger import MERGED, ORPHANS, REVERSED, Entry
from tasks.report.output import Format, print_rows, print_table, print_text
from tasks.report.words import cents, in_currency

_KEY = {
    REVERSED: "Reversed claims were credited in full, so they do not count.",
    MERGED: "Merged lines are the further lines of a claim. Their cost is shown with that claim.",
}


def print_reconciliation(ledger: Sequence[Entry], form: Format, currency: str | None) -> None:
    rows, columns = [asdict(entry) for entry in ledger], [one.name for one in fields(Entry)]
    if form != "table":
        print_rows(rows, columns, form)
        return
    rows = [row | {"cost": cents(row["cost"])} for row in rows]
    print_text(f"Reconciliation{in_currency(currency)}", bold=True)
    print_table(rows, columns if any(row["cost"] for row in rows) else columns[:-1])
    for step in (step for step in _KEY if any(entry.step == step for entry in ledger)):
        print_text(_KEY[step])
    print()


def ledger_warnings(ledger: Sequence[Entry], currency: str | None) -> Iterator[str]:
    for entry in ledger:
        cost = f", at a cost of {cents(entry.cost)} {currency or ''}".rstrip() * bool(entry.cost)
        if entry.step == ORPHANS:
            owner = "unit" if entry.table == "claims" else "cohort"
            rows = f"{entry.table[:-1]} names" if entry.count == 1 else f"{entry.table} name"
            yield f"Orphans: {entry.count or 0:,} {rows} no known {owner}{cost}."
