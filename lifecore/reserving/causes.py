"""The claims to come, shared out among the parts or the modes that cause them.

A model forecasts each of its modes as a whole. A cause takes the share that it has had of that
mode, times a factor for the build month and one for the age. With d of its claims there, where its
share would give e, a factor is (d + k)/(e + k). So a part that wears out, or that is bad in some
months, gets its due. Its price is its own mean, drawn toward the mode's by k claims.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.fleet import Labels
from lifecore.forecasting.breakdown import Breakdown
from lifecore.reserving.ahead import Ahead

_BANDS = 6
_K = 5.0


def to_come_by(causes: Labels, expected: Breakdown) -> dict[str | None, Floats]:
    """Claims and cost (or NaN) of each cause. `causes` names that of each of the fleet's failures.

    What is to come in a mode that has had no claim yet is under None.
    """
    fleet = expected.exposure.fleet
    failures, ages = fleet.failures, np.unique(fleet.failures.dividing_ages(_BANDS))
    ahead = Ahead.of(expected, ages)
    money = ahead.counts * np.nan if ahead.costs is None else ahead.costs
    build, band = fleet.builds[1][failures.cohort], np.searchsorted(ages, failures.upper)
    found: dict[str | None, Floats] = defaultdict(lambda: np.zeros(2))
    for modes, counts, costs in zip(expected.modes.values(), ahead.counts, money, strict=True):
        own = failures.of_modes(modes)
        if not own.any():
            found[None] += [counts.sum(), costs.sum()]
            continue
        cause, names = pd.factorize(causes[own], use_na_sentinel=False)
        weights = failures.count[own]
        shares = (
            total_by(cause, weights, names.size)[:, None, None]
            * _factors(cause, build[own], weights, counts.shape[0])[:, :, None]
            * _factors(cause, band[own], weights, counts.shape[1])[:, None, :]
        )
        dearer = shares * _prices(cause, failures.cost[own], weights)[:, None, None]
        parts = [
            (one / one.sum(axis=0) * total).sum(axis=(1, 2))
            for one, total in ((shares, counts), (dearer, costs))
        ]
        for name, values in zip(names, np.array(parts).T, strict=True):
            found[name if isinstance(name, str) else None] += values
    return dict(found)


def _factors(cause: Ints, place: Ints, weights: Ints, places: int) -> Floats:
    """Causes × places."""
    causes = cause.max() + 1
    seen = total_by(cause * places + place, weights, causes * places).reshape(causes, places)
    usual = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
    return np.asarray((seen + _K) / (usual + _K))


def _prices(cause: Ints, cost: Floats, weights: Ints) -> Floats:
    """As multiples of the mode's."""
    known = weights * np.isfinite(cost)
    claims, paid = (total_by(cause, one, 0) for one in (known, known * np.nan_to_num(cost)))
    if paid.sum() <= 0:
        return np.ones(claims.size)
    return np.asarray((paid * claims.sum() / paid.sum() + _K) / (claims + _K))
