"""Totals over products. Bounds don't add, so the products' joint draws are added instead."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np

from lifecore.arrays import Floats, Ints
from lifecore.fleet.calendar import Calendar
from lifecore.forecasting.columns import bounds_columns, target_columns
from lifecore.forecasting.distributions import Bounds, with_running_totals
from lifecore.forecasting.forecast import Forecast
from lifecore.names import MAX_HORIZON

# Sums are kept as whole numbers, so that they don't depend on the order of the products.
_COST_UNIT = 1e-3
_MEAN_UNIT = 1e-6


@dataclass(frozen=True)
class Total:
    """The headline forecasts of some products, added up period by period and draw by draw."""

    counts: Ints
    """Periods × (the expected value, and then the draws)."""
    costs: Ints
    products: int
    costed_products: int
    reach: int
    """The periods that every product in the total covers."""
    calendars: frozenset[Calendar]

    @classmethod
    def of(cls, result: Forecast, draws: int) -> Self | None:
        """Return one product's share, or None if it has no calendar or no joint draws."""
        headline = result.headline
        drawn = headline.count_draws if headline else None
        if headline is None or drawn is None or result.fleet.calendar is None:
            return None
        periods, numbers = result.horizon, np.arange(draws) % drawn.shape[1]

        def whole(bounds: Bounds, drawn: Floats | Ints, mean_unit: float, unit: float) -> Ints:
            columns = [bounds.expected[:periods] / mean_unit, drawn[1:].take(numbers, 1) / unit]
            return np.asarray(np.column_stack(columns).round().astype(np.int64))

        counts = whole(headline.counts, drawn, _MEAN_UNIT, 1)
        costs = np.zeros_like(counts)
        if headline.costs is not None and (spent := headline.cost_draws) is not None:
            costs = whole(headline.costs, spent, _COST_UNIT, _COST_UNIT)
        reach = MAX_HORIZON if result.mode_fits.options.horizon == "warranty" else periods
        calendars = frozenset([result.fleet.calendar])
        return cls(counts, costs, 1, int(headline.costs is not None), reach, calendars)

    def __add__(self, other: "Total") -> "Total":
        def added(left: Ints, right: Ints) -> Ints:
            shorter, longer = sorted((left, right), key=len)
            total = longer.copy()
            total[: len(shorter)] += shorter
            return total

        return Total(
            added(self.counts, other.counts),
            added(self.costs, other.costs),
            self.products + other.products,
            self.costed_products + other.costed_products,
            min(self.reach, other.reach),
            self.calendars | other.calendars,
        )

    @property
    def first_days(self) -> list[date]:
        """The days on which the products' first periods start. In mid-month they may differ."""
        return sorted({calendar.first_day_ahead for calendar in self.calendars})

    def columns(self, levels: tuple[float, ...]) -> dict[str, Any]:
        """Return the columns of a long table. The first period starts on the earliest first day."""
        calendar = min(self.calendars, key=lambda calendar: calendar.first_day_ahead)
        counts = with_running_totals(self.counts[: self.reach])
        costs = with_running_totals(self.costs[: self.reach]) * _COST_UNIT
        in_units = Bounds.of_draws(counts[:, 1:], counts[:, 0] * _MEAN_UNIT, levels)
        in_money = Bounds.of_draws(costs[:, 1:], costs[:, 0], levels)
        return (
            target_columns(calendar, len(counts) // 2, len(levels))
            | bounds_columns(levels, in_units, in_money if self.costed_products else None)
            | {"products": self.products, "costed_products": self.costed_products}
        )
