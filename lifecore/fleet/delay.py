"""How long a failure takes to be reported."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from lifecore.arrays import Days, Floats, Ints, square_root, sum_equal_rows, total_by
from lifecore.fleet.calendar import Calendar

_MOST_DELAYS = 16  # Each distinct delay adds spells to the exposure, so more are binned.
_NEARLY_ALL = 0.99
_FAILURES_TO_SHOW_A_CYCLE = 30
_RECENT_CYCLES = 12  # The failures of so many cycles set the level of those to come.


@dataclass(frozen=True)
class ReportDelay:
    """The delay from a failure to its report: a few rising `delays`, and the share of each.

    A unit whose report would take d is in effect observed only until d before now. That one
    reading corrects the fit, the calendar rates and the count of unreported failures alike.
    """

    delays: Floats
    shares: Floats
    errors: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """Each row is what one standard normal error of the shares adds to the log of the unreported
    failures, and to the log of those yet to happen."""

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(1), np.ones(1))

    @classmethod
    def from_dates(cls, calendar: Calendar, failed: Days, reported: Days, counts: Ints) -> Self:
        """Estimate the delay in whole reporting cycles: months, or longer if reports come in bulk.

        Counted by the day, claims that are booked in bulk would seem to be still on their way.
        """
        if counts.size == 0:
            return cls.none()
        failed_back, reported_back = calendar.months_back(failed), calendar.months_back(reported)
        months = np.unique(reported_back)
        in_bulk = months.size >= 3 and counts.sum() >= _FAILURES_TO_SHOW_A_CYCLE
        cycle = int(np.gcd.reduce(np.diff(months))) if in_bulk else 1
        last = int(months[0]) % cycle
        visible = (failed_back - last) // cycle
        waited = visible - (reported_back - last) // cycle
        in_cycles = cls.estimate(waited.astype(float), visible.astype(float), counts)
        back = last + cycle * in_cycles.delays
        whole = np.arange(back.max() + 2, dtype=np.int64)
        times = calendar.start_of(np.array(0)) - calendar.start_of(-whole)
        errors = _errors(waited, visible, counts)
        return cls(np.interp(back, whole, times), in_cycles.shares, errors)

    @classmethod
    def estimate(cls, delays: Floats, longest_visible: Floats, counts: Ints) -> Self:
        """Take the product-limit estimate in reverse time, since long delays are still hidden.

        G(d−) = G(d)·(1 − n/R), where n failures had delay d, and R had a delay of at most d
        and were old enough for d to show (Lynden-Bell's estimate for right-truncated data).
        """
        (values,), reported = sum_equal_rows((delays,), counts)
        if values.size == 0:
            return cls.none()
        too_recent = total_by(
            np.searchsorted(values, longest_visible, side="right"), counts, values.size + 1
        )
        eligible = np.cumsum(reported) - np.cumsum(too_recent)[:-1]
        # An empty risk set would erase every shorter delay; half a failure keeps them.
        shorter = np.maximum(eligible - reported, 0.5)
        kept = shorter / (shorter + reported)
        within = np.append(np.cumprod(kept[:0:-1])[::-1], 1.0)
        shares = np.diff(within, prepend=0.0)
        if values.size <= _MOST_DELAYS:
            return cls(values, shares)
        # Finer bins toward the long delays, which hide the most.
        bins = np.floor(_MOST_DELAYS * (1 - np.sqrt(1 - (within - shares / 2)))).astype(np.int64)
        mass, moment = total_by(bins, shares, 0), total_by(bins, shares * values, 0)
        return cls(moment[mass > 0] / mass[mass > 0], mass[mass > 0])

    @property
    def mean(self) -> float:
        return float(self.delays @ self.shares)

    @property
    def longest(self) -> float:
        """The delay within which nearly all failures are reported."""
        return float(self.delays[np.searchsorted(np.cumsum(self.shares)[:-1], _NEARLY_ALL)])


def _errors(waited: Ints, visible: Ints, counts: Ints) -> Floats:
    """Return the `errors` of the product-limit estimate, from delays in whole cycles.

    The step of log G at the delay d has Greenwood's variance p/(1 − p)/R, with p = n/R. If p varies
    between the cycles of failure with the variance ρ·p·(1 − p), the latest ones add ρ·p/(1 − p).
    """
    if not waited.any():
        return np.zeros((0, 2))
    # 1. Tally the failures by the cycle in which they happened (the latest first) and their delay.
    cycles, delays = visible.max() + 1, waited.max() + 1
    reports = total_by(visible * delays + waited, counts, cycles * delays).reshape(cycles, delays)
    eligible = np.tril(np.cumsum(reports, axis=1))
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
    reported = reports.sum(axis=1)
    moved = np.cumsum(reported)[: delays - 1]
    unreported = reported[: delays - 1] @ (np.cumprod(1 + odds[:0:-1])[::-1] - 1)
    recent = max(reported[:_RECENT_CYCLES].sum(), 1)
    level = np.minimum(moved / recent, 1)
    effects = spreads * np.array([level + moved / max(unreported, 1), level])
    return square_root(effects @ effects.T)
