"""Gives the solver numerical derivatives of a function that has only values."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from lifecore.arrays import Floats, Ints
from lifecore.fitting.solver import Derivatives

_STEP = 1e-4


def differences(
    value: Callable[[Floats, Ints], Floats], theta: Floats, problems: Ints
) -> Derivatives:
    """Return the value, the gradient and the observed information, by central differences."""
    size = len(theta)
    offsets, to_gradient, to_hessian = _stencil(size)
    around = theta[:, None, :] + offsets[:, :, None] + np.zeros(problems.size)
    values = value(around.reshape(size, -1), problems[None].repeat(offsets.shape[1], 0).ravel())
    values = values.reshape(offsets.shape[1], -1)
    change = values - values[0]
    return values[0], to_gradient @ change, -to_hessian @ change


def rounding_in_information(value: float) -> float:
    """Return how far rounding alone may move the information of a function with this value."""
    return float(8 * np.finfo(float).eps * abs(value) / _STEP**2)


def uphill(value: Floats, gradient: Floats, information: Floats) -> Derivatives:
    """Make the curvature positive definite, so that a Newton step climbs on any surface."""
    finite = np.isfinite(information).all(axis=(0, 1))
    eigenvalues, vectors = np.linalg.eigh(np.where(finite, information, 0).T)
    curvature = ((vectors * (abs(eigenvalues)[:, None] + 1e-9)) @ vectors.swapaxes(1, 2)).T
    return np.where(finite, value, np.nan), gradient, curvature


@cache
def _stencil(size: int) -> tuple[Floats, Floats, Floats]:
    """Return offsets round a point, and the weights that turn changes there into derivatives."""
    unit = np.eye(size)
    pairs = list(combinations(range(size), 2))
    half = np.array([*unit, *(unit[i] + unit[j] for i, j in pairs)]).T
    gradient = np.eye(size, half.shape[1]) / 2
    hessian = np.zeros((size, size, half.shape[1]))
    hessian[range(size), range(size), range(size)] = 1
    for place, (i, j) in enumerate(pairs, start=size):
        hessian[i, j, [place, i, j]] = hessian[j, i, [place, i, j]] = 0.5, -0.5, -0.5

    def both_ways(weights: Floats, sign: int) -> Floats:
        return np.concatenate([np.zeros_like(weights[..., :1]), weights, sign * weights], axis=-1)

    offsets = both_ways(half, -1) * _STEP
    return offsets, both_ways(gradient, -1) / _STEP, both_ways(hessian, 1) / _STEP**2
