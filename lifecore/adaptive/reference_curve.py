"""What a launch borrows from other products, as plain numbers that are stored as JSON."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lifecore.arrays import Floats

AGES = np.array([0.25, 1.2, 3, 6, 12, 18, 24, 36, 48, 72, 96, 144, 192, 288, 432, 648, 972, 1458])
"""The ages, in months, between which an age curve is straight on a log-log plot."""
YOUNGEST = 0.05
"""The first straight piece goes on down to this age, which is a day and a half."""


@dataclass(frozen=True)
class ReferenceCurve:
    """How other products fail in some `modes` together, or in all if none is named."""

    modes: tuple[str, ...]
    log_rates: tuple[float, ...]
    """The log of the failures a unit-month at `AGES`, for recent builds at the present level."""
    oldest: float
    """The oldest age that those products had reached."""
    level_spread: float
    slope_spread: float
    """How far a launch may differ from it in level, and in the slope of its age curve."""
    rush: tuple[float, ...]
    """The log of the factor of each last month of cover. It is empty if none was fitted."""
    season: tuple[float, ...]
    """The log of the factor of each calendar month, from January on."""
    moves: tuple[tuple[float, ...], ...]
    """Drift, swing and noise of each way that the calendar effect may move, and its weight."""
    cost: float | None = None
    """The mean cost of a claim today, at an age of six months."""
    cost_variance: float = 0.0

    def log_rate(self, age: Floats) -> Floats:
        x, knots = np.log(np.maximum(age, YOUNGEST)), np.log(AGES)
        first_slope = (self.log_rates[1] - self.log_rates[0]) / (knots[1] - knots[0])
        below = first_slope * np.minimum(x - knots[0], 0)
        return np.asarray(np.interp(x, knots, self.log_rates) + below)

    def scaled(self, ratio: float, level_spread: float) -> Self:
        log_rates = tuple((np.array(self.log_rates) + np.log(ratio)).tolist())
        return replace(self, log_rates=log_rates, level_spread=level_spread)


@dataclass(frozen=True)
class ReferenceCurves:
    """The curves that some `products` lend: one for all their claims, and perhaps one by mode."""

    products: tuple[str, ...]
    enough: bool
    """Whether they can carry a product that has no failures of its own."""
    whole: ReferenceCurve
    by_mode: tuple[ReferenceCurve, ...] = ()
    cost_trend: tuple[float, ...] = ()
    """The log of a year's rise in cost and its error, if known."""
    cost_by_age: tuple[float, ...] = ()
    """The log of the cost of a claim at `AGES` over that at six months, if known."""
    part: str = ""
    """The parts with a cover of their own whose claims these are. Empty for the unit's cover."""
    other_covers: tuple["ReferenceCurves", ...] = ()
    usual_cost: tuple[float, ...] = ()
    """For a launch that has no cost of its own or of a predecessor: the mean over the products of
    their mean cost of a claim, and how far the log of its own may differ from that."""

    @property
    def covers(self) -> tuple["ReferenceCurves", ...]:
        return replace(self, other_covers=()), *self.other_covers

    @classmethod
    def joined(cls, covers: Iterable[Self | None]) -> Self | None:
        """Return the first of the covers that lend anything, with the rest as its others."""
        lent = [curves for curves in covers if curves]
        return replace(lent[0], other_covers=tuple(lent[1:])) if lent else None

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild the curves from what `dataclasses.asdict` gave, after a trip through JSON."""

        def frozen(value: Any) -> Any:
            if isinstance(value, Mapping) and "whole" in value:
                return cls.from_dict(value)
            if isinstance(value, Mapping):
                return ReferenceCurve(**{name: frozen(item) for name, item in value.items()})
            return tuple(map(frozen, value)) if isinstance(value, list) else value

        return cls(**{name: frozen(value) for name, value in stored.items()})

    def of_mode(self, mode: str) -> "ReferenceCurves | None":
        """Return the curves for a fleet in which only this mode counts, if it has a curve."""
        for cover in self.covers:
            for curve in cover.by_mode or [cover.whole]:
                if curve.modes == (mode,):
                    return replace(cover, whole=curve, by_mode=(), part="")
        return None
