"""One product's share of a close: its covers and its claims of other kinds, added up."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add
from typing import Any

from lifecore.arrays import Columns
from lifecore.fleet.naming import about_cover
from lifecore.forecasting.projection import Projection, extrapolated_share
from lifecore.records.finding import Finding
from lifecore.reserving.accrual import accrual_rate
from lifecore.reserving.cash import cash_schedule, shared_out
from lifecore.reserving.cross_check import costs_beside, far_outside
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.reserve import Reserve
from lifecore.reserving.segment import CoverProjections
from lifecore.reserving.simple_methods import SIMPLE_METHODS

NO_COST = "No cost of a claim is known. Add the cost column, or set cost_per_claim."


@dataclass(frozen=True)
class ProductClose:
    """One product's figures, as rows of the stored tables. They hold no draws, and so are small."""

    basis: dict[str, Any]
    """Its postings, and its reserve or the reason why it has none."""
    accrual: dict[str, float] = field(default_factory=dict)
    bounds: Columns = field(default_factory=dict)
    cash: Columns = field(default_factory=dict)
    simple: dict[str, float] = field(default_factory=dict)
    """The reserve by each of the simple methods that gives one."""
    findings: tuple[Finding, ...] = ()
    recoveries: Columns = field(default_factory=dict)
    cost_columns: Columns = field(default_factory=dict)
    of_campaigns: dict[str, float] = field(default_factory=dict)
    group: str | None = None

    @property
    def warnings(self) -> list[str]:
        return [finding.message for finding in self.findings if not finding.withholds]


def close_product(
    covers: Sequence[CoverProjections],
    other: OtherClaims,
    posted: dict[str, Any],
    levels: tuple[float, ...],
    draws: int,
) -> tuple[ProductClose, Reserve | None]:
    """Return the product's figures, and its reserve if that belongs in the company's total."""
    findings = tuple(finding for cover in covers for finding in cover.findings)
    for cover in (cover for cover in covers if not cover.has_reserve):
        # A reserve for only some of the covers would be too low.
        reason = str(cover.reason).removeprefix(f"{cover.product}: ")
        return ProductClose({"reserve": None, "reason": reason} | posted, findings=findings), None
    shipped = [cover.shipped for cover in covers if cover.shipped]
    new_units = [cover.new_units for cover in covers if cover.new_units]
    of_failures = reduce(add, (_reserve_of(cover, draws) for cover in covers))
    if other.pending:
        of_failures = of_failures.without(*other.pending.among_unreported)
    reserve = reduce(add, (Reserve.of_outlay(one, draws) for one in other.outlays), of_failures)
    cost, unseen = reserve.cost.total if reserve.cost else None, extrapolated_share(shipped)
    modelled = of_failures.cost.total / cost if cost and of_failures.cost else 1.0
    basis = {
        "reserve": cost,
        "reason": None if reserve.cost else _why_no_cost(shipped),
        "reserve_claims": reserve.claims.total,
        "extrapolated_share": unseen * modelled,
    }
    has_rate = len(new_units) == len(covers)
    accrual = accrual_rate(new_units, other.goodwill_per_new_unit) if has_rate else {}
    cash = cash_schedule(shipped, other, cost)
    product = ProductClose(basis | posted, accrual, reserve.columns(levels), cash, {}, findings)
    if cost is None:
        return product, None

    simple = _simple_reserves(covers, cost)
    claims = min(posted.get("claims", 0), reserve.claims.total)
    if warning := far_outside(cost, simple, claims, unseen):
        gap = round(min(abs(cost - other) for other in simple.values()), 2)
        findings += (Finding("far_from_simple_methods", covers[0].product, warning, gap),)
    if columns := dict(other.cost_columns):
        columns["cost_to_come"] = shared_out(columns["cost_to_come"], cost)
    product = replace(product, recoveries=other.recoveries, of_campaigns=other.of_campaigns)
    return replace(product, simple=simple, findings=findings, cost_columns=columns), reserve


def _why_no_cost(covers: Sequence[Projection]) -> str:
    unpriced = next((cover.on_record for cover in covers if not cover.is_priced), None)
    return about_cover(unpriced.fleet, NO_COST) if unpriced else NO_COST


def _simple_reserves(covers: Sequence[CoverProjections], reserve: float) -> dict[str, float]:
    """Return the reserve with each simple method's figure in place of the model's.

    A method must give one for every cover that has enough claims for a triangle. The other covers
    and the other parts of the reserve keep their own.
    """
    checked = [
        (cover.shipped, cover.triangle) for cover in covers if cover.shipped and cover.triangle
    ]
    costs = [costs_beside(*cover) for cover in checked]
    rest = reserve - sum(shipped.total_cost for shipped, _ in checked)
    rest = rest if abs(rest) > 0.01 * (len(checked) + 1) else 0.0  # Rounding is no part of it.
    return {
        method: round(float(sum(of_cover[method].sum() for of_cover in costs) + rest), 2)
        for method in SIMPLE_METHODS
        if costs and all(method in of_cover for of_cover in costs)
    }


def _reserve_of(cover: CoverProjections, draws: int) -> Reserve:
    if cover.is_run_off:
        return Reserve.zero(draws)
    assert cover.shipped is not None
    reserve = Reserve.of(cover.shipped, draws)
    if cover.present is None:
        return reserve
    # A change of cover does not reach back to failures that have already happened.
    return reserve.with_unreported_of(Reserve.of(cover.present, draws))
