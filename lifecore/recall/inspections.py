"""Failures that were found at an inspection, and may have happened at any age since the last.

Put in the middle of that span, they would make a cohort that was inspected late look unlike the
others. So each is shared out over its span by the fleet's own hazard, which is found with it by
expectation-maximization on a grid of ages.
"""

from dataclasses import replace

import numpy as np

from lifecore.arrays import pool, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet

_STEPS, _ROUNDS = 30, 300


def has_inspections(fleet: Fleet) -> bool:
    return fleet.calendar is None and bool(np.any(fleet.failures.upper > fleet.failures.lower))


def spread_over_inspections(fleet: Fleet) -> Fleet:
    """With fractions of those failures at the ends of the grid's steps."""
    wide = fleet.failures.upper > fleet.failures.lower
    exact, found = fleet.failures.take(~wide), fleet.failures.take(wide)
    ends = np.unique([found.lower, found.upper])
    ends = ends[np.linspace(0, ends.size - 1, min(ends.size, _STEPS)).round().astype(np.int64)]
    edges = np.unique([*ends, *np.linspace(0, fleet.oldest_age, _STEPS)])

    # Those units are at risk for certain only up to the start of their span.
    sure = replace(found, upper=found.lower)
    time = np.diff(
        Exposure.of(replace(fleet, failures=exact.joined([exact, sure]))).time_up_to(edges)
    )
    step = np.searchsorted(edges, exact.upper).clip(1, edges.size - 1) - 1
    failed = total_by(step, exact.count, time.size)

    def chances(lower: np.ndarray, upper: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, ...]:
        """Spans × steps: the chance of each step, and its length within the span."""
        length = np.diff(edges.clip(lower[:, None], upper[:, None]))
        gains = length * rates
        shares = np.exp(gains - np.cumsum(gains, axis=1)) * -np.expm1(-gains)
        return shares / shares.sum(axis=1, keepdims=True), length

    (lower, upper), counts = pool((found.lower, found.upper), found.count)
    rates = np.full(time.size, fleet.failures.count.sum() / (time.sum() + counts @ (upper - lower)))
    for _ in range(_ROUNDS):
        shares, length = chances(lower, upper, rates)
        alive = 1 - np.cumsum(shares, axis=1) + shares / 2
        at_risk = time + counts @ (alive * length) * (not fleet.repaired)
        rates = (failed + counts @ shares + 1e-9) / np.maximum(at_risk, 1e-12 * edges[-1])

    shares = chances(found.lower, found.upper, rates)[0]
    row, step = np.nonzero(shares > 1e-9)
    age = np.minimum(edges[step + 1], found.upper[row])
    pieces = replace(
        found.take(row), lower=age, upper=age, count=found.count[row] * shares[row, step]
    )
    return replace(fleet, failures=exact.joined([exact, pieces]))
