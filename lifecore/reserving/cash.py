"""The cash schedule: the reserve by the month in which it is expected to be posted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lifecore.arrays import Floats, total_by
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.exposure import PERIODS, UNREPORTED
from lifecore.forecasting.projection import Projection
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.outlay import Outlay

MonthWeights = Callable[[int], Floats]
"""Gives a weight, such as a discount factor, to each of so many months ahead."""


def cash_schedule(
    covers: Sequence[Projection], other: OtherClaims, reserve: float | None
) -> dict[str, Any]:
    """Return the columns of the claims and cost that each month will post. It needs dates."""
    calendar = covers[0].calendar if covers else other.calendar
    share_left = calendar.share_of_month_left if calendar else 1.0
    arriving = [_by_month_of_posting(one.by_month().T, one.delay, share_left) for one in covers]
    arriving += map(_by_month, other.incoming)
    if calendar is None or not (arriving or other.pending):
        return {}
    waiting = _by_month(other.pending.outlay) if other.pending else np.zeros((1, 2))
    months = np.zeros((max(map(len, [waiting, *arriving])), 2))
    for amounts in arriving:
        months[: len(amounts)] += np.nan_to_num(amounts)
    if other.pending:  # What is also among the unreported comes off the first months.
        left = (months.cumsum(axis=0) - other.pending.among_unreported).clip(0)
        months = np.diff(left, axis=0, prepend=0.0)
    # Claims that have reached the maker wait for their approval, as failures wait for their report.
    submitted = np.vstack([waiting, months])
    claims, cost = _by_month_of_posting(submitted, other.approval_wait, share_left).T
    period_end = calendar.future_periods(claims.size)[1]
    return {"period_end": period_end, "claims": claims, "cost": shared_out(cost, reserve)}


def shared_out(shares: Floats, total: float | None) -> Floats:
    """Share out a total in whole cents. Rounded as a running sum, the amounts add up to it."""
    running = shares.cumsum()
    cents = np.round(100 * (np.nan if total is None else total) * running / (running[-1] or 1))
    return np.asarray(np.diff(cents, prepend=0.0) / 100)


def _by_month(outlay: Outlay) -> Floats:
    return np.column_stack([outlay.claims, outlay.cost])


def posted_within(delay: ReportDelay, columns: int, months: int) -> Floats:
    """Return the share of each month of a projection that is posted within the next `months`."""
    return _after_delay(delay, columns, partial(within, months), 1.0)


def within(window: int, months: int) -> Floats:
    """Weigh the first `window` of so many months with 1, and the others with 0."""
    return np.asarray(np.arange(months) < window, dtype=float)


@dataclass(frozen=True)
class PostingWeights:
    """Gives each claim the mean weight of the month in which the cash schedule has it posted."""

    of_months: MonthWeights
    approval_wait: ReportDelay
    calendar: Calendar

    def of_pending(self) -> float:
        return float(self._after(self.approval_wait, 1, self.of_months)[0])

    def of_arriving(self, months: int) -> Floats:
        """Return the weight of a claim that reaches the maker in each of so many months."""
        return self._after(self.approval_wait, months + 1, self.of_months)[1:]

    def of_failures(self, projection: Projection) -> Floats:
        """Return the weight of an unreported failure, and then of one in each month ahead."""
        return self._after(projection.delay, projection.months + 1, self.of_arriving)

    def _after(self, delay: ReportDelay, columns: int, weights: MonthWeights) -> Floats:
        return _after_delay(delay, columns, weights, self.calendar.share_of_month_left)


def _after_delay(
    delay: ReportDelay, columns: int, weights: MonthWeights, share_left: float
) -> Floats:
    """Return the mean weight of the month in which a claim comes out of a delay.

    The first column is for the claims that are now in it, and the others for those that enter it
    in each month ahead.
    """
    late_by, waiting = _months_to_posting(delay, share_left)
    ahead = weights(max(columns - 1 + late_by.size, waiting.size))
    entering = np.correlate(ahead, late_by, "valid")[: columns - 1]
    return np.append(ahead[: waiting.size] @ waiting, entering)


def _by_month_of_posting(failing: Floats, delay: ReportDelay, share_left: float) -> Floats:
    """Move each month's failures on by the report delay. The columns are claims and cost."""
    late_by, unreported = _months_to_posting(delay, share_left)
    of_future = np.column_stack([np.convolve(amounts, late_by) for amounts in failing[PERIODS].T])
    posted = np.zeros((max(len(of_future), unreported.size), 2))
    posted[: len(of_future)] = of_future
    posted[: unreported.size] += np.outer(unreported, failing[UNREPORTED])
    return posted


def _months_to_posting(delay: ReportDelay, share_left: float) -> tuple[Floats, Floats]:
    """Return the shares posted after 0, 1, … months: of new failures, and of the unreported.

    With the report delay D, the unreported are posted in month r in proportion to P(D > r): the
    share that is missing of the failures r months back. With a backlog the larger shares come
    first, so it clears in about as many months as it took to build up. Those months run from now,
    so if only `share_left` of the calendar month lies ahead, each falls partly into the next.
    """
    late_by, so_far = (
        total_by(np.round(one.delays).astype(int), one.shares / one.shares.sum(), 0)
        for one in (delay, delay.so_far)
    )
    missing = np.sort(np.cumsum(so_far[::-1])[:-1].clip(0))[::-1]
    waiting = missing if missing.any() else np.ones(1)
    if share_left < 1:
        waiting = np.convolve(waiting, [share_left, 1 - share_left])
    return late_by, waiting / waiting.sum()
