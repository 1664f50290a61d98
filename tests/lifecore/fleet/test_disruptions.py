"""What a backlog, a migration and months left out do to a fleet and its reserve."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.exposure import Exposure
from lifecore.reserving.cash import posted_within
from lifecore.simulated.postings import migrated
from tests.postings import posted_book

BOOK = posted_book()
HALF_LATE = ReportDelay(np.array([0.0, 1]), np.full(2, 0.5))


def closed(fleet):
    return lifecore.reserve(fleet, methods="adaptive", levels=0.9, replicates=200, rng=0)


def times(**stretches):
    """Return the months on record and unreported, of 10 units of which one failed 5 months ago."""
    cohorts = pd.DataFrame({"cohort": ["a"], "units": 10, "age": 12.0})
    fleet = lifecore.make_fleet(cohorts, pd.DataFrame({"cohort": ["a"], "age": 7.0}))
    spells = Exposure.of(replace(fleet, delay=replace(HALF_LATE, **stretches)))
    time = (spells.end - spells.start) * spells.weight * np.where(spells.of_track, 9, spells.units)
    return time[spells.on_record].sum(), time[~spells.on_record & (spells.end <= 12)].sum()


def test_time_that_is_held_up_is_still_to_come_and_time_that_is_left_out_is_not():
    assert times() == pytest.approx((9 * 11.5 + 7, 9 * 0.5))
    assert times(held_up=((0, 1, 0.0), (1, 2, 0.25))) == pytest.approx((9 * 10.25 + 7, 9 * 1.75))
    assert times(left_out=((0, 1, 0.0), (6, 8, 0.0))) == pytest.approx((9 * 9 + 5, 9 * 0.5))


def test_a_backlog_is_posted_over_the_next_months_and_new_failures_as_usual():
    delay = replace(HALF_LATE, held_up=((0, 2, 0.0), (2, 3, 0.5)))
    assert posted_within(delay, 3, 1) == pytest.approx([1 / 2.5, 0.5, 0])
    assert posted_within(delay, 3, 3) == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("as_of", ["2023-09-30", "2023-10-31", "2023-12-31"])
def test_the_reserve_is_near_the_truth_during_a_backlog_and_after(as_of):
    book = BOOK.stopped()
    fleet = book.fleet(as_of)
    close = closed(fleet)
    assert close.total == pytest.approx(book.to_come(as_of), rel=0.12)
    assert close.cash()["cost"].iloc[-1] >= 0
    assert "backlog from 2023-08-01 to 2023-09-30" in fleet.notes[0]


@pytest.mark.parametrize("day", ["2022-12-31", "2023-10-31", "2023-11-30"])
def test_the_reserve_after_a_migration_is_near_that_of_the_original_dates(day):
    fleet = BOOK.posted(lambda rng, due: migrated(rng, due, day)).fleet("2023-11-30")
    assert closed(fleet).total == pytest.approx(closed(BOOK.fleet("2023-11-30")).total, rel=0.05)
    assert f"carry the posting date {day}" in fleet.notes[0]


def test_claims_that_are_held_up_in_part_add_an_error():
    sound, slow = (book.fleet("2023-09-30").delay for book in (BOOK, BOOK.stopped(pace=0.5)))
    assert np.all(np.hypot.reduce(slow.errors) > np.hypot.reduce(sound.errors))


def test_the_failures_of_a_month_left_out_count_as_paid_and_teach_nothing():
    lost = BOOK.claims["failure_date"].dt.strftime("%Y-%m") == "2023-06"
    books = BOOK, replace(BOOK, claims=BOOK.claims[~lost])
    fleets = [book.fleet("2023-11-30", leave_out_months="2023-06", repaired=True) for book in books]
    assert closed(fleets[1]).total == pytest.approx(closed(fleets[0]).total, rel=0.01)
    assert closed(fleets[1]).total == pytest.approx(BOOK.to_come("2023-11-30"), rel=0.12)
    assert fleets[0].whole.failure_count == BOOK.fleet("2023-11-30").failure_count
    assert "2023-06 are left out" in fleets[0].notes[0]


def test_a_month_that_is_not_one_is_refused():
    with pytest.raises(lifecore.InputError, match="'August' in backlog_months is not a month"):
        BOOK.fleet("2023-11-30", backlog_months=["August"])
