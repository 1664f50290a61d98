"""The list of checks on the data. To add one, write a function like these and list it here."""

from collections.abc import Callable, Iterable
from datetime import date

from lifecore.records.finding import Finding, ranked
from tasks.checks.money import claims_left_out, large_claims
from tasks.checks.posting import posting_findings
from tasks.checks.stops import records_that_stop
from tasks.checks.thin_months import thin_months
from tasks.checks.unused import bad_rows, settings_of_no_product
from tasks.intake.database.source_data import SourceData
from tasks.settings import Settings

CHECKS: tuple[Callable[[SourceData, Settings, date], Iterable[Finding]], ...] = (
    records_that_stop,
    posting_findings,
    thin_months,
    claims_left_out,
    large_claims,
    bad_rows,
    settings_of_no_product,
)


def check_data(source: SourceData, settings: Settings, as_of: date) -> list[Finding]:
    findings = [finding for check in CHECKS for finding in check(source, settings, as_of)]
    # Records that end look like a backlog too, and that would only distract from the cure.
    ended = {one.product for one in findings if one.kind == "records_end" and one.withholds}
    return ranked(one for one in findings if not (one.kind == "backlog" and one.product in ended))
