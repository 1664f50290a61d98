"""A product's what-if, and then the company's, as rows of tables that are never stored."""

from collections.abc import Sequence
from dataclasses import replace

from lifecore.fleet.scenarios import CoverLimits
from lifecore.forecasting.forecaster import Forecaster
from lifecore.reserving.accrual import Accrual
from lifecore.reserving.chosen_parts import ChosenParts
from lifecore.reserving.close import Close, close
from lifecore.reserving.cover_price import CoverPrice
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.product_close import present_values
from lifecore.reserving.segment import CoverProjections
from lifecore.reserving.what_if import project_what_if
from tasks.jobs.product_job import ProductJob
from tasks.jobs.request import ReserveOptions
from tasks.jobs.result_tables import ResultTables


def add_what_if(
    rows: ResultTables,
    job: ProductJob,
    asked: ReserveOptions,
    group: str | None,
    shipped: Forecaster,
    present: Sequence[CoverProjections],
    present_other: OtherClaims,
) -> None:
    """Add the product's reserve and its cost per new unit under the other cover to the totals."""
    product, draws, rate = job.product, job.portfolio_draws, job.discount_rate
    levels = shipped.fits.options.levels
    limits = CoverLimits(asked.warranty_months, asked.warranty_usage)
    named = asked.modes + asked.part_numbers
    parts = ChosenParts(asked.modes, asked.part_numbers) if named else None
    pairs = zip(shipped.covers, present, strict=True)
    covers = [project_what_if(*pair, limits, parts) for pair in pairs]
    other = OtherClaims.of(shipped, covers, draws)
    closed = close(covers, {}, levels, draws, {product: other}, {product: group}, rate)
    accrual = Accrual.of(*present_values(covers, other, rate))
    present_accrual = Accrual.of(*present_values(present, present_other, rate))
    price = CoverPrice.of(shipped.fleet, group, accrual, present_accrual, levels)
    rows.add_up({"what_if": closed, "cover_price": price})

    notes = [note for cover in covers for note in cover.notes]
    for reason in [cover.reason for cover in covers if not cover.has_reserve][:1]:
        rows.note(product, "withheld", f"There is no what-if. {reason}")
    if not any(cover.changed[0] for cover in covers):
        names = " or ".join(named)
        notes.append(f"No claim on {names} is forecast for it, so the what-if changes nothing.")
    for note in dict.fromkeys(notes):
        rows.note(product, "note", note)


def add_what_if_totals(
    rows: ResultTables, levels: tuple[float, ...], currency: str | None, all_products: bool
) -> None:
    """Write the tables of a what-if, if there is one, once every product has been added to it."""
    if "cover_price" not in rows.totals:
        return
    what_if: Close = replace(rows.totals["what_if"], _levels=levels, currency=currency)
    if not len(bounds := what_if.bounds()):
        return
    shares = what_if.basis().filter(["product", "extrapolated_share"])
    rows.add_frame("what_if", bounds.astype({"product": str}).merge(shares, "left"))
    price: CoverPrice = rows.totals["cover_price"]
    means = price.means(levels)
    for name, columns in [*price.products.items(), (None, means.get(None))]:
        if columns:
            rows.add("cover_price", {"product": name} | columns)
    if all_products and what_if.has_groups:
        rows.add_frame("group_what_if", what_if.bounds("product_group"))
        for name, columns in means.items():
            rows.add("group_cover_price", {"product_group": name} | columns)
