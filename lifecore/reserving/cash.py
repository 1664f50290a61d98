"""The cash schedule: the reserve by the month in which it is expected to be posted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, total_by
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.exposure import PERIODS, UNREPORTED
from lifecore.forecasting.projection import Projection


def cash_schedule(covers: Sequence[Projection], reserve: float | None) -> pd.DataFrame:
    """Return the claims and cost that each month will post. Without dates it has no rows."""
    if (calendar := covers[0].calendar) is None:
        return pd.DataFrame()
    posted = (cover.by_month().apply(_by_month_of_posting, delay=cover.delay) for cover in covers)
    months = pd.concat(posted).groupby(level=0).sum()
    # Rounded as a running total, the months add up to the reserve.
    running = months["cost"].cumsum().to_numpy()
    cents = np.round(100 * (np.nan if reserve is None else reserve) * running / (running[-1] or 1))
    period_end = calendar.future_periods(len(months))[1]
    return months.assign(period_end=period_end, cost=np.diff(cents, prepend=0.0) / 100)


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
