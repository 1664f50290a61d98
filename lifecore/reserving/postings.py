"""What has been shipped and paid so far, and what a claim that states no cost is taken to cost."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:  # Booking a close uses this module, and starts without NumPy.
    from lifecore.arrays import Floats, Ints

ClaimTally = tuple[int, float, int]
"""Some claims that a reserve leaves out: their number, their cost, and how many state none."""


def with_unpriced(stated_cost: Any, unpriced_claims: Any, claim_price: Any) -> Any:
    """Add the claims that state no cost, each at the price of `cost_per_claim` if that is set."""
    return stated_cost + (claim_price or 0) * unpriced_claims


def claim_costs(stated: "Floats", claim_price: float | None) -> "Floats":
    """Return the cost of each claim. It stays NaN only where none is stated and no price is set."""
    costs, unpriced = stated.copy(), stated != stated
    if claim_price is not None:
        costs[unpriced] = with_unpriced(0.0, 1, claim_price)
    return costs


@dataclass(frozen=True, kw_only=True)
class Postings:
    """One product's running totals at a close. They are columns of the table `reserve_basis`."""

    units: int = 0
    first_shipped: date | None = None
    claims: int = 0
    posted: float = 0.0
    """The net cost of those claims that state one."""
    unpriced_claims: int = 0
    claim_price: float | None = None
    repeat_claims: int = 0
    """So many of the claims are repeats on a unit, which the reserve leaves out."""
    repeat_cost: float = 0.0

    @classmethod
    def of_claims(
        cls,
        counts: "Ints",
        costs: "Floats",
        *,
        units: int,
        first_shipped: date | None,
        claim_price: float | None,
        repeats: ClaimTally = (0, 0.0, 0),
    ) -> Self:
        """Add up rows of claims, and the `repeats` that they leave out."""
        (repeat_claims, repeat_cost, unpriced_repeats), priced = repeats, costs == costs
        return cls(
            units=units,
            first_shipped=first_shipped,
            claims=int(counts.sum()) + repeat_claims,
            posted=round(float(counts[priced] @ costs[priced]) + repeat_cost, 2),
            unpriced_claims=int(counts[~priced].sum()) + unpriced_repeats,
            claim_price=claim_price,
            repeat_claims=repeat_claims,
            repeat_cost=with_unpriced(repeat_cost, unpriced_repeats, claim_price),
        )

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self:
        """Take the fields from a stored row, in which a null stands for nothing so far."""
        return cls(**{f.name: row[f.name] for f in fields(cls) if row.get(f.name) is not None})

    @property
    def paid(self) -> float:
        """The cost of all claims so far."""
        return float(with_unpriced(self.posted, self.unpriced_claims, self.claim_price))
