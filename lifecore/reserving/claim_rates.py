"""Claims per 1,000 units and cost per unit, by build month and months in service.

A span of age has the rate (claims on record + claims to come)/(units followed through it), and a
cell is the sum of the spans up to its age. A cell with nearly all its time on record shows the
record alone. Any other is projected.
"""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from lifecore.arrays import Flags, Floats, Ints, total_by
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.projection import AMOUNTS, Projection
from lifecore.reserving.postings import claim_costs

_NEARLY_ALL = 0.98
_USUAL_MONTHS = (1, 3, 6, *range(12, 601, 12))
_EVERY_MONTH_TO = 36
# A cover of whole months is a day or two longer or shorter in mean months.
_SLACK = 0.1


def claim_rates(
    fleet: Fleet, projections: Sequence[Projection], price: float | None
) -> dict[str, Any]:
    """Return the columns of a long table, for a fleet with dates and no planned sales.

    There is a projection for each cover, or none at all. Cells past the end of one are left out.
    A cover that has ended adds nothing at later ages. `price` is for a claim with no cost.
    """
    covers, calendar = [one.whole for one in fleet.covers], fleet.calendar
    assert calendar is not None
    last_age = max(_last_ages(one).max() for one in covers)
    ages = _ages(last_age, max(one.oldest_age for one in covers))
    months = np.unique(np.concatenate([one.builds[0] for one in covers]))
    rates = np.zeros((2, months.size, ages.size))
    is_projected, is_followed, is_lacking = np.zeros((3, months.size, ages.size), dtype=bool)
    units = np.zeros(months.size, dtype=np.int64)
    for one, projection in zip_longest(covers, projections):
        own, projected, followed, known = _of_one_cover(one, projection, price, ages)
        row = np.searchsorted(months, one.builds[0])
        rates[:, row] += own
        is_projected[row] |= projected
        is_followed[row] |= followed
        is_lacking[row] |= ~known
        units[row] = total_by(one.builds[1], one.cohorts.units, row.size)
    shown = is_followed & ~is_lacking
    row, column = np.nonzero(shown)
    return {
        "built": calendar.first_day(months[row]),
        "months_in_service": ages[column].astype(np.int64),
        "units": units[row],
        "claims_per_1000": 1_000 * rates[0][shown],
        "cost_per_unit": rates[1][shown],
        "is_projected": is_projected[shown],
    }


def _last_ages(fleet: Fleet) -> Floats:
    return np.asarray(np.ceil(fleet.cohorts.cover - _SLACK).clip(1))


def _of_one_cover(
    fleet: Fleet, projection: Projection | None, price: float | None, ages: Floats
) -> tuple[Floats, Flags, Flags, Flags]:
    """Return the claims and the cost a unit, each as build months × ages, and three flags of each
    cell: whether it is projected, whether units are followed that far, and whether it is known."""
    calendar, cohorts, failures = fleet.calendar, fleet.cohorts, fleet.failures
    assert calendar is not None
    months, last_age = fleet.builds[0], _last_ages(fleet)
    units = _units_followed(fleet, ages, last_age)

    # Claims and their cost, each as build months × spans of age.
    span = np.searchsorted(ages, np.minimum(failures.age, last_age[failures.cohort]))
    counts = failures.count[:, None] * (span[:, None] == np.arange(ages.size))
    cost = claim_costs(failures.cost, price)
    amounts = counts, counts * np.nan_to_num(cost)[:, None]
    seen = np.array([_by_build(fleet, failures.cohort, amount) for amount in amounts])
    if price is None and np.isnan(cost).all():
        seen[1] = np.nan
    in_all = seen + (_to_come(projection, months, ages) if projection else 0)

    is_projected: Flags = _share_on_record(fleet, ages) < _NEARLY_ALL
    known = ~is_projected
    if projection:
        age_at_end = cohorts.age + calendar.start_of(np.array(projection.months))
        known |= _share_passed(fleet, ages, age_at_end) >= _NEARLY_ALL
    followed = np.cumprod(units > 0.5, axis=1, dtype=bool)
    # Units that are not followed at an age within their cover leave every later cell unknown.
    months_left = (last_age[:, None] - np.append(0, ages[:-1])).clip(0, 1)
    covered = _by_build(fleet, slice(None), months_left) > 0
    known &= np.cumprod(followed | ~covered, axis=1, dtype=bool)
    rates: Floats = np.cumsum(np.array([seen, in_all]) * followed / np.maximum(units, 0.5), axis=-1)
    return np.where(is_projected, rates[1], rates[0]), is_projected, followed, known


