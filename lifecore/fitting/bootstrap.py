"""Bootstraps a fit: it simulates the data again many times, and refits each replicate."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from lifecore.arrays import Floats, Ints
from lifecore.errors import WithheldError
from lifecore.fitting.curves import Curves
from lifecore.fitting.families.location_scale import LocationScale
from lifecore.fitting.life_table import LifeTable
from lifecore.fitting.likelihood import Likelihood
from lifecore.fitting.local_score import Increments, solve_near
from lifecore.fitting.risk_sets import RiskSets, has_estimate
from lifecore.fitting.solver import Derivatives, maximize
from lifecore.names import Resampling

# A last step under a tenth of a standard error leaves an error of a few thousandths of one.
_TOLERANCE = 0.01
_ITERATIONS = 60
_VALUES_IN_CPU_CACHE = 24_000
_REPLICATES_AT_ONCE = 20_000
_Scheme = Literal["exact", "grouped", "weights"]
SET_SHAPE_ADVICE = "If you know the Weibull shape, set shape (--shape)."
SHAPE_UNKNOWN = f"The failures say too little about the shape. {SET_SHAPE_ADVICE}"
_MOST_DROPPED = 1 / 3
_MOST_DROPPED_BY_GROUPING = 0.02


@dataclass(frozen=True)
class Bootstrap:
    """A bootstrap holds the replicates that have an estimate, and the failures in each."""

    estimate: Curves
    replicates: Curves
    failures: Floats
    dropped: int
    resampling: _Scheme

    def pivots(self) -> Curves:
        """Return the replicates as generalized pivotal quantities (GPQ)."""
        family = self.estimate.family
        if not isinstance(family, LocationScale):
            raise WithheldError(
                f"GPQ does not apply to the {family.name} family, which is not "
                "log-location-scale. Use the direct method."
            )
        theta = family.pivots(self.estimate.theta, self.replicates.theta)
        return replace(self.replicates, theta=theta)


@np.errstate(all="ignore")
def bootstrap(
    table: LifeTable,
    estimate: Curves,
    replicates: int,
    rng: np.random.Generator,
    resampling: Resampling = "auto",
) -> Bootstrap:
    """Simulate the data again under the estimate, and refit.

    By `auto`, replicates are grouped as the data were, unless that costs too many of them their
    estimate. Overlapping intervals have no common grouping, and get fractional random weights.
    """

    def collect(refit: Callable[[int], tuple[Floats, Floats]], scheme: _Scheme) -> Bootstrap:
        starts = range(0, replicates, _REPLICATES_AT_ONCE)
        blocks = [refit(min(_REPLICATES_AT_ONCE, replicates - start)) for start in starts]
        theta, failures = (np.concatenate(part, axis=-1) for part in zip(*blocks, strict=True))
        curves = replace(estimate, theta=theta)
        return Bootstrap(estimate, curves, failures, replicates - len(curves), scheme)

    def simulated(grouped: bool) -> Bootstrap:
        cells = RiskSets.cut(table, estimate, grouped)
        refit = partial(_refit_simulated, cells, estimate, rng)
        return collect(refit, "grouped" if grouped else "exact")

    widths = table.upper - table.lower
    overlapping = np.any(table.lower[1:] < np.maximum.accumulate(table.upper)[:-1] * (1 - 1e-9))
    if resampling == "exact" or not widths.any():
        result = simulated(grouped=False)
    elif overlapping and np.any(widths > table.oldest_age / 20):
        result = collect(partial(_refit_reweighted, table, estimate, rng), "weights")
    else:
        result = simulated(grouped=True)
        if resampling == "auto" and result.dropped > _MOST_DROPPED_BY_GROUPING * replicates:
            exact = simulated(grouped=False)
            if result.dropped - exact.dropped > _MOST_DROPPED_BY_GROUPING * replicates:
                result = exact
    if result.dropped > _MOST_DROPPED * replicates:
        raise WithheldError(
            f"{result.dropped:,} of {replicates:,} replicates have no estimate. {SHAPE_UNKNOWN}"
        )
    return result


def _refit_simulated(
    cells: RiskSets, estimate: Curves, rng: np.random.Generator, replicates: int
) -> tuple[Floats, Floats]:
    """Return the parameters and the failure count of each replicate that has an estimate."""
    failed, at_risk = cells.draw(replicates, rng)
    increments = partial(_increments, cells, estimate)
    theta, done = solve_near(increments, estimate.theta, failed, at_risk)
    at_risk = np.broadcast_to(at_risk, failed.shape)
    rest = np.flatnonzero(~done)
    rest = rest[has_estimate(failed[:, rest], at_risk[:, rest], estimate.family.size)]
    if rest.size:
        counts = failed.take(rest, axis=1), np.ascontiguousarray(at_risk[:, rest])
        evaluate = partial(_in_chunks, increments, *counts)
        maxima = maximize(evaluate, estimate.theta, rest.size, _TOLERANCE, _ITERATIONS)
        theta[:, rest], done[rest] = maxima.theta, maxima.converged
    return theta.compress(done, axis=1), failed.sum(axis=0)[done]


def _in_chunks(
    increments: Increments, failed: Floats, at_risk: Floats, theta: Floats, problems: Ints
) -> Derivatives:
    """Evaluate the likelihood for as many replicates at a time as fit in the processor's cache."""
    size = len(theta)
    value = np.empty(problems.size)
    gradient, curvature = np.empty((size, problems.size)), np.empty((size, size, problems.size))
    width = _VALUES_IN_CPU_CACHE // len(failed)
    for first in range(0, problems.size, width):
        part = slice(first, first + width)
        columns = part if problems.size == failed.shape[1] else problems[part]
        trial = theta[:, part] if theta.shape[1] > 1 else theta
        value[part], gradient[:, part], curvature[:, :, part] = _binomial_likelihood(
            increments, trial, failed[:, columns], at_risk[:, columns]
        )
    return value, gradient, curvature


