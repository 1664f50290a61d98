"""What was shipped and paid on a product between two closes.

As a rule that is the difference between their running totals, so a correction of an old claim is
paid in the period in which it is made. Where part of the history has dropped out of the records,
that difference means nothing, and the dates of the postings decide.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

from lifecore.records.wording import some
from lifecore.reserving.balances import Balance, Posted, cents
from lifecore.reserving.postings import with_unpriced

# A few units or claims may be corrected away in any month. A larger fall is a loss of records.
_UNITS_KEPT, _CLAIMS_KEPT, _FEW = 0.98, 0.95, 3


def paid(before: Balance, now: Balance) -> int:
    """Return the net cost that was posted in between, in cents."""
    unpriced = now.unpriced_claims - before.unpriced_claims
    return cents(with_unpriced(now.posted - before.posted, unpriced, now.claim_price))


def payment_lines(before: Balance, now: Balance) -> Counter[str]:
    """Return what was paid, and how much of that was for claims that no reserve holds.

    A change of settings can move old claims in or out of the reserve's kinds. So that part is
    never taken to be more than all that was paid.
    """
    whole, unreserved = paid(before, now), 0
    if before.unreserved_cost is not None and now.unreserved_cost is not None:
        unreserved = cents(now.unreserved_cost - before.unreserved_cost)
    return Counter(paid=whole, change_in_unreserved=_at_most(unreserved, whole))


def reserved_claims_posted(before: Balance, now: Balance) -> int:
    """Return the number of claims posted in between, without those that no reserve holds."""
    claims, unreserved = now.claims - before.claims, 0
    if before.unreserved_claims is not None and now.unreserved_claims is not None:
        unreserved = now.unreserved_claims - before.unreserved_claims
    return claims - _at_most(unreserved, claims)


def priced_alike(before: Balance, now: Balance) -> Balance:
    """Return the earlier totals, restated if `cost_per_claim` has been set or removed since.

    With that setting a claim that states no cost counts as paid, and without it as reserved for.
    So the claims that pass from the one to the other are paid, or their payment is undone.
    """
    if (before.claim_price is None) == (now.claim_price is None):
        return before
    return replace(before, posted=before.paid, unpriced_claims=0)


def has_lost_units(before: Balance, now: Balance) -> bool:
    return now.units < min(_UNITS_KEPT * before.units, before.units - _FEW)


def has_lost_claims(before: Balance, now: Balance) -> bool:
    return now.claims < min(_CLAIMS_KEPT * before.claims, before.claims - _FEW)


def on_shrinking(products: Iterable[str]) -> str:
    """Say what it means for the roll-forward that these products have lost units."""
    return (
        f"Units that the close before held of {some(products)} are no longer on record, and what "
        "was reserved for them is released. Check what was shipped and paid: it goes by the dates "
        "where there are any, and then lacks corrections of older claims."
    )


def posted_since(days: Mapping[date, Posted], start: date) -> Posted:
    later = [posted for day, posted in days.items() if day > start]
    return Posted(*map(sum, zip(Posted(), *later, strict=True)))


def moved_by(balance: Balance, posted: Posted, sign: int = 1) -> Balance:
    """Return the running totals with these postings added, or with a `sign` of -1 taken off."""
    return replace(
        balance,
        units=balance.units + sign * posted.units,
        claims=balance.claims + sign * posted.claims,
        posted=(cents(balance.posted) + sign * cents(posted.cost)) / 100,
    )


def _at_most(part: int, whole: int) -> int:
    """Keep a part between 0 and its whole, which may be negative."""
    return sorted([0, part, whole])[1]
