"""The reserve: all claims still to be posted on the units shipped, to the end of their cover."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lifecore.arrays import Floats, Ints, total_by
from lifecore.errors import WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.scenarios import shipped_now
from lifecore.forecasting.columns import bounds_columns
from lifecore.forecasting.distributions import Bounds
from lifecore.forecasting.prediction import Prediction

PARTS = ("unreported", "future", "total")
# Sums are whole numbers, so that they don't depend on the order of the products. Money is in
# cents, so that parts and products add up as they are printed.
_CENTS, _MILLIONTHS = 100, 1_000_000
_MANY_UNITS, _ACCRUAL_DRAWS = 1e8, 4_000


@dataclass(frozen=True)
class Reserve:
    """Each array is (unreported, future) × (the expected value, and then the joint draws)."""

    counts: Ints
    costs: Ints | None

    @classmethod
    def of(cls, prediction: Prediction, draws: int) -> Self:
        """From a prediction to the end of cover."""
        if prediction.count_draws is None:
            raise WithheldError(
                f"The {prediction.method} method gives no costs. Choose another in methods."
            )

        def whole(expected: Floats, drawn: Floats | Ints, unit: int) -> Ints:
            columns = np.column_stack([expected.sum(axis=(0, 1)), drawn])
            parts = np.array([columns[0], columns[1:].sum(axis=0)]) * unit
            numbers = np.append(0, 1 + np.arange(draws) % drawn.shape[1])
            return np.asarray(np.round(parts[:, numbers].clip(max=2.0**52)).astype(np.int64))

        expected, costs = prediction.breakdown, None
        if expected.costs is not None and (drawn := prediction.cost_draws) is not None:
            costs = whole(expected.costs, drawn, _CENTS)
        return cls(whole(expected.counts, prediction.count_draws, _MILLIONTHS), costs)

    def __add__(self, other: "Reserve") -> "Reserve":
        assert self.costs is not None
        assert other.costs is not None
        return Reserve(self.counts + other.counts, self.costs + other.costs)

    def with_unreported_of(self, other: "Reserve") -> "Reserve":
        """A change of cover does not reach back to failures that have already happened."""
        costs = None
        if self.costs is not None and other.costs is not None:
            costs = np.array([other.costs[0], self.costs[1]])
        return Reserve(np.array([other.counts[0], self.counts[1]]), costs)

    @property
    def claims(self) -> float:
        return float(self.counts[:, 0].sum() / _MILLIONTHS)

    @property
    def cost(self) -> float | None:
        return None if self.costs is None else float(self.costs[:, 0].sum() / _CENTS)

    def columns(self, levels: tuple[float, ...]) -> dict[str, Any]:
        """As the columns of a long table."""

        def bounds(values: Ints, unit: int) -> Bounds:
            parts = np.vstack([values, values.sum(axis=0)]) / unit
            return Bounds.of_draws(parts[:, 1:], parts[:, 0], levels)

        costs = None if self.costs is None else bounds(self.costs, _CENTS)
        parts = {"part": np.repeat(PARTS, len(levels))}
        return parts | bounds_columns(levels, bounds(self.counts, _MILLIONTHS), costs)


@dataclass(frozen=True)
class AccrualRate:
    """What a unit that is shipped now is expected to claim in all its cover."""

    claims_per_unit: float
    cost_per_unit: float | None = None
    cost_lower: float | None = None
    cost_upper: float | None = None
    """The 90% interval of that mean, which the luck of single units does not widen."""

    @classmethod
    def of(cls, prediction: Prediction, fleet: Fleet) -> Self:
        new = shipped_now(fleet)
        many = new.cohorts.units * max(round(_MANY_UNITS / new.cohorts.units.sum()), 1)
        new = replace(new, cohorts=replace(new.cohorts, units=many))
        exposure = Exposure.of(new, "warranty", float(new.cohorts.cover.max()))
        found, units = prediction.elsewhere(exposure, _ACCRUAL_DRAWS), many.sum()
        claims = float(found.breakdown.counts.sum() / units)
        if (costs := found.costs) is None:
            return cls(claims)
        ends = np.array([costs.expected[-1], costs.lower[-1, 0], costs.upper[-1, 0]]) / units
        return cls(claims, *ends.tolist())


def by_month_of_posting(by_column: Floats, fleet: Fleet) -> Floats:
    """From the unreported failures and those of each month ahead, to what each month will post.

    A failure is posted after the report delay D. The unreported ones of all past months together
    are posted in month r in proportion to P(D > r).
    """
    months = np.round(fleet.delay.delays).astype(np.int64)
    delay = total_by(months, fleet.delay.shares / fleet.delay.shares.sum(), months.max() + 1)
    posted = np.convolve(by_column[1:], delay)
    waiting = np.cumsum(delay[::-1])[::-1][1:] if delay.size > 1 else np.ones(1)
    posted[: waiting.size] += by_column[0] * waiting / waiting.sum()
    return np.asarray(posted)
