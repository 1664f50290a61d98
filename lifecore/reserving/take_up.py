"""How many more units will come in under a campaign, judged from those that have come so far.

The final take-up is unknown, and so is the curve of the response: its delay, speed and shape. The
months' true shares scatter around the curve as a Dirichlet distribution, so a busy month may have
borrowed from later ones. The posterior is worked out on a grid of curves × units to come.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.special import betainc, gammaln, softmax

from lifecore.arrays import TINY, Floats

# Each prior gives the values of a grid with their weights. Times are in months.
_DELAYS = {0: 60, 0.5: 12, 1: 8, 2: 7, 3: 5, 4.5: 3, 6: 2, 9: 1.5, 12: 1, 18: 0.5}
"""The wait for letters or parts, during which there is only a trickle of work."""
_TRICKLE = 0.03
_MEDIANS = {m: np.exp(-(np.log(m / 3.5) ** 2) / (2 * 0.85**2)) for m in np.geomspace(0.4, 24, 28)}
"""The time from then until half of the work has come in."""
_SHAPES = {0.8: 1, 1.0: 2, 1.25: 3, 1.55: 3, 1.9: 3, 2.4: 2, 3.0: 1}
"""As Weibull's shape: up to 1 the work is busiest at the start, and above it builds up."""
_TAILS = {1.5: 1, 4.0: 3, 50.0: 4}
"""The second shape of Burr's distribution: at 1 it is log-logistic, and at 50 nearly Weibull."""
_STEADINESS = {10.0: 0.1, 60.0: 0.5, 300.0: 2, 1500.0: 3}
"""The Dirichlet's concentration. At 300, a month with a tenth of the work scatters by 17%."""
_TRUST = {12.0: 0.5, 2.5: 0.5}
"""The starting take-up is worth so many units: it is a fair guess, or else hardly one."""
_HIGHEST_START = 0.93
"""A higher starting take-up would leave the claims no room to correct it."""
_CURVES_KEPT = 400
_CELLS = 60


@dataclass(frozen=True)
class Response:
    """What has come in since a campaign was announced. Times are in months since then."""

    units: float
    """The units that were still to be done at the announcement."""
    edges: Floats
    """The bounds of the months so far, from 0 until now."""
    counts: Floats
    """The claims of each of those months."""
    ahead: float = 0.0
    """Further claims that are known, and belong to the time after the last edge."""
    starts: tuple[float, ...] = (0.0,)
    """When each of some equal parts of the units could first respond."""

    @property
    def known(self) -> float:
        return float(self.counts.sum() + self.ahead)


@dataclass(frozen=True)
class ToCome:
    """The distribution of the claims still to come, in cells of whole numbers."""

    expected: float
    bounds: Floats
    """Cell i holds the numbers from bounds[i] up to, but without, bounds[i + 1]."""
    chances: Floats
    by_month: Floats
    """The share of the claims that is expected in each month ahead."""

    def quantiles(self, ranks: Floats) -> Floats:
        return np.floor(np.interp(ranks, np.append(0, self.chances.cumsum()), self.bounds))


def claims_to_come(response: Response, take_up: float, month_ends: Floats) -> ToCome:
    """Correct a starting `take_up` by the response. Until there is one, it stands as it is."""
    curves, log_prior = _grid()
    bounds, prior = _prior_to_come(response, take_up)
    middles, now = (bounds[:-1] + bounds[1:] - 1) / 2, response.edges[-1]
    if response.counts.any():
        kept, joint = _posterior(response, middles, prior)
        chances, weights = joint.sum(axis=0), joint @ middles + TINY
    else:  # The work has yet to start, however long ago it was announced.
        kept = np.argsort(log_prior, kind="stable")[-_CURVES_KEPT:]
        chances, weights = prior, np.exp(log_prior[kept])
        month_ends, now = month_ends - now, 0.0
    expected = float(chances @ middles) if response.known else response.units * take_up
    waiting = _waiting(curves[:, kept], np.append(now, month_ends), response.starts)
    by_month = weights @ (-np.diff(waiting) / (waiting[:, :1] + TINY)) + TINY
    return ToCome(expected, bounds, chances, by_month / by_month.sum())


