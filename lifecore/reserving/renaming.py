"""Products that were renamed, merged or split between two closes keep their balances.

No record says that a product was renamed, so it is told from the units. If a product's units of
earlier months are gone, and as many of the same months have turned up under other names, they are
taken to be the same. Those names then open with its balance and its payments so far.
"""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

from lifecore.reserving.balances import Balance, Balances, ByDate, cents
from lifecore.reserving.payments import has_lost_units
from lifecore.reserving.timing import month_end

_NEARLY_ALL = 0.9
"""The share of the units that must be found again. A few may have been corrected meanwhile."""
_WHOLE = ("units", "claims", "unpriced_claims", "unreserved_claims")
_MONEY = (
    *("posted", "reserve", "discount", "campaign_cost", "unreserved_cost"),
    *("recovered_to_date", "to_recover"),
)
_AMOUNTS = (*_WHOLE, *_MONEY, "reserve_claims", "campaign_claims")
_OF_PAST_CLAIMS = (*_WHOLE[1:], "posted", "unreserved_cost", "recovered_to_date")
"""A split shares these out as the claims on record have gone. The others go by units."""
Heirs = dict[str, dict[str, float]]
"""For each product that gave up units, the share of them that each other product took."""


def under_new_names(opening: Balances, closing: Balances) -> tuple[dict[str, Balance], set[str]]:
    """Return the opening balances under the closing names, and the names that took one over."""
    then, today = opening.products, closing.products
    gone = {name for name in then.keys() - today.keys() if then[name].units}
    shrunk = {
        name for name in then.keys() & today.keys() if has_lost_units(then[name], today[name])
    }
    appeared = today.keys() - then.keys()
    new = {name for name in appeared if (today[name].first_shipped or date.min) <= opening.as_of}
    if not (gone or shrunk or new):
        return dict(then), set()

    # First find who took each product's units, and then hand over its balance.
    before, now = (_History.of(one.by_date(), opening.as_of) for one in (opening, closing))
    heirs: Heirs = {}
    if before.units and now.units:
        heirs |= _by_their_months(before, now, gone, shrunk, new)
    unmatched = gone - heirs.keys(), new.difference(*heirs.values())
    heirs |= _by_their_totals(opening, closing, *unmatched)
    balances, handed_over = dict(then), list[tuple[str, Balance, str]]()
    for old, shares in heirs.items():
        costs = {name: max(now.cost[name] - before.cost[name], 0) for name in shares}
        parts, balances[old] = _shared_out(then[old], shares, costs, now.cost[old])
        if old in gone:  # Its adjustments go whole to its chief heir.
            chief = max(shares, key=shares.__getitem__)
            parts[chief] = replace(parts[chief], adjustment=balances.pop(old).adjustment)
        handed_over += [(heir, part, old) for heir, part in parts.items()]
    for heir, part, old in handed_over:
        balances[heir] = _joined(balances.get(heir), part, old)
    return balances, {heir for heir, _, _ in handed_over}


@dataclass(frozen=True)
class _History:
    """What a close's records hold of each product, from the time before the opening."""

    units: dict[str, Counter[date]]
    """By the end of their month, for the months that had ended."""
    cost: Counter[str]
    """In cents."""

    @classmethod
    def of(cls, by_date: ByDate, up_to: date) -> Self:
        history = cls({name: Counter() for name in by_date}, Counter())
        for name, days in by_date.items():
            for day, posted in days.items():
                history.cost[name] += cents(posted.cost) * (day <= up_to)
                if posted.units and month_end(day) <= up_to:
                    history.units[name][month_end(day)] += posted.units
        return history


