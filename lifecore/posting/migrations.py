"""Finds the days of a migration: many claims carry their date, and are far older than is usual."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lifecore.arrays import Flags, Floats, total_by
from lifecore.fleet.calendar import DAYS_PER_MONTH
from lifecore.fleet.delay_triangle import DelayTriangle
from lifecore.fleet.disruptions import Migration
from lifecore.posting.book import ClaimDates
from lifecore.posting.usual import UsualPostings

_DAYS = 7
_FEWEST_OLD, _SHARE_OLD = 8, 1 / 3
_FEWEST_TO_SHOW_A_DELAY, _LONGEST_DELAY, _NEARLY_WHOLE = 15, 6, 0.9
_MOST_MIGRATIONS = 2
"""Old claims that come in bulk more often than this are a habit, and so a true delay."""


def find_migrations(claims: ClaimDates) -> tuple[Migration, ...]:
    """Return each week or less that holds more old claims than a month has claims of any age."""
    claims = claims.take(claims.stated)
    waited = (claims.posted - claims.failed).astype(float) / DAYS_PER_MONTH
    if claims.count @ (waited > _old_from(0.0)) < _FEWEST_OLD:
        return ()
    day = (claims.posted - claims.posted.min()).astype(np.int64)
    found: list[Migration] = []
    rest = np.ones(day.size, dtype=bool)
    while len(found) <= _MOST_MIGRATIONS and rest.any():
        # Try the week whose claims have waited the longest in all.
        totals = np.convolve(total_by(day, claims.count * waited * rest, 0), np.ones(_DAYS))
        week = rest & (day <= totals.argmax()) & (day > totals.argmax() - _DAYS)
        rest = rest & ~week
        usual_wait, usual_count = _usual_month(claims.take(rest), waited[rest])
        old = claims.count * (week & (waited > _old_from(usual_wait)))
        if old.sum() < max(_FEWEST_OLD, usual_count, _SHARE_OLD * claims.count[week].sum()):
            break
        found.append(_migration(claims, total_by(day, old, 0)[day] >= old.sum() / 20))
    return tuple(sorted(found, key=lambda move: move.first)) * (len(found) <= _MOST_MIGRATIONS)


def was_moved(claims: ClaimDates, move: Migration) -> bool:
    """Whether one product's claims were among those of a migration that several show together."""
    claims = claims.take(move.holds(claims.posted))
    old = (claims.posted - claims.failed).astype(float) > _old_from(0.5) * DAYS_PER_MONTH
    return bool(claims.count @ old > _SHARE_OLD * claims.count.sum())


def _old_from(usual_wait: float) -> float:
    """Return the months of delay that few claims exceed, even where delays are widely spread."""
    return 2 * usual_wait + 1.5


def _usual_month(claims: ClaimDates, waited: Floats) -> tuple[float, float]:
    """Return the mean wait and the number of claims in the median month that has any postings.

    With no month to go by, claims are taken to wait for a month.
    """
    if waited.size == 0:
        return 1.0, 0.0
    month = (claims.posted - claims.posted.min()).astype(np.int64) // 30
    counts, waits = total_by(month, claims.count, 0), total_by(month, claims.count * waited, 0)
    some = counts > 0
    return float(np.median(waits[some] / counts[some])), float(np.median(counts[some]))


def _migration(claims: ClaimDates, stamped: Flags) -> Migration:
    days, failed = claims.posted[stamped], claims.failed[stamped]
    return Migration(
        first=days.min().item(),
        last=days.max().item(),
        claims=int(claims.count[stamped].sum()),
        earliest_failure=failed.min().item(),
    )


def with_unreported(
    move: Migration, triangle: DelayTriangle, under_cover: Callable[[], Floats]
) -> Migration:
    """If too few claims show the usual delay, judge it by how thin the latest months are."""
    if triangle.usual[0].sum() >= _FEWEST_TO_SHOW_A_DELAY or triangle.size < 2:
        return move
    totals = DelayTriangle(
        triangle.reports.sum(axis=1, keepdims=True), triangle.cycle, triangle.last
    )
    usual = UsualPostings.before(
        totals, under_cover(), max(totals.size - _LONGEST_DELAY, (totals.size + 1) // 2)
    )
    whole = np.flatnonzero(totals.reports >= _NEARLY_WHOLE * usual.cells)
    start = int(
        np.clip(whole.max(initial=0) + 1, max(totals.size - _LONGEST_DELAY, 1), totals.size - 1)
    )
    usual = UsualPostings.before(totals, under_cover(), start)
    return usual.holding(replace(move, posted=(1.0,)), totals.posted_in >= start)
