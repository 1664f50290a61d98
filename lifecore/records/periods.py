"""The weeks, months, quarters, half-years or years by which a chart counts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecore.arrays import Days
from lifecore.names import ChartPeriod

MONTHS_IN: dict[ChartPeriod, int] = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}
DAYS_IN_WEEK = 7


def period_around(days: Days, anchors: Days, period: NDArray[Any] | str) -> tuple[Days, Days]:
    """Return the first day of the period that holds each day, and that of the next period. Weeks
    are counted from the anchor's day, and longer periods from the start of its month."""

    def ends(unit: str, length: Any) -> Days:
        day, anchor = days.astype(unit), anchors.astype(unit)
        first = day - (day - anchor).astype(np.int64) % length
        first = np.where(np.isnat(anchor), anchor, first)
        return np.array([first, first + length]).astype("M8[D]")

    months = np.select([np.equal(period, name) for name in MONTHS_IN], [*MONTHS_IN.values()], 1)
    weekly = np.equal(period, "week")
    start, end = np.where(weekly, ends("M8[D]", DAYS_IN_WEEK), ends("M8[M]", months))
    return start, end
