"""Takes the excess skew out of draws that were made on a log scale, so that their mean is right.

If a rate of 100 is as likely to double as to halve, the mean of its draws is 125. That excess comes
from the scale alone, and a sum of many such draws would gather round it. Each row of draws is
mended in three steps, none of which changes their order:

1. Past the 95th percentile c, a draw x becomes c·(1 + log(x/c)). No record vouches for the rest.
2. The middle of the 90% interval is lowered by the factor that makes the mean right. On the log
   scale that fades to nothing at the upper bound, which so stays, and to half at the lower bound.
3. Any excess that is left, as in an interval of a hundred to one, is taken off all draws alike.

A very wide interval that rests on hardly a claim cannot be mended so, since nearly all its draws
would come close to nothing. There the factor is no less than 2/3, and any further excess stays.
"""

import numpy as np

from lifecore.arrays import TINY, Floats

_TAIL = 0.05
_MILD_SHIFT = float(np.log(3 / 2))
_QUANTILES, _ROUNDS = 200, 5


def mending_factors(draws: Floats, means: Floats | float, evidence: float = 1.0) -> Floats:
    """Return the factor on each of the rows × draws that gives the rows these `means`.

    `evidence` runs from 0, for draws that rest on no claim, to 1.
    """
    logs = np.log(draws + TINY, dtype=np.float32)
    ordered, size = np.sort(logs), logs.shape[-1]
    low, high = (ordered[:, [int(share * size)]] for share in (_TAIL, 1 - _TAIL))
    width, target = np.maximum(high - low, 1e-6), np.reshape(means, (-1, 1)) + TINY

    def in_tail(values: Floats) -> Floats:
        beyond = (values - high).clip(0)
        return np.asarray(np.log1p(beyond) - beyond)

    def lowered(values: Floats) -> Floats:
        below = (high - values) / width
        return np.asarray(np.minimum(2 * below, (1.5 - below).clip(0.5)).clip(0))

    # Newton's method finds the log of the factor of step 2, on evenly spaced quantiles.
    sample = ordered[:, ((np.arange(_QUANTILES) + 0.5) * size / _QUANTILES).astype(int)]
    values, weights = np.exp(sample + in_tail(sample), dtype=float), lowered(sample)
    shift, mild = np.zeros(target.shape), np.minimum(width / 2, _MILD_SHIFT)
    most = mild + evidence * (width / 2 - mild)
    for _ in range(_ROUNDS):
        mended = values * np.exp(-shift * weights)
        slope = (mended * weights).mean(axis=1, keepdims=True) + TINY
        shift = (shift + (mended.mean(axis=1, keepdims=True) - target) / slope).clip(0, most)
    factors = np.exp(in_tail(logs) - shift.astype(np.float32) * lowered(logs))
    mean = (factors * draws).mean(axis=1, keepdims=True, dtype=float) + TINY
    rest = (target / mean) ** np.where((shift < most) | (mean < target), 1.0, evidence)
    return np.asarray(factors * rest.astype(np.float32))
