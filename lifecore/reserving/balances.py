"""What a close holds for each product: all that the next close needs in order to open at it."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from math import copysign, isfinite
from typing import Any, NamedTuple, Self

from lifecore.reserving.postings import Postings
from lifecore.reserving.timing import due_within_a_year, present_value

NO_PRODUCT = "(no product)"
"""The row of the adjustments that name no product, so that the rows add up to the company."""


class Posted(NamedTuple):
    """The units that were shipped and the claims that were first posted in some span of time."""

    units: int = 0
    claims: int = 0
    cost: float = 0.0


ByDate = Mapping[str, Mapping[date, Posted]]
"""By product, and by the last day of each span: a single day for recent times, else a month."""


@dataclass(frozen=True, kw_only=True)
class Balance(Postings):
    """One product at one close: its postings, its reserve and its accrual rate."""

    reserve: float | None = None
    """The model's figure, or that which is carried forward. None if it has neither."""
    reserve_claims: float = 0.0
    discount: float = 0.0
    """How far the reserve lies below its undiscounted amount."""
    current_share: float = 1.0
    """The share of the reserve that is due within 12 months."""
    adjustment: float = 0.0
    claims_per_unit: float = 0.0
    cost_per_unit: float = 0.0
    campaign_claims: float = 0.0
    """All the work under campaigns: posted, pending and to come."""
    campaign_cost: float = 0.0
    unreserved_claims: int | None = None
    """The posted claims of kinds that no reserve holds. None if the run did not count them."""
    unreserved_cost: float | None = None
    recovered_to_date: float = 0.0
    to_recover: float = 0.0
    is_counted: bool = True
    """False if its postings are not known. Earlier releases did not count a withheld product's."""
    product_group: str | None = None
    former_names: str = "[]"
    """The products whose balances it has taken over, as a JSON list."""

    @property
    def formerly(self) -> list[str]:
        return list(json.loads(self.former_names))


@dataclass(frozen=True)
class Balances:
    """Every product at one close."""

    as_of: date
    products: Mapping[str, Balance]
    discount_rate: float = 0.0
    cash: Mapping[str, Sequence[tuple[date, float]]] = field(default_factory=dict)
    by_date: Callable[[], ByDate] = dict
    """It is called only if products or records have come or gone, since it may be long."""
    carries_balances: bool = True
    """False for a run of an earlier release, which keeps the roll-forward that it had."""

    @classmethod
    def of_run(
        cls,
        as_of: date,
        rows: Iterable[Mapping[str, Any]],
        cash_rows: Iterable[Mapping[Any, Any]],
        discount_rate: float,
        by_date: Callable[[], ByDate] = dict,
    ) -> Self:
        """Take each product's figures as the model gave them, with its cash schedule."""
        cash: dict[str, list[tuple[date, float]]] = defaultdict(list)
        for row in cash_rows:
            if (end := row["period_end"]) and row["cost"] and isfinite(row["cost"]):
                cash[row["product"]].append((date(end.year, end.month, end.day), row["cost"]))
        products = {}
        for row in rows:
            balance, months = Balance.of_row(row), cash.get(row["product"], [])
            whole, current = (
                present_value(own, discount_rate, as_of)
                for own in (months, due_within_a_year(months, as_of))
            )
            undiscounted = row.get("undiscounted") or balance.reserve
            products[row["product"]] = replace(
                balance,
                current_share=round(current / whole, 12) if whole else 1.0,
                discount=(cents(undiscounted) - cents(balance.reserve)) / 100,
                is_counted=balance.reserve is not None or row.get("units") is not None,
            )
        return cls(as_of, products, discount_rate, cash, by_date)

    @classmethod
    def of_rows(
        cls,
        as_of: date,
        rows: Sequence[Mapping[str, Any]],
        discount_rate: float = 0.0,
        by_date: Callable[[], ByDate] = dict,
    ) -> Self:
        """Take the closing balances of a roll-forward, in order to open the next one."""
        products = {row["product"]: Balance.of_row(row) for row in rows if row["product"]}
        return cls(as_of, products, discount_rate, by_date=by_date)


def cents(amount: float | None) -> int:
    """Round money to whole cents, with halves away from zero. Sums of cents are exact."""
    return int(100 * amount + copysign(0.5, amount)) if amount else 0
