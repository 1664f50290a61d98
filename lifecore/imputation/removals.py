"""Estimates from the removals on record how fast units will go on leaving service.

Removals are of two kinds. Some come steadily, as units are scrapped, stolen or cancelled, and will
go on. Others are one-offs, as when a site is closed, and say nothing of the months ahead. A month
counts as a one-off if it has far more removals than the other months would give it.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from lifecore.arrays import TINY, Flags, Floats, Ints, total_by
from lifecore.fleet.attrition import Attrition
from lifecore.fleet.cells import Cells
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Failures
from lifecore.records.wording import plural

# A one-off has more removals than so many times the usual rate would give, but by this chance.
_ONE_OFF_RATIO, _BY_CHANCE = 3.0, 1e-3
_FEWEST_REMOVALS, _FEWEST_MONTHS = 10, 3
_REMOVALS_PER_BAND, _MOST_BANDS = 30, 8
_END_OF_COVER = 0.1  # A removal within so many months of the end of cover only records that end.


def with_attrition(fleet: Fleet) -> Fleet:
    """Add the steady rate of removals to a dated fleet, if it shows one, with a note."""
    removals, cohorts = fleet.removals, fleet.cohorts.take(fleet.removals.cohort)
    age = removals.time + cohorts.age
    observed = (age > cohorts.observed_from) & (age < cohorts.observed_to + 1e-9)
    removals = removals.take(observed & (age < cohorts.cover - _END_OF_COVER))
    if removals.count.sum() < _FEWEST_REMOVALS:
        return fleet
    events = replace(Failures.none(), cohort=removals.cohort, count=removals.count)
    events = replace(events, lower=removals.age, upper=removals.age, off_centre=0 * removals.age)
    in_service = Exposure.of(replace(fleet, delay=ReportDelay.none(), usage=None))
    cells = Cells.by_month(in_service, events, fleet.entering_together()[1])

    steady = _steady_months(cells)
    counts, time = (
        values * steady[cells.period] for values in (cells.failures, cells.time_at_risk)
    )
    if (
        counts.sum() < _FEWEST_REMOVALS
        or np.count_nonzero(cells.by_period(counts)) < _FEWEST_MONTHS
    ):
        note = (
            f"The {plural(removals.count.sum(), 'removal')} on record show no steady rate, so no "
            "more are expected."
        )
        return replace(fleet, notes=(*fleet.notes, note))
    starts, band = _age_bands(cells.age, counts)
    rates = total_by(band, counts, 0) / np.maximum(total_by(band, time, 0), TINY)
    misses = cells.by_period(counts - rates[band] * time)
    error = np.sqrt(max(misses @ misses, counts.sum())) / counts.sum()
    note = (
        "Units are expected to go on leaving service as they have by their age, at "
        f"{counts.sum() / time.sum():.2%} a month on average, and then to claim no more."
    )
    if one_offs := cells.failures.sum() - counts.sum():
        note += (
            f" That leaves out {plural(one_offs, 'removal')} in "
            f"{plural(int(np.sum(~steady)), 'month')} with far more than usual, taken as one-offs."
        )
    return replace(fleet, attrition=Attrition(starts, rates, error), notes=(*fleet.notes, note))


def _steady_months(cells: Cells) -> Flags:
    """Flag the months without a one-off. The usual rate starts as the median month's."""
    counts, time = cells.by_period(cells.failures), cells.by_period(cells.time_at_risk)
    rates = (counts + 0.5) / np.maximum(time, TINY)
    rate = np.quantile(rates, 0.5, weights=time, method="inverted_cdf")

    def ordinary(rate: float) -> Flags:
        chance = special.gammainc(counts, _ONE_OFF_RATIO * rate * time + TINY)
        return np.asarray(chance > _BY_CHANCE)

    steady = ordinary(rate)
    return ordinary((counts[steady].sum() + 0.5) / time[steady].sum())


def _age_bands(ages: Floats, counts: Floats) -> tuple[Floats, Ints]:
    """Cut the ages at whole months into bands with like counts, and give each cell's band."""
    bands = int(np.clip(counts.sum() // _REMOVALS_PER_BAND, 1, _MOST_BANDS))
    cuts = np.quantile(ages, np.arange(bands) / bands, weights=counts, method="inverted_cdf")
    starts = np.unique([0.0, *np.floor(cuts[1:])])
    return starts, np.searchsorted(starts, ages, side="right") - 1