def _increments(cells: RiskSets, estimate: Curves, theta: Floats) -> tuple[Floats, list[Floats]]:
    """Return the increment of the cumulative hazard over each cell, and its gradient."""
    from_new = cells.edges[0] == 0
    x = np.log(cells.edges[int(from_new) :, None]) - estimate.centre
    hazard, slopes = estimate.family.hazard_gradient(theta, x)

    def by_cell(at_edges: Floats) -> Floats:
        if not from_new:
            return at_edges[1:] - at_edges[:-1]
        result = np.empty_like(at_edges)  # This spares the copy that prepending H(0) = 0 takes.
        result[0] = at_edges[0]
        np.subtract(at_edges[1:], at_edges[:-1], out=result[1:])
        return result

    return np.clip(by_cell(hazard), 1e-100, 500.0), [by_cell(slope) for slope in slopes]


def _binomial_likelihood(
    increments: Increments, theta: Floats, failed: Floats, at_risk: Floats
) -> Derivatives:
    """Return the log-likelihood, the score and the Fisher information of binomial cells.

    A cell with d failures of n units and the hazard increment Δ adds d·log(exp Δ − 1) − n·Δ.
    """

    def total(left: Floats, right: Floats) -> Floats:
        if right.shape[1] < left.shape[1]:
            return right[:, 0] @ left
        return np.asarray(np.einsum("kb,kb->b", left, right))

    increment, slopes = increments(theta)
    odds = np.expm1(increment)
    value = total(failed, np.log(odds)) - total(at_risk, increment)
    inverse = np.reciprocal(odds, out=odds)
    residual = failed * (inverse + 1)
    residual -= at_risk
    weight = at_risk * inverse
    information = np.empty((len(slopes), len(slopes), value.size))
    for i, slope in enumerate(slopes):
        weighted = weight * slope
        for j in range(i + 1):
            information[i, j] = information[j, i] = total(weighted, slopes[j])
        # Keeps the step finite where the likelihood flattens toward the edge of a family.
        information[i, i] += 1e-3
    return value, np.array([total(residual, slope) for slope in slopes]), information


def _refit_reweighted(
    table: LifeTable, estimate: Curves, rng: np.random.Generator, replicates: int
) -> tuple[Floats, Floats]:
    """Refit with an exponential weight on each unit. Entries into observation keep theirs."""
    counts = np.append(table.failures, table.flow)[:, None]
    width = max(50 * _VALUES_IN_CPU_CACHE // (counts.size * estimate.family.size**2), 1)
    thetas, failures = [], []
    for done in range(0, replicates, width):
        size = min(width, replicates - done)
        weights = np.where(counts > 0, rng.gamma(np.abs(counts), size=(counts.size, size)), counts)
        likelihood = Likelihood(estimate.family, table, estimate.centre, weights)
        maxima = maximize(likelihood.evaluate, estimate.theta, size, _TOLERANCE, _ITERATIONS)
        thetas.append(maxima.theta[:, maxima.converged])
        failures.append(weights[: table.failures.size].sum(axis=0)[maxima.converged])
    return np.concatenate(thetas, axis=1), np.concatenate(failures)
