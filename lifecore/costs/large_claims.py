"""Claims so large that one of them moves the mean cost of all, and so the reserve."""

import numpy as np

from lifecore.arrays import Floats, Ints, total_by

LARGE_CLAIM = "large_claim"
"""The kind of the findings on such claims."""
_FEWEST_SMALLER = 5
_RAREST = 0.05  # Dear claims that are commoner than this are part of the business.
_LEAST_SHARE, _LEAST_SHARE_OF_FEW = 0.1, 0.5
_FAR, _FAR_AMONG_FEW = 25.0, 10.0


def at_usual_cost(cost: Floats, count: Ints | Floats) -> Floats:
    """Return the cost of each row's claims, with the large ones lowered to the mean of the rest.

    A claim is large if it is 25 times the mean of all smaller ones and a tenth of their sum, or
    10 times their mean and half of their sum.
    """
    paid = (cost > 0) & (count > 0)
    sizes, place = np.unique(cost[paid], return_inverse=True)
    claims = total_by(place, count[paid], sizes.size)
    smaller = np.cumsum(claims) - claims
    their_sum = np.cumsum(claims * sizes) - claims * sizes
    their_mean = their_sum / np.maximum(smaller, 1)
    far = (sizes >= _FAR * their_mean) & (sizes >= _LEAST_SHARE * their_sum)
    far |= (sizes >= _FAR_AMONG_FEW * their_mean) & (sizes >= _LEAST_SHARE_OF_FEW * their_sum)
    rare = claims.sum() - smaller <= max(_RAREST * claims.sum(), 1)
    large = np.flatnonzero(far & rare & (smaller >= _FEWEST_SMALLER))
    return np.where(cost >= sizes[large[0]], their_mean[large[0]], cost) if large.size else cost
