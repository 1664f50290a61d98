"""The list of checks on the data. To add one, write a function like these and list it here."""

from collections.abc import Callable, Iterable
from datetime import date

from lifecore.records.finding import Finding, ranked
from tasks.checks.money import claims_left_out, large_claims
from tasks.checks.stops import records_that_stop
from tasks.checks.thin_months import thin_months
from tasks.checks.unused import bad_rows, settings_of_no_product
from tasks.intake.database.source_data import SourceData
from tasks.settings import Settings

CHECKS: tuple[Callable[[SourceData, Settings, date], Iterable[Finding]], ...] = (
    records_that_stop,
    thin_months,
    claims_left_out,
    large_claims,
    bad_rows,
    settings_of_no_product,
)


def check_data(source: SourceData, settings: Settings, as_of: date) -> list[Finding]:
    return ranked(finding for check in CHECKS for finding in check(source, settings, as_of))
