"""Claims per 1,000 units and cost per unit, by build month and months in service.

A span of age has the rate (claims on record + claims to come)/(units followed through it), and a
cell is the sum of the spans up to its age. A cell with nearly all its time on record shows the
record alone. Any other is projected.
"""

from typing import Any

import numpy as np

from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.breakdown import Breakdown
from lifecore.reserving.ahead import Ahead

_NEARLY_ALL = 0.98
_USUAL_MONTHS = (1, 3, 6, *range(12, 601, 12))
_EVERY_MONTH_TO = 36
# A cover of whole months is a day or two longer or shorter in mean months.
_SLACK = 0.1


def claim_rates(fleet: Fleet, expected: Breakdown | None, price: float | None) -> dict[str, Any]:
    """The columns of a long table, for a fleet with dates and no planned sales.

    Cells past the horizon of `expected` are left out. `price` is for a claim with no cost.
    """
    calendar, cohorts, failures = fleet.calendar, fleet.cohorts, fleet.failures
    assert calendar is not None
    months, build = fleet.builds
    last = np.ceil(cohorts.cover - _SLACK).clip(1)
    ages = _ages(last.max(), fleet.oldest_age)

    def by_build(cohort: Ints, values: Floats) -> Floats:
        """From rows × spans."""
        return np.array([total_by(build[cohort], one, months.size) for one in values.T]).T

    def followed(first: Floats, cohort: Ints, units: Ints) -> Floats:
        starts = np.append(0, ages[:-1])
        share = ((ages - first[:, None]) / (ages - starts)).clip(0, 1)
        return by_build(cohort, units[:, None] * share * (starts < last[cohort, None]))

    every, gone = np.arange(build.size), fleet.removals
    early = gone.age < cohorts.cover[gone.cohort]
    units = followed(cohorts.observed_from, every, cohorts.units)
    units -= followed(gone.age, gone.cohort, gone.count * early)

    span = np.searchsorted(ages, np.minimum(failures.age, last[failures.cohort]))
    counts = failures.count[:, None] * (span[:, None] == np.arange(ages.size))
    cost = np.where(np.isnan(failures.cost), np.nan if price is None else price, failures.cost)
    seen = np.array([by_build(failures.cohort, counts * one) for one in (1.0, cost[:, None])])
    seen[1] += 0.0 if price is not None or np.isfinite(cost).any() else np.nan
    whole = seen.copy()
    if expected is not None:
        ahead = Ahead.of(expected, ages)
        whole[0] += ahead.counts.sum(axis=0)[:, :-1]
        whole[1] += np.nan if ahead.costs is None else ahead.costs.sum(axis=0)[:, :-1]

    def share_by(age: Floats) -> Floats:
        """Of each cell's time, the share that has passed when the cohorts are at that age."""
        wanted = np.minimum(ages, cohorts.cover[:, None])
        passed = np.minimum(age.clip(0)[:, None], wanted) * fleet.remaining[:, None]
        total = by_build(every, wanted * fleet.remaining[:, None])
        return np.where(total > 0, by_build(every, passed) / np.maximum(total, 1e-300), 1.0)

    delays = zip(fleet.delay.delays, fleet.delay.shares / fleet.delay.shares.sum(), strict=True)
    recorded = (w * share_by(np.minimum(cohorts.age - d, cohorts.observed_to)) for d, w in delays)
    projected = sum(recorded, start=np.zeros(units.shape)) < _NEARLY_ALL
    given = ~projected
    if expected is not None:
        given |= share_by(cohorts.age + expected.exposure.edges[-1]) >= _NEARLY_ALL
    given &= np.cumprod(units > 0.5, axis=1, dtype=bool)
    seen, whole = (np.cumsum(one / np.maximum(units, 0.5), axis=-1) for one in (seen, whole))
    claims, costs = np.where(projected, whole, seen)[:, given]
    row, column = np.nonzero(given)
    return {
        "built": calendar.first_day(months[row]),
        "months_in_service": ages[column].astype(np.int64),
        "units": total_by(build, cohorts.units, months.size)[row].astype(np.int64),
        "claims_per_1000": 1_000 * claims,
        "cost_per_unit": costs,
        "is_projected": projected[given],
    }


def _ages(cover: float, oldest: float) -> Floats:
    """Each month of a cover, and without one the usual few."""
    if np.isinf(cover):
        return np.array([age for age in _USUAL_MONTHS if age <= max(oldest, 12)], dtype=float)
    ages = np.unique([*range(1, _EVERY_MONTH_TO), *_USUAL_MONTHS, cover])
    return np.asarray(ages[ages <= cover], dtype=float)
