"""Spreads each failure that was found at an inspection over the ages since the last one.

Put in the middle of that span, they would make a cohort that was inspected late look unlike the
others. So each is shared out over its span by the fleet's own hazard, which is found with it by
expectation-maximization on a grid of ages.
"""

from dataclasses import replace

import numpy as np

from lifecore.arrays import Floats, sum_equal_rows, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet

_GRID_STEPS, _EM_ROUNDS = 30, 300


def has_inspections(fleet: Fleet) -> bool:
    return fleet.calendar is None and bool(np.any(fleet.failures.upper > fleet.failures.lower))


def spread_over_inspections(fleet: Fleet) -> Fleet:
    """Return the fleet with each such failure split into fractions, at the ends of grid steps."""
    wide = fleet.failures.upper > fleet.failures.lower
    exact, censored = fleet.failures.take(~wide), fleet.failures.take(wide)
    ends = np.unique([censored.lower, censored.upper])
    ends = ends[np.linspace(0, ends.size - 1, min(ends.size, _GRID_STEPS)).round().astype(np.int64)]
    edges = np.unique([*ends, *np.linspace(0, fleet.oldest_age, _GRID_STEPS)])

    # Those units are at risk for certain only up to the start of their span.
    until_last_seen = replace(censored, upper=censored.lower)
    known_alive = replace(fleet, failures=exact.joined([exact, until_last_seen]))
    time = np.diff(Exposure.of(known_alive).time_up_to(edges))
    step = np.searchsorted(edges, exact.upper).clip(1, edges.size - 1) - 1
    failed = total_by(step, exact.count, time.size)

    def step_probabilities(lower: Floats, upper: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """Return P(failed in the step) and the step's length in the span, as spans × steps."""
        length = np.diff(edges.clip(lower[:, None], upper[:, None]))
        increments = length * rates
        shares = np.exp(increments - np.cumsum(increments, axis=1)) * -np.expm1(-increments)
        return shares / shares.sum(axis=1, keepdims=True), length

    (lower, upper), counts = sum_equal_rows((censored.lower, censored.upper), censored.count)
    total_time = time.sum() + counts @ (upper - lower)
    rates = np.full(time.size, fleet.failures.count.sum() / total_time)
    for _ in range(_EM_ROUNDS):
        shares, length = step_probabilities(lower, upper, rates)
        alive = 1 - np.cumsum(shares, axis=1) + shares / 2
        at_risk = time + counts @ (alive * length) * (not fleet.repaired)
        rates = (failed + counts @ shares + 1e-9) / np.maximum(at_risk, 1e-12 * edges[-1])

    shares = step_probabilities(censored.lower, censored.upper, rates)[0]
    row, step = np.nonzero(shares > 1e-9)
    age = np.minimum(edges[step + 1], censored.upper[row])
    fractions: np.ndarray = censored.count[row] * shares[row, step]
    pieces = replace(censored.take(row), lower=age, upper=age, count=fractions)
    return replace(fleet, failures=exact.joined([exact, pieces]))
