"""Maximizes many likelihoods at once, by Newton's method. Each is called a problem."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lifecore.arrays import Flags, Floats, Ints

Derivatives = tuple[Floats, Floats, Floats]
"""These are values, gradients and curvatures (−Hessian), with the problems on the last axis."""
Evaluate = Callable[[Floats, Ints], Derivatives]
"""It takes parameters × problems and their numbers. Its curvatures must be positive definite."""

_LONGEST_STEP = 3.0


@dataclass(frozen=True)
class Maxima:
    theta: Floats
    value: Floats
    converged: Flags


def maximize(
    evaluate: Evaluate, start: Floats, problems: int, tolerance: float, iterations: int
) -> Maxima:
    """Climb from `start`, which is one column for all problems or one for each.

    A step that loses is halved. A problem is done after a step whose squared length, in standard
    errors, is under `tolerance`; only the problems that are not yet done are evaluated again.
    """
    trial = accepted = start
    theta = np.array(np.broadcast_to(start, (start.shape[0], problems)))
    value_of, converged = np.full(problems, -np.inf), np.zeros(problems, dtype=bool)
    active, best = np.arange(problems), value_of.copy()
    for steps_left in reversed(range(iterations)):
        value, gradient, curvature = evaluate(trial, active)
        step = _solve(curvature, gradient)
        length = (step * gradient).sum(axis=0)
        improved = (value >= best - 1e-11 * abs(value)) & np.isfinite(value + length)
        step /= np.maximum(abs(step).max(axis=0, initial=0) / _LONGEST_STEP, 1)
        accepted, best = np.where(improved, trial, accepted), np.where(improved, value, best)
        trial = np.where(improved, trial + step, (trial + accepted) / 2)
        done = improved & (length < tolerance)
        going = ~done & (best > -np.inf)
        if steps_left and going.all():
            continue
        theta[:, active] = np.where(done, trial, accepted)
        value_of[active], converged[active] = best, done
        if not going.any():
            break
        active, best = active[going], best[going]
        trial, accepted = trial[:, going], accepted[:, going]
    return Maxima(theta, value_of, converged)


def _solve(matrix: Floats, vector: Floats) -> Floats:
    """Solve a system for each problem. On many tiny ones, Gauss-Jordan elimination beats LAPACK."""
    if vector.shape[1] == 1:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.solve(matrix[:, :, 0], vector)
    system = np.concatenate([matrix, vector[:, None]], axis=1)
    for pivot in range(len(vector)):
        row = system[pivot] / system[pivot, pivot]
        system -= system[:, pivot, None] * row
        system[pivot] = row
    return system[:, -1]
