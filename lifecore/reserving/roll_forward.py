"""How the reserve moved between two closes.

    opening − paid + accrued for new units + change in estimate = closing

The change in estimate is whatever remains, and is split by its causes. All lines are worked out in
whole cents, so they add up exactly. Every roll-forward comes from here: that of a report, of a
view, of a booked close and of the library.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

from lifecore.reserving.balances import NO_PRODUCT, Balance, Balances, cents
from lifecore.reserving.postings import with_unpriced
from lifecore.reserving.renaming import under_new_names
from lifecore.reserving.timing import DAYS_PER_YEAR, present_value

CAUSES = (
    *("change_in_claim_rate", "change_in_cost_per_claim", "change_in_scope"),
    *("change_in_unreserved", "change_in_adjustments"),
    *("change_in_unwinding", "change_in_discount_rate"),
)
"""They add up to the change in estimate."""
LINES = ("opening", "paid", "new_units", "change_in_estimate", "closing", *CAUSES)
BROUGHT_IN, LEFT_OUT, GONE = "brought in", "left out", "gone"
RENAMED, NO_RESERVE = "renamed", "no reserve"
_SUMMED = (*LINES, "current", "non_current", "carried", "recovered")
_HELD = ("reserve", "adjustment", "discount", "to_recover")
_BEFORE_A_LAUNCH = Balance(reserve=0.0, unreserved_claims=0, unreserved_cost=0.0)
Row = dict[str, Any]
"""A product's lines, and the fields of its closing `Balance`."""
Moved = tuple[Balance, Counter[str], str | None]
"""A product's closing balance, its lines in cents, and its scope if that is unusual."""


def roll_forward(
    opening: Balances | None,
    closing: Balances,
    adjustments: Iterable[tuple[str | None, float]] = (),
) -> list[Row]:
    """Return a row for each product of either close, and then the company's.

    `adjustments` are all that are in force at the later close, each with its product or None. A
    first close has no `opening`, and all its reserve is brought in. A row `is_listed` if it has a
    balance or a payment. The others only keep the product's totals for the next close.
    """
    balances, renamed = dict(opening.products) if opening else {}, set[str]()
    if opening and closing.carries_balances:
        balances, renamed = under_new_names(opening, closing)
    adjusted = _by_product(adjustments, {**closing.products, **balances})
    period, rows = _Period(opening, closing), list[Row]()
    for name in sorted(balances.keys() | closing.products.keys() | adjusted.keys(), key=_in_order):
        before = balances.get(name)
        after, lines, scope = period.move(name, before)
        former_names = before.former_names if before else after.former_names
        after = replace(after, adjustment=adjusted[name] / 100, former_names=former_names)
        scope = scope or (RENAMED if name in renamed else None)
        rows.append({"product": name, "scope": scope} | _with_totals(before, after, lines))
    _give_timing_to_the_unallocated(rows)

    has_reserve = any(
        row["reserve"] is not None or row["opening"] or row["closing"] for row in rows
    )
    company: Row = dict.fromkeys([*vars(Balance()), "product", "scope"]) | {"is_listed": True}
    company |= {line: sum(row[line] for row in rows) for line in _SUMMED}
    company |= {name: sum(cents(row[name]) for row in rows) / 100 for name in _HELD}
    return [
        row
        | {line: row[line] / 100 for line in _SUMMED}
        | {"opening_as_of": opening and opening.as_of}
        | {"is_listed": has_reserve and row["is_listed"]}
        for row in (*rows, company)
    ]


