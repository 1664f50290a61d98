"""One product's share of a close: its covers and its claims of other kinds, added up."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from lifecore.arrays import Columns
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.exposure import PERIODS
from lifecore.fleet.naming import about_cover
from lifecore.forecasting.projection import Projection, extrapolated_share
from lifecore.records.finding import Finding
from lifecore.reserving.accrual import Accrual
from lifecore.reserving.cash import cash_schedule, shared_out
from lifecore.reserving.cross_check import costs_beside, far_outside, uninvoiced_cost
from lifecore.reserving.discounting import Discount
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.reserve import Reserve
from lifecore.reserving.segment import CoverProjections
from lifecore.reserving.simple_methods import SIMPLE_METHODS
from lifecore.reserving.timing import years_until_paid

NO_COST = "No cost of a claim is known. Add the cost column, or set cost_per_claim."
_NOT_DISCOUNTED = (
    "Its reserve is not discounted, since without dates it is not known when its claims will be "
    "paid. Give the dates on which its units entered service and failed."
)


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
    details: dict[str, float] = field(default_factory=dict)
    """What an audit of its reserve needs, as columns of the table `reserve_details`."""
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
    discount_rate: float = 0.0,
) -> tuple[ProductClose, Reserve | None]:
    """Return the product's figures, and its reserve if that belongs in the company's total."""
    findings = tuple(finding for cover in covers for finding in cover.findings)
    for cover in (cover for cover in covers if not cover.has_reserve):
        # A reserve for only some of the covers would be too low.
        reason = str(cover.reason).removeprefix(f"{cover.product}: ")
        return ProductClose({"reserve": None, "reason": reason} | posted, findings=findings), None
    shipped = [cover.shipped for cover in covers if cover.shipped]
    calendar = _calendar(covers, other)
    of_failures, reserve = _add_up(covers, other, draws)
    undiscounted, unseen = reserve.cost.total if reserve.cost else None, extrapolated_share(shipped)
    modelled = of_failures.cost.total / undiscounted if undiscounted and of_failures.cost else 1.0
    cash = cash_schedule(shipped, other, undiscounted)

    # The reserve and the accrual are present values. Without a rate, those are the plain sums.
    valued, valued_other = present_values(covers, other, discount_rate)
    if discount_rate and calendar:
        reserve = _add_up(valued, valued_other, draws)[1]
    elif discount_rate and undiscounted:
        findings += (Finding("not_discounted", covers[0].product, _NOT_DISCOUNTED),)
    cost = reserve.cost.total if reserve.cost else None
    basis = {
        "reserve": cost,
        "reason": None if reserve.cost else _why_no_cost(shipped),
        "reserve_claims": reserve.claims.total,
        "extrapolated_share": unseen * modelled,
    }
    accrual = rate.columns() if (rate := Accrual.of(valued, valued_other)) else {}
    product = ProductClose(basis | posted, accrual, reserve.columns(levels), cash, {}, findings)
    if cost is None or undiscounted is None:
        return product, None

    # The checks on the reserve, and what stands beside it.
    simple, beside = _simple_reserves(covers, undiscounted)
    factor = cost / undiscounted if undiscounted else 1.0
    simple = {method: round(figure * factor, 2) for method, figure in simple.items()}
    claims = min(posted.get("claims", 0), reserve.claims.total)
    if warning := far_outside(cost, simple, claims, unseen):
        gap = round(min(abs(cost - other) for other in simple.values()), 2)
        findings += (Finding("far_from_simple_methods", covers[0].product, warning, gap),)
    if columns := dict(other.cost_columns):
        columns["cost_to_come"] = shared_out(columns["cost_to_come"], cost)
    details = {"undiscounted": undiscounted, "beside_triangles": beside}
    if calendar and cost:
        details["years_ahead"] = _cost_years(valued, valued_other, calendar) / cost
    product = replace(product, recoveries=other.recoveries, of_campaigns=other.of_campaigns)
    product = replace(product, simple=simple, findings=findings, details=details)
    return replace(product, cost_columns=columns), reserve


def present_values(
    covers: Sequence[CoverProjections], other: OtherClaims, discount_rate: float
) -> tuple[Sequence[CoverProjections], OtherClaims]:
    """Discount a product's costs. Without a rate or without dates, they stay as they are."""
    if not (discount_rate and (calendar := _calendar(covers, other))):
        return covers, other
    discount = Discount(discount_rate, calendar, other)
    return list(map(discount.of_cover, covers)), discount.of_other_claims()


def _calendar(covers: Sequence[CoverProjections], other: OtherClaims) -> Calendar | None:
    return next((cover.shipped.calendar for cover in covers if cover.shipped), other.calendar)


def _add_up(
    covers: Sequence[CoverProjections], other: OtherClaims, draws: int
) -> tuple[Reserve, Reserve]:
    """Return the reserve for the failures that the models forecast, and the whole reserve."""
    of_failures = reduce(add, (_reserve_of(cover, draws) for cover in covers))
    if other.pending:
        of_failures = of_failures.without(*other.pending.among_unreported)
    outlays = (Reserve.of_outlay(outlay, draws) for outlay in other.outlays)
    return of_failures, reduce(add, outlays, of_failures)


def _cost_years(
    covers: Sequence[CoverProjections], other: OtherClaims, calendar: Calendar
) -> float:
    """Sum each cost that follows the trend in prices, times the years until its repair."""
    costs = [cover.shipped.by_month()[1, PERIODS] for cover in covers if cover.shipped]
    costs += [outlay.cost for outlay in other.goodwill]
    ends = calendar.future_periods(max(map(len, costs), default=0))[1].tolist()
    years = np.array([years_until_paid(calendar.as_of, end) for end in ends])
    return float(sum(np.nan_to_num(cost) @ years[: cost.size] for cost in costs))


def _why_no_cost(covers: Sequence[Projection]) -> str:
    unpriced = next((cover.on_record for cover in covers if not cover.is_priced), None)
    return about_cover(unpriced.fleet, NO_COST) if unpriced else NO_COST


def _simple_reserves(
    covers: Sequence[CoverProjections], reserve: float
) -> tuple[dict[str, float], float]:
    """Return the reserve with each simple method's figure in place of the model's.

    A method must give one for every cover that has enough claims for a triangle. The other covers
    and the other parts of the reserve keep their own, and what they come to is returned too.
    """
    checked = [
        (cover.shipped, cover.triangle) for cover in covers if cover.shipped and cover.triangle
    ]
    costs = [costs_beside(*cover) for cover in checked]
    rest = reserve - sum(shipped.total_cost for shipped, _ in checked)
    rest = rest if abs(rest) > 0.01 * (len(checked) + 1) else 0.0  # Rounding is no part of it.
    simple = {
        method: float(sum(of_cover[method].sum() for of_cover in costs) + rest)
        for method in SIMPLE_METHODS
        if costs and all(method in of_cover for of_cover in costs)
    }
    return simple, rest + sum(uninvoiced_cost(shipped) for shipped, _ in checked)


def _reserve_of(cover: CoverProjections, draws: int) -> Reserve:
    if cover.is_run_off:
        return Reserve.zero(draws)
    assert cover.shipped is not None
    reserve = Reserve.of(cover.shipped, draws)
    if cover.present is None:
        return reserve
    # A change of cover does not reach back to failures that have already happened.
    return reserve.with_unreported_of(Reserve.of(cover.present, draws))
