"""How far single claims differ from their mean cost, and draws of what a number of them cost.

A claim costs the least that was seen, plus an inverse Gaussian. That has a far heavier tail than a
gamma of the same variance, and a sum of such claims is again an inverse Gaussian.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import TINY, Floats, Ints, at_least, total_by
from lifecore.sampling import multinomials, normals, uniforms

_CACHED_VALUES = 20_000  # Costs are drawn in blocks of this size, which fit the processor's cache.
_MANY_CLAIMS, _MOST_SKEW = 12, 0.6  # Three moments describe a sum of so many, if no more skewed.
_PRIOR_CLAIMS = 2.0


@dataclass(frozen=True)
class ClaimSize:
    """The least value and the variance of a claim's cost, as a multiple of its mean."""

    least: float = 0.0
    variance: float = 0.0

    @classmethod
    def estimate(cls, ratios: Floats, claims: Floats, usual_variance: float) -> Self:
        """Estimate it from the costs of so many `claims`, each over its fitted mean.

        A sample from a heavy tail mostly lacks the claims that make up much of the variance. So
        the dearest claim counts twice. A few made-up claims have the `usual_variance`.
        """
        if not np.any(ratios > 0):
            return cls(0.0, usual_variance)
        ratios, total = ratios / np.average(ratios, weights=claims), claims.sum()
        squares = claims @ (ratios - 1) ** 2 + (ratios.max() - 1) ** 2
        variance = (squares + _PRIOR_CLAIMS * usual_variance) / (total + _PRIOR_CLAIMS)
        return cls(float(ratios.min() * total / (total + _PRIOR_CLAIMS)), float(variance))

    @property
    def cumulants(self) -> tuple[float, float, float]:
        """The mean, the variance and the third central moment."""
        return 1.0, self.variance, 3 * self.variance**2 / (1 - self.least)


def draw_totals(
    sizes: Sequence[ClaimSize],
    counts: Ints,
    means: Floats,
    prices: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Draw what `counts` claims cost, as rows × draws, if a mode's mean cost is its `prices`.

    `prices` is modes × rows. `means` is modes × rows × draws: a claim goes to a mode in proportion
    to them. A sum of claims is drawn with its first three moments, which for one mode is exact.
    Where claims are few, or a dear mode is rare, their modes are drawn first.
    """
    if not any(size.variance for size in sizes) and np.all(prices == prices[0]):
        return np.asarray(counts * prices[0, :, None])
    # In units of the dearest mode of its row, single precision holds all powers of a cost.
    unit = np.maximum(prices.max(axis=0), TINY)
    powers = (prices / unit) ** np.arange(1, 4)[:, None, None]
    cumulants = (np.array([size.cumulants for size in sizes]).T[:, :, None] * powers).astype("f4")
    floors = np.array([size.least if size.variance else 1.0 for size in sizes])
    cheapest = (floors[:, None] * powers[0]).min(axis=0).astype("f4")
    draws = counts.shape[-1]
    costs, height = np.zeros(counts.shape), max(_CACHED_VALUES // draws, 1)
    for first in range(0, len(counts), height):
        rows = slice(first, first + height)
        claims, weights, of_one = counts[rows], means[:, rows], cumulants[:, :, rows]
        number = claims.astype("f4")
        moments = number * (of_one[:, 0, :, None] if len(sizes) == 1 else _mixed(of_one, weights))
        skewed = np.abs(moments[2]) > _MOST_SKEW * moments[1] * np.sqrt(moments[1])
        few = np.flatnonzero(((claims < _MANY_CLAIMS) | skewed) & (claims > 0) & (len(sizes) > 1))
        drawn = np.maximum(_shifted_inverse_gaussians(moments, rng), cheapest[rows, None] * number)
        if few.size:
            shares = weights.reshape(len(sizes), -1).take(few, axis=1)
            split = multinomials(rng, claims.take(few), shares)
            drawn.put(few, _mode_by_mode(split, of_one, few // draws, rng))
        costs[rows] = drawn * unit[rows, None]
    return costs


def _mixed(cumulants: Floats, weights: Floats) -> Floats:
    """Return the cumulants of one claim of any mode, from those of each mode and their weights."""
    mean, variance, third = cumulants
    raw = np.array([mean, variance + mean**2, third + mean * (3 * variance + mean**2)])
    shares = weights + TINY
    mean, second, third = np.einsum("kmr,mrd->krd", raw, shares) / shares.sum(axis=0)
    variance = at_least(second - mean**2, 0)
    return np.array([mean, variance, third - mean * (3 * variance + mean**2)])


def _mode_by_mode(claims: Ints, cumulants: Floats, row: Ints, rng: np.random.Generator) -> Floats:
    """Draw the total cost of each column of `claims`, which has a row for each mode."""
    nonzero = np.flatnonzero(claims > 0)
    mode = nonzero // row.size
    column = nonzero - mode * row.size
    of_sums = cumulants.reshape(3, -1).take(mode * cumulants.shape[2] + row[column], axis=1)
    of_sums *= claims.take(nonzero).astype("f4")
    return total_by(column, _shifted_inverse_gaussians(of_sums, rng), row.size)


def _shifted_inverse_gaussians(cumulants: Floats, rng: np.random.Generator) -> Floats:
    """Draw from the shifted inverse Gaussians with these cumulants. With no skew, they are normal.

    With z a standard normal and t = |z|·skewness/6, let r = t + √(1 + t²). The draw lies |z|·r
    standard deviations above the mean with the chance 1/(1 + r²), and else |z|/r below it.
    """
    mean, variance, third = cumulants
    spread, distance = np.sqrt(variance), np.abs(normals(rng, *mean.shape))
    stretch = np.exp(np.arcsinh(distance * third / (6 * variance * spread + TINY)).clip(-20, 20))
    above = uniforms(rng, *mean.shape) * (1 + stretch * stretch) < 1
    return at_least(mean + spread * distance * (above * stretch - ~above / stretch), 0)
