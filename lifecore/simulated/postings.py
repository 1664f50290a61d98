"""Simulates the days on which claims are posted, and the mishaps that move them."""

import numpy as np

from lifecore.arrays import Days
from lifecore.fleet.calendar import DAYS_PER_MONTH


def posted_after(rng: np.random.Generator, failed: Days, months: float) -> Days:
    """Post each claim after a gamma delay with a mean of so many months."""
    delays = rng.gamma(2, months / 2 * DAYS_PER_MONTH, failed.size)
    return np.asarray(failed.astype("M8[D]") + delays.astype(np.int64))


def held_up(
    rng: np.random.Generator, due: Days, first: str, until: str, pace: float = 0.0, days: int = 60
) -> Days:
    """Post only the share `pace` from `first` to before `until`, and the rest in `days` after."""
    held = (due >= np.datetime64(first)) & (due < np.datetime64(until))
    held &= rng.random(due.size) >= pace
    return np.where(held, np.datetime64(until) + rng.integers(0, days, due.size), due)


def queued(due: Days, first: str, until: str, pace: float) -> Days:
    """Post claims in order: at `pace` from `first` to before `until`, and then at a pace of 2."""
    start, end = np.datetime64(first), np.datetime64(until)
    slow_days, since = (end - start).astype(float), (due - start).astype(float)
    turn = np.where(
        since < pace * slow_days, since / pace, slow_days + (since - pace * slow_days) / 2
    )
    return np.where(since < 0, due, np.maximum(due, start + turn.astype(np.int64)))


def migrated(
    rng: np.random.Generator, posted: Days, day: str, days: int = 1, kept: float = 0.0
) -> Days:
    """Stamp the earlier claims, but for the share `kept`, with one of the `days` up to `day`."""
    stamps = np.datetime64(day) - rng.integers(0, days, posted.size)
    return np.where(rng.random(posted.size) < kept, posted, np.maximum(posted, stamps))


def in_bulk(due: Days, months: int) -> Days:
    """Post all claims on the last day of their month, or of their run of so many months."""
    ends = (due.astype("M8[M]").astype(np.int64) // months + 1) * months
    return np.asarray(ends.astype("M8[M]").astype("M8[D]") - 1)
