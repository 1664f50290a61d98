"""Poisson regression that compares units only within the same calendar month.

Cell i has d failures in a time at risk E, and the log-hazard fᵢ = termsᵢ·b + u(build month of i).
Given the total of each month t, its failures are multinomial, and the calendar cancels:

    log L(b, u) = Σᵢ dᵢ·fᵢ − Σₜ (Σ_{i in t} dᵢ)·log Σ_{i in t} Eᵢ·exp fᵢ

The prior is normal. Laplace's method gives the evidence, and a normal posterior round the mode.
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
from lifecore.fitting.solver import Maxima, maximize
from lifecore.fleet.cells import Cells

Curve = Callable[[Floats], tuple[Floats, Floats]]
"""A function from coefficients to each cell's log-hazard and its gradient."""
LogLikelihood = Callable[[Floats], tuple[float, Floats, Floats]]
"""A function from coefficients to the log-likelihood, its score and its information."""

_ITERATIONS = 400  # A faint wear-out is approached in zigzags, and may take a hundred steps.
_NOT_CONVERGED = "The fit of how the risk changes with age did not converge."


@dataclass(frozen=True)
class Normal:
    mean: Floats
    covariance: Floats

    @cached_property
    def precision_and_log_det(self) -> tuple[Floats, float]:
        return _inverse_and_log_det(self.covariance)

    @classmethod
    def independent(cls, mean: Floats, spreads: Floats) -> Self:
        return cls(mean, np.diag(spreads**2.0))

    @classmethod
    def joined(cls, *parts: "Normal") -> Self:
        """Return the joint distribution of independent parts."""
        mean = np.concatenate([part.mean for part in parts])
        covariance, start = np.zeros((mean.size, mean.size)), 0
        for part in parts:
            block = slice(start, start := start + part.mean.size)
            covariance[block, block] = part.covariance
        return cls(mean, covariance)


@dataclass(frozen=True)
class Regression:
    """The posterior of the coefficients, given each period's total. Build effects come last."""

    coefficients: Floats
    covariance: Floats
    information: Floats
    score: Floats
    """The score and the information are those of the likelihood, without the prior."""
    log_evidence: float
    expected: Floats
    """Each cell's expected failures, given its period's total."""
    period_exposure: Floats
    """Each period's Σ E·exp f."""
    period_terms: Floats
    """Each period's mean terms, weighted by E·exp f."""


