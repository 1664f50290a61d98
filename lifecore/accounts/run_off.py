"""An earlier close's costs by build month and part, set against a later close's.

Between neighbouring closes this shows what moved the estimate. Over a longer time it is the run-off
of the earlier reserve. Both work on rows of the table `cost_by_origin`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, Self

from lifecore.names import BY_BUILD_MONTH, DUE_WITHIN
from lifecore.reserving.timing import month_end

Origin = tuple[str, str, str | None]
"""A product, the kind of origin, and the build month, part or mode."""
Rows = Iterable[Mapping[str, Any]]
_SUMMED = ("units", "paid", "to_come", *DUE_WITHIN.values())


@dataclass(frozen=True)
class Development:
    """What became of the cost that an earlier close expected, on the units that it held."""

    reserved: float = 0.0
    """What was then still to come."""
    expected: float = 0.0
    """The part of that which was due by now. It is NaN after more than two years."""
    paid: float = 0.0
    to_come: float = 0.0

    @property
    def change(self) -> float:
        """How much more the claims are now thought to cost than was reserved for them."""
        return self.paid + self.to_come - self.reserved

    def __add__(self, other: Self) -> "Development":
        return Development(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


def develop(
    then: Rows, now: Rows, since: date, as_of: date, former_names: Mapping[str, Sequence[str]]
) -> dict[Origin, Development]:
    """Compare each origin, for the products that have costs by origin at both closes.

    Where an origin has gained units since, the earlier ones get their share of its whole cost, and
    a part keeps all its payments. `former_names` lists, for each product of the later close, the
    names that it had before.
    """
    earlier, later = _by_origin(then), _by_origin(now)
    names = _later_names({key[0] for key in earlier}, {key[0] for key in later}, former_names)
    before: dict[Origin, Counter[str]] = defaultdict(Counter)
    for (product, kind, label), amounts in earlier.items():
        if product in names:
            before[names[product], kind, label].update(amounts)
    _name_the_unnamed(before, later)
    units_then, units_now = Counter[str](), Counter[str]()
    for units, origins in ((units_then, before), (units_now, later)):
        for (product, kind, _), amounts in origins.items():
            units[product] += amounts["units"] * (kind == BY_BUILD_MONTH)

    kinds = {key[:2] for key in before} & {key[:2] for key in later}
    developed = {}
    for key in (key for key in {**before, **later} if key[:2] in kinds):
        was, now_is = before.get(key, Counter()), later.get(key, Counter())
        is_month = key[1] == BY_BUILD_MONTH
        old, every = (
            (was["units"], now_is["units"]) if is_month else (units_then[key[0]], units_now[key[0]])
        )
        share = min(old / every, 1.0) if every else 1.0
        paid = (now_is["paid"] - was["paid"]) * (share if is_month else 1.0)
        to_come = share * (now_is["paid"] + now_is["to_come"]) - was["paid"] - paid
        developed[key] = Development(was["to_come"], _due(was, since, as_of), paid, to_come)
    return developed


def _by_origin(rows: Rows) -> dict[Origin, Counter[str]]:
    return {
        (row["product"], row["origin"], row["label"]): Counter({n: row[n] or 0 for n in _SUMMED})
        for row in rows
    }


def _name_the_unnamed(
    before: dict[Origin, Counter[str]], later: Mapping[Origin, Counter[str]]
) -> None:
    """Give the parts that have had their first claim what was reserved for them without a name.

    Until a product has a claim in some mode, its cost to come there names no part. Without this
    step, a first claim would show as a rise of its part and an equal fall of the unnamed.
    """
    first_claimed: dict[Origin, dict[Origin, float]] = defaultdict(dict)
    for key, amounts in later.items():
        if key not in before and (*key[:2], None) in before:
            first_claimed[key[0], key[1], None][key] = amounts["to_come"]
    for unnamed, parts in first_claimed.items():
        was = Counter(before[unnamed])
        fall = was["to_come"] - later.get(unnamed, Counter())["to_come"]
        for part, to_come in parts.items() if fall > 0 else ():
            share = fall / was["to_come"] * to_come / max(sum(parts.values()), fall)
            moved = {name: share * was[name] for name in ("to_come", *DUE_WITHIN.values())}
            before[part].update(moved)
            before[unnamed].subtract(moved)


def _later_names(
    then: set[str], now: set[str], former_names: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    """Return the later name of each earlier product. One that was split has none."""
    heirs = {name: {name} & now for name in then}
    for new in now:
        for old in then.intersection(former_names.get(new, ())):
            if old not in now or new not in then:
                heirs[old].add(new)
    return {old: min(new) for old, new in heirs.items() if len(new) == 1}


def _due(amounts: Counter[str], since: date, as_of: date) -> float:
    """Return what was due by the later date, on a straight line between the stored months."""
    first_day = since + timedelta(days=1)
    points = [(month_end(first_day, n - 1), amounts[name]) for n, name in DUE_WITHIN.items()]
    for (start, low), (end, high) in pairwise([(since, 0), *points]):
        if as_of <= end:
            return low + (high - low) * ((as_of - start) / (end - start))
    return float("nan")
