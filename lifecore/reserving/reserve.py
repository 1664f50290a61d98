"""The reserve: all claims still to be posted on the units shipped, to the end of their cover."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lifecore.arrays import Floats, Ints
from lifecore.fleet.exposure import PERIODS, UNREPORTED
from lifecore.forecasting.columns import bounds_columns
from lifecore.forecasting.distributions import Bounds
from lifecore.forecasting.projection import Projection
from lifecore.names import RESERVE_PARTS
from lifecore.reserving.outlay import Outlay

_CENTS, _MILLIONTHS = 100, 1_000_000


@dataclass(frozen=True)
class JointAmounts:
    """Some claims or their cost, by part of the reserve, with joint draws.

    They are whole numbers of cents, or of millionths of a claim. So a sum does not depend on the
    order of the products, and parts and products add up as they are printed.
    """

    parts: Mapping[str, Ints]
    """Each part's expected value, and then its draws."""
    scale: int

    @classmethod
    def of(cls, parts: Mapping[str, tuple[Floats, Floats | Ints]], scale: int, size: int) -> Self:
        """Take each part's expected values and its draws, which are cut or repeated to `size`."""

        def whole(expected: Floats, draws: Floats | Ints) -> Ints:
            values = np.append(np.sum(expected), np.resize(draws, size).astype(float))
            return np.asarray(np.round((values * scale).clip(max=2.0**52)).astype(np.int64))

        return cls({part: whole(*amounts) for part, amounts in parts.items()}, scale)

    @classmethod
    def of_months(cls, expected: Floats, draws: Floats | Ints, scale: int, size: int) -> Self:
        """Sum the months of a projection, which run along the first axis."""
        unreported = expected[UNREPORTED], draws[UNREPORTED]
        future = expected[PERIODS], draws[PERIODS].sum(axis=0)
        return cls.of({"unreported": unreported, "future": future}, scale, size)

    def __add__(self, other: Self) -> "JointAmounts":
        names = (name for name in RESERVE_PARTS if name in self.parts or name in other.parts)
        sums = {name: self.parts.get(name, 0) + other.parts.get(name, 0) for name in names}
        return JointAmounts({name: np.asarray(sum_) for name, sum_ in sums.items()}, self.scale)

    def with_unreported(self, amounts: Ints) -> "JointAmounts":
        return replace(self, parts={**self.parts, "unreported": amounts})

    def without(self, unreported: float) -> "JointAmounts":
        """Take so much off the unreported part, or all that it holds."""
        return self.with_unreported(
            (self.parts["unreported"] - round(unreported * self.scale)).clip(0)
        )

    @property
    def total(self) -> float:
        return float(sum(amounts[0] for amounts in self.parts.values()) / self.scale)

    def bounds(self, levels: tuple[float, ...]) -> Bounds:
        """Return the bounds of each part, and then of their total."""
        amounts = np.array([*self.parts.values()])
        amounts = np.vstack([amounts, amounts.sum(axis=0)]) / self.scale
        return Bounds.of_draws(amounts[:, 1:], amounts[:, 0], levels)


@dataclass(frozen=True)
class Reserve:
    """The reserve of a cover, a product or the company. Reserves add up, draw for draw."""

    claims: JointAmounts
    cost: JointAmounts | None

    @classmethod
    def of(cls, projection: Projection, draws: int) -> Self:
        """Sum a projection to the end of cover. All reserves that are added need as many draws."""
        assert projection.claim_draws is not None
        claims, cost = projection.by_month()
        in_money = None
        if projection.cost_draws is not None:
            in_money = JointAmounts.of_months(cost, projection.cost_draws, _CENTS, draws)
        in_claims = JointAmounts.of_months(claims, projection.claim_draws, _MILLIONTHS, draws)
        return cls(in_claims, in_money)

    @classmethod
    def of_outlay(cls, outlay: Outlay, draws: int) -> Self:
        claims = {outlay.part: (outlay.claims, outlay.claim_draws)}
        cost = {outlay.part: (outlay.cost, outlay.cost_draws)}
        return cls(
            JointAmounts.of(claims, _MILLIONTHS, draws), JointAmounts.of(cost, _CENTS, draws)
        )

    @classmethod
    def zero(cls, draws: int) -> Self:
        nothing = np.zeros(2), np.zeros((2, 1))
        return cls(
            *(JointAmounts.of_months(*nothing, scale, draws) for scale in (_MILLIONTHS, _CENTS))
        )

    def __add__(self, other: "Reserve") -> "Reserve":
        cost = self.cost + other.cost if self.cost and other.cost else None
        return Reserve(self.claims + other.claims, cost)

    def with_unreported_of(self, other: "Reserve") -> "Reserve":
        """Return this reserve with the other's failures that have already happened."""
        cost = (
            self.cost and other.cost and self.cost.with_unreported(other.cost.parts["unreported"])
        )
        return Reserve(self.claims.with_unreported(other.claims.parts["unreported"]), cost)

    def without(self, claims: float, cost: float) -> "Reserve":
        """Return this reserve without some unreported failures, which another part holds."""
        return Reserve(self.claims.without(claims), self.cost and self.cost.without(cost))

    def columns(self, levels: tuple[float, ...]) -> dict[str, Any]:
        """Return the columns of a table with a row for each part and level."""
        cost = self.cost.bounds(levels) if self.cost else None
        bounds = bounds_columns(levels, self.claims.bounds(levels), cost)
        parts = np.repeat([*self.claims.parts, "total"], len(levels))
        return {"part": parts} | bounds
