"""What a product with few failures can learn from the other products."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lifecore.adaptive.age_curve import AgeTerms, fit_age_curve
from lifecore.adaptive.prior import REFERENCE_AGE, Prior
from lifecore.errors import WithheldError
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet

FAILURES_TO_STAND_ALONE = 10
"""A product with fewer learns from the products that have at least this many."""
_FEWEST_PEERS = 3


def needs_prior(fleet: Fleet) -> bool:
    return fleet.calendar is not None and fleet.failure_count < FAILURES_TO_STAND_ALONE


def can_teach(fleet: Fleet) -> bool:
    return fleet.calendar is not None and not needs_prior(fleet)


def learn_prior(fleets: Iterable[Fleet]) -> Prior | None:
    """A prior from the failure rates and age slopes of other products.

    Each spread is that between the products, pooled with the default as if from two more, and
    widened for the error of the mean.

    Parameters
    ----------
    fleets : iterable of Fleet
        Those with dates and at least 10 failures can teach.

    Returns
    -------
    Prior or None
        For the `prior` of `forecast`. None with fewer than three teachers.

    Examples
    --------
    >>> print(lifecore.learn_prior([fleet]))
    None
    >>> lifecore.learn_prior([fleet] * 3).log_rate < 0
    True
    """
    vague = Prior()
    peers = []
    for fleet in fleets:
        if can_teach(fleet):
            with suppress(WithheldError):
                peers.append(_rate_and_slope(fleet, vague))
    if len(peers) < _FEWEST_PEERS:
        return None
    count = len(peers)
    squares = count * np.var(peers, axis=0) + 2 * np.array([1.0, vague.slope_spread]) ** 2
    rate_spread, slope_spread = np.sqrt(squares / (count + 1) * (1 + 1 / count)).tolist()
    log_rate, slope = np.mean(peers, axis=0).tolist()
    return replace(
        vague,
        log_rate=log_rate,
        log_rate_spread=rate_spread,
        slope=slope,
        slope_spread=slope_spread,
    )


def _rate_and_slope(fleet: Fleet, prior: Prior) -> tuple[float, float]:
    cells = Cells.by_month(Exposure.of(fleet), fleet.failures, fleet.builds[1])
    terms = AgeTerms(np.empty(0), centre=np.log(REFERENCE_AGE))(cells.age)
    curve = fit_age_curve(cells, terms, np.array([prior.slope]), np.array([prior.slope_spread]))
    return np.log(cells.failures.sum() / curve.period_exposure.sum()), curve.coefficients[0]
