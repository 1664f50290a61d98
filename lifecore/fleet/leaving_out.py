"""Keeping the failures of some calendar months, and the time at risk in them, from every fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet


def leaving_out(fleet: Fleet, months: Sequence[str]) -> Fleet:
    """Leave out the months, given as YYYY-MM. A unit that failed in one is gone all the same."""
    if (calendar := fleet.calendar) is None or not months:
        return fleet
    numbers = calendar.month_of(np.array(months, "M8[D]"))
    numbers = numbers[calendar.start_of(numbers) < 0]
    if numbers.size == 0:
        return fleet
    ends = -calendar.start_of(np.array([numbers + 1, numbers])).clip(max=0)
    delay = replace(fleet.delay, left_out=tuple((start, end, 0.0) for start, end in ends.T))
    kept = ~np.isin(calendar.month_at(fleet.failures.time), numbers)
    if kept.size and not kept.any():
        raise InputError(
            f"{fleet.product}: all its failures lie in leave_out_months. Leave out fewer months."
        )
    return replace(fleet.counting(kept), delay=delay, before_leaving_out=fleet)
