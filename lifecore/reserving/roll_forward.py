"""How the reserve moved between two closes.

    opening − paid + accrued for new units + change in estimate = closing

The change in estimate is whatever remains. All lines are whole cents, so they add up exactly. The
view `reserve_roll_forward` writes its SQL by calling the formulas here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from math import copysign
from typing import Any

from lifecore.reserving.postings import Postings, with_unpriced

LINES = (
    *("opening", "paid", "new_units", "change_in_estimate", "closing"),
    *("change_in_claim_rate", "change_in_cost_per_claim", "change_in_scope"),
)
"""The last three are the causes of the change in estimate, and add up to it."""


@dataclass(frozen=True, kw_only=True)
class Balance(Postings):
    """One product at one close: its postings, its reserve and its accrual rate."""

    reserve: float | None = None
    """None if the close leaves the product out."""
    reserve_claims: float = 0.0
    claims_per_unit: float = 0.0
    cost_per_unit: float = 0.0
    campaign_claims: float = 0.0
    """All the work under campaigns: posted, pending and to come."""
    campaign_cost: float = 0.0


def paid(opening: Balance, closing: Balance) -> Any:
    """Return the net cost that was posted between the two closes."""
    unpriced = closing.unpriced_claims - opening.unpriced_claims
    return with_unpriced(closing.posted - opening.posted, unpriced, closing.claim_price)


def accrued(opening: Balance, closing: Balance) -> Any:
    """Return what is set aside for the units shipped in between, at the closing accrual rate."""
    return (closing.units - opening.units) * closing.cost_per_unit


def extra_claims(opening: Balance, closing: Balance) -> Any:
    """Return the claims, posted or to come, beyond those of the opening reserve and the accrual."""
    of_new_units = (closing.units - opening.units) * closing.claims_per_unit
    to_come = closing.reserve_claims - opening.reserve_claims
    of_campaigns = closing.campaign_claims - opening.campaign_claims
    return to_come + closing.claims - opening.claims - of_new_units - of_campaigns


def extra_campaigns(opening: Balance, closing: Balance) -> Any:
    """Return how much more the campaigns cost in all. Their work is not among `extra_claims`."""
    return closing.campaign_cost - opening.campaign_cost


def roll_forward(
    opening: Mapping[str, Balance], closing: Mapping[str, Balance], opening_as_of: date
) -> list[dict[str, Any]]:
    """Return a row for each product that either close reserves for, and then the company's."""
    rows: list[dict[str, Any]] = []
    for product in sorted(opening.keys() | closing.keys()):
        before, now = opening.get(product, Balance()), closing.get(product, Balance())
        launched = product not in opening and (now.first_shipped or date.min) > opening_as_of
        if now.reserve is not None:
            scope = None if before.reserve is not None or launched else "brought in"
        elif before.reserve is not None:
            scope = "left out"
        else:
            continue
        rows.append({"product": product, "scope": scope} | _in_cents(before, now, scope is None))
    if rows:
        company = {line: sum(row[line] for row in rows) for line in LINES}
        rows.append({"product": None, "scope": None} | company)
    dated = {"opening_as_of": opening_as_of}
    return [row | dated | {line: row[line] / 100 for line in LINES} for row in rows]


def _in_cents(before: Balance, now: Balance, in_both: bool) -> dict[str, int]:
    """Return one product's lines. If only one close holds it, all its change is one of scope."""
    lines = dict.fromkeys(LINES, 0)
    lines |= {"opening": _cents(before.reserve or 0), "closing": _cents(now.reserve or 0)}
    change = lines["closing"] - lines["opening"]
    if not in_both:
        return lines | {"change_in_estimate": change, "change_in_scope": change}
    lines |= {"paid": _cents(paid(before, now)), "new_units": _cents(accrued(before, now))}
    change += lines["paid"] - lines["new_units"]
    # Extra claims are priced as the opening reserve's were, or else as the closing reserve's are.
    prices = [(b.reserve or 0) / b.reserve_claims for b in (before, now) if b.reserve_claims]
    in_rate = _cents(extra_claims(before, now) * prices[0]) if prices else 0
    in_rate += _cents(extra_campaigns(before, now))
    causes = {"change_in_claim_rate": in_rate, "change_in_cost_per_claim": change - in_rate}
    return lines | causes | {"change_in_estimate": change}


def _cents(amount: float) -> int:
    return int(100 * amount + copysign(0.5, amount))
