"""Tells slow posting from a true fall in failures. Both leave a month with few postings."""

from itertools import product

import numpy as np
from scipy import special

from lifecore.arrays import Flags, Floats, Ints
from lifecore.fleet.delay_triangle import DelayTriangle
from lifecore.posting.usual import UsualPostings

_CLEAR, _NOTABLE_SHARE = 3.0, 0.1
_SLOWDOWNS = np.array(list(product(np.arange(-1.5, 1, 0.5), [1]))).T[..., None]
_FALLS = np.array(list(product(np.arange(-6, 1, 0.5), [1, 3, 6, 9]))).T[..., None]
"""The onsets that are tried, in cycles from the first slow one, and the cycles a drop takes."""
_DEPTHS = np.linspace(0.05, 0.99, 20)[:, None, None]


def posted_late(triangle: DelayTriangle, start: int) -> Flags:
    """Flag the cycles that post more old claims than the delay before the cycle `start` explains.

    A cell is set against the earlier postings of the same failures, so their level does not matter.
    """
    reported, eligible = (
        c.sum(axis=0) for c in triangle.without(triangle.posted_in >= start).usual
    )
    chance = (reported + 0.5) / (eligible + 1)
    chance[np.cumsum(reported) == 0] = 0.5
    chance[(eligible == 0) & (np.cumsum(reported) > 0)] = 0.01
    so_far = np.cumsum(triangle.reports, axis=1)
    delayed = np.arange(chance.size) > 0
    excess = triangle.by_posting((triangle.reports - so_far * chance) * delayed)
    variance = triangle.by_posting(so_far * chance * (1 - chance) * delayed)
    notable = excess > _NOTABLE_SHARE * triangle.by_posting(triangle.reports)
    return np.asarray(notable & (excess > _CLEAR * np.sqrt(variance + 0.5)))


def odds_on_posting(triangle: DelayTriangle, under_cover: Floats, start: int, end: int) -> float:
    """Return the log likelihood ratio of a drop in posting to a drop in failures, near `start`.

    The first also takes away claims that had failed before the drop, and the second does not. Each
    is given its best onset, speed and depth, on the postings up to the cycle `end`.
    """
    since = max(start - 2, 1)
    cells = (triangle.posted_in >= since) & (triangle.posted_in < end)
    cells &= np.logical_not(triangle.unusual)
    observed = triangle.reports[cells]
    expected = np.maximum(UsualPostings.before(triangle, under_cover, since).cells[cells], 0.01)

    def best_fit(cycle: Ints, onsets: Floats, spans: Floats) -> float:
        means = expected * (1 - _DEPTHS * ((cycle + 1 - start - onsets) / spans).clip(0, 1))
        return float(np.sum(special.xlogy(observed, means) - means, axis=-1).max())

    return best_fit(triangle.posted_in[cells], *_SLOWDOWNS) - best_fit(
        np.nonzero(cells)[0], *_FALLS
    )
