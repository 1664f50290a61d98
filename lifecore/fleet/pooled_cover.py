"""Like lengths of cover as one, for a large fleet whose units each have their own last day.

The work of a forecast grows with the number of distinct pairs of entry and cover. A mean length
keeps the units' total time under cover, and no claim changes sides.
"""

import numpy as np

from lifecore.arrays import Floats, Ints, number_columns, total_by
from lifecore.fleet.calendar import DAYS_PER_MONTH, Calendar
from lifecore.records.as_of import last_days_of_cover
from lifecore.records.joins import positions
from lifecore.records.product import Records

_MOST_PAIRS = 10_000
_WIDTHS = (0.25, 0.5, 1, 2, 4)
"""In months. The narrowest bands of length that leave few enough pairs are taken."""


def pooled_cover(
    records: Records, calendar: Calendar, entry: Floats, months: Floats
) -> tuple[Floats, tuple[str, ...]]:
    """Return the months of cover to forecast each cohort with, and a note if any are pooled."""
    if months.size <= _MOST_PAIRS:
        return months, ()
    dated = ~np.isnat(last_days_of_cover(records.cohorts))

    def are_few(lengths: Floats | Ints) -> bool:
        return bool(number_columns(np.array([entry[dated], lengths])).max() < _MOST_PAIRS)

    if not dated.any() or are_few(months[dated]):
        return months, ()
    for width in _WIDTHS:
        if are_few(band := np.round(months[dated] / width).astype(np.int64)):
            break
    units, pooled = records.cohorts["units"].to_numpy()[dated] + 1e-9, months.copy()
    pooled[dated] = total_by(band, units * months[dated], 0)[band] / total_by(band, units, 0)[band]

    # A cohort keeps its own cover if it has a failure between the two ends.
    ends = entry + np.array([calendar.cover_ticks(entry, length) for length in (months, pooled)])
    cohort = positions(records.cohorts[["cohort"]], records.failures[["cohort"]])
    failed = calendar.ticks(records.failures["failure_date"].to_numpy())
    between = (failed < ends[0, cohort]) != (failed < ends[1, cohort])
    own = cohort[between & (cohort >= 0)]
    pooled[own] = months[own]
    days = round(width * DAYS_PER_MONTH)
    note = (
        f"warranty_end gives many lengths of cover, so those within {days} days of each other "
        "are forecast at their mean. Each claim is judged by its own unit's last day."
    )
    return pooled, (note,)
