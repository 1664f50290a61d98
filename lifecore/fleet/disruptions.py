"""What has upset the posting of a product's claims. `lifecore.posting` finds it in their dates."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from lifecore.arrays import Days, Flags, Ints
from lifecore.fleet.calendar import Calendar


@dataclass(frozen=True, kw_only=True)
class Disruption:
    """Some days whose postings say nothing of the usual report delay."""

    first: date
    last: date
    held: float = 0.0
    """The claims that are estimated to be missing, beyond those that the usual delay explains."""
    posted: tuple[float, ...] = ()
    """For each month of failure, the latest first: its claims on record over the usual number."""
    errors: tuple[float, float] = (0.0, 0.0)
    """What the error of `posted` adds to `ReportDelay.errors`."""

    def overlaps(self, other: "Disruption") -> bool:
        return self.first <= other.last and other.first <= self.last

    def holds(self, days: Days) -> Flags:
        return np.asarray((days >= np.datetime64(self.first)) & (days <= np.datetime64(self.last)))


@dataclass(frozen=True, kw_only=True)
class Backlog(Disruption):
    """A time in which posting stopped or slowed, and the time that it then took to catch up."""

    slow_until: date
    postings: int
    usual_postings: int
    """How many claims were posted in the slow months, and how many would usually have been."""
    declared: bool = False
    yearly: bool = False
    """Whether the same months were as slow in earlier years."""
    too_long: bool = False
    """Whether nothing has been posted for so long that the claims held up are not estimated."""


@dataclass(frozen=True, kw_only=True)
class Migration(Disruption):
    """A few days whose date was stamped on old claims, as when they are moved to a new system.

    It has `posted` only if it leaves too few claims to show any usual delay.
    """

    claims: int
    earliest_failure: date


@dataclass(frozen=True)
class Disruptions:
    backlogs: tuple[Backlog, ...] = ()
    migrations: tuple[Migration, ...] = ()

    def __iter__(self) -> Iterator[Disruption]:
        return iter(self.backlogs + self.migrations)

    def __bool__(self) -> bool:
        return bool(self.backlogs or self.migrations)

    def hides_claims_on(self, day: date) -> bool:
        """Whether claims that were on record on that day have since been given a later date."""
        return any(move.earliest_failure <= day < move.last for move in self.migrations)


def months_touched(calendar: Calendar, spans: tuple[Disruption, ...]) -> Ints:
    """Return the months that these spans reach into, counted as by `Calendar.months_back`."""
    ends: Days = np.array([(span.last, span.first) for span in spans], "M8[D]").reshape(-1, 2)
    months = [np.arange(last, first + 1) for last, first in calendar.months_back(ends)]
    return np.concatenate([np.zeros(0, np.int64), *months])