@cache
def _grid() -> tuple[Floats, Floats]:
    """Return the curves as parameters × curves, and the log of each one's prior weight."""
    priors = _DELAYS, _MEDIANS, _SHAPES, _TAILS
    weights = np.array([*product(*(prior.values() for prior in priors))])
    return np.array([*product(*priors)]).T, np.log(weights).sum(axis=1)


def _waiting(curves: Floats, times: Floats, starts: tuple[float, ...]) -> Floats:
    """Curves × times: the share of all the work that has yet to come in."""
    delay, median, shape, tail = curves[:, :, None]
    total = np.zeros((curves.shape[1], times.size))
    for start, parts in zip(*np.unique(starts, return_counts=True), strict=True):
        since = np.maximum(times - start, 0)
        pace = np.maximum(since - delay, 0) + _TRICKLE * np.minimum(since, delay)
        total += parts * (1 + (2 ** (1 / tail) - 1) * (pace / median) ** shape) ** -tail
    return total / len(starts)


def _prior_to_come(response: Response, take_up: float) -> tuple[Floats, Floats]:
    """Return the bounds of the cells, and their chances by the starting take-up alone.

    With more claims than units, the units are no limit, and the starting value says nothing.
    """
    units, known = response.units, response.known
    room = np.floor(units - known if known <= units else 4 * known) + 1
    steps = np.append(np.geomspace(1, room, _CELLS), np.linspace(0, room, _CELLS))
    bounds = np.unique(steps.round())
    if known > units or not units:
        below = -1 / (known + bounds + 1)
    else:
        mean, shares = min(take_up, _HIGHEST_START), np.minimum((known + bounds) / (units + 1), 1)
        worth = np.array([*_TRUST])[:, None]
        worth = worth * units / (worth + units)  # Among few units, chance adds to the doubt.
        below = np.array([*_TRUST.values()]) @ betainc(worth * mean, worth * (1 - mean), shares)
    chances = np.maximum(np.diff(below), TINY)
    return bounds, chances / chances.sum()


def _posterior(response: Response, to_come: Floats, prior: Floats) -> tuple[np.ndarray, Floats]:
    """Return the curves that suit the months so far, and the chances of those curves × `to_come`.

    The likelihood is a product: of how the claims so far fall among their months, and of how many
    they are among all that will come. The first factor picks the curves that are worth the second.
    """
    curves, log_prior = _grid()
    counts, seen = response.counts, response.counts.sum()
    waiting = _waiting(curves, response.edges, response.starts)
    steadiness = np.array([*_STEADINESS])[:, None, None]
    months = steadiness * (1e-6 - np.diff(waiting))
    past, future = months.sum(axis=2), steadiness[:, 0] * (waiting[:, -1] + TINY)
    fit = _log_rising(months[..., counts > 0], counts[counts > 0]).sum(axis=2)
    fit += log_prior + np.log([*_STEADINESS.values()])[:, None]
    kept, weights = _thinned(softmax(fit - _log_rising(past, seen)).ravel())
    past, future = past.ravel()[kept, None], future.ravel()[kept, None]
    unseen = to_come + response.ahead
    share = _log_rising(past, seen) + _log_rising(future, unseen)
    share += _log_rising(unseen + 1, seen) - _log_rising(past + future, seen + unseen)
    return kept % log_prior.size, softmax(share + np.log(weights)[:, None] + np.log(prior))


def _thinned(chances: Floats) -> tuple[np.ndarray, Floats]:
    """Pick an even sample, with weights. It favours unlikely curves, which may yet prove right."""
    favour = np.sqrt(chances) / np.sqrt(chances).sum()
    order, picks = np.argsort(favour, kind="stable"), 4 * _CURVES_KEPT
    places = np.searchsorted(favour[order].cumsum(), (np.arange(picks) + 0.5) / picks)
    kept, times = np.unique(order[places], return_counts=True)
    return kept, times * favour[kept]


def _log_rising(start: Floats, steps: Floats | float) -> Floats:
    """Return the log of start × (start + 1) × …, with so many factors."""
    return np.asarray(gammaln(start + steps) - gammaln(start))
