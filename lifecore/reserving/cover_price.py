"""The price of cover: what a new unit costs under a what-if, beside what it costs today.

The figure of a group or of the company is the mean over the units that it shipped in its latest
month. So a product that is no longer shipped has no weight beside one that is.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import add
from typing import Self

import numpy as np

from lifecore.arrays import TINY, Columns, Floats, Ints
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.distributions import Bounds
from lifecore.reserving.accrual import Accrual
from lifecore.reserving.by_group import NO_GROUP

_SCALE = 10_000  # Sums are whole numbers of this fraction, so that their order does not matter.


@dataclass(frozen=True)
class _Shipments:
    """The units of some products' latest month, and what they would cost if shipped again now."""

    months_back: int
    units: int
    cost: Ints
    """The expected cost under the what-if, and then its draws."""
    present_cost: Ints | None
    cost_never_seen: int

    def __add__(self, other: "_Shipments") -> "_Shipments":
        if self.months_back != other.months_back:
            return self if self.months_back < other.months_back else other
        present = None
        if self.present_cost is not None and other.present_cost is not None:
            present = self.present_cost + other.present_cost
        units, never_seen = self.units + other.units, self.cost_never_seen + other.cost_never_seen
        return _Shipments(self.months_back, units, self.cost + other.cost, present, never_seen)

    def columns(self, levels: tuple[float, ...]) -> Columns:
        whole = _SCALE * self.units
        present = None if self.present_cost is None else self.present_cost / whole
        return _columns(self.cost / whole, present, self.cost_never_seen / whole, levels)


@dataclass(frozen=True)
class CoverPrice:
    """The cost per new unit of some products, and their sums by group."""

    products: Mapping[str, Columns] = field(default_factory=dict)
    """Each product's figures, with a row for each level."""
    _groups: Mapping[str, _Shipments] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        fleet: Fleet,
        group: str | None,
        what_if: Accrual | None,
        present: Accrual | None,
        levels: tuple[float, ...],
    ) -> Self:
        """Take one product's accrual rates. Without a cost under the what-if, it has no figures."""
        if what_if is None or (cost := _with_draws(what_if)) is None:
            return cls()
        now = _with_draws(present) if present else None
        months_back, units = _latest_shipments(fleet)

        def whole(per_unit: Floats | float) -> Ints:
            return np.round(np.minimum(per_unit * units * _SCALE, 2.0**52)).astype(np.int64)

        sums = whole(cost), None if now is None else whole(now), int(whole(what_if.cost_never_seen))
        return cls(
            {fleet.product: _columns(cost, now, what_if.cost_never_seen, levels)},
            {group or NO_GROUP: _Shipments(months_back, units, *sums)},
        )

    def __add__(self, other: "CoverPrice") -> "CoverPrice":
        groups = dict(self._groups)
        for name, shipments in other._groups.items():
            groups[name] = groups[name] + shipments if name in groups else shipments
        return CoverPrice({**self.products, **other.products}, groups)

    def means(self, levels: tuple[float, ...]) -> dict[str | None, Columns]:
        """Return the figures of each group, and under None those of the company."""
        sums: dict[str | None, _Shipments] = {
            name: self._groups[name] for name in sorted(self._groups)
        }
        if sums:
            sums[None] = reduce(add, self._groups.values())
        return {name: shipments.columns(levels) for name, shipments in sums.items()}


def _with_draws(accrual: Accrual) -> Floats | None:
    return None if accrual.draws is None else np.append(accrual.cost, accrual.draws)


def _latest_shipments(fleet: Fleet) -> tuple[int, int]:
    """Return how many whole months ago a product was last shipped, and that month's units."""
    cohorts = fleet.cohorts.take(fleet.cohorts.units > 0)
    if (calendar := fleet.calendar) is None:
        ages = cohorts.months_since_shipment
        return 0, int(cohorts.units[ages == ages.min()].sum())
    shipped = calendar.entry_day(-cohorts.months_since_shipment * calendar.ticks_per_month)
    months_back = calendar.months_back(shipped).clip(0)
    return int(months_back.min()), int(cohorts.units[months_back == months_back.min()].sum())


def _columns(
    cost: Floats, present: Floats | None, never_seen: float, levels: tuple[float, ...]
) -> Columns:
    """Return a row for each level. Each cost is the expected one of a unit, and then its draws."""
    columns: Columns = {"level": np.array(levels)}
    for name, amounts in (("cost_per_new_unit", cost), ("present_cost_per_new_unit", present)):
        if amounts is not None:
            bounds = Bounds.of_draws(amounts[1:], amounts[0], levels)
            columns[name] = np.full(len(levels), amounts[0])
            columns |= {f"{name}_lower": bounds.lower, f"{name}_upper": bounds.upper}
    columns["new_unit_extrapolated_share"] = np.full(len(levels), never_seen / (cost[0] + TINY))
    return columns
