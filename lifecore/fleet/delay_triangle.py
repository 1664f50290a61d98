"""The claims on record, counted by the time of their failure and the delay to their posting."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from lifecore.arrays import Days, Flags, Floats, Ints, total_by
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.disruptions import Disruptions, months_touched

_FAILURES_TO_SHOW_A_CYCLE = 30
_MOSTLY_STAMPED = 0.25


@dataclass(frozen=True)
class DelayTriangle:
    """Time goes in whole reporting cycles: months, or longer if claims are posted in bulk.

    Counted by the day, claims that are posted in bulk would seem to be still on their way.
    """

    reports: Floats
    """The claims, as cycles of failure (the oldest first) × delays."""
    cycle: int = 1
    """The months in a cycle."""
    last: int = 0
    """The whole months since the last cycle ended."""
    unusual: Flags | bool = False
    """The cells that say nothing of the usual delay."""

    @classmethod
    def of_delays(cls, waited: Ints, visible: Ints, counts: Ints) -> Self:
        """Count claims by their delay, and by the cycles that have passed since their failure."""
        cycles, delays = visible.max(initial=0) + 1, waited.max(initial=0) + 1
        cells = (cycles - 1 - visible) * delays + waited
        return cls(total_by(cells, counts, cycles * delays).reshape(cycles, delays))

    @classmethod
    def from_dates(
        cls, calendar: Calendar, failed: Days, reported: Days, counts: Ints, known: Disruptions
    ) -> Self:
        failed_back, reported_back = calendar.months_back(failed), calendar.months_back(reported)
        moved = months_touched(calendar, known.migrations)
        months = np.setdiff1d(reported_back, moved)
        in_bulk = months.size >= 3 and counts.sum() >= _FAILURES_TO_SHOW_A_CYCLE
        cycle = int(np.gcd.reduce(np.diff(months))) if in_bulk else 1
        last = int(months[0]) % cycle if in_bulk else 0
        visible, since = (
            np.maximum(back - last, 0) // cycle for back in (failed_back, reported_back)
        )
        triangle = replace(cls.of_delays(visible - since, visible, counts), cycle=cycle, last=last)
        if not known:
            return triangle
        unusual = triangle.cycles_of(np.append(moved, months_touched(calendar, known.backlogs)))
        triangle = triangle.without(np.isin(triangle.posted_in, unusual))
        for move in triangle.cycles_of(moved):
            # The claims that kept an earlier date are no fair sample, if many others lost theirs.
            stamped = np.sum(triangle.reports * (triangle.posted_in == move), axis=1)
            robbed = stamped > _MOSTLY_STAMPED * triangle.reports.sum(axis=1)
            triangle = triangle.without(robbed[:, None] & (triangle.posted_in < move))
        return triangle

    def without(self, cells: Flags) -> Self:
        return replace(self, unusual=self.unusual | cells)

    @property
    def size(self) -> int:
        return len(self.reports)

    def cycles_of(self, months_back: Ints) -> Ints:
        return np.asarray(self.size - 1 - np.maximum(months_back - self.last, 0) // self.cycle)

    @cached_property
    def posted_in(self) -> Ints:
        """The cycle of posting of each cell. From `size` on, it has not yet come."""
        return np.add.outer(np.arange(self.size), np.arange(self.reports.shape[1]))

    def by_posting(self, cells: Floats) -> Floats:
        """Add up cells by their cycle of posting, up to now."""
        return total_by(self.posted_in, cells, self.size)[: self.size]

    @cached_property
    def usual(self) -> tuple[Floats, Floats]:
        """The cells that show the usual delay: their claims, and those with no longer a delay.

        A claim that was posted at an unusual time still counts among the second. Whatever its true
        delay, it was on record by then.
        """
        shown = (self.posted_in < self.size) & np.logical_not(self.unusual)
        return self.reports * shown, np.cumsum(self.reports, axis=1) * shown

    @cached_property
    def within(self) -> Floats:
        """The share G of failures that is usually posted within each delay.

        This is the product-limit estimate in reverse time, since long delays are still hidden.
        G(d−) = G(d)·(1 − n/R), where n failures had delay d, and R had a delay of at most d
        and were old enough for d to show (Lynden-Bell's estimate for right-truncated data).
        """
        reported, eligible = (cells.sum(axis=0) for cells in self.usual)
        # An empty risk set would erase every shorter delay; half a failure keeps them.
        shorter = np.maximum(eligible - reported, 0.5)
        kept = shorter / (shorter + reported)
        within = np.append(np.cumprod(kept[:0:-1])[::-1], 1.0)
        return np.asarray(within * (np.arange(within.size) >= np.argmax(reported > 0)))
