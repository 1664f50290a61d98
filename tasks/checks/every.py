"""The list of checks on the data. To add one, write a function like these and list it here."""

from collections.abc import Callable, Iterable
from datetime import date

from lifecore.records.finding import Finding, ranked
from tasks.checks.money import claims_left_out, large_claims
from tasks.checks.posting import posting_findings
from tasks.checks.rules import PART_PAST_COVER, campaign_claims, costs_not_covered, parts_past_cover
from tasks.checks.stops import records_that_stop
from tasks.checks.thin_months import thin_months
from tasks.checks.unused import bad_rows, no_grouping, settings_of_no_product
from tasks.intake.database.source_data import SourceData
from tasks.settings import Settings

_NEARLY_ALL = 0.8
CHECKS: tuple[Callable[[SourceData, Settings, date], Iterable[Finding]], ...] = (
    records_that_stop,
    posting_findings,
    thin_months,
    claims_left_out,
    parts_past_cover,
    costs_not_covered,
    campaign_claims,
    large_claims,
    bad_rows,
    settings_of_no_product,
    no_grouping,
)


def check_data(source: SourceData, settings: Settings, as_of: date) -> list[Finding]:
    settings = settings.in_groups(source.groups)
    findings = [finding for check in CHECKS for finding in check(source, settings, as_of)]
    return ranked(one for one in findings if not _is_explained(one, findings))


def _is_explained(finding: Finding, findings: Iterable[Finding]) -> bool:
    """Whether other findings name its cause, so that it would only distract from the cure."""
    others = (one for one in findings if one.product == finding.product)
    if finding.kind == "backlog":
        return any(one.kind == "records_end" and one.withholds for one in others)
    if finding.kind == "outside_cover":
        of_parts = sum(one.cost or 0 for one in others if one.kind == PART_PAST_COVER)
        return of_parts > _NEARLY_ALL * (finding.cost or 0)
    return False
