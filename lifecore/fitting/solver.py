"""The one solver: Newton steps for many likelihoods at once."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lifecore.arrays import Flags, Floats, Ints

Evaluate = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]
"""From parameters × problems and those problems' numbers, to values, gradients and positive
definite curvatures. The problems run along the last axis of each."""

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
    theta = np.array(np.broadcast_to(start, (start.shape[0], problems)))
    best = np.full(problems, -np.inf)
    converged = np.zeros(problems, dtype=bool)
    active, trial = np.arange(problems), start
    for _ in range(iterations):
        value, gradient, curvature = evaluate(trial, active)
        step = _solve(curvature, gradient)
        length = np.sum(step * gradient, axis=0)
        gained = (value >= best[active] - 1e-11 * np.abs(value)) & np.isfinite(value + length)
        step /= np.maximum(np.abs(step).max(axis=0, initial=0) / _LONGEST_STEP, 1)
        anchor = np.where(gained, trial, theta[:, active])
        trial = np.where(gained, trial + step, (trial + anchor) / 2)
        done = gained & (length < tolerance)
        theta[:, active] = np.where(done, trial, anchor)
        best[active[gained]] = value[gained]
        converged[active[done]] = True
        going = ~done & np.isfinite(best[active])
        active, trial = active[going], trial[:, going]
        if active.size == 0:
            break
    return Maxima(theta, best, converged)


def _solve(matrix: Floats, vector: Floats) -> Floats:
    """Gauss-Jordan elimination across the last axis, which beats LAPACK on many tiny systems."""
    if vector.shape[1] == 1 and len(vector) > 2:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.solve(matrix[:, :, 0], vector)
    system = np.concatenate([matrix, vector[:, None]], axis=1)
    for pivot in range(len(vector)):
        row = system[pivot] / system[pivot, pivot]
        system -= system[:, pivot, None] * row
        system[pivot] = row
    return system[:, -1]
