"""What the calendar does to the hazard, filtered month by month under every variant at once.

The failures of month t are Poisson with mean Eₜ·exp(ηₜ), where E is the time at risk weighted by
the age curve and the cohort effects, and

    ηₜ = trendₜ + swingₜ + waves(t)·season + termsₜ·(error of the age curve) + noiseₜ
    trendₜ = trendₜ₋₁ + N(0, drift²), and in a jump + N(0, jump²)
    swingₜ = memory·swingₜ₋₁ + N(0, swing²·(1 − memory²))
    noiseₜ = N(0, noise²), and in a spike + N(0, spike²)

A variant is one age curve with one size each of drift, swing, noise and season. Its state,
(trend, swing, season, error of the curve), is held as a normal. A month's count updates it by
quadrature in three cases: ordinary, spike and jump. These are merged into the normal of the same
mean and covariance. A variant's weight is its prior weight times the chance it gave each count.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from scipy import special

from lifecore.adaptive.prior import Prior
from lifecore.arrays import Floats, Ints

TREND, SWING, SEASON = 0, 1, 2
_MONTHS_FOR_A_SEASON = 18
_USUAL_DRIFT = 0.1
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


@dataclass(frozen=True)
class CalendarEffect:
    """The variants run along the last axis of each array."""

    prior: Prior
    curve: Ints
    drift: Floats
    swing: Floats
    noise: Floats
    waves: int
    """The number of seasonal terms in the state."""
    mean: Floats
    covariance: Floats
    log_weight: Floats

    @classmethod
    def before(
        cls, prior: Prior, months: int, log_rate: float, curve_weights: Floats, curve_errors: Floats
    ) -> Self:
        """Before the first of `months`. Each curve has a log-weight, and a covariance."""
        seasons = prior.seasons if months >= _MONTHS_FOR_A_SEASON else ((0.0, 1.0),)
        moves = [(0.0, 0.0, 0.0, prior.steady)] + [
            (drift, swing, noise, (1 - prior.steady) * a * b * c)
            for (drift, a), (swing, b), (noise, c) in product(
                prior.drifts, prior.swings, prior.noises
            )
        ]
        rows = [
            (number, drift, swing, noise, season, a * b)
            for number in range(curve_weights.size)
            for season, a in seasons
            for drift, swing, noise, b in moves
            if a * b > 0
        ]
        number, drift, swing, noise, season, weight = np.array(rows).T
        curve, waves = number.astype(np.int64), 4 * bool(season.any())
        size = SEASON + waves + curve_errors.shape[1]
        mean, covariance = np.zeros((size, curve.size)), np.zeros((size, size, curve.size))
        mean[TREND] = log_rate
        covariance[TREND, TREND] = prior.log_rate_spread**2
        covariance[SWING, SWING] = swing**2
        seasonal = range(SEASON, SEASON + waves)
        covariance[seasonal, seasonal] = season**2
        covariance[SEASON + waves :, SEASON + waves :] = curve_errors[curve].T
        log_weight = curve_weights[curve] + np.log(weight)
        return cls(prior, curve, drift, swing, noise, waves, mean, covariance, log_weight)

    def after(self, months: Ints, failures: Floats, exposure: Floats, terms: Floats) -> Self:
        """Take in each month. `exposure` is months × curves, `terms` months × terms × curves."""
        prior, memory = self.prior, self.prior.swing_memory
        mean, covariance = self.mean.copy(), self.covariance.copy()
        log_weight = self.log_weight.copy()
        # Jumps and spikes come in proportion to the drift.
        chances = np.outer([0.0, prior.spike_chance, prior.jump_chance], self.drift / _USUAL_DRIFT)
        chances[0] = 1 - chances.sum(axis=0)
        extra = self.noise**2 + np.array([[0.0], [prior.spike**2], [prior.jump**2]])
        own = np.column_stack([np.ones((months.size, 2)), self._waves(months)])
        loadings = np.hstack([np.repeat(own[:, :, None], terms.shape[2], axis=2), terms])
        for count, exposed, loading in zip(failures, exposure, loadings, strict=True):
            mean[SWING] *= memory
            covariance[SWING] *= memory
            covariance[:, SWING] *= memory
            covariance[SWING, SWING] += self.swing**2 * (1 - memory**2)
            covariance[TREND, TREND] += self.drift**2
            if not exposed.all():
                continue
            loading = loading[:, self.curve]
            gain = np.einsum("ijm,jm->im", covariance, loading)
            centre = np.log(exposed)[self.curve] + np.einsum("im,im->m", mean, loading)
            variance = np.einsum("im,im->m", gain, loading) + extra
            log_chance, pull, shrink = _observe(count, centre, variance)
            top = log_chance.max(axis=0)
            shares = chances * np.exp(log_chance - top) + 1e-300
            log_weight += top + np.log(shares.sum(axis=0))
            shares /= shares.sum(axis=0)

            # The cases are merged. A jump moves the trend alone, on top of the gain.
            jump = shares[2] * prior.jump**2
            along, aside = (shares * pull).sum(axis=0), jump * pull[2]
            second = pull**2 - shrink
            mean += gain * along
            mean[TREND] += aside
            covariance += gain[:, None] * (gain * ((shares * second).sum(axis=0) - along**2))
            cross = gain * (jump * second[2] - along * aside)
            covariance[TREND] += cross
            covariance[:, TREND] += cross
            covariance[TREND, TREND] += jump * (1 + prior.jump**2 * second[2]) - aside**2
        return replace(self, mean=mean, covariance=covariance, log_weight=log_weight)

    def draw_present(
        self, months: Ints, draws: int, rng: np.random.Generator
    ) -> tuple[Ints, Floats, Floats]:
        """Each draw's variant; its η in `months` with no more surprises; and its curve's error."""
        even = (np.arange(draws) + rng.random()) / draws
        variant = np.searchsorted(np.cumsum(special.softmax(self.log_weight))[:-1], even)
        used, first = np.unique(variant, return_index=True)
        roots = np.linalg.cholesky(self.covariance[:, :, used].T + 1e-9 * np.eye(len(self.mean)))
        normal = np.split(rng.standard_normal((len(self.mean), draws)), first[1:], axis=1)
        doubt = np.hstack([root @ z for root, z in zip(roots, normal, strict=True)])
        order = rng.permutation(draws)
        variant, state = variant[order], (self.mean[:, variant] + doubt)[:, order]
        season, curve_error = np.split(state[SEASON:], [self.waves])
        course = state[TREND] + self.prior.swing_memory ** (months[:, None] + 1) * state[SWING]
        return variant, course + self._waves(months) @ season, curve_error

    def draw_surprises(self, variant: Ints, months: int, rng: np.random.Generator) -> Floats:
        """Months × draws: what future steps, jumps, swings and noise add to η."""
        size, prior = (months, variant.size), self.prior
        moving, memory = self.drift[variant] / _USUAL_DRIFT, prior.swing_memory
        event = rng.random(size, dtype=np.float32)
        jumps, spikes = event < prior.jump_chance * moving, event > 1 - prior.spike_chance * moving
        steps = np.sqrt(self.drift[variant] ** 2 + jumps * prior.jump**2)
        noises = np.sqrt(self.noise[variant] ** 2 + spikes * prior.spike**2)
        swings = self.swing[variant] * np.sqrt(1 - memory**2) * rng.standard_normal(size)
        for month in range(1, months):
            swings[month] += memory * swings[month - 1]
        walk = np.cumsum(steps * rng.standard_normal(size), axis=0)
        return np.asarray(walk + swings + noises * rng.standard_normal(size))

    def _waves(self, months: Ints) -> Floats:
        """Months × terms: the yearly wave, and its first overtone at half the size."""
        angle = 2 * np.pi * months / 12
        both = [np.cos(angle), np.sin(angle), np.cos(2 * angle) / 2, np.sin(2 * angle) / 2]
        return np.array(both).T[:, : self.waves]


def _observe(count: float, centre: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """A Poisson count whose log-mean is normal: its log-probability less log(count!), and what it
    does to that normal, as (shift of the mean)/variance and (loss of variance)/variance².
    """
    rate = special.wrightomega(np.log(variance) + centre + variance * count) / variance
    mode = variance * (count - rate)
    width = 1 / np.sqrt(rate + 1 / variance)
    nodes = _NODES[:, None, None]
    offset = width * nodes
    # The log of the integrand over its normal approximation at the mode.
    excess = -rate * (np.expm1(offset) - offset - offset**2 / 2)
    weights = _WEIGHTS[:, None, None] * np.exp(excess)
    total = weights.sum(axis=0)
    shift = (weights * offset).sum(axis=0) / total
    spread = (weights * offset**2).sum(axis=0) / total - shift**2
    peak = count * (centre + mode) - rate - mode**2 / (2 * variance)
    log_chance = peak + np.log(total * width / np.sqrt(2 * np.pi * variance))
    return log_chance, (mode + shift) / variance, (variance - spread) / variance**2
