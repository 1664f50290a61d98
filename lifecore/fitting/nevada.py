"""Builds a Nevada chart of actual failures, beside those that a fit expects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from lifecore.arrays import Floats, Ints
from lifecore.fitting.curves import Curves
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet


@dataclass(frozen=True)
class Nevada:
    """The counts are groups of cohorts × periods. Months are counted from January 1970."""

    actual: Floats
    expected: Floats
    rows: Floats
    """Each group starts at this month of entry, or on the age clock at this age of its cohorts."""
    edges: Floats
    """The periods lie between these months, or on the age clock between these ages."""

    @property
    def residuals(self) -> Floats:
        """Return deviance residuals, near standard normal under the fit. NaN means no exposure."""
        actual, expected = self.actual, np.maximum(self.expected, 1e-12)
        deviance = actual * np.log(np.maximum(actual, 1e-300) / expected) - (actual - expected)
        values = np.sign(actual - expected) * np.sqrt(2 * np.maximum(deviance, 0))
        return np.where((self.expected > 1e-9) | (actual > 0), values, np.nan)

    @classmethod
    def of_covers(cls, covers: Sequence[tuple[Exposure, Sequence[Curves]]], most: int = 40) -> Self:
        """Chart the sum over a product's covers, each with its exposure and its competing modes.

        The chart has about `most` rows and columns, or fewer. A cell expects the sum of its units'
        hazard increments while they were at risk in it.
        """
        exposures = [exposure for exposure, _ in covers]
        calendar = exposures[0].fleet.calendar
        now = -int(calendar.month_of(np.array("1970-01-01", "datetime64[D]"))) if calendar else 0

        def keys(fleet: Fleet) -> Floats:
            return (now + fleet.cohorts.month).astype(float) if calendar else fleet.cohorts.age

        seen = np.concatenate([keys(one.fleet)[_cohorts_seen(one)] for one in exposures])
        if calendar is None:
            longest = max((one.fleet for one in exposures), key=lambda fleet: fleet.oldest_age)
            ages, edges = np.unique(seen), _age_edges(longest)
            rows = np.array([part[0] for part in np.array_split(ages, min(most // 2, ages.size))])
            times = edges
        else:
            rows = _month_edges(seen, most)[:-1].astype(float)
            spans = np.concatenate([_times_seen(one) for one in exposures])
            starts = _month_edges(now + calendar.month_at(spans), most)
            edges, times = starts.astype(float), calendar.start_of(starts - now)

        cells = np.zeros((2, rows.size, times.size - 1))
        for exposure, modes in covers:
            group = np.maximum(np.searchsorted(rows, keys(exposure.fleet), "right") - 1, 0)
            own = exposure.recorded(group, times, exposure.fleet.failures, partial(_hazard, modes))
            cells[:, : len(own[0])] += own
        expected, actual = cells
        # What follows the last unit's exit is left off.
        height, width = np.argwhere(actual + expected > 1e-9).max(axis=0, initial=0) + 1
        expected = np.maximum(expected[:height, :width], 0)
        return cls(actual[:height, :width], expected, rows[:height], edges[: width + 1])


def _cohorts_seen(exposure: Exposure) -> Ints:
    return np.append(exposure.cohort[exposure.on_record], exposure.fleet.failures.cohort)


def _times_seen(exposure: Exposure) -> Floats:
    spans = np.array([exposure.start + 1e-3, exposure.end]) + exposure.entry
    return np.append(spans[:, exposure.on_record], exposure.failure_times(exposure.fleet.failures))


def _hazard(modes: Sequence[Curves], ages: Floats) -> Floats:
    return np.asarray(np.sum([curve.cumulative_hazard(ages) for curve in modes], axis=0))


def _month_edges(months: Floats | Ints, most: int) -> Ints:
    """Return edges of calendar months, quarters, half-years or years that cover the months."""
    first, last = int(months.min()), int(months.max())
    needed = (last - first + 1) / most
    width = next((span for span in (1, 3, 6) if span >= needed), 12 * -int(-needed // 12))
    return np.arange(first - first % width, last + width + 1, width)


def _age_edges(fleet: Fleet, bins: int = 12) -> Floats:
    """Return round ages as edges, or the ages of inspection if there were only a few."""
    failures, oldest = fleet.failures, fleet.oldest_age
    width = float(np.median(failures.upper - failures.lower)) if failures.count.size else 0.0
    if width * bins * 2 < oldest:
        spans = 10 ** np.floor(np.log10(oldest / bins)) * np.array([1, 2, 5, 10])
        span = float(spans[np.argmax(spans >= oldest / (1.5 * bins))])
        return span * np.arange(int(np.ceil(oldest / span)) + 1, dtype=np.float64)
    inspections = np.unique(np.concatenate([[0.0, oldest], failures.lower, failures.upper]))
    if inspections.size <= 2 * bins + 1:
        return inspections
    return np.linspace(0, oldest, max(int(oldest / width), 1) + 1)
