"""Differences between build months, shrunk toward none."""

import numpy as np
from scipy import special

from lifecore.arrays import Floats

# Gamma shapes of the ordinary differences, from none to 40%, with their prior weights.
_SHAPES = np.array([1e5, 100.0, 25.0, 6.0])
_WEIGHTS = np.array([0.5, 0.2, 0.2, 0.1])
# A rare batch is unlike the rest, and more often worse than better.
_ODD_CHANCE, _ODD_SHAPE, _ODD_MEAN = 0.03, 1.5, 2.0


def cohort_effects(failures: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Posterior mean and squared coefficient of variation of each batch's factor on the hazard."""
    shape = np.append(_SHAPES, _ODD_SHAPE)[:, None]
    rate = np.append(_SHAPES, _ODD_SHAPE / _ODD_MEAN)[:, None]
    log_marginal = (
        special.gammaln(shape + failures)
        - special.gammaln(shape)
        + shape * np.log(rate)
        - (shape + failures) * np.log(rate + expected)
    )
    ordinary = log_marginal[:-1] + np.log1p(-_ODD_CHANCE)
    either = np.logaddexp(ordinary, log_marginal[-1] + np.log(_ODD_CHANCE))
    belief = special.softmax(np.log(_WEIGHTS) + either.sum(axis=1))[:, None]
    shares = belief * np.exp(ordinary - either)
    shares = np.vstack([shares, 1 - shares.sum(axis=0)])
    means = (shape + failures) / (rate + expected)
    mean = (shares * means).sum(axis=0)
    square = (shares * means**2 * (1 + 1 / (shape + failures))).sum(axis=0)
    return mean, np.maximum(square / mean**2 - 1, 0)
