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

A still past vouches for less the further ahead one looks, so the drift to come has a rising floor.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from scipy import special

from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import ReferenceCurve
from lifecore.arrays import Floats, Ints, contract, running_totals, total_by
from lifecore.sampling import evenly, mirrored_normals, normals, uniforms
from lifecore.streams import RandomStreams

TREND, SWING, SEASON = 0, 1, 2
_MONTHS_FOR_A_SEASON = 18
_USUAL_DRIFT = 0.1
_FAR_AHEAD = 60
_LENT_WEIGHT = 0.9
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_MOMENTS = _WEIGHTS * _NODES ** np.arange(3)[:, None]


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
    past: tuple[tuple[int, Floats, Floats], ...] = ()
    """What `surprises` gives, for each month and variant."""

    @classmethod
    def before(
        cls,
        prior: Prior,
        months: int,
        curves: Floats,
        errors: int,
        lent: ReferenceCurve | None = None,
    ) -> Self:
        """Before the first of `months`. Each row of `curves` is a log-weight, and the mean and the
        spread of the trend. A curve has so many `errors`, which are standard normal."""
        curve_weights, log_rates, log_rate_spreads = curves.T
        seasons = prior.seasons if months >= _MONTHS_FOR_A_SEASON else ((0.0, 1.0),)
        moves = _moves(prior, lent)
        rows = [
            (number, drift, swing, noise, season, a * b)
            for number in range(curve_weights.size)
            for season, a in seasons
            for drift, swing, noise, b in moves
            if a * b > 0
        ]
        number, drift, swing, noise, season, weight = np.array(rows).T
        curve, waves = number.astype(np.int64), 4 * bool(season.any())
        size = SEASON + waves + errors
        mean, covariance = np.zeros((size, curve.size)), np.zeros((size, size, curve.size))
        mean[TREND] = log_rates[curve]
        covariance[TREND, TREND] = log_rate_spreads[curve] ** 2
        covariance[SWING, SWING] = swing**2
        seasonal = range(SEASON, SEASON + waves)
        covariance[seasonal, seasonal] = season**2
        covariance[SEASON + waves :, SEASON + waves :] = np.eye(errors)[:, :, None]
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
        past, change = [], np.empty_like(covariance)
        for month, count, exposed, loading in zip(
            months, failures, exposure, loadings, strict=True
        ):
            mean[SWING] *= memory
            covariance[SWING] *= memory
            covariance[:, SWING] *= memory
            covariance[SWING, SWING] += self.swing**2 * (1 - memory**2)
            covariance[TREND, TREND] += self.drift**2
            if not exposed.all():
                continue
            loading = loading.take(self.curve, axis=1)
            gain = np.einsum("ijm,jm->im", covariance, loading)
            centre = np.log(exposed)[self.curve] + np.einsum("im,im->m", mean, loading)
            variance = np.einsum("im,im->m", gain, loading) + extra
            log_chance, pull, shrink = _observe(count, centre, variance)
            past.append((month, pull[0] / np.sqrt(shrink[0].clip(1e-12)), shrink[0] * variance[0]))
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
            scaled = gain * ((shares * second).sum(axis=0) - along**2)
            covariance += np.multiply(gain[:, None], scaled, out=change)
            cross = gain * (jump * second[2] - along * aside)
            covariance[TREND] += cross
            covariance[:, TREND] += cross
            covariance[TREND, TREND] += jump * (1 + prior.jump**2 * second[2]) - aside**2
        return replace(self, mean=mean, covariance=covariance, log_weight=log_weight, past=(*past,))

    def surprises(self) -> Floats:
        """Three rows: each past month; by how many standard deviations it missed its forecast; and
        the share of that variance that was not chance."""
        weights = special.softmax(self.log_weight)
        rows = [(month, miss @ weights, share @ weights) for month, miss, share in self.past]
        return np.array(rows).reshape(-1, 3).T.clip([[-np.inf], [-np.inf], [0.0]])

    def trend_and_season(self) -> tuple[float, Floats]:
        """The mean of the trend, and of the season in each of the next 12 months."""
        state = self.mean @ special.softmax(self.log_weight)
        return float(state[TREND]), self._waves(np.arange(12)) @ state[SEASON : SEASON + self.waves]

    def moves(self) -> tuple[tuple[float, ...], ...]:
        """Each drift, swing and noise, with the weight that it has now."""
        sizes = np.column_stack([self.drift, self.swing, self.noise])
        distinct, place = np.unique(sizes, axis=0, return_inverse=True)
        weights = total_by(place, special.softmax(self.log_weight), len(distinct))
        return tuple(map(tuple, np.column_stack([distinct, weights]).tolist()))

    def draw_present(
        self, months: Ints, draws: int, rng: np.random.Generator
    ) -> tuple[Ints, Floats, Floats]:
        """Each draw's variant, in rising order; its η in `months` with no more surprises; and its
        curve's error. The draws come in mirrored pairs."""
        counts = 2 * evenly(rng, special.softmax(self.log_weight), draws // 2)
        used = np.flatnonzero(counts)
        roots = np.linalg.cholesky(self.covariance[:, :, used].T + 1e-9 * np.eye(len(self.mean)))
        ends = np.cumsum(counts[used])[:-1]
        normal = np.split(mirrored_normals(rng, len(self.mean), draws), ends, axis=1)
        state = np.hstack([root @ z for root, z in zip(roots.astype("f4"), normal, strict=True)])
        state += self.mean.astype("f4").repeat(counts, axis=1)
        lasting = np.ones(months.size), self.prior.swing_memory ** (months + 1.0)
        loadings = np.column_stack([*lasting, self._waves(months)]).astype("f4")
        own, curve_error = np.split(state, [SEASON + self.waves])
        return np.arange(counts.size).repeat(counts), loadings @ own, curve_error

    def draw_surprises(self, variant: Ints, months: int, shocks: RandomStreams) -> Floats:
        """Months × pairs: what future steps, jumps, swings and noise add to η in the first draw of
        each, whose `variant` is given. They take as much from the second."""
        prior, memory = self.prior, float(self.prior.swing_memory)
        sizes = np.array([self.drift, self.swing, self.noise], "f4")
        drift, swing, noise = sizes.take(variant, axis=1)
        event = shocks.shared_draws("events", uniforms, months, variant.size)
        moving = drift / _USUAL_DRIFT

        def normal(name: str, spread: Floats) -> Floats:
            return spread * shocks.shared_draws(name, normals, months, variant.size)

        least = prior.far_drift * np.minimum(np.arange(months)[:, None] / _FAR_AHEAD, 1)
        steps, noises = np.maximum(drift, least.astype("f4")), np.tile(noise, (months, 1))
        for spreads, struck, size in (
            (steps, event < prior.jump_chance * moving, prior.jump),
            (noises, event > 1 - prior.spike_chance * moving, prior.spike),
        ):
            places = np.flatnonzero(struck)
            spreads.put(places, np.hypot(spreads.take(places), size))
        swings = normal("swings", swing * (1 - memory**2) ** 0.5)
        for month in range(1, months):
            swings[month] += memory * swings[month - 1]
        return np.asarray(running_totals(normal("steps", steps)) + swings + normal("noise", noises))

    def _waves(self, months: Ints) -> Floats:
        """Months × terms: the yearly wave, and its first overtone at half the size."""
        angle = 2 * np.pi * months / 12
        both = [np.cos(angle), np.sin(angle), np.cos(2 * angle) / 2, np.sin(2 * angle) / 2]
        return np.array(both).T[:, : self.waves]


def _moves(prior: Prior, lent: ReferenceCurve | None) -> list[tuple[float, ...]]:
    """Drift, swing, noise and weight. A launch most likely moves as its reference does."""
    smooth, rough = (1 - prior.steady) * np.array([prior.smooth, 1 - prior.smooth])
    weights = defaultdict[tuple[float, ...], float](float)
    moves = [((0.0, 0.0, 0.0), prior.steady)]
    moves += [((drift, 0.0, noise), smooth * w) for drift, noise, w in prior.smooth_moves]
    for (drift, a), (swing, b), (noise, c) in product(prior.drifts, prior.swings, prior.noises):
        moves.append(((drift, swing, noise), rough * a * b * c))
    for sizes, weight in moves:
        weights[sizes] += weight * (1 - _LENT_WEIGHT if lent else 1)
    for *own, weight in lent.moves if lent else ():
        weights[tuple(round(size, 6) for size in own)] += weight * _LENT_WEIGHT
    return [(*sizes, weight) for sizes, weight in weights.items()]


def _observe(count: float, centre: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """A Poisson count whose log-mean is normal: its log-probability less log(count!), and what it
    does to that normal, as (shift of the mean)/variance and (loss of variance)/variance².
    """
    rate = _omega(np.log(variance) + centre + variance * count) / variance
    mode = variance * (count - rate)
    width = 1 / np.sqrt(rate + 1 / variance)
    offset = width * _NODES[:, None, None]
    # The log of the integrand over its normal approximation at the mode.
    excess = rate * (offset * (1 + offset / 2) - np.expm1(offset))
    total, first, second = contract(_MOMENTS, np.exp(excess, out=excess))
    shift = width * first / total
    spread = width**2 * second / total - shift**2
    peak = count * (centre + mode) - rate - mode**2 / (2 * variance)
    log_chance = peak + np.log(total * width / np.sqrt(2 * np.pi * variance))
    return log_chance, (mode + shift) / variance, (variance - spread) / variance**2


def _omega(y: Floats) -> Floats:
    """The w with w + log w = y: Newton steps from a start that is within 2%."""
    y = np.maximum(y, -600.0)
    start = np.maximum(np.log1p(np.exp(np.minimum(y, 30))), y)
    w = start * (1 - np.log1p(start) / (2 + start))
    for _ in range(2):
        w *= (1 + y - np.log(w)) / (1 + w)
    return np.asarray(w)