def _to_come(projection: Projection, months: Ints, ages: Floats) -> Floats:
    """Return the claims and the cost to come, each as build months × spans up to these ages."""
    cells, spans = projection.cells, ages.size + 1
    row = np.searchsorted(months, cells["build_month"])
    cell = np.asarray(row * spans + np.searchsorted(ages, cells["age_to"]))
    to_come = np.array([total_by(cell, cells[name], months.size * spans) for name in AMOUNTS])
    to_come[1] += 0.0 if projection.is_priced else np.nan
    return to_come.reshape(2, -1, spans)[..., :-1]


def _by_build(fleet: Fleet, cohort: Ints | slice, values: Floats) -> Floats:
    """Sum rows × spans into build months × spans. Each row belongs to a cohort."""
    months, build = fleet.builds
    spans = values.shape[1]
    cell = build[cohort, None] * spans + np.arange(spans)
    return total_by(cell, values, months.size * spans).reshape(-1, spans)


def _units_followed(fleet: Fleet, ages: Floats, last_age: Floats) -> Floats:
    """Return the units whose claims count in each span, less those removed under cover."""
    cohorts, removals, starts = fleet.cohorts, fleet.removals, np.append(0, ages[:-1])

    def from_age(first: Floats, cohort: Ints | slice, units: Ints) -> Floats:
        share = ((ages - first[:, None]) / (ages - starts)).clip(0, 1)
        return _by_build(fleet, cohort, units[:, None] * share * (starts < last_age[cohort, None]))

    removed = removals.count * (removals.age < cohorts.cover[removals.cohort])
    entered = from_age(cohorts.observed_from, slice(None), cohorts.units)
    return entered - from_age(removals.age, removals.cohort, removed)


def _share_on_record(fleet: Fleet, ages: Floats) -> Floats:
    """Return the share of each cell's time whose claims have been reported by now."""
    cohorts, delay = fleet.cohorts, fleet.delay.so_far
    reported_to = np.minimum(cohorts.age - delay.delays[:, None], cohorts.observed_to)
    shares = [_share_passed(fleet, ages, age) for age in reported_to]
    return np.asarray(np.average(shares, axis=0, weights=delay.shares))


def _share_passed(fleet: Fleet, ages: Floats, age_of_cohort: Floats) -> Floats:
    """Return the share of each cell's time that has passed when the cohorts reach these ages."""
    whole, units = np.minimum(ages, fleet.cohorts.cover[:, None]), fleet.remaining[:, None]
    passed = np.minimum(age_of_cohort.clip(0)[:, None], whole)
    passed, whole = (_by_build(fleet, slice(None), time * units) for time in (passed, whole))
    return np.where(whole > 0, passed / np.maximum(whole, 1e-300), 1.0)


def _ages(cover: float, oldest: float) -> Floats:
    """Return the ages to show: each month of a cover, or without one the usual few."""
    if np.isinf(cover):
        return np.array([age for age in _USUAL_MONTHS if age <= max(oldest, 12)], dtype=float)
    ages = np.unique([*range(1, _EVERY_MONTH_TO), *_USUAL_MONTHS, cover])
    return np.asarray(ages[ages <= cover], dtype=float)
