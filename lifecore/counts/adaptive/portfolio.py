"""What a product with few failures can learn from the other products."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from lifecore.age_curve import AgeBasis, Cells, fit_age_curve
from lifecore.counts.adaptive.prior import REFERENCE_AGE, Prior
from lifecore.fleet import Fleet
from lifecore.triangle import Triangle, build_months

FAILURES_TO_STAND_ALONE = 10
"""A product with fewer learns from the products that have at least this many."""
_FEWEST_PEERS = 3


def learn_prior(fleets: Iterable[Fleet]) -> Prior | None:
    """A prior from the failure rates and age slopes of other products. None if too few can teach.

    Each spread is that between the products, pooled with the default as if from two more, and
    widened for the error of the mean.
    """
    vague = Prior()
    peers = [
        _rate_and_slope(fleet, vague)
        for fleet in fleets
        if fleet.calendar is not None and fleet.failure_count >= FAILURES_TO_STAND_ALONE
    ]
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
    triangle = Triangle.by_month(fleet, build_months(fleet)[1])
    cells = Cells.of(triangle, AgeBasis(np.empty(0))(triangle.age) - np.log(REFERENCE_AGE))
    curve = fit_age_curve(cells, np.array([prior.slope]), np.array([prior.slope_spread]))
    return np.log(cells.failures.sum() / curve.period_exposure.sum()), curve.coefficients[0]
