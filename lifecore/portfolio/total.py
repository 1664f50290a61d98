"""Totals over products. Bounds don't add, so the products' joint draws are added instead."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np

from lifecore.arrays import Ints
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
        """None for a product that has no calendar, or no joint draws."""
        headline = result.headline
        if headline is None or headline.count_draws is None or result.fleet.calendar is None:
            return None
        periods, numbers = result.horizon, np.arange(draws) % headline.count_draws.shape[1]
        expected = headline.counts.expected[:periods] / _MEAN_UNIT
        counts = np.column_stack([expected, headline.count_draws[1:, numbers]])
        costs = np.zeros_like(counts)
        if headline.costs is not None and headline.cost_draws is not None:
            expected = headline.costs.expected[:periods]
            costs = np.column_stack([expected, headline.cost_draws[1:, numbers]]) / _COST_UNIT
        reach = MAX_HORIZON if result.mode_fits.options.horizon == "warranty" else periods
        calendars = frozenset([result.fleet.calendar])
        whole = (np.round(values).astype(np.int64) for values in (counts, costs))
        return cls(next(whole), next(whole), 1, int(headline.costs is not None), reach, calendars)

    def __add__(self, other: "Total") -> "Total":
        periods = max(len(self.counts), len(other.counts))

        def added(left: Ints, right: Ints) -> Ints:
            padded = [np.pad(one, ((0, periods - len(one)), (0, 0))) for one in (left, right)]
            return padded[0] + padded[1]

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
        """On which the products' first periods start. In mid-month that goes by the convention."""
        return sorted({calendar.first_day_ahead for calendar in self.calendars})

    def columns(self, levels: tuple[float, ...]) -> dict[str, Any]:
        """As the columns of a long table. The first period starts on the earliest first day."""
        calendar = min(self.calendars, key=lambda one: one.first_day_ahead)
        counts = with_running_totals(self.counts[: self.reach])
        costs = with_running_totals(self.costs[: self.reach]) * _COST_UNIT
        in_units = Bounds.of_draws(counts[:, 1:], counts[:, 0] * _MEAN_UNIT, levels)
        in_money = Bounds.of_draws(costs[:, 1:], costs[:, 0], levels)
        return (
            target_columns(calendar, len(counts) // 2, len(levels))
            | bounds_columns(levels, in_units, in_money if self.costed_products else None)
            | {"products": self.products, "costed_products": self.costed_products}
        )
