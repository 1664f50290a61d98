"""Bounds as the columns of a long table: one row for each target and level."""

from typing import Any

import numpy as np

from lifecore.calendar import Calendar
from lifecore.counts.distributions import Bounds


def period_columns(calendar: Calendar | None, horizon: int) -> dict[str, Any]:
    """One row for each period."""
    no_dates = np.full(horizon, "NaT", dtype="datetime64[D]")
    start, end = calendar.future_periods(horizon) if calendar else (no_dates, no_dates)
    return {"step": np.arange(1, horizon + 1), "period_start": start, "period_end": end}


def target_columns(calendar: Calendar | None, horizon: int, levels: int) -> dict[str, Any]:
    periods = period_columns(calendar, horizon)
    return {
        "scope": np.repeat(["period", "cumulative"], horizon * levels),
        **{name: np.tile(np.repeat(values, levels), 2) for name, values in periods.items()},
    }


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
