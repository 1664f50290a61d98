"""Differences between build months, shrunk toward none.

A build month has d failures where a typical one would have e, and d is Poisson with mean u·e.
Its effect u is gamma of shape k and rate r, so that

    u given d is gamma of shape k + d and rate r + e
    P(d) ∝ Γ(k + d)/Γ(k) · r^k/(r + e)^(k + d)

Ordinary months have r = k, with one k for the product, averaged over by P of all months. Any
month may instead be an odd one, with a wide gamma of its own.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from lifecore.adaptive.age_curve import AgeTerms, fit_age_curve
from lifecore.adaptive.prior import Prior
from lifecore.arrays import Floats
from lifecore.fleet.cells import Cells

# Gamma shapes of the ordinary differences, from none to 40%, with their prior weights.
_SHAPES = np.array([1e5, 100.0, 25.0, 6.0])
_WEIGHTS = np.array([0.5, 0.2, 0.2, 0.1])
# A rare build month is unlike the rest, and more often worse than better.
_ODD_CHANCE, _ODD_SHAPE, _ODD_MEAN = 0.03, 1.5, 2.0
_ROUNDS = 6
_SETTLED = 0.02
_FREED_BEYOND, _MOST_FREED = 0.15, 12


def fit_cohort_effects(cells: Cells, terms: AgeTerms, prior: Prior) -> tuple[Floats, Floats]:
    """Each build month's effect and its error, by turns with the most flexible age curve.

    A curve that is fitted alone bends toward a bad month, and lets go of it only slowly. So the
    months that stand out most get free factors in the curve's own fit.
    """
    effects: Floats = np.ones(cells.groups)
    errors: Floats = np.zeros(cells.groups)
    line, spreads = terms.bent_prior(prior.slope, prior.slope_spread, prior.bends[-1][0])
    start, at_cells = line, terms(cells.age)
    for _ in range(_ROUNDS * prior.cohort_effects):
        logs = np.log(effects)
        freed = np.argsort(-np.abs(logs), kind="stable")[:_MOST_FREED]
        freed = freed[np.abs(logs[freed]) > _FREED_BEYOND]
        curve = fit_age_curve(
            replace(cells, time_at_risk=cells.time_at_risk * effects[cells.group]),
            np.hstack([at_cells, cells.group[:, None] == freed]),
            np.append(line, -logs[freed]),
            np.append(spreads, np.abs(logs[freed])),
            np.append(start, np.zeros(freed.size)),
        )
        start, change = np.split(curve.coefficients, [line.size])
        logs[freed] += change
        before, typical = effects, cells.by_group(curve.expected) / np.exp(logs)
        effects, errors = cohort_effects(cells.by_group(cells.failures), typical)
        if np.abs(effects / before - 1).max() < _SETTLED:
            break
    return effects, errors


def cohort_effects(failures: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Posterior mean and squared coefficient of variation of each build month's effect."""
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
