"""`lifecore check`: validate the source, and say what it holds."""

from dataclasses import asdict, fields
from typing import Any

from flows.cli.options import AS_OF, FORMAT, PRODUCTS, RECONCILIATION, switch
from tasks.dates import as_of_date
from tasks.report.output import Format, print_rows, say

MOSTLY_UNUSED = ("cost", "removals", "planned_units", "lifetimes")


def command(
    as_of: str | None = AS_OF,
    products: list[str] | None = PRODUCTS,
    bad_rows: bool = switch("List every bad row instead of the products.", "--bad-rows"),
    reconciliation: bool = RECONCILIATION,
    form: Format = FORMAT,
) -> None:
    """Check the imported records, and account for every line.

    It prints the warnings that a run would give on the data, then totals to tie to your ledger and
    a row for each product. It changes nothing.
    """
    from flows.cli.reconciliation import print_reconciliation
    from tasks.checks.every import check_data
    from tasks.checks.merging import first_notes, merged
    from tasks.checks.rules import with_rules_checked
    from tasks.intake.database.source import read_source
    from tasks.intake.database.source_data import SetAsideRow, summarise
    from tasks.report.words import cents
    from tasks.settings_loading import load_settings

    settings = load_settings(on_bad_rows="set_aside" if bad_rows else None)
    day = as_of_date(as_of)
    source = read_source(settings, day, products or ())
    if bad_rows:
        columns = [field.name for field in fields(SetAsideRow)]
        print_rows([asdict(row) for row in source.set_aside], columns, form)
        return

    source = with_rules_checked(source, settings)
    findings = merged(check_data(source, settings, day), settings.currency)
    for finding in findings:
        say(f"Warning: {finding.message}")
    if reconciliation or form == "table":
        print_reconciliation(source.ledger, form, settings.currency)
    if reconciliation:
        return
    rows: list[dict[str, Any]] = [summarise(records) for records in source.records.values()]
    if form == "table":
        rows = [row | {"cost": cents(row["cost"])} for row in rows]
    unused = [name for name in MOSTLY_UNUSED if form == "table" and not any(r[name] for r in rows)]
    print_rows(rows, [name for name in rows[0] if name not in unused], form, f"The source on {day}")
    for remark in (*first_notes(source.notes), *source.remarks):
        say(remark)
    if not findings:
        say("No problems found.")
