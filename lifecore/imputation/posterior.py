"""The posterior of a few parameters, taken as normal round its mode."""

from collections.abc import Callable

import numpy as np
from scipy import special

from lifecore.adaptive.regression import Normal
from lifecore.arrays import Floats, Ints
from lifecore.errors import InputError
from lifecore.fitting.differences import differences, uphill
from lifecore.fitting.solver import maximize
from lifecore.streams import generator

_ITERATIONS, _DRAWS = 200, 400


@np.errstate(all="ignore")
def posterior(
    log_likelihood: Callable[[Floats], Floats], mean: Floats, spreads: Floats, start: Floats
) -> Normal:
    """Fit under independent normal priors. The likelihood takes parameters × trials."""

    def value(theta: Floats, _: Ints) -> Floats:
        squares = np.sum(((theta.T - mean) / spreads) ** 2, axis=1)
        return np.asarray(log_likelihood(theta) - squares / 2)

    def evaluate(theta: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
        return uphill(*differences(value, theta, problems))

    mode = maximize(evaluate, start[:, None], 1, 1e-4, _ITERATIONS)
    if not np.isfinite(mode.value[0]):
        raise InputError("The sale dates or the readings contradict each other. Check them.")
    # The posterior is never wider than the prior, whatever the curvature at the mode says.
    information = evaluate(mode.theta, np.zeros(1, np.int64))[2][:, :, 0]
    values, axes = np.linalg.eigh(information * np.outer(spreads, spreads))
    root = spreads[:, None] * axes / np.sqrt(np.maximum(values, 1))
    return Normal(mode.theta[:, 0], root @ root.T)


def spread_out(mean: Floats, errors: Floats) -> Floats:
    """Return parameters × draws: a Latin hypercube of a normal, the same at each call."""
    even = np.tile(special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS), (errors.shape[1], 1))
    return np.asarray(mean[:, None] + errors @ generator(None).permuted(even, axis=1))
