"""The reserve: all claims still to be posted on the units shipped, to the end of their cover."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, Ints
from lifecore.fleet.exposure import PERIODS, UNREPORTED
from lifecore.forecasting.columns import bounds_columns
from lifecore.forecasting.distributions import Bounds
from lifecore.forecasting.projection import Projection

PARTS = ("unreported", "future", "total")
_CENTS, _MILLIONTHS = 100, 1_000_000


@dataclass(frozen=True)
class JointAmounts:
    """The unreported and the future part of some claims or of their cost, with joint draws.

    They are whole numbers of cents, or of millionths of a claim. So a sum does not depend on the
    order of the products, and parts and products add up as they are printed.
    """

    expected: Ints
    draws: Ints
    """Parts × draws."""
    scale: int

    @classmethod
    def of(cls, expected: Floats, draws: Floats | Ints, scale: int, size: int) -> Self:
        """Sum the months, which run along the first axis, and cut or repeat the draws to `size`."""

        def in_parts(by_month: np.ndarray) -> Ints:
            parts = np.array([by_month[UNREPORTED], by_month[PERIODS].sum(axis=0)], dtype=float)
            return np.asarray(np.round((parts * scale).clip(max=2.0**52)).astype(np.int64))

        return cls(in_parts(expected), in_parts(draws).take(range(size), 1, mode="wrap"), scale)

    def __add__(self, other: Self) -> "JointAmounts":
        return JointAmounts(self.expected + other.expected, self.draws + other.draws, self.scale)

    def with_unreported_of(self, other: Self) -> "JointAmounts":
        expected = np.array([other.expected[0], self.expected[1]])
        return JointAmounts(expected, np.array([other.draws[0], self.draws[1]]), self.scale)

    @property
    def total(self) -> float:
        return float(self.expected.sum() / self.scale)

    def bounds(self, levels: tuple[float, ...]) -> Bounds:
        """Return the bounds of each of the `PARTS`."""
        draws = np.vstack([self.draws, self.draws.sum(axis=0)]) / self.scale
        return Bounds.of_draws(draws, np.append(self.expected / self.scale, self.total), levels)


@dataclass(frozen=True)
class Reserve:
    """The reserve of a cover, a product or the company. Reserves add up, draw for draw."""

    claims: JointAmounts
    cost: JointAmounts | None

    @classmethod
    def of(cls, projection: Projection, draws: int) -> Self:
        """Sum a projection to the end of cover. All reserves that are added need as many draws."""
        assert projection.claim_draws is not None
        claims, cost = projection.by_month().to_numpy().T
        in_money = None
        if projection.cost_draws is not None:
            in_money = JointAmounts.of(cost, projection.cost_draws, _CENTS, draws)
        return cls(JointAmounts.of(claims, projection.claim_draws, _MILLIONTHS, draws), in_money)

    @classmethod
    def zero(cls, draws: int) -> Self:
        nothing = np.zeros(len(PARTS) - 1, np.int64), np.zeros((len(PARTS) - 1, draws), np.int64)
        return cls(JointAmounts(*nothing, _MILLIONTHS), JointAmounts(*nothing, _CENTS))

    def __add__(self, other: "Reserve") -> "Reserve":
        cost = self.cost + other.cost if self.cost and other.cost else None
        return Reserve(self.claims + other.claims, cost)

    def with_unreported_of(self, other: "Reserve") -> "Reserve":
        """Return this reserve with the other's failures that have already happened."""
        cost = self.cost and other.cost and self.cost.with_unreported_of(other.cost)
        return Reserve(self.claims.with_unreported_of(other.claims), cost)

    def to_frame(self, levels: tuple[float, ...]) -> pd.DataFrame:
        """Return a row for each part and level."""
        cost = self.cost.bounds(levels) if self.cost else None
        bounds = bounds_columns(levels, self.claims.bounds(levels), cost)
        return pd.DataFrame({"part": np.repeat(PARTS, len(levels))} | bounds)
