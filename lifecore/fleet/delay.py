"""How long a failure takes to be reported, and so what share of each past month is on record."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from lifecore.arrays import Days, Floats, Ints, square_root, total_by
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay_triangle import DelayTriangle
from lifecore.fleet.disruptions import Disruptions

_MOST_DELAYS = 16  # Each distinct delay adds spells to the exposure, so more are binned.
_NEARLY_ALL = 0.99
_RECENT_CYCLES = 12  # The failures of so many cycles set the level of those to come.
Stretch = tuple[float, float, float]
"""Two times before now, the shorter first, and a factor on the share of the failures between."""


@dataclass(frozen=True)
class ReportDelay:
    """The usual delay from a failure to its report: a few rising `delays`, and the share of each.

    A unit whose report would take d is in effect observed only until d before now. That one
    reading corrects the fit, the calendar rates and the count of unreported failures alike.
    """

    delays: Floats
    shares: Floats
    errors: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """Each row is what one standard normal error of the shares adds to the log of the unreported
    failures, and to the log of those yet to happen."""
    held_up: tuple[Stretch, ...] = ()
    """Where less than usual has been posted. The rest of those failures is still to come."""
    left_out: tuple[Stretch, ...] = ()
    """Where the failures are kept from the fit."""

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(1), np.ones(1))

    @classmethod
    def from_dates(
        cls,
        calendar: Calendar,
        failed: Days,
        reported: Days,
        counts: Ints,
        disruptions: Disruptions = Disruptions(),  # noqa: B008
    ) -> Self:
        """Estimate the usual delay from the undisrupted months, and add what backlogs hold up."""

        def times(months_back: Floats) -> Floats:
            whole = np.arange(months_back.max() + 2, dtype=np.int64)
            starts = calendar.start_of(np.array(0)) - calendar.start_of(-whole)
            return np.asarray(np.interp(months_back, whole, starts))

        delay = cls.none()
        if counts.size and not any(move.posted for move in disruptions.migrations):
            triangle = DelayTriangle.from_dates(calendar, failed, reported, counts, disruptions)
            in_cycles = cls._binned(triangle.within)
            delays = times(triangle.last + triangle.cycle * in_cycles.delays)
            delay = cls(delays, in_cycles.shares, _errors(triangle))
        for posted, errors in ((one.posted, one.errors) for one in disruptions if one.posted):
            edges = times(np.arange(len(posted) + 1.0)).tolist()
            held_up = (*delay.held_up, *zip(edges[:-1], edges[1:], posted, strict=True))
            delay = replace(delay, held_up=held_up, errors=np.vstack([delay.errors, errors]))
        return delay

    @classmethod
    def estimate(cls, delays: Floats, longest_visible: Floats, counts: Ints) -> Self:
        """Estimate the shares from whole delays, each with the longest that could have shown."""
        waited, visible = delays.astype(np.int64), longest_visible.astype(np.int64)
        return cls._binned(DelayTriangle.of_delays(waited, visible, counts).within)

    @classmethod
    def _binned(cls, within: Floats) -> Self:
        shares = np.diff(within, prepend=0.0)
        values, within, shares = np.array([np.arange(within.size), within, shares])[:, shares > 0]
        if values.size <= _MOST_DELAYS:
            return cls(values, shares)
        # Finer bins toward the long delays, which hide the most.
        bins = np.floor(_MOST_DELAYS * (1 - np.sqrt(1 - (within - shares / 2)))).astype(np.int64)
        mass, moment = total_by(bins, shares, 0), total_by(bins, shares * values, 0)
        return cls(moment[mass > 0] / mass[mass > 0], mass[mass > 0])

    @cached_property
    def so_far(self) -> "ReportDelay":
        """The delay that would have left on record just what is, backlogs included."""
        return self.scaled(self.held_up)

    @cached_property
    def fitted(self) -> "ReportDelay":
        """The delay that would have left on record just what a model is fitted to."""
        return self.scaled(self.held_up + self.left_out)

    def scaled(self, stretches: tuple[Stretch, ...]) -> "ReportDelay":
        """Multiply the share on record in these stretches. Where it dips, a share is negative."""
        if not stretches:
            return self
        start, end, factor = np.array(stretches).T[..., None]
        times = np.union1d(self.delays, [start, end])
        factors = np.where((start <= times) & (times < end), factor, 1.0).prod(axis=0)
        shares = np.diff(factors * ((self.delays <= times[:, None]) @ self.shares), prepend=0.0)
        return ReportDelay(times[shares != 0], shares[shares != 0])

    @property
    def within(self) -> Floats:
        """The share that is reported within each of the `delays`."""
        within = np.cumsum(self.shares) / self.shares.sum()
        return np.asarray(np.where(abs(within - within.round()) < 1e-12, within.round(), within))

    @property
    def mean(self) -> float:
        return float(self.delays @ self.shares)

    @property
    def longest(self) -> float:
        """The delay from which on nearly all failures are reported."""
        return float(self.delays[np.flatnonzero(self.within < _NEARLY_ALL).max(initial=-1) + 1])


def _errors(triangle: DelayTriangle) -> Floats:
    """Return the `errors` of the product-limit estimate.

    The step of log G at the delay d has Greenwood's variance p/(1 − p)/R, with p = n/R. If p varies
    between the cycles of failure with the variance ρ·p·(1 − p), the latest ones add ρ·p/(1 − p).
    """
    if (delays := triangle.reports.shape[1]) == 1:
        return np.zeros((0, 2))
    # 1. Take the failures by the cycle in which they happened (the latest first) and their delay.
    reports, eligible = (cells[::-1] for cells in triangle.usual)
    total, seen = eligible.sum(axis=0), reports.sum(axis=0)
    odds = seen / np.maximum(total - seen, 0.5)
    chance, total = (odds / (1 + odds))[1:], np.maximum(total[1:], 1)
    # 2. Estimate ρ by moments, from the scatter of those cycles about the common p.
    sizes, binomial = eligible[:, 1:], chance * (1 - chance)
    free = sizes * (1 - sizes / total) * binomial
    scatter = np.sum((reports[:, 1:] - sizes * chance) ** 2) - free.sum()
    rho = np.clip(scatter / max(np.sum(free * (sizes - 1)), 1), 0, 1)
    spreads = np.sqrt(odds[1:] * (1 / total + rho * (1 + np.sum((sizes / total) ** 2, axis=0))))
    # 3. A step moves the share reported of every later cycle, and so the unreported and the level.
    reported = triangle.reports[::-1].sum(axis=1)
    moved = np.cumsum(reported)[: delays - 1]
    unreported = reported[: delays - 1] @ (np.cumprod(1 + odds[:0:-1])[::-1] - 1)
    recent = max(reported[:_RECENT_CYCLES].sum(), 1)
    level = np.minimum(moved / recent, 1)
    effects = spreads * np.array([level + moved / max(unreported, 1), level])
    return square_root(effects @ effects.T)