def _by_their_months(
    before: _History, now: _History, gone: set[str], shrunk: set[str], new: set[str]
) -> Iterator[tuple[str, dict[str, float]]]:
    """Match the units that each product lost with those that others gained, month by month.

    A product that has not shrunk gives only to a new name. A few units that move between two that
    both closes hold change nothing for the company.
    """
    gained = {name: units - before.units.get(name, Counter()) for name, units in now.units.items()}
    gained = {name: units for name, units in gained.items() if units}
    lost = {name: units - now.units.get(name, Counter()) for name, units in before.units.items()}
    lost = {name: units for name, units in lost.items() if units}
    for old in sorted(lost, key=lambda name: (name not in gone, -lost[name].total(), name)):
        # Of products that fit equally well, the first is that which gained the most like cost.
        cost = before.cost[old] - now.cost[old]
        ranked = sorted((abs(now.cost[n] - before.cost[n] - cost), n) for n in gained)
        others = {
            name: gained[name] for _, name in ranked if old in gone or old in shrunk or name in new
        }
        taken = _found_again(lost[old], others)
        if (found := sum(map(Counter.total, taken.values()))) < _NEARLY_ALL * lost[old].total():
            continue
        for name, units in taken.items():
            gained[name] -= units
        whole = found if old in gone else before.units[old].total()
        yield old, {name: units.total() / whole for name, units in taken.items()}


def _found_again(
    lost: Counter[date], gained: Mapping[str, Counter[date]]
) -> dict[str, Counter[date]]:
    """Take the lost units from the product that has most of them, and so on for the rest."""
    # Counter's own comparison is far slower, and every product is tried for every other.
    if same := [name for name, units in gained.items() if dict.__eq__(units, lost)]:
        return {same[0]: lost}
    taken: dict[str, Counter[date]] = {}
    while lost and (left := [name for name in gained if name not in taken]):
        best = max(left, key=lambda name: ((gained[name] & lost).total(), -gained[name].total()))
        if not (units := gained[best] & lost):
            break
        taken[best], lost = units, lost - units
    return taken


def _by_their_totals(opening: Balances, closing: Balances, gone: set[str], new: set[str]) -> Heirs:
    """Give each product that is gone the new name of the same first day that is nearest in size.

    This is for runs of earlier releases and for products without dates, which have no months.
    """
    heirs: Heirs = {}
    unmatched = {name: closing.products[name] for name in new}
    for name in sorted(gone, key=lambda name: (-opening.products[name].units, name)):
        old = opening.products[name]
        alike = [
            (abs(one.units - old.units), abs(one.posted - old.posted), heir)
            for heir, one in unmatched.items()
            if one.first_shipped == old.first_shipped
            and one.units >= _NEARLY_ALL * old.units
            and one.claims >= _NEARLY_ALL * old.claims
        ]
        if alike:
            *_, heir = min(alike)
            heirs[name] = {heir: 1.0}
            del unmatched[heir]
    return heirs


def _shared_out(
    balance: Balance, shares: Mapping[str, float], costs: Mapping[str, int], cost_kept: int
) -> tuple[dict[str, Balance], Balance]:
    """Return each heir's part of a balance, and the rest, which keeps any adjustment.

    Each heir took its share of the units, and past claims of so much cost. A part is cut from what
    is left, so that rounding loses nothing.
    """
    parts, units_left, cost_left = {}, 1.0, sum(costs.values()) + cost_kept
    for heir, share in shares.items():
        of_units = min(share / units_left, 1.0)
        of_claims = costs[heir] / cost_left if cost_left > 0 and of_units < 1 else of_units
        parts[heir], balance = _split(balance, of_units, of_claims)
        units_left, cost_left = units_left - share, cost_left - costs[heir]
    return parts, balance


def _split(balance: Balance, of_units: float, of_claims: float) -> tuple[Balance, Balance]:
    part: dict[str, Any] = {"adjustment": 0.0}
    rest: dict[str, Any] = {}
    for name in _AMOUNTS:
        if (whole := getattr(balance, name)) is not None:
            share = of_claims if name in _OF_PAST_CLAIMS else of_units
            part[name] = _rounded(name, whole * share)
            rest[name] = _rounded(name, whole - part[name])
    return replace(balance, **part), replace(balance, **rest)


def _joined(own: Balance | None, part: Balance, old: str) -> Balance:
    names = dict.fromkeys([*(own.formerly if own else ()), *part.formerly, old])
    sums: dict[str, Any] = {"former_names": json.dumps([*names], ensure_ascii=False)}
    for name in (*_AMOUNTS, "adjustment") if own else ():
        if known := [one for one in (getattr(own, name), getattr(part, name)) if one is not None]:
            sums[name] = _rounded(name, sum(known))
    return replace(own or part, **sums)


def _rounded(name: str, amount: float) -> float:
    if name in _WHOLE:
        return round(amount)
    return cents(amount) / 100 if name in _MONEY else amount