class _Period:
    """The time between two closes. Its methods give a product's lines in cents."""

    def __init__(self, opening: Balances | None, closing: Balances) -> None:
        self._closing, self._start = closing, opening.as_of if opening else None
        self._opening_rate = opening.discount_rate if opening else closing.discount_rate
        years = (closing.as_of - (self._start or closing.as_of)).days / DAYS_PER_YEAR
        self._interest = (1 + self._opening_rate) ** years - 1
        self._monthly = cache(closing.monthly)

    def move(self, name: str, before: Balance | None) -> Moved:
        """Take a product from its opening balance, if it has one, to the later close."""
        now = self._closing.products.get(name)
        if now and not before and self._start and (now.first_shipped or date.min) > self._start:
            before = _BEFORE_A_LAUNCH
        if before and now and before.reserve is not None and now.reserve is not None:
            return now, self._re_estimate(name, before, now), None
        if not self._closing.carries_balances:
            return self._change_scope(before or Balance(), now)
        if now and before and not now.is_counted:
            now = replace(before, reserve=None)
        if before and before.reserve is not None and before is not _BEFORE_A_LAUNCH:
            return *self._carry(before, now), LEFT_OUT if now else GONE
        if now is None:
            return before or Balance(is_counted=False), Counter(), None
        # Nothing was held for it, so all that was paid was never reserved for.
        paid = _paid(before, now) if before and before.is_counted else self._paid_by_date(name)
        lines = Counter(paid=paid, change_in_unreserved=paid, change_in_scope=cents(now.reserve))
        if now.reserve is None:
            return now, lines, NO_RESERVE
        return now, lines, BROUGHT_IN if self._start else None

    def _re_estimate(self, name: str, before: Balance, now: Balance) -> Counter[str]:
        new_units, lines = now.units - before.units, _payments(before, now)
        lines["new_units"] = cents(new_units * now.cost_per_unit)
        lines["recovered"] = cents(now.recovered_to_date - before.recovered_to_date)
        lines["change_in_unwinding"] = cents((before.reserve or 0) * self._interest)
        rates, as_of = (self._closing.discount_rate, self._opening_rate), self._closing.as_of
        if rates[0] != rates[1]:
            new, old = (present_value(self._closing.cash.get(name, ()), r, as_of) for r in rates)
            lines["change_in_discount_rate"] = cents(new - old)

        # Extra claims are priced as the opening reserve's were, or else as the closing reserve's.
        extra = now.reserve_claims - before.reserve_claims + _reserved_claims_posted(before, now)
        extra -= new_units * now.claims_per_unit + now.campaign_claims - before.campaign_claims
        prices = [(b.reserve or 0) / b.reserve_claims for b in (before, now) if b.reserve_claims]
        lines["change_in_claim_rate"] = cents(extra * prices[0]) if prices else 0
        lines["change_in_claim_rate"] += cents(now.campaign_cost - before.campaign_cost)

        change = cents(now.reserve) - cents(before.reserve) + lines["paid"] - lines["new_units"]
        lines["change_in_cost_per_claim"] = change - sum(lines[cause] for cause in CAUSES)
        return lines

    def _carry(self, before: Balance, now: Balance | None) -> tuple[Balance, Counter[str]]:
        """Roll on a balance for which the model now gives no figure. Nothing of it is released.

        Its payments are charged to it, and new units accrue at its last rate. What is paid once it
        is used up was never reserved for. If the product is gone, the balance stays as it is.
        """
        if now is None:
            return before, Counter(carried=cents(before.reserve))
        new_units, lines = max(now.units - before.units, 0), _payments(before, now)
        lines["new_units"] = cents(new_units * before.cost_per_unit)
        unwinding = cents(min((before.reserve or 0) * self._interest, before.discount))
        left = cents(before.reserve) + lines["new_units"] + unwinding
        left -= lines["paid"] - lines["change_in_unreserved"]
        lines.update(change_in_unwinding=unwinding, change_in_unreserved=max(-left, 0))
        lines["carried"] = max(left, 0)
        claims = before.reserve_claims + new_units * before.claims_per_unit
        counted = "claims", "posted", "unpriced_claims", "unreserved_claims", "unreserved_cost"
        after = replace(
            before,
            **{name: getattr(now, name) for name in (*counted, "product_group")},
            units=before.units + new_units,
            reserve=lines["carried"] / 100,
            reserve_claims=max(claims - _reserved_claims_posted(before, now), 0.0),
            discount=(cents(before.discount) - unwinding) / 100,
        )
        return after, lines

    def _change_scope(self, before: Balance, now: Balance | None) -> Moved:
        """Move a whole reserve in or out with nothing paid, as earlier releases did."""
        now = now or Balance(is_counted=False, product_group=before.product_group)
        lines = Counter(change_in_scope=cents(now.reserve) - cents(before.reserve))
        if self._start is None or (before.reserve is None and now.reserve is None):
            return now, lines, None
        return now, lines, LEFT_OUT if now.reserve is None else BROUGHT_IN

    def _paid_by_date(self, name: str) -> int:
        """Return what was posted on a product that comes on record with a history of its own."""
        if self._start is None:
            return 0
        months = self._monthly().get(name, {})
        return sum(cents(cost) for end, (_, cost) in months.items() if end > self._start)


