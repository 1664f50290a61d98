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

_ITERATIONS = 200
_DRAWS = 400


@np.errstate(all="ignore")
def posterior(
    log_likelihood: Callable[[Floats], Floats], mean: Floats, spreads: Floats, start: Floats
) -> Normal:
    """Under independent normal priors. The likelihood takes parameters × trials."""

    def value(theta: Floats, _: Ints) -> Floats:
        squares = np.sum(((theta.T - mean) / spreads) ** 2, axis=1)
        return np.asarray(log_likelihood(theta) - squares / 2)

    def evaluate(theta: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
        return uphill(*differences(value, theta, problems))

    found = maximize(evaluate, start[:, None], 1, 1e-4, _ITERATIONS)
    if not np.isfinite(found.value[0]):
        raise InputError("The sale dates or the readings contradict each other. Check them.")
    # Data never add doubt, whatever the curvature at the mode says.
    information = evaluate(found.theta, np.zeros(1, np.int64))[2][:, :, 0]
    values, axes = np.linalg.eigh(information * np.outer(spreads, spreads))
    root = spreads[:, None] * axes / np.sqrt(np.maximum(values, 1))
    return Normal(found.theta[:, 0], root @ root.T)


def spread_out(mean: Floats, errors: Floats, draws: int = _DRAWS) -> Floats:
    """Parameters × draws that cover a normal evenly, and are the same at each call."""
    even = np.tile(special.ndtri((np.arange(draws) + 0.5) / draws), (errors.shape[1], 1))
    return np.asarray(mean[:, None] + errors @ generator(None).permuted(even, axis=1))
