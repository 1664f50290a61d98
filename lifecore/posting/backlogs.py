"""Finds the months in which posting stopped or slowed, and estimates what is still held up.

All indices are cycles of a `DelayTriangle`, which are months unless claims are posted in bulk.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
from scipy import special

from lifecore.arrays import Flags, Floats
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay_triangle import DelayTriangle
from lifecore.fleet.disruptions import Backlog
from lifecore.posting.evidence import odds_on_posting, posted_late
from lifecore.posting.usual import UsualPostings

LONGEST_STOP = 3
"""After more months than this with nothing posted, the claims held up are not estimated."""
PATIENCE = 6
"""Missing claims are expected for so many months, unless late postings show that they exist."""
SLOW = 0.8
"""A month is slow if it has at most this share of the usual postings."""
_STOPPED, _NEAR_STOP, _NOTABLY_SLOW = 0.05, 0.25, 0.7  # Shares of the usual postings.
_COLLAPSE, _QUEUE = 0.4, 0.55  # Shares of the new failures' usual part in the postings.
_LONGEST_BACKLOG = 12  # Claims that are late for more months show a new usual delay.
_FEWEST_CYCLES, _MUCH_SLOWER = 4, 0.4
_LEAST_LOG_ODDS = 0.5
_DOUBTFUL, _UNLIKELY, _VERY_UNLIKELY = 0.2, 0.05, 0.002


@dataclass(frozen=True)
class BacklogSearch:
    calendar: Calendar
    triangle: DelayTriangle
    declared: Flags
    """The cycles that the analyst has declared to be slow."""
    chance: float
    """Other cycles count as slow only if so few postings have a lower chance than this."""
    under_cover: Callable[[], Floats]
    """It gives the unit-months under cover in each cycle, which a sound book seldom needs."""

    def backlogs(self) -> Iterator[Backlog]:
        """Go through the cycles in order. Each backlog is kept from what is usual for the next."""
        search, end = self, 0
        for start in np.flatnonzero(self.declared | self._dips).tolist():
            if start >= max(end, 1) and (dip := _Dip(search, start)).is_backlog:
                yield dip.backlog
                end = dip.end
                search = replace(search, triangle=search.triangle.without(dip.cells(start, end)))

    @property
    def _dips(self) -> Flags:
        """Flag the cycles that are worth a closer look. This is quick, and flags too many."""
        triangle = self.triangle
        if triangle.size <= _FEWEST_CYCLES or not self.chance:
            return np.zeros(triangle.size, dtype=bool)
        postings, failures = triangle.by_posting(triangle.reports), triangle.reports.sum(axis=1)
        cycles = np.arange(triangle.size)
        before = (cycles - np.arange(1, 7)[:, None]).clip(0)
        usual = np.maximum(np.median(failures[before], axis=0), postings[before[:2]].min(axis=0))
        # A slowdown of long ago would move no figure, so there only a near stop counts.
        recent = (triangle.size - cycles) * triangle.cycle <= _LONGEST_BACKLOG
        dips = postings <= np.where(recent, SLOW, _NEAR_STOP) * usual
        dips &= (cycles >= _FEWEST_CYCLES) & (postings[before[:3]].sum(axis=0) > usual / 2)
        # Where most months dip, claims are posted in bulk.
        dips &= np.cumsum(dips) <= np.maximum(cycles / 2, _FEWEST_CYCLES)
        # The shortfall of the next cycles together must be over three standard deviations.
        spans = np.arange(1, PATIENCE + 1)[:, None]
        ahead = np.append(postings, np.full(PATIENCE, np.inf))[cycles + spans - 1]
        short = np.cumsum(2 * (np.sqrt(usual) - np.sqrt(ahead)), axis=0) / np.sqrt(spans)
        return np.asarray(dips & (short.max(axis=0) > 3))

    def last_day(self, cycle: int) -> date:
        triangle, now = self.triangle, self.calendar.first_day_ahead
        back = triangle.last + triangle.cycle * (triangle.size - 1 - cycle)
        month = date.fromisoformat(str(self.calendar.first_day(np.array(-back))))
        return month + timedelta(days=now.day - 2)


@dataclass(frozen=True)
class _Dip:
    """The cycles from `start` on, set against what the earlier ones lead one to expect."""

    search: BacklogSearch
    start: int

    @property
    def triangle(self) -> DelayTriangle:
        return self.search.triangle

    def cells(self, start: int, end: int) -> Flags:
        return (self.triangle.posted_in >= start) & (self.triangle.posted_in < end)

    def months(self, start: int, end: int) -> int:
        return (end - start) * self.triangle.cycle

    @cached_property
    def usual(self) -> UsualPostings:
        return UsualPostings.before(self.triangle, self.search.under_cover(), self.start)

    @cached_property
    def postings(self) -> Floats:
        """The claims that each cycle posted, and those that it was expected to."""
        both = self.triangle.reports, self.usual.cells
        return np.array([self.triangle.by_posting(cells) for cells in both])

    def pace(self, start: int, end: int) -> float:
        observed, expected = self.postings[:, start:end].sum(axis=1)
        return float(observed / expected) if expected else 1.0

    @cached_property
    def slow_end(self) -> int:
        """The first cycle that is not slow."""
        slow = (self.postings[0] <= SLOW * self.postings[1]) | self.search.declared
        return self.start + int(np.argmin(np.append(slow[self.start :], False)))

    @cached_property
    def late(self) -> Flags:
        return posted_late(self.triangle, self.start)

    @cached_property
    def end(self) -> int:
        """The first cycle after those that catch up."""
        end = self.slow_end
        shortfall = np.diff(self.postings[:, self.start : end].sum(axis=1))
        for cycle in np.flatnonzero(self.late).tolist():
            owed = np.diff(self.postings[:, self.start : cycle].sum(axis=1)) > shortfall / 2
            if cycle == end or (cycle > end and owed and self.months(end, cycle) < PATIENCE):
                end = cycle + 1
        return end

    @property
    def is_declared(self) -> bool:
        return bool(self.search.declared[self.start : self.slow_end].any())

    @property
    def is_backlog(self) -> bool:
        start, slow_end, size = self.start, self.slow_end, self.triangle.size
        if self.search.declared[start]:
            return True
        ends = range(start + 1, min(slow_end, start + PATIENCE) + 1)
        chances = [self.usual.chance_of_so_few(self.cells(start, end)) for end in ends]
        if not chances or min(chances) > self.search.chance:
            return False
        if min(self.pace(end - 1, end) for end in ends) > _NOTABLY_SLOW:
            return False
        if chances[0] > _UNLIKELY and self.pace(start, start + 1) > _STOPPED:
            return False  # If there is a backlog, it starts later.
        if self.late[start : self.end].any():
            return self.months(start, self.end) <= _LONGEST_BACKLOG
        # No late claim proves it yet, so the drop must be recent and look like one of posting.
        if not self._months_stopped and self.months(slow_end, size) >= PATIENCE:
            return False
        if self.months(start, slow_end) > PATIENCE and self.pace(start, slow_end) > _STOPPED:
            return False
        end = min(slow_end, start + PATIENCE)
        units = self.search.under_cover()
        if units[min(start + 1, end - 1)] <= units[start - 3] / 2:
            return False  # The claims end with the cover.
        return (
            self._collapsed or odds_on_posting(self.triangle, units, start, end) > _LEAST_LOG_ODDS
        )

    @property
    def _collapsed(self) -> bool:
        """Whether the new failures all but vanish from the postings, as behind a queue they do.

        After a true fall they have nearly their usual share, or else the older ones are all there.
        """
        pace, failed = self.pace(self.start, self.slow_end), np.arange(self.triangle.size)[:, None]
        both = np.array([self.triangle.reports, self.usual.cells])
        for first in (self.start, self.slow_end - 1):
            cells = self.cells(first, self.slow_end)
            new, usual = both[:, cells & (failed >= first)].sum(axis=1) * [1, pace]
            older, usual_older = both[:, cells & (failed < first)].sum(axis=1)
            limit = _QUEUE if older < SLOW * usual_older else _COLLAPSE
            if new < limit * usual and special.pdtr(new, usual) < _VERY_UNLIKELY:
                return True
        return pace <= _STOPPED

    @property
    def _months_stopped(self) -> int:
        """For how long up to now next to nothing has been posted."""
        stopped = (self.postings[0] <= _STOPPED * self.postings[1])[self.start :]
        return self.months(0, int(np.argmin(np.append(stopped[::-1], False))))

    @property
    def _is_yearly(self) -> bool:
        """Whether the slow cycles were so in the last two years too, as far as records go back."""
        year, cycles = 12 // self.triangle.cycle, np.arange(self.start, self.slow_end)
        earlier = [cycles - back for back in (year, 2 * year) if self.start - back >= 2]
        if not earlier or cycles.size >= year:
            return False
        observed, expected = self.postings[:, earlier]
        pace = np.max(observed / np.maximum(expected, 1e-9), axis=0)
        now, usual = self.postings[:, cycles]
        habit = (pace < SLOW) & (now >= (pace - _MUCH_SLOWER) * usual)
        others = np.isin(self.triangle.posted_in, cycles[~habit])
        return bool(habit.any() and self.usual.chance_of_so_few(others) > self.search.chance)

    @property
    def backlog(self) -> Backlog:
        day, size = self.search.last_day, self.triangle.size
        observed, expected = self.postings[:, self.start : self.slow_end].sum(axis=1)
        found = Backlog(
            first=day(self.start - 1) + timedelta(days=1),
            slow_until=day(self.slow_end - 1),
            last=day(self.end - 1),
            postings=round(observed),
            usual_postings=round(expected),
            declared=self.is_declared,
            yearly=self._is_yearly and not self.is_declared,
            too_long=self._months_stopped > LONGEST_STOP and not self.search.declared[-1],
        )
        if found.too_long or self.months(self.end, size) >= PATIENCE:
            return found
        # The longer ago posting was slow, the clearer must be the sign that claims are missing.
        owed = self.cells(self.start, size) & (np.arange(size) < self.end)[:, None]
        limit = 1.0 if self.slow_end == size else _DOUBTFUL if self.end == size else _VERY_UNLIKELY
        is_cleared = self.usual.chance_of_so_few(owed) > limit
        return found if is_cleared else self.usual.holding(found, owed)
