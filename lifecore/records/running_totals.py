"""How running totals are told from plain counts, and turned into them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Floats, Ints
from lifecore.errors import InputError
from lifecore.records.joins import row_codes

RISES_TO_DOUBT = 8
"""Fewer rises than this may be chance, unless the values are many."""
NEGLIGIBLE_FALLS = 0.001
"""Falls that add up to this share of the rises are as good as none."""
SMOOTH = 0.5
"""Poisson counts have a roughness of about 0.6 or more, and their running totals about 0.3."""
HIGH_START, VERY_SMOOTH = 2.5, 0.4
"""A running total mostly starts with one usual step. If it starts so many times higher, it must be
this smooth."""
_TELLING = 5  # Below this, totals scatter much as counts do, so they weigh less.


@dataclass(frozen=True)
class CountSeries:
    """Counts or running totals. Those of one cohort and mode stand together, in order of time."""

    values: Floats
    series: Ints
    """The number of each value's cohort and mode."""
    times: Floats
    rows: Ints
    """The position of each value in its table."""
    of_whole_fleet: bool = False
    """The values name no cohort, so even plain counts grow steadily as the fleet does."""

    @classmethod
    def of_lists(cls, lists: Sequence[Sequence[float]]) -> Self:
        values = np.concatenate(lists)
        series = np.repeat(np.arange(len(lists)), [len(one) for one in lists])
        return cls(values, series, np.arange(values.size, dtype=float), np.arange(values.size))

    @classmethod
    def of_table(cls, table: pd.DataFrame, wanted: Flags) -> Self:
        """Take the `wanted` rows of typed failures or removals that have a count and a time."""
        days = table["failure_date" if "failure_date" in table else "removal_date"].to_numpy()
        times = np.where(np.isnat(days), table["age"], days.astype(float))
        counts = table["count"].to_numpy()
        series = row_codes(table.filter(["product", "cohort", "mode"]))
        rows = np.lexsort((times, series))
        rows = rows[(wanted & np.isfinite(counts + times) & (counts >= 0))[rows]]
        unnamed = bool(table["cohort"].isna().all())
        return cls(counts[rows], series[rows], times[rows], rows, unnamed)

    @property
    def dip(self) -> bool:
        return bool((self._steps(self.values) < 0).any())

    @property
    def are_long(self) -> bool:
        """Tell whether there are many rises, and three values or more to a series on average."""
        steps = self._steps(self.values)
        return bool(np.sum(steps > 0) >= RISES_TO_DOUBT and 3 * steps.size >= 2 * self.values.size)

    @property
    def climb(self) -> bool:
        """Tell whether the values, however few, always rise by about as much as they start with."""
        steps = self._steps(self.values)
        return bool(steps.size > 1 and steps.min() > 0 and self._start < HIGH_START * steps.mean())

    def seem_running_totals(self) -> bool:
        """Tell whether the values never fall, or dip only a little and are too smooth for counts.

        Counts that rise with age still scatter by chance, and a running total hardly does.
        """
        steps = self._steps(self.values)
        rises = np.count_nonzero(steps > 0)
        enough = rises >= RISES_TO_DOUBT or (rises and steps.size > 4 * RISES_TO_DOUBT)
        if not enough or not self._steps(self.times).all():
            return False
        falls = -steps[steps < 0].sum() / steps[steps > 0].sum()
        never_fall = falls <= NEGLIGIBLE_FALLS and not self.of_whole_fleet
        limit = VERY_SMOOTH if self._start > HIGH_START * steps.mean() else SMOOTH
        return bool(never_fall or falls + self._roughness() < limit)

    def increments(self, place_of: Callable[[int], str]) -> Floats:
        """Return the count that each running total adds. `place_of` names a row for a refusal.

        A total may dip by 2 or by a quarter, as claims are reversed. That is taken off the latest
        counts before it, so that each cohort's counts add up to its last total.
        """
        totals, series = self.values, self.series
        for at in np.flatnonzero((np.diff(series) == 0) & (np.diff(self.times) == 0)):
            raise InputError(
                f"{place_of(self.rows[at + 1])}: its cohort has another running total at that "
                "time. Add them up, or use --no-cumulative."
            )
        highest = pd.Series(totals).groupby(series).cummax().to_numpy()
        for at in np.flatnonzero(highest - totals > np.maximum(2, highest / 4)):
            raise InputError(
                f"{place_of(self.rows[at])}: the running total falls from {highest[at]:.0f} to "
                f"{totals[at]:.0f}. Correct it, or use --no-cumulative."
            )
        lasting = pd.Series(totals[::-1]).groupby(series[::-1]).cummin()[::-1]
        return np.asarray(lasting.groupby(series).diff().fillna(lasting))

    @property
    def _start(self) -> float:
        return float(self.values[np.diff(self.series, prepend=-1) != 0].mean())

    def _steps(self, values: Floats) -> Floats:
        return np.asarray(np.diff(values)[np.diff(self.series) == 0])

    def _roughness(self) -> float:
        """Return how far the second differences lie from their mean, on average. Each is measured
        in standard deviations of Poisson counts, up to 1. Those that hold a fall are left out."""
        first, middle, last = self.values[:-2], self.values[1:-1], self.values[2:]
        usable = (self.series[:-2] == self.series[2:]) & (first <= middle) & (middle <= last)
        usable &= (first >= 0) & (last > 0)
        if not usable.any():
            return 1.0
        variance = (first + 4 * middle + last)[usable]
        bends = (first - 2 * middle + last)[usable] / np.sqrt(variance)
        weights = np.minimum(variance / 6, _TELLING)
        scatter = abs(bends - np.average(bends, weights=weights))
        return float(np.average(np.minimum(scatter, 1), weights=weights))