@np.errstate(all="ignore")
def regress(
    cells: Cells,
    terms: Floats | Curve,
    prior: Normal,
    build: Ints | None = None,
    start: Floats | Regression | None = None,
) -> Regression:
    """Fit the regression, or raise `WithheldError` if it does not converge.

    `build` numbers each cell's build effect. `start` may be a fit under another prior.
    """
    curve = terms if callable(terms) else lambda b: (terms @ b, terms)
    # The build effects, which follow the `dense` coefficients, get no columns in the design.
    dense = prior.mean.size if callable(terms) else terms.shape[1]
    builds, periods, size = prior.mean.size - dense, cells.months.size, cells.period.size
    precision, prior_log_det = prior.precision_and_log_det
    totals = cells.by_period(cells.failures)
    total_of_cell = totals[cells.period]
    # One product with this matrix sums by period and by build. `weights` is a view of its entries.
    rows = np.column_stack([cells.period] if build is None else [cells.period, periods + build])
    entries = np.ones(rows.size), rows.ravel(), np.arange(size + 1) * rows.shape[1]
    summing = sparse.csc_array(entries, (periods + builds, size))
    weights = summing.data.reshape(rows.shape)

    def evaluate(theta: Floats) -> tuple[float, Floats, Floats, Floats, Floats, Floats]:
        log_hazard, slopes = curve(theta[:dense])
        if build is not None:
            log_hazard = log_hazard + theta[dense:][build]
        weight = cells.time_at_risk * np.exp(log_hazard)
        exposure = total_by(cells.period, weight, periods)
        divisor = np.maximum(exposure, 1e-300)
        share = weight / divisor[cells.period]
        expected = share * total_of_cell
        weights[:, -1], weights[:, 0] = expected, share
        sums, residual = summing @ slopes, cells.failures - expected
        means, score = sums[:periods], residual @ slopes
        squares = np.zeros((theta.size, theta.size))
        squares[:dense, :dense] = (slopes.T * expected) @ slopes
        if build is not None:
            shares = total_by(cells.period * builds + build, share, periods * builds)
            means = np.hstack([means, shares.reshape(periods, builds)])
            score = np.append(score, total_by(build, residual, builds))
            squares[dense:, :dense], squares[:dense, dense:] = sums[periods:], sums[periods:].T
            np.fill_diagonal(squares[dense:, dense:], totals @ means[:, dense:])
        value = cells.failures @ log_hazard - totals @ np.log(divisor)
        return float(value), score, squares - (means.T * totals) @ means, expected, exposure, means

    if isinstance(start, Regression):  # A Newton step under this prior needs no new evaluation.
        gradient = start.score - precision @ (start.coefficients - prior.mean)
        start = start.coefficients + np.linalg.solve(start.information + precision, gradient)
    start = prior.mean if start is None else start
    maximum = posterior_mode(lambda theta: evaluate(theta)[:3], prior, start, _ITERATIONS)
    if not maximum.converged[0]:
        raise WithheldError(_NOT_CONVERGED)
    theta = maximum.theta[:, 0]
    value, score, information, expected, exposure, means = evaluate(theta)
    covariance, log_det = _inverse_and_log_det(information + precision)
    gap = theta - prior.mean
    evidence = value - (float(gap @ precision @ gap) + log_det + prior_log_det) / 2
    return Regression(theta, covariance, information, score, evidence, expected, exposure, means)


def log_posterior(
    likelihood: LogLikelihood, prior: Normal, theta: Floats
) -> tuple[float, Floats, Floats]:
    """Return the log-posterior up to a constant, its gradient and its curvature."""
    (value, score, information), precision = likelihood(theta), prior.precision_and_log_det[0]
    pull = precision @ (theta - prior.mean)
    return value - float(pull @ (theta - prior.mean)) / 2, score - pull, information + precision


@np.errstate(all="ignore")
def posterior_mode(
    likelihood: LogLikelihood, prior: Normal, start: Floats, steps: int, tolerance: float = 0.01
) -> Maxima:
    def evaluate(theta: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        value, gradient, curvature = log_posterior(likelihood, prior, theta[:, 0])
        return np.array([value]), gradient[:, None], curvature[:, :, None]

    return maximize(evaluate, start[:, None], 1, tolerance, steps)


def marginal_information(prior: Normal, fit: Regression, size: int) -> tuple[Floats, Floats]:
    """Return what the data say of the last `size` coefficients u of a fit made under `prior`.

    That is the information A and the score h of log L ≈ h·u − u·A·u/2, all else integrated out.
    """
    rest = prior.mean.size - size
    joint, gap = fit.information, fit.coefficients - prior.mean
    score = joint @ gap + np.linalg.solve(prior.covariance, gap)
    rest_precision = joint[:rest, :rest] + np.linalg.inv(prior.covariance[:rest, :rest])
    absorbed = np.linalg.solve(rest_precision, joint[:rest, rest:]).T
    information = joint[rest:, rest:] - absorbed @ joint[:rest, rest:]
    return information, score[rest:] - absorbed @ score[:rest]


def _inverse_and_log_det(matrix: Floats) -> tuple[Floats, float]:
    root, not_positive_definite = lapack.dpotrf(matrix, lower=True)
    if not_positive_definite:
        raise WithheldError(_NOT_CONVERGED)
    inverse_root = lapack.dtrtri(root, lower=True)[0] if root.size else root
    return inverse_root.T @ inverse_root, 2 * float(np.log(root.diagonal()).sum())
