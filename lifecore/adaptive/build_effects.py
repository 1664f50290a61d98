"""How the quality of what is built changes from month to month.

The effect u of build month b on the log-hazard is

    u(b) = trend·b + walk(b) + noise(b) + the jumps up to b + the episodes that hold b

The walk and the independent noise are normal, with sizes that are averaged over by their evidence.
A jump lasts, and an episode is a run of a few months that ends. Both are rare: each has a small
chance π of a large size τ. Such an event, given all the others, has a score q and an information s,
and so the Bayes factor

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
from lifecore.arrays import Flags, Floats, Ints

# Older build months share their effects, so that a long history costs no more than a short one.
_SINGLE_MONTHS, _MOST_BLOCKS = 48, 24
_ROUNDS = 8
_LEAST_VARIANCE = 1e-7


@dataclass(frozen=True)
class Builds:
    """The build months that have an effect each: single ones, and blocks of the oldest."""

    first: Ints
    widths: Ints
    weights: Floats
    """Each block's share of the time at risk. The effects average to 0 under these weights."""

    @staticmethod
    def blocks(months: Ints) -> tuple[Ints, Ints]:
        """Cut sorted, distinct build months into blocks. Return each first month and width."""
        old = max(int(np.sum(months < 0)) - _SINGLE_MONTHS, 0)
        places = np.append(np.arange(0, old, old // _MOST_BLOCKS + 1), np.arange(old, months.size))
        return months[places], np.diff(places, append=months.size)

    def prior_of_sizes(self, noise: float, walk: float) -> Normal:
        """Return the prior of build effects that have only a noise and a walk, of these sizes."""
        return self._centred(self._covariance(noise, walk))

    def learnt_prior(self, prior: Prior, fitted_under: Normal, fit: Regression) -> Normal:
        """Return the prior that the data ask for, by the method in this module's docstring."""
        count = self.first.size
        information, score = marginal_information(fitted_under, fit, count)
        ordinary = np.array([self._covariance(noise, walk) for noise, walk, _ in prior.builds])
        weight = np.array(prior.builds)[:, 2]
        events, chance, tau_squared = self._events(prior)
        variances = np.tile(chance * tau_squared, (weight.size, 1))
        for round_ in range(_ROUNDS):
            covariance = ordinary + (events * variances[:, None]) @ events.T
            system = np.eye(count) + information @ covariance
            solved = np.linalg.solve(system, np.column_stack([score, information]))
            s_included = (events * (solved[:, :, 1:] @ events)).sum(axis=1)
            # This factor takes an event's own variance out of its information and its score.
            leave_out = 1 / np.maximum(1 - variances * s_included, 1e-12)
            s, q = np.maximum(s_included, 0) * leave_out, solved[:, :, 0] @ events * leave_out
            happened = special.xlogy(1, chance) + _log_bayes_factor(tau_squared, s, q)
            either = np.logaddexp(happened, np.log1p(-chance))
            if round_ < _ROUNDS - 1:
                # Neighbours explain the same change, so a full step would swing to and fro.
                target = np.exp(happened - either) * tau_squared + _LEAST_VARIANCE
                variances = np.sqrt(variances * target)
        explained = np.einsum("i,kij,kj->k", score, covariance, solved[:, :, 0])
        evidence = (explained - np.linalg.slogdet(system)[1]) / 2
        evidence += (either - _log_bayes_factor(variances, s, q)).sum(axis=1)
        shares = special.softmax(np.log(weight) + evidence)
        return self._centred(np.tensordot(shares, covariance, 1))

    def with_trend(self, effects: Normal, trend: float) -> Normal:
        """Add to a prior of the effects a linear trend of about this size a month."""
        month = np.minimum(self._midpoints, -self.first[0])
        month = month - self.weights @ month
        return Normal(effects.mean, effects.covariance + trend**2 * np.outer(month, month))

    def _events(self, prior: Prior) -> tuple[Floats, Floats, Floats]:
        """Return blocks × events (1 where an event acts), and each event's chance and variance.

        They are a jump into each block but the first, each block being odd, and longer episodes
        that start with each single month. One that has not ended yet is cut off at the last block.
        """
        count, single = self.first.size, self.widths == 1
        since = np.subtract.outer(np.arange(count), np.arange(count))
        kinds: list[tuple[Flags, Floats, Floats | float]] = [
            ((since >= 0)[:, 1:], prior.build_jump_chance * self.widths[:-1], prior.build_jump),
            (since == 0, np.full(count, prior.odd_chance), prior.odd / self.widths),
        ]
        for months, share in prior.episodes:
            holds = ((since >= 0) & (since < months))[:, single]
            kinds.append((holds, np.full(single.sum(), share * prior.odd_chance), prior.odd))
        events = np.hstack([holds for holds, _, _ in kinds], dtype=float)
        sizes = np.hstack([np.broadcast_to(size, chances.shape) for _, chances, size in kinds])
        return events, np.hstack([chances for _, chances, _ in kinds]), sizes**2

    @property
    def _midpoints(self) -> Floats:
        return np.asarray(self.first - self.first[0] + (self.widths - 1) / 2)

    def _covariance(self, noise: float, walk: float) -> Floats:
        wander = walk**2 * np.minimum.outer(self._midpoints, self._midpoints)
        return np.asarray(wander + np.diag(noise**2 / self.widths))

    def _centred(self, covariance: Floats) -> Normal:
        centring = np.eye(self.first.size) - self.weights
        centred = centring @ covariance @ centring.T + _LEAST_VARIANCE * np.eye(self.first.size)
        return Normal(np.zeros(self.first.size), centred)


def _log_bayes_factor(variance: Floats, s: Floats, q: Floats) -> Floats:
    return np.asarray((variance * q**2 / (1 + variance * s) - np.log1p(variance * s)) / 2)
