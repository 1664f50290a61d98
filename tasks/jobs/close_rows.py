"""A product's close, and then the company's, as rows of the stored tables."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from lifecore.forecasting.forecaster import Forecaster
from lifecore.records.product import Records
from lifecore.reserving.close import Close, close
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.segment import CoverProjections, project_covers
from tasks.intake.ledger import Entry
from tasks.jobs.audit_rows import add_audit_rows
from tasks.jobs.posting_rows import add_posting_rows, paid_claims, postings
from tasks.jobs.product_job import ProductJob
from tasks.jobs.request import ReserveOptions
from tasks.jobs.result_tables import ResultTables
from tasks.jobs.what_if_rows import add_what_if, add_what_if_totals


def close_product(
    rows: ResultTables, job: ProductJob, records: Records, shipped: Forecaster
) -> list[CoverProjections]:
    """Add the product to the run's close. Returns its projections to the end of cover."""
    covers, levels = project_covers(shipped), shipped.fits.options.levels
    product, draws, groups = job.product, job.portfolio_draws, {job.product: records.group}
    paid, rate = paid_claims(records), job.discount_rate
    posted = {product: postings(job, records, paid, int(shipped.fleet.cohorts.units.sum()))}
    other = OtherClaims.of(shipped, covers, draws)
    closed = close(covers, posted, levels, draws, {product: other}, groups, rate)
    rows.add_up({"close": closed})
    add_posting_rows(rows, job, records, paid, closed.details(product))
    if not closed.left_out:
        add_audit_rows(rows, job, shipped.fleet, covers, other)
    for finding in (finding for finding in closed.findings if finding.withholds):
        rows.note(product, "withheld", finding.message)
    for note in dict.fromkeys([*(note for cover in covers for note in cover.notes), *other.notes]):
        rows.note(product, "note", note)
    if isinstance(asked := job.options, ReserveOptions) and asked.is_what_if:
        add_what_if(rows, job, asked, records.group, shipped, covers, other)
    return covers


def leave_out(rows: ResultTables, job: ProductJob, reason: str) -> None:
    """Name a product that could not be computed in the close, with what has been paid on it."""
    records, covers = job.read(), [CoverProjections(job.product, reason=reason)]
    paid = paid_claims(records)
    posted = {job.product: postings(job, records, paid, int(records.cohorts["units"].sum()))}
    groups, rate = {job.product: records.group}, job.discount_rate
    withheld = close(covers, posted, (), job.portfolio_draws, None, groups, rate)
    rows.add_up({"close": withheld, "what_if": withheld})
    add_posting_rows(rows, job, records, paid, {})


def add_close(
    rows: ResultTables,
    levels: tuple[float, ...],
    ledger: Sequence[Entry],
    currency: str | None,
    all_products: bool,
) -> None:
    """Write the tables of the close, once every product has been added to it.

    A run of only some products gets no reserve by group, since it may hold only a part of each.
    """
    if closed := rows.totals.get("close"):
        company: Close = replace(closed, _levels=levels, currency=currency)
        rows.add_frame("warranty_reserve", company.bounds())
        if all_products and company.has_groups:
            rows.add_frame("group_reserve", company.bounds("product_group"))
        rows.add_frame("reserve_basis", company.basis())
        rows.add_frame("accrual_rates", company.accruals())
        rows.add_frame("reserve_cash", company.cash())
        rows.add_frame("simple_reserves", company.simple_reserves())
        rows.add_frame("recoveries", company.recoveries())
        rows.add_frame("part_recoveries", company.part_recoveries())
        rows.add_frame("campaigns", company.campaigns())
        rows.add_frame("campaign_basis", company.campaign_basis())
        rows.add_frame("cost_columns", company.cost_columns())
    add_what_if_totals(rows, levels, currency, all_products)
    entries = [asdict(entry) for entry in ledger]
    for entry in entries:
        entry["source_table"] = entry.pop("table")
    rows.add_each("reconciliation", entries, currency=currency)
