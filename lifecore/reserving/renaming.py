"""Products that were renamed, merged or split between two closes keep their balances.

No record says that a product was renamed, so it is told from the units. If a product's units of
earlier months are gone, and as many of the same months have turned up under other names, they are
taken to be the same. Those names then open with its balance and its payments so far.
"""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from lifecore.reserving.balances import Balance, Balances, Monthly, cents

_NEARLY_ALL = 0.9
"""The share of the units that must be found again. A few may have been corrected meanwhile."""
_WHOLE = ("units", "claims", "unpriced_claims", "unreserved_claims")
_MONEY = (
    *("posted", "reserve", "discount", "campaign_cost", "unreserved_cost"),
    *("recovered_to_date", "to_recover"),
)
_AMOUNTS = (*_WHOLE, *_MONEY, "reserve_claims", "campaign_claims")
Heirs = dict[str, dict[str, float]]
"""For each product that gave up units, the share of it that each other product took."""


def under_new_names(opening: Balances, closing: Balances) -> tuple[dict[str, Balance], set[str]]:
    """Return the opening balances under the closing names, and the names that took one over."""
    balances, heirs = dict(opening.products), _heirs(opening, closing)
    for old, shares in heirs.items():
        rest, left = balances.pop(old), 1.0
        for new, share in sorted(shares.items(), key=lambda pair: -pair[1]):
            part, rest = _split(rest, min(share / left, 1.0))
            left -= share
            if old not in closing.products:  # Its adjustments go whole to its chief heir.
                part, rest = replace(part, adjustment=rest.adjustment), replace(rest, adjustment=0)
            balances[new] = _joined(balances.get(new), part, old)
        if old in closing.products:
            balances[old] = rest
    return balances, {new for shares in heirs.values() for new in shares}


def _heirs(opening: Balances, closing: Balances) -> Heirs:
    gone = {name for name, one in opening.products.items() if one.units} - closing.products.keys()
    new = {
        name
        for name, balance in closing.products.items()
        if name not in opening.products and (balance.first_shipped or date.min) <= opening.as_of
    }
    if not (gone or new):
        return {}
    before, now = (_units_by_month(one.monthly(), opening.as_of) for one in (opening, closing))
    heirs = dict(_by_their_months(before, now, gone, new)) if before and now else {}
    # Runs of earlier releases kept no months, and products on the age clock have none.
    new -= {name for shares in heirs.values() for name in shares}
    for old in sorted(gone - heirs.keys(), key=lambda name: (-opening.products[name].units, name)):
        if heir := _by_its_totals(opening.products[old], {n: closing.products[n] for n in new}):
            heirs[old] = {heir: 1.0}
            new.remove(heir)
    return heirs


def _units_by_month(monthly: Monthly, up_to: date) -> dict[str, Counter[date]]:
    return {
        name: Counter({end: units for end, (units, _) in months.items() if end <= up_to})
        for name, months in monthly.items()
    }


def _by_their_months(
    before: Mapping[str, Counter[date]],
    now: Mapping[str, Counter[date]],
    gone: set[str],
    new: set[str],
) -> Iterator[tuple[str, dict[str, float]]]:
    """Match the units that each product lost with those that others gained, month by month.

    A product that is still there gives only to a new name. Between two that both closes hold, a
    few units that move change nothing for the company.
    """
    gained = {name: units - before.get(name, Counter()) for name, units in now.items()}
    gained = {name: units for name, units in gained.items() if units}
    lost = {name: units - now.get(name, Counter()) for name, units in before.items()}
    for old in sorted(lost, key=lambda name: (name not in gone, -lost[name].total(), name)):
        others = {name: gained[name] for name in sorted(gained) if old in gone or name in new}
        taken = _found_again(lost[old], others)
        if (found := sum(map(Counter.total, taken.values()))) < _NEARLY_ALL * lost[old].total():
            continue
        for name, units in taken.items():
            gained[name] -= units
        if found:
            whole = found if old in gone else before[old].total()
            yield old, {name: units.total() / whole for name, units in taken.items()}


def _found_again(
    lost: Counter[date], gained: Mapping[str, Counter[date]]
) -> dict[str, Counter[date]]:
    """Take the lost units from the product that has most of them, and so on for the rest."""
    if same := [name for name, units in gained.items() if dict.__eq__(units, lost)]:
        return {same[0]: lost}
    taken: dict[str, Counter[date]] = {}
    while lost and (left := [name for name in gained if name not in taken]):
        best = max(left, key=lambda name: ((gained[name] & lost).total(), -gained[name].total()))
        if not (units := gained[best] & lost):
            break
        taken[best], lost = units, lost - units
    return taken


def _by_its_totals(old: Balance, new: Mapping[str, Balance]) -> str | None:
    """Return the new name that was first shipped on the same day, and is nearest in size."""
    distances = {
        name: (abs(one.units - old.units), abs(one.posted - old.posted), name)
        for name, one in new.items()
        if one.first_shipped == old.first_shipped
        and one.units >= _NEARLY_ALL * old.units
        and one.claims >= _NEARLY_ALL * old.claims
    }
    return min(distances, key=distances.__getitem__, default=None)


def _split(balance: Balance, share: float) -> tuple[Balance, Balance]:
    """Return a share of the balance and the rest, which keeps any adjustment."""
    part: dict[str, Any] = {"adjustment": 0.0}
    rest: dict[str, Any] = {}
    for name in _AMOUNTS:
        if (whole := getattr(balance, name)) is not None:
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
