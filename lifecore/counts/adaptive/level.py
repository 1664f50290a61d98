"""The calendar level, filtered month by month under every model of how it moves at once.

A model's state is (level, swing, seasonal terms, error of the age curve), held as a normal. Each
month's count updates it by quadrature, over three cases: an ordinary month, a spike and a jump.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy import special

from lifecore.arrays import Floats, Ints
from lifecore.counts.adaptive.prior import Prior

LEVEL, SWING, SEASON = 0, 1, 2
_MONTHS_FOR_A_SEASON = 18
_USUAL_DRIFT = 0.1
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


@dataclass(frozen=True)
class Models:
    """One entry for each combination of age curve and way of moving."""

    curve: Ints
    drift: Floats
    swing: Floats
    noise: Floats
    season: Floats
    moving: Floats
    """A factor on the chances of jumps and spikes: they go with the size of the drift."""
    log_weight: Floats

    @classmethod
    def under(cls, prior: Prior, curve_weights: list[float], months: int) -> Self:
        seasons = prior.seasons if months >= _MONTHS_FOR_A_SEASON else ((0.0, 1.0),)
        moves = [(0.0, 0.0, 0.0, 0.0, prior.steady)] + [
            (drift, swing, noise, drift / _USUAL_DRIFT, (1 - prior.steady) * a * b * c)
            for (drift, a), (swing, b), (noise, c) in product(
                prior.drifts, prior.swings, prior.noises
            )
        ]
        rows = [
            (curve, drift, swing, noise, season, moving, np.log(a * b * c))
            for curve, a in enumerate(curve_weights)
            for season, b in seasons
            for drift, swing, noise, moving, c in moves
        ]
        curve, *sizes = np.array(rows).T
        return cls(curve.astype(np.int64), *sizes)

    @property
    def seasonal_terms(self) -> int:
        return 4 if self.season.any() else 0


def waves(months: Ints, terms: int) -> Floats:
    """Months × terms: the yearly wave, and its first overtone at half the size."""
    angle = 2 * np.pi * months / 12
    both = [np.cos(angle), np.sin(angle), np.cos(2 * angle) / 2, np.sin(2 * angle) / 2]
    return np.array(both).T[:, :terms]


@dataclass(frozen=True)
class Filtered:
    """The models run along the last axis."""

    mean: Floats
    covariance: Floats
    log_evidence: Floats


def filter_level(
    models: Models, prior: Prior, start: Filtered, failures: Floats, exposure: Floats, terms: Floats
) -> Filtered:
    """Take in each month. `exposure` is months × curves, `terms` months × state × curves."""
    mean, covariance, evidence = (
        start.mean.copy(),
        start.covariance.copy(),
        start.log_evidence.copy(),
    )
    memory = prior.swing_memory
    chances = np.outer([0.0, prior.spike_chance, prior.jump_chance], models.moving)
    chances[0] = 1 - chances.sum(axis=0)
    extra = models.noise**2 + np.array([[0.0], [prior.spike**2], [prior.jump**2]])
    for count, exposed, loading in zip(failures, exposure, terms, strict=True):
        mean[SWING] *= memory
        covariance[SWING] *= memory
        covariance[:, SWING] *= memory
        covariance[SWING, SWING] += models.swing**2 * (1 - memory**2)
        covariance[LEVEL, LEVEL] += models.drift**2
        if not exposed.all():
            continue
        loading = loading[:, models.curve]
        gain = np.einsum("ijm,jm->im", covariance, loading)
        centre = np.log(exposed)[models.curve] + np.einsum("im,im->m", mean, loading)
        variance = np.einsum("im,im->m", gain, loading) + extra
        log_chance, pull, shrink = _observe(count, centre, variance)
        top = log_chance.max(axis=0)
        shares = chances * np.exp(log_chance - top) + 1e-300
        evidence += top + np.log(shares.sum(axis=0))
        shares /= shares.sum(axis=0)

        # The cases are merged into one normal. A jump moves the level alone, on top of the gain.
        jump = shares[2] * prior.jump**2
        along, aside = (shares * pull).sum(axis=0), jump * pull[2]
        second = pull**2 - shrink
        mean += gain * along
        mean[LEVEL] += aside
        covariance += gain[:, None] * (gain * ((shares * second).sum(axis=0) - along**2))
        cross = gain * (jump * second[2] - along * aside)
        covariance[LEVEL] += cross
        covariance[:, LEVEL] += cross
        covariance[LEVEL, LEVEL] += jump * (1 + prior.jump**2 * second[2]) - aside**2
    return Filtered(mean, covariance, evidence)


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


def future_moves(
    models: Models, prior: Prior, chosen: Ints, months: int, rng: np.random.Generator
) -> Floats:
    """Months × draws: what future steps, jumps, swings and noise add to the log-hazard."""
    size = months, chosen.size
    moving, memory = models.moving[chosen], prior.swing_memory
    event = rng.random(size, dtype=np.float32)
    jumps, spikes = event < prior.jump_chance * moving, event > 1 - prior.spike_chance * moving
    steps = np.sqrt(models.drift[chosen] ** 2 + jumps * prior.jump**2)
    noises = np.sqrt(models.noise[chosen] ** 2 + spikes * prior.spike**2)
    swings = models.swing[chosen] * np.sqrt(1 - memory**2) * rng.standard_normal(size)
    for month in range(1, months):
        swings[month] += memory * swings[month - 1]
    walk = np.cumsum(steps * rng.standard_normal(size), axis=0)
    return np.asarray(walk + swings + noises * rng.standard_normal(size))
