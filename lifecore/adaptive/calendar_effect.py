"""The calendar effect η on the hazard, filtered month by month under every variant at once.

The failures of month t are Poisson with mean Eₜ·exp(ηₜ), where E is the time at risk weighted by
all the other effects, and

    ηₜ = trendₜ + swingₜ + waves(t)·season + termsₜ·(error of the age curve) + noiseₜ
    trendₜ = trendₜ₋₁ + N(0, drift²), and in a jump + N(0, jump²)
    swingₜ = memory·swingₜ₋₁ + N(0, swing²·(1 − memory²))
    noiseₜ = N(0, noise²), and in a spike + N(0, spike²)

A variant is a family of curves with one size each of drift, swing, noise and season. Its state,
(trend, swing, season, error of the curve), is held as a normal. A month's count updates it by
quadrature in three cases: ordinary, spike and jump. These are merged into the normal of the same
mean and covariance. A variant's weight is its prior weight times the chance it gave each count.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from scipy import special

from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import ReferenceCurve
from lifecore.arrays import Flags, Floats, Ints, contract, running_totals, total_by
from lifecore.sampling import apportion, mirrored_normals, normals, uniforms
from lifecore.streams import RandomStreams

TREND, SWING, SEASON = 0, 1, 2
_MONTHS_FOR_A_SEASON = 18
_USUAL_DRIFT = 0.1  # The prior's chances of a jump and of a spike are those at this drift.
_MONTHS_TO_FAR_DRIFT = 60
_BORROWED_WEIGHT = 0.9
_ERRATIC_NOISE = 0.1
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_MOMENTS = _WEIGHTS * _NODES ** np.arange(3)[:, None]


@dataclass(frozen=True)
class CalendarEffect:
    """The filter's state under each variant. The variants run along each array's last axis."""

    prior: Prior
    family: Ints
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
    def initial(
        cls,
        prior: Prior,
        months: int,
        families: Floats,
        errors: int,
        reference: ReferenceCurve | None = None,
    ) -> Self:
        """Return the state before a history of so many `months`. Each row of `families` holds a
        log-weight, and the trend's mean and spread. Each family has so many standard normal errors.
        """
        family_weights, log_rates, log_rate_spreads = families.T
        seasons = prior.seasons if months >= _MONTHS_FOR_A_SEASON else ((0.0, 1.0),)
        variants = product(range(len(families)), seasons, _prior_moves(prior, reference))
        rows = [
            (number, *sizes, season, season_weight * weight)
            for number, (season, season_weight), (*sizes, weight) in variants
            if season_weight * weight > 0
        ]
        number, drift, swing, noise, season, weight = np.array(rows).T
        family, waves = number.astype(np.int64), 4 * bool(season.any())
        size = SEASON + waves + errors
        mean, covariance = np.zeros((size, family.size)), np.zeros((size, size, family.size))
        mean[TREND] = log_rates[family]
        covariance[TREND, TREND] = log_rate_spreads[family] ** 2
        covariance[SWING, SWING] = swing**2
        seasonal = range(SEASON, SEASON + waves)
        covariance[seasonal, seasonal] = season**2
        covariance[SEASON + waves :, SEASON + waves :] = np.eye(errors)[:, :, None]
        log_weight = family_weights[family] + np.log(weight)
        return cls(prior, family, drift, swing, noise, waves, mean, covariance, log_weight)

    def filtered(self, months: Ints, failures: Floats, exposure: Floats, terms: Floats) -> Self:
        """Update on each month's failures. `exposure` and `terms` are months × ... × families."""
        prior, memory = self.prior, self.prior.swing_memory
        mean, covariance = self.mean.copy(), self.covariance.copy()
        log_weight = self.log_weight.copy()
        # The rows of `chances` and `extra` are the three cases: ordinary, spike and jump.
        chances = np.outer([0.0, prior.spike_chance, prior.jump_chance], self.drift / _USUAL_DRIFT)
        chances[0] = 1 - chances.sum(axis=0)
        extra = self.noise**2 + np.array([[0.0], [prior.spike**2], [prior.jump**2]])
        shared = np.column_stack([np.ones((months.size, 2)), self._waves(months)])
        design = np.hstack([np.repeat(shared[:, :, None], terms.shape[2], axis=2), terms])
        past, buffer = [], np.empty_like(covariance)
        for month, count, exposed, loading in zip(months, failures, exposure, design, strict=True):
            # 1. Move the state on by a month.
            mean[SWING] *= memory
            covariance[SWING] *= memory
            covariance[:, SWING] *= memory
            covariance[SWING, SWING] += self.swing**2 * (1 - memory**2)
            covariance[TREND, TREND] += self.drift**2
            if not exposed.all():
                continue
            # 2. Set the count against its forecast in each case, and reweigh the variants.
            loading = loading.take(self.family, axis=1)
            gain = np.einsum("ijm,jm->im", covariance, loading)
            centre = np.log(exposed)[self.family] + np.einsum("im,im->m", mean, loading)
            variance = np.einsum("im,im->m", gain, loading) + extra
            log_chance, pull, shrink = _observe(count, centre, variance)
            past.append((month, pull[0] / np.sqrt(shrink[0].clip(1e-12)), shrink[0] * variance[0]))
            top = log_chance.max(axis=0)
            shares = chances * np.exp(log_chance - top) + 1e-300
            log_weight += top + np.log(shares.sum(axis=0))
            shares /= shares.sum(axis=0)
            # 3. Merge the cases into one normal. A jump moves the trend alone, on top of the gain.
            jump = shares[2] * prior.jump**2
            along, aside = (shares * pull).sum(axis=0), jump * pull[2]
            second = pull**2 - shrink
            mean += gain * along
            mean[TREND] += aside
            scaled = gain * ((shares * second).sum(axis=0) - along**2)
            covariance += np.multiply(gain[:, None], scaled, out=buffer)
            cross = gain * (jump * second[2] - along * aside)
            covariance[TREND] += cross
            covariance[:, TREND] += cross
            covariance[TREND, TREND] += jump * (1 + prior.jump**2 * second[2]) - aside**2
        return replace(self, mean=mean, covariance=covariance, log_weight=log_weight, past=(*past,))

    def surprises(self) -> Floats:
        """Return three rows: the past months, by how many standard deviations each count missed
        its forecast, and the share of that forecast's variance that was not Poisson chance."""
        weights = special.softmax(self.log_weight)
        rows = [(month, miss @ weights, share @ weights) for month, miss, share in self.past]
        return np.array(rows).reshape(-1, 3).T.clip([[-np.inf], [-np.inf], [0.0]])

    def trend_and_season(self) -> tuple[float, Floats]:
        """Return the mean of the trend, and of the season in each of the next 12 months."""
        state = self.mean @ special.softmax(self.log_weight)
        return float(state[TREND]), self._waves(np.arange(12)) @ state[SEASON : SEASON + self.waves]

    def chance_of(self, variants: Flags) -> float:
        """Return the posterior probability of the flagged variants."""
        return float(special.softmax(self.log_weight) @ variants)

    @property
    def erratic(self) -> Flags:
        """Flag the variants whose months scatter widely, beyond any smooth move."""
        return np.asarray(self.noise >= _ERRATIC_NOISE)

    def moves(self) -> tuple[tuple[float, ...], ...]:
        """List each combination of drift, swing and noise, with its posterior weight."""
        sizes = np.column_stack([self.drift, self.swing, self.noise])
        distinct, place = np.unique(sizes, axis=0, return_inverse=True)
        weights = total_by(place, special.softmax(self.log_weight), len(distinct))
        return tuple(map(tuple, np.column_stack([distinct, weights]).tolist()))

    def draw_present(
        self, months: Ints, draws: int, rng: np.random.Generator
    ) -> tuple[Ints, Floats, Floats]:
        """Draw the present state, in mirrored pairs. Return each draw's variant in rising order,
        its η in `months` if no more surprises come, and the filtered errors of its curve."""
        counts = 2 * apportion(rng, special.softmax(self.log_weight), draws // 2)
        used = np.flatnonzero(counts)
        roots = np.linalg.cholesky(self.covariance[:, :, used].T + 1e-9 * np.eye(len(self.mean)))
        ends = np.cumsum(counts[used])[:-1]
        normal = np.split(mirrored_normals(rng, len(self.mean), draws), ends, axis=1)
        state = np.hstack([root @ z for root, z in zip(roots.astype("f4"), normal, strict=True)])
        state += self.mean.astype("f4").repeat(counts, axis=1)
        persistence = np.ones(months.size), self.prior.swing_memory ** (months + 1.0)
        loadings = np.column_stack([*persistence, self._waves(months)]).astype("f4")
        calendar, curve_error = np.split(state, [SEASON + self.waves])
        return np.arange(counts.size).repeat(counts), loadings @ calendar, curve_error

    def draw_surprises(self, variant: Ints, months: int, shocks: RandomStreams) -> Floats:
        """Draw what future steps, jumps, swings and noise add to η, as months × mirrored pairs.
        Each pair has a `variant`. Its first draw gains this much, and its second loses as much."""
        prior, memory = self.prior, float(self.prior.swing_memory)
        sizes = np.array([self.drift, self.swing, self.noise], "f4")
        drift, swing, noise = sizes.take(variant, axis=1)
        event = shocks.shared_draws("events", uniforms, months, variant.size)
        relative_drift = drift / _USUAL_DRIFT

        def normal(name: str, spread: Floats) -> Floats:
            return spread * shocks.shared_draws(name, normals, months, variant.size)

        floor = prior.far_drift * np.minimum(np.arange(months)[:, None] / _MONTHS_TO_FAR_DRIFT, 1)
        steps, noises = np.maximum(drift, floor.astype("f4")), np.tile(noise, (months, 1))
        for spreads, struck, size in (
            (steps, event < prior.jump_chance * relative_drift, prior.jump),
            (noises, event > 1 - prior.spike_chance * relative_drift, prior.spike),
        ):
            places = np.flatnonzero(struck)
            spreads.put(places, np.hypot(spreads.take(places), size))
        swings = normal("swings", swing * (1 - memory**2) ** 0.5)
        for month in range(1, months):
            swings[month] += memory * swings[month - 1]
        return np.asarray(running_totals(normal("steps", steps)) + swings + normal("noise", noises))

    def _waves(self, months: Ints) -> Floats:
        """Return months × terms: the yearly wave, and the half-yearly one at half the size."""
        angle = 2 * np.pi * months / 12
        both = [np.cos(angle), np.sin(angle), np.cos(2 * angle) / 2, np.sin(2 * angle) / 2]
        return np.array(both).T[:, : self.waves]


def _prior_moves(prior: Prior, reference: ReferenceCurve | None) -> list[tuple[float, ...]]:
    """List drift, swing, noise and prior weight. A launch most likely moves as its reference."""
    smooth, rough = (1 - prior.steady) * np.array([prior.smooth, 1 - prior.smooth])
    weights = defaultdict[tuple[float, ...], float](float)
    moves = [((0.0, 0.0, 0.0), prior.steady)]
    moves += [((drift, 0.0, noise), smooth * w) for drift, noise, w in prior.smooth_moves]
    for (drift, a), (swing, b), (noise, c) in product(prior.drifts, prior.swings, prior.noises):
        moves.append(((drift, swing, noise), rough * a * b * c))
    for sizes, weight in moves:
        weights[sizes] += weight * (1 - _BORROWED_WEIGHT if reference else 1)
    for *borrowed, weight in reference.moves if reference else ():
        weights[tuple(round(size, 6) for size in borrowed)] += weight * _BORROWED_WEIGHT
    return [(*sizes, weight) for sizes, weight in weights.items()]


def _observe(count: float, centre: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """Update a normal log-mean on a Poisson count, by Gauss-Hermite quadrature round the mode.

    Return log(P(count)·count!), (shift of the mean)/variance and (loss of variance)/variance².
    """
    rate = _wright_omega(np.log(variance) + centre + variance * count) / variance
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


def _wright_omega(y: Floats) -> Floats:
    """Solve w + log w = y, by Newton steps from a start that is within 2%."""
    y = np.maximum(y, -600.0)
    start = np.maximum(np.log1p(np.exp(np.minimum(y, 30))), y)
    w = start * (1 - np.log1p(start) / (2 + start))
    for _ in range(2):
        w *= (1 + y - np.log(w)) / (1 + w)
    return np.asarray(w)
