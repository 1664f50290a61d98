"""Each product's ratio to its pool, drawn toward the others' as far as its own claims are few.

The true ratios scatter round a common mean, with a *spread* that is the standard deviation of their
logs. Neither is known. For each of a few spreads the mean is fitted and integrated out, and the
results are averaged by how well each spread explains the products (their marginal likelihood).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from lifecore.arrays import Floats

_SPREADS = np.array([0.03, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.75, 1.0, 1.4, 2.0])[:, None]
_MEAN_SPREAD = 1.0  # Until products show their common mean, it is 1 by a factor of e or so.
_ROUNDS = 12
_SCORES = np.linspace(-4, 7, 111)  # The normal scores over which a lognormal ratio is summed.


@dataclass(frozen=True)
class Ratios:
    """The mean of each ratio given the claims, and its variance over the square of that mean."""

    means: Floats
    variances: Floats
    spread: float = 0.0
    """The root mean square of the spread."""

    @classmethod
    def of_counts(cls, claims: Floats, expected: Floats, usual_spread: float) -> Self:
        """Take Poisson counts whose ratios to `expected` are gamma, with the shape 1/spread².

        With the common mean μ and the shape k, a ratio has the mean (k + claims)/(k/μ + expected).
        """
        shape, (mean, information, log_likelihood) = _SPREADS**-2, _gamma_fit(claims, expected)
        weight = 1 / (1 + expected * mean / shape)
        means = (shape + claims) / (shape / mean + expected)
        variances = 1 / (shape + claims) + weight**2 / information
        return cls._averaged(means, variances, log_likelihood, information, usual_spread)

    @classmethod
    def of_logs(cls, logs: Floats, precisions: Floats, usual_spread: float) -> Self:
        """Take estimates of the ratios' logs, each normal with its precision, which may be 0."""
        weight = 1 / (1 + precisions * _SPREADS**2)
        information = (weight @ precisions)[:, None] + _MEAN_SPREAD**-2
        mean = (weight @ (precisions * logs))[:, None] / information
        log_likelihood = (np.log(weight) - weight * precisions * (logs - mean) ** 2) / 2
        variances = weight * _SPREADS**2 + weight**2 / information
        means = np.exp(weight * mean + (1 - weight) * logs + variances / 2)
        return cls._averaged(means, np.expm1(variances), log_likelihood, information, usual_spread)

    @classmethod
    def _averaged(
        cls,
        means: Floats,
        variances: Floats,
        log_likelihood: Floats,
        information: Floats,
        usual: float,
    ) -> Self:
        """Average over the spreads, which are the rows."""
        weights = _weights(log_likelihood, information, usual)[:, 0]
        mean = weights @ means
        # In logs, a wide spread that has little weight cannot swamp the variance.
        logs = weights @ (np.log1p(variances) + np.log(means / mean) ** 2)
        return cls(mean, np.expm1(logs), float(np.sqrt(weights @ _SPREADS[:, 0] ** 2)))

    def interval(self, place: int) -> tuple[float, float]:
        """Return one ratio's 90% interval: that of the gamma with its mean and variance."""
        shape = 1 / self.variances[place]
        lower, upper = special.gammaincinv(shape, [0.05, 0.95]) / shape * self.means[place]
        return float(lower), float(upper)


def chances_of_as_many(claims: Floats, expected: Floats, usual_spread: float) -> Floats:
    """Return for each product the chance of at least its claims, if it were like the others.

    The others give the common mean and the spread. Its own ratio is then taken as lognormal, which
    allows for a far worse product than the gamma does.
    """
    chances = np.ones(claims.size)
    for own in np.flatnonzero(claims > expected * claims.sum() / expected.sum()):
        mean, information, log_likelihood = _gamma_fit(*np.delete([claims, expected], own, axis=1))
        logs = _SCORES * np.sqrt(_SPREADS**2 + 1 / information) - _SPREADS**2 / 2
        given = special.gammainc(claims[own], expected[own] * mean * np.exp(logs))
        tails = given @ special.softmax(-(_SCORES**2) / 2)[:, None]
        chances[own] = np.sum(_weights(log_likelihood, information, usual_spread) * tails)
    return chances


def _gamma_fit(claims: Floats, expected: Floats) -> tuple[Floats, Floats, Floats]:
    """Return for each spread the common mean, the information on its log, and the log-likelihood
    of each product."""
    shape = _SPREADS**-2
    mean: Floats = np.ones(shape.shape)
    for _ in range(_ROUNDS):
        weight = 1 / (1 + expected * mean / shape)
        seen, usual = (weight @ values + _MEAN_SPREAD**-2 for values in (claims, expected))
        mean = (seen / usual)[:, None]
    information = (weight @ expected)[:, None] * mean + _MEAN_SPREAD**-2
    log_likelihood = special.gammaln(shape + claims) - special.gammaln(shape)
    log_likelihood += shape * np.log(shape / mean)
    log_likelihood -= (shape + claims) * np.log(shape / mean + expected)
    return mean, information, log_likelihood


def _weights(log_likelihood: Floats, information: Floats, usual_spread: float) -> Floats:
    """Return the posterior weights of the spreads. Their prior falls off past the usual one.

    The common mean is integrated out by Laplace's method, with the `information` on its log.
    """
    evidence = log_likelihood.sum(axis=1, keepdims=True) - np.log(information) / 2
    return np.asarray(special.softmax(evidence - 2 * np.log1p((_SPREADS / usual_spread) ** 2)))