def _paid(before: Balance, now: Balance) -> int:
    unpriced = now.unpriced_claims - before.unpriced_claims
    return cents(with_unpriced(now.posted - before.posted, unpriced, now.claim_price))


def _payments(before: Balance, now: Balance) -> Counter[str]:
    """Return what was paid, and how much of that was for claims that no reserve holds.

    A change of settings can move old claims in or out of the reserve's kinds. So that part is
    never taken to be more than all that was paid.
    """
    paid, unreserved = _paid(before, now), 0
    if before.unreserved_cost is not None and now.unreserved_cost is not None:
        unreserved = cents(now.unreserved_cost - before.unreserved_cost)
    return Counter(paid=paid, change_in_unreserved=sorted([0, unreserved, paid])[1])


def _reserved_claims_posted(before: Balance, now: Balance) -> int:
    claims, unreserved = now.claims - before.claims, 0
    if before.unreserved_claims is not None and now.unreserved_claims is not None:
        unreserved = now.unreserved_claims - before.unreserved_claims
    return claims - sorted([0, unreserved, claims])[1]


def _with_totals(before: Balance | None, after: Balance, lines: Counter[str]) -> Row:
    """Add the adjustments to a product's lines, and work out those that are sums."""
    before = before or Balance()
    row = {line: lines[line] for line in _SUMMED}
    row["opening"] = cents(before.reserve) + cents(before.adjustment)
    row["closing"] = cents(after.reserve) + cents(after.adjustment)
    row["change_in_adjustments"] = cents(after.adjustment) - cents(before.adjustment)
    row["change_in_estimate"] = sum(row[cause] for cause in CAUSES)
    is_modelled = after.reserve is not None and "carried" not in lines
    is_listed = is_modelled or any(row.values()) or bool(after.adjustment)
    return (
        vars(after) | row | _by_term(row["closing"], after.current_share) | {"is_listed": is_listed}
    )


def _by_term(closing: int, current_share: float) -> dict[str, int]:
    current = round(closing * current_share)
    return {"current": current, "non_current": closing - current}


def _give_timing_to_the_unallocated(rows: list[Row]) -> None:
    """Split the adjustments that name no product as the products' reserves are split."""
    if rows and rows[-1]["product"] == NO_PRODUCT:
        whole = sum(row["reserve"] or 0 for row in rows)
        current = sum((row["reserve"] or 0) * row["current_share"] for row in rows)
        rows[-1] |= _by_term(rows[-1]["closing"], current / whole if whole else 1.0)


def _by_product(
    adjustments: Iterable[tuple[str | None, float]],
    balances: Mapping[str, Balance],
) -> Counter[str]:
    """Sum the adjustments in cents. One whose product was renamed goes with it."""
    sums = Counter[str]()
    for product, amount in adjustments:
        name = product or NO_PRODUCT
        if name not in balances:
            heirs = [new for new, balance in balances.items() if name in balance.formerly]
            name = max(heirs, key=lambda new: abs(balances[new].adjustment), default=name)
        sums[name] += cents(amount)
    return sums


def _in_order(product: str) -> tuple[bool, str]:
    return product == NO_PRODUCT, product
