"""Refits many bootstrap replicates quickly, by taking each one's score as a polynomial.

Let u be the distance from the estimate in standard errors. A replicate with d failures of n units
in each cell has the score

    s(u) = Σ d·A(u) − n·B(u), with A = B/(1 − exp −Δ) and B the gradient of its hazard increment Δ

A and B are the same for all replicates, and smooth. Once polynomials are fitted to them, a
replicate's coefficients are one matrix product away, and no step toward its maximum touches the
cells again. The information is near 1, so that step is s(u) itself.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from lifecore.arrays import Flags, Floats, contract

Increments = Callable[[Floats], tuple[Floats, list[Floats]]]
"""It takes parameters × trials, and returns Δ and its gradient, each as cells × trials."""

_DEGREE = 6
_RADII = (4.5, 3.2, 2.2)
"""These are radii in standard errors. The first within which the polynomials hold is taken."""
_TOLERANCE = 0.003
_MOST_STEPS = 10


def solve_near(
    increments: Increments, estimate: Floats, failed: Floats, at_risk: Floats
) -> tuple[Floats, Flags]:
    """Return each replicate's parameters, and whether they are close enough to its maximum.

    `failed` is cells × replicates, and `at_risk` has a column for each or one for all.
    """
    size, replicates = len(estimate), failed.shape[1]
    u, done = np.zeros((size, replicates)), np.zeros(replicates, dtype=bool)
    polynomials = (
        _fit_polynomials(increments, estimate, at_risk.mean(axis=1)) if size <= 2 else None
    )
    if polynomials is None:
        return estimate + u, done
    root, radius, of_failed, of_units = polynomials
    # Single precision is enough for the departures from one replicate.
    coefficients = (of_failed @ failed[:, :1] - of_units @ at_risk[:, :1]).astype(np.float32)
    for matrix, counts in ((-of_units, at_risk), (of_failed, failed)):
        departures = np.subtract(counts, counts[:, :1], out=np.empty(counts.shape, np.float32))
        coefficients = coefficients + matrix.astype(np.float32) @ departures
    coefficients = coefficients.reshape(size, -1, replicates)
    going, trial = np.arange(replicates), coefficients[:, 0].copy()
    for steps_left in reversed(range(_MOST_STEPS)):
        step = np.einsum("itr,tr->ir", coefficients, _powers(trial / radius))
        trial += step
        moving = np.abs(step).max(axis=0) > _TOLERANCE
        if 2 * moving.sum() < moving.size or not steps_left:
            u[:, going], done[going] = trial, ~moving
            going, trial = going[moving], trial.compress(moving, axis=1)
            coefficients = coefficients.compress(moving, axis=2)
        if not going.size:
            break
    done &= np.sum(u * u, axis=0) <= radius**2
    return estimate + root @ u, done


def _fit_polynomials(
    increments: Increments, estimate: Floats, units: Floats
) -> tuple[Floats, float, Floats, Floats] | None:
    """Return a root of the covariance, the radius and the coefficients of A and B, if they fit."""
    increment, gradient = increments(estimate)
    expected, slopes = -units * np.expm1(-increment[:, 0]), np.array(gradient)[:, :, 0]
    information = (slopes * units / np.expm1(increment[:, 0])) @ slopes.T
    if not (np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 1e-3):
        return None
    root = np.linalg.inv(np.linalg.cholesky(information)).T
    points, to_coefficients, to_residuals = _design(len(estimate))
    for radius in _RADII:
        increment, gradient = increments(estimate + root @ (radius * points))
        b = contract(root.T, np.array(gradient))
        a = b / -np.expm1(-increment)
        # The score's error has a part from the expected counts, and one from chance (3 sigma).
        residuals = a @ to_residuals
        bias = np.abs(expected @ residuals - units @ b @ to_residuals)
        if np.max(bias + 3 * np.sqrt(expected @ residuals**2)) < _TOLERANCE:
            a, b = ((f @ to_coefficients).swapaxes(1, 2).reshape(-1, units.size) for f in (a, b))
            return root, radius, a, b
    return None


@cache
def _design(size: int) -> tuple[Floats, Floats, Floats]:
    """Return points in the unit ball, and matrices from values there to a fit and its residuals."""
    radii, angles = np.cos(np.pi * np.arange(5) / 9), np.linspace(0, 2 * np.pi, 16, endpoint=False)
    points = np.array([np.outer(radii, wave(angles)).ravel() for wave in (np.cos, np.sin)])[:size]
    powers = _powers(points)
    inverse = np.linalg.pinv(powers)
    return points, inverse, np.eye(len(inverse)) - inverse @ powers


def _powers(u: Floats) -> Floats:
    """Return all products of one or two variables up to `_DEGREE`, from 1, as terms × trials."""
    lengths = [degree * (len(u) - 1) + 1 for degree in range(_DEGREE + 1)]
    powers, start = np.empty((sum(lengths), u.shape[1]), u.dtype), 0
    powers[0] = 1
    for length in lengths[:-1]:
        lower, start = powers[start : start + length], start + length
        np.multiply(lower, u[0], out=powers[start : start + length])
        if len(u) > 1:
            np.multiply(lower[-1], u[1], out=powers[start + length])
    return powers
