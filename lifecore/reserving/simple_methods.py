"""The four reserves that an actuary would work out in a spreadsheet, as a check on the model's.

Each method takes a `Triangle` and returns the cost still to be posted in each of its cells. A cell
that the method cannot work out is NaN.
"""

from collections.abc import Callable, Mapping

import numpy as np

from lifecore.adaptive.additive import rates_by_age
from lifecore.arrays import Floats
from lifecore.reserving.triangle import Triangle

_RECENT_MONTHS = 12
_LEAST_DEVELOPED = 0.1


def additive(triangle: Triangle) -> Floats:
    """Give each unit-month the cost that a unit-month of the same development month has had."""
    return triangle.outstanding * _cost_rates(triangle)


def chain_ladder(triangle: Triangle) -> Floats:
    """Gross up each row's own cost so far by the development pattern.

    A row that is under 10% developed says too little, and takes Bornhuetter-Ferguson's level.
    """
    pattern = _development_pattern(triangle)
    developed, remaining = triangle.recorded @ pattern, triangle.outstanding @ pattern
    mature = developed > _LEAST_DEVELOPED * (developed + remaining)
    levels = np.full(developed.size, _recent_level(triangle, pattern))
    levels[mature] = triangle.paid.sum(axis=1)[mature] / developed[mature]
    return _outstanding_cost(triangle, np.outer(levels, pattern))


def bornhuetter_ferguson(triangle: Triangle) -> Floats:
    """Follow the development pattern, at the level that explains the last 12 months (Cape Cod)."""
    pattern = _development_pattern(triangle)
    return _outstanding_cost(triangle, _recent_level(triangle, pattern) * pattern)


def run_rate(triangle: Triangle) -> Floats:
    """Give each unit-month, whatever its age, the cost of one in the last 12 months."""
    flat = np.ones(triangle.paid.shape[1])
    return _outstanding_cost(triangle, _recent_level(triangle, flat) * flat)


SIMPLE_METHODS: Mapping[str, Callable[[Triangle], Floats]] = {
    "additive": additive,
    "chain-ladder": chain_ladder,
    "bornhuetter-ferguson": bornhuetter_ferguson,
    "run-rate": run_rate,
}


def simple_costs(triangle: Triangle | None) -> dict[str, Floats]:
    """Return each method's cost by the months of a projection, for the methods that give one."""
    if triangle is None or not triangle.recorded.any():
        return {}
    costs = {name: triangle.by_month(method(triangle)) for name, method in SIMPLE_METHODS.items()}
    return {name: by_month for name, by_month in costs.items() if np.isfinite(by_month).all()}


def _cost_rates(triangle: Triangle) -> Floats:
    """Return the cost per unit-month of each development month, even of one never seen."""
    return rates_by_age(triangle.paid.sum(axis=0), triangle.recorded.sum(axis=0))[:-1]


def _development_pattern(triangle: Triangle) -> Floats:
    """Return the chain ladder's relative cost per unit-month in each development month.

    A month's is what it cost, over its exposure with each row weighted by that row's level so far.
    On a full triangle this equals the volume-weighted development factors, and it also allows for
    cells that are recorded in part. Where there is no factor, the additive pattern stands in.
    """
    paid, recorded, rates = triangle.paid, triangle.recorded, _cost_rates(triangle)
    whole = (recorded + triangle.outstanding).sum(axis=0)
    pattern, paid_before = rates.copy(), np.cumsum(paid, axis=1) - paid
    for month in range(1, pattern.size):
        developed = recorded[:, :month] @ pattern[:month]
        rows = (developed > 0) & (recorded[:, month] > 0)
        if expected := (paid_before[rows, month] / developed[rows]) @ recorded[rows, month]:
            pattern[month] = paid[rows, month].sum() / expected
        elif additive_so_far := whole[:month] @ rates[:month]:
            pattern[month] *= whole[:month] @ pattern[:month] / additive_so_far
    return pattern


def _recent_level(triangle: Triangle, pattern: Floats) -> float:
    """Return the cost of the last 12 months over what the pattern gives them, or NaN if none."""
    recent = triangle.calendar_months >= -_RECENT_MONTHS
    expected = (triangle.recorded * pattern)[recent].sum()
    return float(triangle.paid[recent].sum() / expected) if expected else np.nan


def _outstanding_cost(triangle: Triangle, rates: Floats) -> Floats:
    return np.where(triangle.outstanding > 0, triangle.outstanding * rates, 0.0)
