"""What a claim costs, and draws of what the failures will cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Self

import numpy as np

from lifecore.arrays import TINY, Floats, Ints, at_least, sum_equal_rows, total_by
from lifecore.fleet.fleet import Failures
from lifecore.forecasting.cost_trend import CostTrend
from lifecore.sampling import gammas, multinomials

FEWEST_COSTS = 5
_CACHED_VALUES = 20_000  # Costs are drawn in blocks of this size, which fit the processor's cache.
_MANY_CLAIMS, _MOST_SKEW = 12, 0.6  # Three moments describe a sum of so many, if no more skewed.
_LEAST_SKEW = 0.01


@dataclass(frozen=True)
class ClaimCost:
    """The cost of one claim: the least seen, plus a gamma with the observed mean and variance."""

    mean: float
    least: float = 0.0
    variance: float = 0.0
    observed: float = 0.0
    """The number of claims that the mean rests on."""

    @classmethod
    def estimate(cls, failures: Failures) -> Self | None:
        known = np.isfinite(failures.cost)
        (costs,), counts = sum_equal_rows((failures.cost[known],), failures.count[known])
        observed = float(counts.sum())
        if costs.size <= 1:
            return cls(float(costs[0]), observed=observed) if costs.size else None
        mean = float(counts @ costs) / observed
        return cls(mean, costs[0], float(counts @ (costs - mean) ** 2) / (observed - 1), observed)

    def cumulants(self, draws: int, rng: np.random.Generator) -> Floats:
        """Draw the mean, the variance and the third central moment of a claim's cost: 3 × draws.

        The observed mean is itself uncertain, so the gamma's scale is drawn from its posterior.
        """
        if self.variance == 0:
            return np.outer([self.mean, 0, 0], np.ones(draws))
        excess = self.mean - self.least
        shape = excess**2 / self.variance
        evidence = shape * self.observed
        scale = excess / shape * evidence / gammas(rng, np.full(draws, evidence + 1))
        variance = shape * scale * scale
        return np.array([self.least + shape * scale, variance, 2 * variance * scale])


@dataclass(frozen=True)
class Costs:
    """The cost of a claim in each failure mode at today's prices, and the trend of those prices."""

    by_mode: tuple[ClaimCost, ...]
    trend: CostTrend

    @classmethod
    def estimate(
        cls, modes: Sequence[Failures], trend: CostTrend, lent: Sequence[ClaimCost | None] = ()
    ) -> Self | None:
        """Estimate each mode's cost. Returns None if there is none to be had for some mode.

        A mode with few costs takes the one `lent` to it, scaled by how the product's costs compare
        with those lent. Failing that, it takes the cost of all the product's claims.
        """
        modes = [trend.at_todays_prices(claims) for claims in modes]
        seen = [ClaimCost.estimate(claims) for claims in modes]
        pairs = [(a, b) for a, b in zip(seen, lent, strict=False) if a and b and b.mean]
        ratio = FEWEST_COSTS + sum(a.observed * a.mean / b.mean for a, b in pairs)
        ratio /= FEWEST_COSTS + sum(a.observed for a, _ in pairs)
        overall, costs = ClaimCost.estimate(Failures.joined(modes)), []
        for cost, other in zip_longest(seen, lent):
            if other:
                other = replace(other, mean=other.mean * ratio, variance=other.variance * ratio**2)
            chosen = cost if cost and cost.observed >= FEWEST_COSTS else other or overall
            if chosen is None:
                return None
            costs.append(chosen)
        return cls(tuple(costs), trend)

    def draw(self, counts: Ints, means: Floats, rng: np.random.Generator) -> Floats:
        """Draw what `counts` claims cost at today's prices. The last axis is the draws.

        `means` is modes × the shape of `counts`: a claim goes to a mode in proportion to them.
        A sum of claims is drawn from the shifted gamma with its first three moments, which for one
        mode is exact. Where claims are few, or a dear mode is rare, their modes are drawn first.
        """
        price = self.by_mode[0].mean
        if all(cost.variance == 0 and cost.mean == price for cost in self.by_mode):
            return counts * price
        cumulants = np.stack([cost.cumulants(counts.shape[-1], rng) for cost in self.by_mode], 1)
        # In units of a typical claim, single precision holds all their powers.
        unit = cumulants[0].mean()
        cumulants = (cumulants / unit ** np.arange(1, 4)[:, None, None]).astype("f4")
        mean, variance, third = cumulants
        raw = np.array([mean, variance + mean**2, third + mean * (3 * variance + mean**2)])
        cheapest = float(min(c.least if c.variance else c.mean for c in self.by_mode) / unit)
        draws = counts.shape[-1]
        rows, means = counts.reshape(-1, draws), means.reshape(len(means), -1, draws)
        costs, height = np.zeros(rows.shape), max(_CACHED_VALUES // draws, 1)
        for first in range(0, len(rows), height):
            claims, weights = rows[first : first + height], means[:, first : first + height]
            size = claims.astype("f4")
            moments = cumulants * size if len(means) == 1 else _mixed_modes(size, weights, raw)
            skewed = np.abs(moments[2]) > _MOST_SKEW * moments[1] * np.sqrt(moments[1])
            unlike_a_gamma = (claims < _MANY_CLAIMS) | skewed
            few = np.flatnonzero(unlike_a_gamma & (claims > 0) & (len(means) > 1))
            moments.reshape(3, -1)[:, few] = 0
            drawn = np.maximum(_shifted_gammas(moments, rng), cheapest * size)
            if few.size:
                shares = weights.reshape(len(means), -1).take(few, axis=1)
                split = multinomials(rng, claims.take(few), shares)
                drawn.put(few, _mode_by_mode(split, cumulants, few % draws, rng))
            costs[first : first + height] = drawn
        return np.asarray(unit * costs.reshape(counts.shape))


def _mixed_modes(claims: Floats, weights: Floats, raw: Floats) -> Floats:
    """Return the cumulants of the total cost of `claims`, from each mode's `raw` moments."""
    shares = weights + TINY
    mean, second, third = np.einsum("kmd,mrd->krd", raw, shares) / shares.sum(axis=0)
    variance = at_least(second - mean**2, 0)
    return np.asarray(claims * np.array([mean, variance, third - mean * (3 * variance + mean**2)]))


def _mode_by_mode(claims: Ints, cumulants: Floats, draw: Ints, rng: np.random.Generator) -> Floats:
    """Draw the total cost of each column of `claims`, which has a row for each mode."""
    nonzero = np.flatnonzero(claims > 0)
    mode = nonzero // draw.size
    column = nonzero - mode * draw.size
    of_sums = cumulants.reshape(3, -1).take(mode * cumulants.shape[2] + draw[column], axis=1)
    of_sums *= claims.take(nonzero).astype("f4")
    return total_by(column, _shifted_gammas(of_sums, rng), draw.size)


def _shifted_gammas(cumulants: Floats, rng: np.random.Generator) -> Floats:
    """Draw from the shifted gammas with these cumulants. With no skew, they are all but normal."""
    mean, variance, third = cumulants
    least = _LEAST_SKEW * np.sqrt(variance) / 2
    scale = np.copysign(np.maximum(np.abs(third) / (2 * variance + TINY), least), third)
    shape = variance / (scale * scale + TINY)
    return at_least(mean + scale * (gammas(rng, shape) - shape), 0)
