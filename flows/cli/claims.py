"""`lifecore claims`: list the claims behind a part, a mode or a batch."""

from flows.cli import options
from flows.cli.options import AS_OF, FORMAT, PRODUCTS, attributes_of, flag
from tasks.dates import as_of_date, parse_date
from tasks.report.output import Format, print_rows, say

_MOST_ROWS = 1_000


def command(
    as_of: str | None = AS_OF,
    products: list[str] | None = PRODUCTS,
    product_group: str | None = flag("Only the products of this group."),
    mode: str | None = flag("Only this failure mode."),
    part_number: str | None = flag("Only this part."),
    cover: str | None = flag('Only the claims under this part\'s own cover, or "other parts".'),
    where: list[str] | None = options.WHERE,
    in_service_from: str | None = options.IN_SERVICE_FROM,
    in_service_to: str | None = options.IN_SERVICE_TO,
    built_from: str | None = options.BUILT_FROM,
    built_to: str | None = options.BUILT_TO,
    form: Format = FORMAT,
) -> None:
    """List the claims behind a part, a failure mode or a batch.

    The report gives this command for each of its parts and alerts. It reads the source, and changes
    nothing.
    """
    from lifecore.recall.batch import Batch
    from lifecore.recall.cause import Cause
    from tasks.claim_list import list_claims, summary
    from tasks.intake.database.source import read_source
    from tasks.report.tables.table import ReportTable, print_tables
    from tasks.report.words import cents, day
    from tasks.settings_loading import load_settings

    windows = {
        "--in-service-from": in_service_from,
        "--in-service-to": in_service_to,
        "--built-from": built_from,
        "--built-to": built_to,
    }
    days = (None if text is None else parse_date(text, name) for name, text in windows.items())
    batch, cause = Batch(attributes_of(where or []), *days), Cause(mode, part_number)
    settings, known_on = load_settings(), as_of_date(as_of)
    source = read_source(settings, known_on, products or ())
    claims = list_claims(source, settings, product_group, batch, cause, cover)
    rows = claims.astype(object).where(claims.notna(), None).to_dict("records")
    remarks = list(summary(claims, source, settings.currency))
    if form != "table":
        print_rows(rows, list(claims), form)  # type: ignore[arg-type]
        for remark in remarks:
            say(remark)
        return
    if len(rows) > _MOST_ROWS:
        remarks.append(f"These are the last {_MOST_ROWS:,}. --format csv gives them all.")
    shown = [
        {str(name): value for name, value in row.items()}
        | {
            name: day(row[name])
            for name in ("built", "in_service", "failure_date", "reported_date")
        }
        | {"cost": cents(row["cost"]), "count": row["count"] if claims["count"].max() > 1 else None}
        for row in rows[-_MOST_ROWS:]
    ]
    print_tables([ReportTable(f"Claims as of {known_on}", shown, remarks)])
