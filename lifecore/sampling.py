"""Draws random numbers by the million, each with parameters of its own.

NumPy sets up an exact sampler anew for every such number. Here a number is one of 65,536 evenly
spaced quantiles, worked out for whole arrays in single precision. No distribution function is off
by more than 0.001, which is under half the Monte Carlo error of 10,000 draws at a 90% bound.
"""

from math import prod

import numpy as np
from scipy import special

from lifecore.arrays import TINY, Floats, Ints, at_least

_GRID = (np.arange(2**16) + 0.5) / 2**16
_UNIFORM, _NORMAL = _GRID.astype(np.float32), special.ndtri(_GRID).astype(np.float32)
_OPPOSITES = np.column_stack([_NORMAL, -_NORMAL]).view(np.uint64).ravel()
"""Each pair of opposite normals is one 64-bit word, so that one look-up fetches both."""
_LEAST_VARIANCE = 3.0  # A count with less is too coarse for the Cornish-Fisher series.
_LARGE_VARIANCE = 20.0  # From here on, the first line of that series is enough.
_POISSON_LIMIT = np.full(1, TINY, np.float32)
_MOST_STEPS = 32


def normals(rng: np.random.Generator, *shape: int) -> Floats:
    return np.asarray(_NORMAL.take(quantile_indices(rng, *shape)))


def mirrored_normals(rng: np.random.Generator, *shape: int) -> Floats:
    """Draw normals in pairs of opposites along the last axis, whose length must be even."""
    return fill_mirrored(rng, np.empty(shape, np.float32))


def fill_mirrored(rng: np.random.Generator, out: Floats) -> Floats:
    """Put `mirrored_normals` into a contiguous array of single precision."""
    pairs = out.view(np.uint64)
    _OPPOSITES.take(
        quantile_indices(rng, *pairs.shape), out=pairs, mode="wrap"
    )  # Else `out` is buffered.
    return out


def uniforms(rng: np.random.Generator, *shape: int) -> Floats:
    return _UNIFORM.take(quantile_indices(rng, *shape))


def apportion(rng: np.random.Generator, chances: Floats, draws: int) -> Ints:
    """Share the draws among options in proportion to their chances, rounding at random."""
    ends = np.floor(np.cumsum(chances)[:-1] * draws + rng.random()).astype(np.int64)
    return np.asarray(np.diff(np.minimum(ends, draws), prepend=0, append=draws))


def quantile_indices(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Draw indices into the 65,536 quantiles, four from each 64-bit word of the generator."""
    size = prod(shape)
    words = rng.integers(2**64, size=-(-size // 4), dtype=np.uint64)
    return words.view(np.uint16)[:size].reshape(shape)


def poissons(rng: np.random.Generator, means: Floats) -> Ints:
    places, means = quantile_indices(rng, *means.shape), means.astype(np.float32, copy=False)
    return _binomial_quantiles(places, means, _POISSON_LIMIT).astype(np.int64)


def multinomials(rng: np.random.Generator, trials: Ints, weights: Floats) -> Ints:
    """Share out the trials at random among the options along the first axis of `weights`."""
    exact = np.float32 if trials.max(initial=0) < 2**24 else np.float64
    counts = np.empty(weights.shape, exact)
    counts[0] = trials
    _share_out(rng, counts, weights.astype(np.float32, copy=False))
    return counts.astype(np.int64)


def _share_out(rng: np.random.Generator, counts: Floats, weights: Floats) -> None:
    """Pair the options, share `counts[0]` among the pairs, and then split each pair, in place."""
    pairs = len(weights) // 2
    if pairs == 0:
        return
    first, second, merged = weights[:pairs], weights[-pairs:], weights[:-pairs].copy()
    merged[:pairs] += second
    _share_out(rng, counts[:-pairs], merged)
    both = counts[:pairs]
    # The rarer of the two is drawn, since a chance near 1 would lose its digits.
    chance = np.minimum(first, second) / (merged[:pairs] + TINY) + TINY
    mean = both.astype(np.float32, copy=False) * chance
    places = quantile_indices(rng, *chance.shape)
    rarer = np.minimum(_binomial_quantiles(places, mean, chance), both)
    counts[-pairs:] = np.abs((first < second) * both - rarer)
    both -= counts[-pairs:]


def _binomial_quantiles(place: np.ndarray, mean: Floats, chance: Floats) -> Floats:
    """Return quantiles of binomials with a chance of at most ½. A chance near 0 gives Poisson's."""
    variance = mean * (1 - chance)
    small = variance < _LEAST_VARIANCE
    if small.all():
        return _sequential_search(_UNIFORM.take(place), mean, chance)
    counts = _cornish_fisher(_NORMAL.take(place), mean, at_least(variance, _LEAST_VARIANCE), chance)
    if small.any():
        counts *= ~small
        at = np.flatnonzero(small & (mean > _UNIFORM[0]))
        subset = _UNIFORM.take(place.take(at)), mean.take(at), chance.take(at, mode="clip")
        counts.put(at, _sequential_search(*subset))
    return counts


def _cornish_fisher(z: Floats, mean: Floats, variance: Floats, chance: Floats) -> Floats:
    """Return the quantile by the Cornish-Fisher series, with Sheppard's correction:

        mean + 1/2 + σ·z + (q − p)·(z² − 1)/6
        + z·(p·q·(7 − z²) − 1 − z²/2)/(36·σ) + (q − p)·(3·z⁴ + 7·z² − 16)/(810·σ²)

    rounded down. The last term is that of a Poisson count, where it matters most.
    """
    square, spread = z * z, np.sqrt(variance)
    skew = square - 1
    if variance.min() < _LARGE_VARIANCE:
        skew += ((square / 45 + 7 / 135) * square - 16 / 135) / variance
        spread += (chance * (1 - chance) * (7 - square) - 1 - square / 2) / (36 * spread)
    skew *= 1 / 6 - chance / 3
    z *= spread
    z += skew + 0.5
    z += mean
    return at_least(np.floor(z, out=z), 0)


def _sequential_search(u: Floats, mean: Floats, chance: Floats) -> Floats:
    """Return the quantile at u, by taking P(0), P(1) and so on off u until none of it is left.

    P(k)/P(k − 1) = ((mean + p)/k − p)/q
    """
    mass = np.exp(mean * (np.log1p(-chance) / chance))
    rise, odds = (mean + chance) / (1 - chance), chance / (1 - chance)
    counts, factor = np.zeros(u.shape, np.uint8), np.empty_like(u)
    for count in range(1, _MOST_STEPS):
        u -= mass
        going = u > 0
        if not going.any():
            break
        counts += going.view(np.uint8)
        np.multiply(rise, 1 / count, out=factor)
        factor -= odds
        mass *= factor
    return counts.astype(np.float32)
