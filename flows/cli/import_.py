"""`lifecore import`: load files into the source."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from flows.cli.options import FORMAT, RECONCILIATION, flag, switch
from lifecore.errors import InputError
from lifecore.names import ChartPeriod, Convention
from tasks.dates import parse_date
from tasks.report.output import Format, print_rows, say

SHOWN_SET_ASIDE = 10


def _file(description: str) -> Any:
    return flag(description, metavar="FILE")


def command(
    cohorts: Path | None = _file(
        "Units by batch. Columns: product, cohort, units, and in_service, shipped or age."
    ),
    failures: Path | None = _file(
        "Their failures. Columns: product, cohort, and failure_date or age."
    ),
    removals: Path | None = _file(
        "Units retired unfailed. Columns: product, cohort, and removal_date or age."
    ),
    nevada: Path | None = _file("A Nevada chart: shipments by row, and their returns by column."),
    units: Path | None = _file(
        "A row for each unit. Columns: product, serial, and in_service or shipped."
    ),
    claims: Path | None = _file(
        "A row for each claim or claim line. Columns: serial, failure_date."
    ),
    life_data: Path | None = _file(
        "Ages of units, each marked as failed or still running, or as an interval."
    ),
    sales_plan: Path | None = _file("Planned sales. Columns: product, month, units."),
    lifetimes: Path | None = _file(
        "Tests in which every unit failed. Columns: product, sample, lifetime."
    ),
    exchange_rates: Path | None = _file(
        "What one unit of each other currency is in yours. Columns: currency, month, rate."
    ),
    product: str | None = flag(
        "The product of a chart, or of files that name none.", metavar="NAME"
    ),
    convention: Convention | None = flag(
        "How old a unit is at a return that is known only by its month. Default for a "
        "chart: interval."
    ),
    period: ChartPeriod | None = flag("What a chart counts by, if it does not show it."),
    failed: list[str] | None = flag(
        "A status that means failed, in life data. May be repeated.", metavar="VALUE"
    ),
    cumulative: bool | None = flag(
        "Whether a chart, or the count of failures or removals, holds running totals.",
        "--cumulative/--no-cumulative",
    ),
    as_of: str | None = flag(
        "The last day of a chart's records, if it does not show it.", metavar="DATE"
    ),
    add: bool = switch("Keep stored rows that the files lack, whatever their dates.", "--add"),
    replace: bool = switch("Drop stored rows of these products that the files lack.", "--replace"),
    same_units: bool | None = flag(
        "Whether a serial or cohort that is stored under another product or spelling is the same "
        "one. By default its dates decide.",
        "--same-units/--other-units",
    ),
    dry_run: bool = switch("Show what the import would do. Change nothing.", "--dry-run"),
    column: list[str] | None = flag(
        'Read a column from this header, as in "serial=Serial No". For one file only, '
        'write "claims.serial=Serial No". May be repeated.',
        metavar="NAME=HEADER",
    ),
    date_order: Literal["dmy", "mdy", "ymd"] | None = flag("How to read 01/02/2024."),
    day_numbers: Literal["excel", "sas"] | None = flag("How to read 15095 as a date."),
    decimal_mark: Literal[".", ","] | None = flag("How to read 1,234 and 1.234."),
    encoding: str | None = flag("Code page of text that is not Unicode.", metavar="NAME"),
    sheet: str | None = flag(
        "The sheet of a workbook, or the file in a zip archive.", metavar="NAME"
    ),
    on_bad_rows: Literal["stop", "set_aside"] | None = flag(
        "At rows that cannot be used: stop (the default), or go on without them."
    ),
    reconciliation: bool = RECONCILIATION,
    form: Format = FORMAT,
) -> None:
    """Load CSV, Excel, HTML or Parquet files of units and claims.

    They go into the source, the database that forecasts read (warranty.db by default). Next
    month's file may hold the whole record or only what is new. If an import fails it changes
    nothing, and the same files twice count once.
    """
    from flows.cli.reconciliation import print_reconciliation
    from tasks.checks.merging import merged
    from tasks.checks.unused import orphans
    from tasks.intake.importing.load import import_uploads
    from tasks.intake.importing.request import ImportRequest, charted_until, read_uploads
    from tasks.intake.importing.window import Mode
    from tasks.settings_loading import load_settings

    if add and replace:
        raise InputError("--add does not go with --replace. Choose one.")
    settings = load_settings(
        date_order=date_order,
        day_numbers=day_numbers,
        decimal_mark=decimal_mark,
        encoding=encoding,
        sheet=sheet,
        on_bad_rows=on_bad_rows,
    )
    headers = dict(map(_name_and_header, column or ()))
    paths = {
        "nevada": nevada,
        "cohorts": cohorts,
        "failures": failures,
        "removals": removals,
        "units": units,
        "claims": claims,
        "life_data": life_data,
        "sales_plan": sales_plan,
        "lifetimes": lifetimes,
        "exchange_rates": exchange_rates,
    }
    files = {table: path for table, path in paths.items() if path}
    day = parse_date(as_of, "--as-of") if as_of else None
    request = ImportRequest(
        files, product, convention, cumulative, day, period, failed or (), headers
    )
    uploads = read_uploads(request, settings)
    for note in (note for upload in uploads for note in upload.notes):
        say(note)
    mode: Mode = "add" if add else "replace" if replace else "update"
    plan = import_uploads(uploads, settings, mode, same_units=same_units, dry_run=dry_run)

    if reconciliation or (form == "table" and plan.ledger):
        print_reconciliation(plan.ledger, form, settings.currency)
    if not reconciliation:
        rows = [asdict(change) for change in plan.changes]
        print_rows(rows, list(rows[0]), form, "Rows in the source")
    set_aside = plan.set_aside
    for row in set_aside[:SHOWN_SET_ASIDE]:
        say(f"Set aside {row['place']}: {row['reason']}.")
    if len(set_aside) > SHOWN_SET_ASIDE and not dry_run:
        say("`lifecore check --bad-rows` lists all rows set aside.")
    for finding in merged(orphans(plan.ledger), settings.currency):
        say(finding.message)
    for note in plan.notes:
        say(note)
    for line in plan.describe(settings.currency, dry_run):
        say(line)
    if dry_run:
        say("This was a dry run: the source is as it was. To import, leave out --dry-run.")
        return
    changed = any(table.products for table in plan.tables.values())
    say("Imported." if changed else "Nothing changed: the source holds these rows already.")
    if until := charted_until(uploads):
        say(f"Next: lifecore forecast --as-of {until} --product {shlex.quote(product or '')}")
    else:
        say("Next: lifecore check, then lifecore forecast or lifecore reserve")


def _name_and_header(text: str) -> tuple[str, str]:
    name, _, header = text.partition("=")
    if not header:
        raise InputError(f'--column {text!r} needs both names, like "in_service=Ship date".')
    return name.strip(), header
