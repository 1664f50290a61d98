"""Poisson regression that compares units only within the same calendar month.

Cell i has d failures in a time at risk E, and the log-hazard fᵢ = termsᵢ·b + u(build month of i).
Given the total of each month t, its failures are multinomial, and the calendar cancels:

    log L(b, u) = Σᵢ dᵢ·fᵢ − Σₜ (Σ_{i in t} dᵢ)·log Σ_{i in t} Eᵢ·exp fᵢ

The prior is normal. The posterior is taken as normal round its mode, and its evidence by Laplace's
method.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from lifecore.arrays import Floats, Ints, total_by
from lifecore.errors import WithheldError
from lifecore.fitting.solver import maximize
from lifecore.fleet.cells import Cells

Curve = Callable[[Floats], tuple[Floats, Floats]]
"""From coefficients to each cell's log-hazard and its gradient."""

# A faint wear-out is approached in zigzags, and may take a hundred steps.
_ITERATIONS = 400
_UNFINISHED = "The fit of how the risk changes with age did not converge."


@dataclass(frozen=True)
class Normal:
    mean: Floats
    covariance: Floats

    @cached_property
    def precision(self) -> tuple[Floats, float]:
        """And the log of the covariance's determinant."""
        return _inverse(self.covariance)

    @classmethod
    def independent(cls, mean: Floats, spreads: Floats) -> Self:
        return cls(mean, np.diag(spreads**2.0))

    @classmethod
    def joined(cls, *parts: "Normal") -> Self:
        mean = np.concatenate([part.mean for part in parts])
        covariance, start = np.zeros((mean.size, mean.size)), 0
        for part in parts:
            own = slice(start, start := start + part.mean.size)
            covariance[own, own] = part.covariance
        return cls(mean, covariance)


@dataclass(frozen=True)
class Regression:
    """The posterior of the coefficients, given each period's total. Build effects come last."""

    coefficients: Floats
    covariance: Floats
    information: Floats
    score: Floats
    """These two are of the data alone."""
    log_evidence: float
    expected: Floats
    """For each cell, its share of the period's failures."""
    period_exposure: Floats
    """For each period, Σ E·exp f."""
    period_terms: Floats
    """For each period, the mean terms under those weights."""


@np.errstate(all="ignore")
def regress(
    cells: Cells,
    terms: Floats | Curve,
    prior: Normal,
    build: Ints | None = None,
    start: Floats | Regression | None = None,
) -> Regression:
    """`build` numbers each cell's build effect. `start` may be a fit of the same terms under
    another prior. Raises if the fit does not finish."""
    curve = terms if callable(terms) else lambda b: (terms @ b, terms)
    dense = prior.mean.size if callable(terms) else terms.shape[1]
    builds, periods, size = prior.mean.size - dense, cells.months.size, cells.period.size
    totals, (precision, prior_volume) = cells.by_period(cells.failures), prior.precision
    total_of_cell = totals[cells.period]
    # One product with it gives the sums by period and by build.
    rows = np.column_stack([cells.period] if build is None else [cells.period, periods + build])
    sums = sparse.csc_array(
        (np.ones(rows.size), rows.ravel(), np.arange(size + 1) * rows.shape[1]),
        (periods + builds, size),
    )
    weights = sums.data.reshape(rows.shape)

    def at(theta: Floats) -> tuple[float, Floats, Floats, tuple[Floats, Floats, Floats]]:
        values, slopes = curve(theta[:dense])
        if build is not None:
            values = values + theta[dense:][build]
        weight = cells.time_at_risk * np.exp(values)
        exposure = total_by(cells.period, weight, periods)
        divisor = np.maximum(exposure, 1e-300)
        share = weight / divisor[cells.period]
        expected = share * total_of_cell
        weights[:, -1], weights[:, 0] = expected, share
        summed, missed = sums @ slopes, cells.failures - expected
        means, score = summed[:periods], missed @ slopes
        squares = np.zeros((theta.size, theta.size))
        squares[:dense, :dense] = (slopes.T * expected) @ slopes
        if build is not None:
            shares = total_by(cells.period * builds + build, share, periods * builds)
            means = np.hstack([means, shares.reshape(periods, builds)])
            score = np.append(score, total_by(build, missed, builds))
            squares[dense:, :dense], squares[:dense, dense:] = summed[periods:], summed[periods:].T
            np.fill_diagonal(squares[dense:, dense:], totals @ means[:, dense:])
        value = cells.failures @ values - totals @ np.log(divisor)
        squares -= (means.T * totals) @ means
        return float(value), score, squares, (expected, exposure, means)

    def evaluate(theta: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        value, score, information, _parts = at(theta[:, 0])
        pull = precision @ (apart := theta[:, 0] - prior.mean)
        curvature = (information + precision)[:, :, None]
        return np.array([value - pull @ apart / 2]), (score - pull)[:, None], curvature

    if isinstance(start, Regression):
        slope = start.score - precision @ (start.coefficients - prior.mean)
        start = start.coefficients + np.linalg.solve(start.information + precision, slope)
    first = prior.mean if start is None else start
    found = maximize(evaluate, first[:, None], 1, 0.01, _ITERATIONS)
    if not found.converged[0]:
        raise WithheldError(_UNFINISHED)
    theta = found.theta[:, 0]
    value, score, information, parts = at(theta)
    covariance, volume = _inverse(information + precision)
    apart = theta - prior.mean
    value -= (float(apart @ precision @ apart) + volume + prior_volume) / 2
    return Regression(theta, covariance, information, score, value, *parts)


def marginal_information(used: Normal, fit: Regression, size: int) -> tuple[Floats, Floats]:
    """For the last coefficients u of a fit under the prior `used`: the information A and the score
    h of log L ≈ h·u − u·A·u/2, with all else integrated out."""
    rest = used.mean.size - size
    data, theta = fit.information, fit.coefficients - used.mean
    score = data @ theta + np.linalg.solve(used.covariance, theta)
    others = data[:rest, :rest] + np.linalg.inv(used.covariance[:rest, :rest])
    through = np.linalg.solve(others, data[:rest, rest:]).T
    information = data[rest:, rest:] - through @ data[:rest, rest:]
    return information, score[rest:] - through @ score[:rest]


def _inverse(matrix: Floats) -> tuple[Floats, float]:
    """Of a positive definite matrix; and the log of its determinant."""
    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise WithheldError(_UNFINISHED)
    undone = lapack.dtrtri(root, lower=True)[0] if root.size else root
    return undone.T @ undone, 2 * float(np.log(root.diagonal()).sum())
