"""A chart's axes: the range of each, and its ticks."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600)
_MOST_TICKS = 5


@dataclass(frozen=True)
class Axis:
    start: float
    """The value at the left, or at the bottom."""
    end: float
    ticks: Mapping[float, str] = field(default_factory=dict)
    """The label at each place. It may have several lines."""
    title: str = ""


def short(value: float, digits: int = 4) -> str:
    """Return a number in a few characters, like 1.25M."""
    for size, letter in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.{digits}g}{letter}"
    return f"{value + 0.0:.{digits}g}"


def month_name(month: float) -> str:
    """Return a number of months since January 1970 as a month, like 2025-03."""
    return str(np.datetime64(int(month), "M"))


def number_axis(start: float, end: float, title: str = "", least_step: float = 0.0) -> Axis:
    """Return an axis with ticks at round numbers. For counts, give a `least_step` of 1."""
    end = end if end > start else start + 1
    rough = max((end - start) / (_MOST_TICKS + 1.5), least_step)
    steps = np.array([1, 2, 5, 10]) * 10.0 ** np.floor(np.log10(rough))
    step = steps[steps >= rough * (1 - 1e-9)][0]
    places = step * np.arange(np.ceil(start / step), np.floor(end / step) + 1)
    return Axis(start, end, {place: short(place, 9) for place in places.tolist()}, title)


def amount_axis(title: str, *values: ArrayLike, least_step: float = 0.0) -> Axis:
    """Return an axis that holds 0 and all the values, with a little room above them."""
    every = np.hstack([0.0, least_step, *map(np.ravel, values)])
    every = every[np.isfinite(every)]
    return number_axis(every.min(), 1.05 * every.max(), title, least_step)


def month_axis(first: float, last: float, title: str = "") -> Axis:
    """Return an axis of months since January 1970, with a tick every few months or years."""
    fitting = (one for one in _MONTH_STEPS if (last - first) / one <= _MOST_TICKS + (one >= 12))
    step = next(fitting, _MONTH_STEPS[-1])
    places = [m for m in range(int(np.ceil(first)), int(last) + 1) if (m + 1970 * 12) % step == 0]
    return Axis(first, last, {m: month_name(m)[: 4 if step >= 12 else 7] for m in places}, title)


def months_around(months: ArrayLike, title: str = "") -> Axis:
    """Return an axis of months that leaves room for a mark at the first and at the last."""
    first, last = float(np.min(months)), float(np.max(months))
    margin = max(0.04 * (last - first), 0.6)
    return month_axis(first - margin, last + margin, title)


def log_axis(low: float, high: float, title: str) -> Axis:
    """Return an axis that holds log10 of its values."""
    powers = np.arange(np.floor(low), np.ceil(high) + 1, max((high - low) // 6, 1))
    factors = (1,) if high - low > 2.6 else (1, 2, 5) if high - low > 1 else (1, 1.5, 2, 3, 5, 7)
    places = [place for p in powers for k in factors if low <= (place := p + np.log10(k)) <= high]
    return Axis(low, high, {place: short(10**place) for place in places}, title)
