"""Gives intervals between two of the lifetimes, which hold their level for any distribution."""

import numpy as np
from scipy.special import betainc

from lifecore.arrays import Floats
from lifecore.lifetimes.complete import CompleteSample, LifeBounds


def median(sample: CompleteSample, levels: Floats) -> LifeBounds:
    """Bound the median, which is below the r-th lifetime with chance P(Binomial(n, ½) < r)."""
    ranks = np.arange(1, sample.size // 2 + 1)
    return _between_ranks(sample, betainc(sample.size - ranks + 1, ranks, 0.5), levels)


def next_lifetime(sample: CompleteSample, levels: Floats) -> LifeBounds:
    """Bound the next lifetime, which is below the r-th with chance r/(n + 1)."""
    ranks = np.arange(1, sample.size // 2 + 1)
    return _between_ranks(sample, ranks / (sample.size + 1), levels)


def _between_ranks(sample: CompleteSample, tails: Floats, levels: Floats) -> LifeBounds:
    """Take the r-th lifetime from each end, for the largest r whose tail is small enough."""
    # The margin lets a tail of exactly 0.05 serve the level 0.9, whatever the rounding.
    ranks = np.searchsorted(tails, (1 - levels) / 2 * (1 + 1e-12), side="right")
    ends = np.concatenate([[0.0], sample.lifetimes, [np.inf]])
    below, above = sample.lifetimes[[(sample.size - 1) // 2, sample.size // 2]]
    return LifeBounds(ends[ranks], float(below + (above - below) / 2), ends[-1 - ranks])
