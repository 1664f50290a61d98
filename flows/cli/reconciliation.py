"""The reconciliation, as `import` and `check` print it."""

from collections.abc import Sequence
from dataclasses import asdict, fields

from tasks.intake.ledger import EXCHANGE, MERGED, PENDING, RECOVERIES, REVERSED, Entry
from tasks.report.output import Format, print_rows, print_table, print_text
from tasks.report.words import cents, in_currency

_KEY = {
    REVERSED: "Reversed claims were credited in full, so they do not count.",
    EXCHANGE: "Exchange differences are left over where a claim was credited at another rate.",
    MERGED: "Merged lines are the further lines of a claim. Their cost is shown with that claim.",
    PENDING: "Pending claims wait for approval. Their cost is what was claimed.",
    RECOVERIES: "Recoveries are what suppliers repaid. They are not taken off their claims.",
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
