"""A run's warnings: what the checks found in the data before it, and in the close after it."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import date

from lifecore.records.finding import Finding, ranked
from tasks.checks.every import check_data
from tasks.checks.unused import BAD_ROWS
from tasks.intake.database.source_data import SourceData
from tasks.jobs.request import Request
from tasks.jobs.result_tables import ResultTables
from tasks.settings import Settings


def findings_for(
    request: Request, settings: Settings, source: SourceData, as_of: date
) -> list[Finding]:
    """Check the data. A backtest ends on its own `as_of`, and replays dates that were sound."""
    if request.kind != "backtest":
        return check_data(source, settings, as_of)
    if as_of < request.as_of:
        known = {name: records.known_at(as_of) for name, records in source.records.items()}
        source = replace(source, records=known)
    findings = check_data(source, settings, as_of)
    return [replace(finding, withholds=finding.kind == BAD_ROWS) for finding in findings]


def add_warnings(rows: ResultTables, of_data: Iterable[Finding], currency: str | None) -> None:
    """Store the findings. Where the close has put a figure on one, the two become one."""
    closed = rows.totals.get("close")
    of_close: dict[tuple[str | None, str], Finding] = {}
    for one in closed.findings if closed else ():
        if first := of_close.get((one.product, one.kind)):  # Each cover may have found the same.
            cost = first.cost and one.cost and round(first.cost + one.cost, 2)
            one = replace(one, message=f"{first.message} {one.message}", cost=cost)
        of_close[one.product, one.kind] = one
    findings = []
    for finding in of_data:
        if sized := of_close.pop((finding.product, finding.kind), None):
            finding = replace(sized, message=f"{sized.message} {finding.message}")
        findings.append(finding)
    findings += of_close.values()
    rows.add_each("warnings", map(asdict, ranked(findings)), currency=currency)
