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

from lifecore.reserving.balances import NO_PRODUCT, Balance, Balances, Posted, cents
from lifecore.reserving.payments import (
    has_lost_claims,
    has_lost_units,
    moved_by,
    paid,
    payment_lines,
    posted_since,
    priced_alike,
    reserved_claims_posted,
)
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
RENAMED, SHRUNK, NO_RESERVE = "renamed", "shrunk", "no reserve"
_SUMMED = (*LINES, "current", "non_current", "carried", "recovered")
"""The figures that are worked out in cents, and that the company's row adds up."""
_HELD = ("reserve", "adjustment", "discount", "to_recover")
"""The fields of a `Balance` that the company's row adds up."""
_RUNNING_TOTALS = (
    *("claims", "posted", "unpriced_claims", "claim_price"),
    *("unreserved_claims", "unreserved_cost"),
)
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
        self._by_date = cache(closing.by_date)

    def move(self, name: str, before: Balance | None) -> Moved:
        """Take a product from its opening balance, if it has one, to the later close."""
        now = self._closing.products.get(name)
        if now and not before and self._start and (now.first_shipped or date.min) > self._start:
            before = _BEFORE_A_LAUNCH
        if not self._closing.carries_balances:
            return self._as_in_earlier_releases(name, before or Balance(), now)
        if before is None or before.reserve is None:
            return self._without_a_balance(name, before, now)
        if now is None:
            return before, Counter(carried=cents(before.reserve)), GONE
        if now.reserve is None and before is _BEFORE_A_LAUNCH:
            return self._without_a_balance(name, before, now)
        if now.reserve is None:
            return *self._carry(name, before, now), LEFT_OUT
        if has_lost_units(before, now):
            return now, self._re_estimate(name, self._rebased(name, before, now), now), SHRUNK
        return now, self._re_estimate(name, priced_alike(before, now), now), None

    def _without_a_balance(self, name: str, before: Balance | None, now: Balance | None) -> Moved:
        """Nothing was held for the product, so all that was paid was never reserved for."""
        if now is None or not now.is_counted:
            return before or Balance(is_counted=False), Counter(), None
        if before and before.is_counted and not has_lost_units(before, now):
            cost = paid(priced_alike(before, now), now)
        else:
            cost = cents(self._posted(name).cost)
        lines = Counter(paid=cost, change_in_unreserved=cost, change_in_scope=cents(now.reserve))
        if now.reserve is None:
            return now, lines, NO_RESERVE
        return now, lines, BROUGHT_IN if self._start else None

    def _re_estimate(self, name: str, before: Balance, now: Balance) -> Counter[str]:
        """Return the lines of a product that has a reserve at both closes."""
        new_units, lines = now.units - before.units, payment_lines(before, now)
        lines["new_units"] = cents(new_units * now.cost_per_unit)
        lines["recovered"] = cents(now.recovered_to_date - before.recovered_to_date)
        lines["change_in_unwinding"] = cents((before.reserve or 0) * self._interest)
        rates, as_of = (self._closing.discount_rate, self._opening_rate), self._closing.as_of
        if rates[0] != rates[1]:
            new, old = (present_value(self._closing.cash.get(name, ()), r, as_of) for r in rates)
            lines["change_in_discount_rate"] = cents(new - old)

        # Extra claims are priced as the opening reserve's were, or else as the closing reserve's.
        extra = now.reserve_claims - before.reserve_claims + reserved_claims_posted(before, now)
        extra -= new_units * now.claims_per_unit + now.campaign_claims - before.campaign_claims
        prices = [(b.reserve or 0) / b.reserve_claims for b in (before, now) if b.reserve_claims]
        lines["change_in_claim_rate"] = cents(extra * prices[0]) if prices else 0
        lines["change_in_claim_rate"] += cents(now.campaign_cost - before.campaign_cost)

        change = cents(now.reserve) - cents(before.reserve) + lines["paid"] - lines["new_units"]
        lines["change_in_cost_per_claim"] = change - sum(lines[cause] for cause in CAUSES)
        return lines

    def _carry(self, name: str, before: Balance, now: Balance) -> tuple[Balance, Counter[str]]:
        """Roll on a balance for which the model now gives no figure. Nothing of it is released.

        Its payments are charged to it, and new units accrue at its last rate. What is paid once it
        is used up was never reserved for. A product is often withheld because records are missing.
        Its totals then go on from the earlier ones, and catch up when the records are back.
        """
        if not now.is_counted or has_lost_units(before, now) or has_lost_claims(before, now):
            now = replace(moved_by(before, self._posted(name)), product_group=now.product_group)
        new_units = max(now.units - before.units, 0)
        lines = payment_lines(priced_alike(before, now), now)
        lines["new_units"] = cents(new_units * before.cost_per_unit)
        unwinding = cents(min((before.reserve or 0) * self._interest, before.discount))
        left = cents(before.reserve) + lines["new_units"] + unwinding
        left -= lines["paid"] - lines["change_in_unreserved"]
        lines.update(change_in_unwinding=unwinding, change_in_unreserved=max(-left, 0))
        lines["carried"] = max(left, 0)
        claims = before.reserve_claims + new_units * before.claims_per_unit
        after = replace(
            before,
            **{total: getattr(now, total) for total in (*_RUNNING_TOTALS, "product_group")},
            units=before.units + new_units,
            reserve=lines["carried"] / 100,
            reserve_claims=max(claims - reserved_claims_posted(before, now), 0.0),
            discount=(cents(before.discount) - unwinding) / 100,
        )
        return after, lines

    def _as_in_earlier_releases(self, name: str, before: Balance, now: Balance | None) -> Moved:
        """Move a reserve that only one close holds in or out as a whole, with nothing paid."""
        now = now or Balance(is_counted=False, product_group=before.product_group)
        if before.reserve is not None and now.reserve is not None:
            return now, self._re_estimate(name, before, now), None
        lines = Counter(change_in_scope=cents(now.reserve) - cents(before.reserve))
        if self._start is None or (before.reserve is None and now.reserve is None):
            return now, lines, None
        return now, lines, LEFT_OUT if now.reserve is None else BROUGHT_IN

    def _rebased(self, name: str, before: Balance, now: Balance) -> Balance:
        """Return the opening balance, with the running totals that today's dates give it."""
        if name not in self._by_date():
            return before
        earlier = moved_by(now, self._posted(name), -1)
        return replace(before, **{n: getattr(earlier, n) for n in (*_RUNNING_TOTALS, "units")})

    def _posted(self, name: str) -> Posted:
        """Return what the product's records date to the period."""
        return posted_since(self._by_date().get(name, {}), self._start) if self._start else Posted()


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
