"""The cash schedule: the reserve by the month in which it is expected to be posted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, total_by
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.exposure import PERIODS, UNREPORTED
from lifecore.forecasting.projection import AMOUNTS, Projection
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.outlay import Outlay


def cash_schedule(
    covers: Sequence[Projection], other: OtherClaims, reserve: float | None
) -> pd.DataFrame:
    """Return the claims and cost that each month will post. Without dates it has no rows."""
    calendar = covers[0].calendar if covers else other.calendar
    arriving = [cover.by_month().apply(_by_month_of_posting, delay=cover.delay) for cover in covers]
    arriving += map(_by_month, other.incoming)
    if calendar is None or not (arriving or other.pending):
        return pd.DataFrame()
    waiting = _by_month(other.pending.outlay) if other.pending else pd.DataFrame(0.0, [0], AMOUNTS)
    months = pd.concat([0 * waiting, *arriving]).groupby(level=0).sum()
    if other.pending:  # What is also among the unreported comes off the first months.
        left = (months.cumsum() - np.array(other.pending.among_unreported)).clip(lower=0)
        months = left - left.shift(fill_value=0.0)
    # Claims that have reached the maker wait for their approval, as failures wait for their report.
    months = pd.concat([waiting, months]).apply(_by_month_of_posting, delay=other.approval_wait)
    period_end = calendar.future_periods(len(months))[1]
    return months.assign(period_end=period_end, cost=shared_out(months["cost"], reserve))


def shared_out(shares: pd.Series, total: float | None) -> Floats:
    """Share out a total in whole cents. Rounded as a running sum, the amounts add up to it."""
    running = shares.cumsum().to_numpy()
    cents = np.round(100 * (np.nan if total is None else total) * running / (running[-1] or 1))
    return np.asarray(np.diff(cents, prepend=0.0) / 100)


def _by_month(outlay: Outlay) -> pd.DataFrame:
    return pd.DataFrame({"claims": outlay.claims, "cost": outlay.cost})


def posted_within(delay: ReportDelay, columns: int, months: int) -> Floats:
    """Return the share of each month of a projection that is posted within the next `months`."""
    late_by, unreported = _months_to_posting(delay)
    months_left = (months - np.arange(columns - 1)).clip(0, late_by.size)
    return np.append(unreported[:months].sum(), np.append(0.0, np.cumsum(late_by))[months_left])


def _by_month_of_posting(by_month_of_failure: pd.Series, delay: ReportDelay) -> pd.Series:
    """Move each month's failures on by the report delay."""
    failing: Floats = by_month_of_failure.to_numpy()
    late_by, unreported = _months_to_posting(delay)
    posted = np.convolve(failing[PERIODS], late_by)
    posted = np.pad(posted, (0, max(unreported.size - posted.size, 0)))
    posted[: unreported.size] += failing[UNREPORTED] * unreported
    return pd.Series(posted)


def _months_to_posting(delay: ReportDelay) -> tuple[Floats, Floats]:
    """Return the shares posted after 0, 1, … months: of new failures, and of the unreported.

    With the report delay D, the unreported are posted in month r in proportion to P(D > r): the
    share that is missing of the failures r months back. With a backlog the larger shares come
    first, so it clears in about as many months as it took to build up.
    """
    late_by, so_far = (
        total_by(np.round(one.delays).astype(int), one.shares / one.shares.sum(), 0)
        for one in (delay, delay.so_far)
    )
    missing = np.sort(np.cumsum(so_far[::-1])[:-1].clip(0))[::-1]
    waiting = missing if missing.any() else np.ones(1)
    return late_by, waiting / waiting.sum()
