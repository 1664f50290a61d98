"""How the hazard changes with age, learnt by comparing units within the same calendar month."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lifecore.arrays import Floats, Ints, total_by
from lifecore.solver import maximize
from lifecore.triangle import Triangle

_KNOTS = np.array([1.2, 3, 6, 12, 18, 24, 36, 48, 72, 96, 144, 192, 288, 432, 648, 972])
_YOUNGEST = 0.25
_PIVOT = 12.0


@dataclass(frozen=True)
class AgeBasis:
    """A line in log-age, which is a Weibull hazard, and a bend at each knot."""

    knots: Floats

    @classmethod
    def up_to(cls, oldest: float) -> Self:
        return cls(_KNOTS[: np.searchsorted(_KNOTS, oldest)])

    def __call__(self, age: Floats) -> Floats:
        """The terms, along a new last axis. Bends open away from the age of one year."""
        log_age = np.log(np.maximum(age, _YOUNGEST))[..., None]
        side = np.where(self.knots < _PIVOT, -1, 1)
        bends = np.maximum(side * (log_age - np.log(self.knots)), 0)
        return np.concatenate([log_age, bends], axis=-1)

    def spreads(self, slope: float, bend: float) -> Floats:
        """Prior standard deviations, for a slope that wanders by `bend` as age doubles."""
        doublings = np.gradient(np.log2(_KNOTS))[: self.knots.size]
        return np.append(slope, np.maximum(bend, 1e-4) * np.sqrt(doublings))


@dataclass(frozen=True)
class Cells:
    """The cells of a triangle that have exposure, with the terms of their log-hazard."""

    batch: Ints
    period: Ints
    exposure: Floats
    failures: Floats
    terms: Floats
    shape: tuple[int, int]

    @classmethod
    def of(cls, triangle: Triangle, terms: Floats) -> Self:
        """`terms` is batches × periods × terms. The cells are in order of period."""
        period, batch = np.nonzero(triangle.exposure.T)
        at = batch, period
        shape = triangle.exposure.shape[0], triangle.exposure.shape[1]
        return cls(*at, triangle.exposure[at], triangle.failures[at], terms[at], shape)

    @cached_property
    def _runs(self) -> tuple[Ints, Ints]:
        return np.unique(self.period, return_index=True)

    def by_period(self, values: Floats) -> Floats:
        """Sums of one value, or one row of values, for each cell."""
        periods, starts = self._runs
        totals = np.zeros((self.shape[1], *values.shape[1:]))
        totals[periods] = np.add.reduceat(values, starts) if starts.size else 0
        return totals

    def by_batch(self, values: Floats) -> Floats:
        return total_by(self.batch, values, self.shape[0])


@dataclass(frozen=True)
class AgeCurve:
    """The normal approximation to the coefficients' posterior, given each period's total."""

    coefficients: Floats
    covariance: Floats
    log_evidence: float
    expected: Floats
    """For each cell, its share of the period's failures."""
    period_exposure: Floats
    """For each period, Σ exposure·exp(terms·coefficients)."""
    period_terms: Floats
    """For each period, the mean terms under those weights."""


def fit_age_curve(
    cells: Cells, mean: Floats, spreads: Floats, start: Floats | None = None
) -> AgeCurve:
    """Fit a log-hazard that is linear in the cells' terms, under independent normal priors."""
    return fit_any_curve(cells, lambda c: (cells.terms @ c, cells.terms), mean, spreads, start)


@np.errstate(all="ignore")
def fit_any_curve(
    cells: Cells,
    log_hazard: Callable[[Floats], tuple[Floats, Floats]],
    mean: Floats,
    spreads: Floats,
    start: Floats | None = None,
) -> AgeCurve:
    """Maximize the conditional likelihood, which is free of whatever the calendar did.

    `log_hazard` takes the coefficients to each cell's value and gradient.
    """
    totals = cells.by_period(cells.failures)
    precision = np.diag(spreads**-2.0)

    def at(coefficients: Floats) -> tuple[float, Floats, Floats, tuple[Floats, Floats, Floats]]:
        values, terms = log_hazard(coefficients)
        weight = cells.exposure * np.exp(values)
        exposure = cells.by_period(weight)
        divisor = np.maximum(exposure, 1e-300)
        means = cells.by_period(weight[:, None] * terms) / divisor[:, None]
        expected = weight * (totals / divisor)[cells.period]
        pull = precision @ (coefficients - mean)
        value = (
            cells.failures @ values - totals @ np.log(divisor) - pull @ (coefficients - mean) / 2
        )
        gradient = (cells.failures - expected) @ terms - pull
        information = (terms.T * expected) @ terms - (means.T * totals) @ means + precision
        return float(value), gradient, information, (expected, exposure, means)

    def evaluate(theta: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        value, gradient, information, _parts = at(theta[:, 0])
        return np.array([value]), gradient[:, None], information[:, :, None]

    found = maximize(evaluate, (mean if start is None else start)[:, None], 1, 0.01, 40).theta[:, 0]
    value, _, information, parts = at(found)
    volume = np.linalg.slogdet(information * np.outer(spreads, spreads))[1] / 2
    return AgeCurve(found, np.linalg.inv(information), value - volume, *parts)
