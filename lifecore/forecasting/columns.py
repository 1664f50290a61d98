"""Bounds as the columns of a long table: one row for each target and level."""

from typing import Any

import numpy as np

from lifecore.fleet.calendar import Calendar
from lifecore.forecasting.distributions import Bounds


def period_columns(calendar: Calendar | None, periods: int) -> dict[str, Any]:
    """Return the number and the dates of each period ahead."""
    no_dates = np.full(periods, "NaT", dtype="datetime64[D]")
    start, end = calendar.future_periods(periods) if calendar else (no_dates, no_dates)
    return {"step": np.arange(1, periods + 1), "period_start": start, "period_end": end}


def target_columns(calendar: Calendar | None, periods: int, levels: int) -> dict[str, Any]:
    dates = period_columns(calendar, periods)
    repeated = {name: np.tile(np.repeat(values, levels), 2) for name, values in dates.items()}
    return {"scope": np.repeat(["period", "cumulative"], periods * levels), **repeated}


def bounds_columns(
    levels: tuple[float, ...], counts: Bounds, costs: Bounds | None = None
) -> dict[str, Any]:
    def flat(bounds: Bounds, kind: type) -> dict[str, Any]:
        return {
            "lower": bounds.lower.ravel().astype(kind),
            "median": np.repeat(bounds.median, len(levels)).astype(kind),
            "expected": np.repeat(bounds.expected, len(levels)),
            "upper": bounds.upper.ravel().astype(kind),
        }

    columns = {"level": np.tile(levels, counts.median.size), **flat(counts, np.int64)}
    if costs is not None:
        columns |= {f"cost_{name}": values for name, values in flat(costs, float).items()}
    return columns
