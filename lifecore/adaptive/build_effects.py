"""How the quality of what is built changes from month to month.

The effect u of build month b on the log-hazard is

    u(b) = trend·b + walk(b) + own(b) + the jumps up to b + odd(b)

The walk and a month's own part are normal, with sizes that are averaged over by their evidence.
Jumps and odd months are rare: each has a small chance π of a large size τ. Such an event, given all
the others, has a score q and an information s, and so the Bayes factor

    F(τ²) = exp(τ²·q² / 2(1 + τ²·s)) / √(1 + τ²·s)

It enters as a normal of variance p·τ², where p = π·F/(1 − π + π·F) is the chance that it happened.
So the result is one normal prior on u, under which a new month starts from its neighbours. The
trend is added to that prior, and stops at the present.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifecore.adaptive.prior import Prior
from lifecore.adaptive.regression import Normal, Regression, marginal_information
from lifecore.arrays import Floats, Ints

# Older build months share their effects, so that a long history costs no more than a short one.
_SINGLE_MONTHS, _MOST_BLOCKS = 48, 24
_ROUNDS = 8
_FLOOR = 1e-7


@dataclass(frozen=True)
class Builds:
    """The build months that have an effect each: single ones, and blocks of the oldest."""

    first: Ints
    """The first month of each."""
    widths: Ints
    weights: Floats
    """Each one's share of the time at risk. The effects average to 0 under these."""

    @staticmethod
    def starts(months: Ints) -> tuple[Ints, Ints]:
        """`first` and `widths`, for the sorted distinct build months."""
        old = max(int(np.sum(months < 0)) - _SINGLE_MONTHS, 0)
        places = np.append(np.arange(0, old, old // _MOST_BLOCKS + 1), np.arange(old, months.size))
        return months[places], np.diff(places, append=months.size)

    def alike(self) -> Normal:
        """A prior under which no build month differs."""
        return self._normal(self._ordinary(0.0, 0.0))

    def loose(self) -> Normal:
        """A prior that lets the data show whatever they hold."""
        return self._normal(self._ordinary(0.4, 0.15))

    def learnt(self, prior: Prior, used: Normal, fit: Regression) -> Normal:
        """The prior that the data ask for, as they showed in a `fit` under the prior `used`."""
        information, score = marginal_information(used, fit, self.first.size)
        own, walk, weight = np.array(prior.builds).T
        ordinary = np.array([self._ordinary(*sizes) for sizes in zip(own, walk, strict=True)])
        count = self.first.size
        events = np.hstack([np.tri(count)[:, 1:], np.eye(count)])
        chance = np.append(
            prior.build_jump_chance * self.widths[:-1], np.full(count, prior.odd_chance)
        )
        size = np.append(np.full(count - 1, prior.build_jump), prior.odd / self.widths) ** 2
        variances = np.tile(chance * size, (weight.size, 1))
        for round_ in range(_ROUNDS):
            covariance = ordinary + (events * variances[:, None]) @ events.T
            system = np.eye(count) + information @ covariance
            solved = np.linalg.solve(system, np.column_stack([score, information]))
            kept = (events * (solved[:, :, 1:] @ events)).sum(axis=1)
            apart = 1 / np.maximum(1 - variances * kept, 1e-12)
            s, q = np.maximum(kept, 0) * apart, solved[:, :, 0] @ events * apart
            happened = special.xlogy(1, chance) + _log_factor(size, s, q)
            either = np.logaddexp(happened, np.log1p(-chance))
            if round_ < _ROUNDS - 1:
                # Neighbours explain the same change, so a full step would swing to and fro.
                variances = np.sqrt(variances * (np.exp(happened - either) * size + _FLOOR))
        fitted = np.einsum("i,kij,kj->k", score, covariance, solved[:, :, 0])
        evidence = (fitted - np.linalg.slogdet(system)[1]) / 2
        evidence += (either - _log_factor(variances, s, q)).sum(axis=1)
        return self._normal(np.tensordot(special.softmax(np.log(weight) + evidence), covariance, 1))

    def trending(self, level: Normal, trend: float) -> Normal:
        """That prior, with a trend of about this size a month."""
        month = np.minimum(self._months, -self.first[0])
        month = month - self.weights @ month
        return Normal(level.mean, level.covariance + trend**2 * np.outer(month, month))

    @property
    def _months(self) -> Floats:
        return np.asarray(self.first - self.first[0] + (self.widths - 1) / 2)

    def _ordinary(self, own: float, walk: float) -> Floats:
        wander = walk**2 * np.minimum.outer(self._months, self._months)
        return np.asarray(wander + np.diag(own**2 / self.widths))

    def _normal(self, covariance: Floats) -> Normal:
        centring = np.eye(self.first.size) - self.weights
        centred = centring @ covariance @ centring.T + _FLOOR * np.eye(self.first.size)
        return Normal(np.zeros(self.first.size), centred)


def _log_factor(variance: Floats, s: Floats, q: Floats) -> Floats:
    return np.asarray((variance * q**2 / (1 + variance * s) - np.log1p(variance * s)) / 2)
