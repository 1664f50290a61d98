"""What the search takes for a backlog or a migration, and what it does not."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from lifecore.fleet.calendar import Calendar
from lifecore.fleet.disruptions import Disruptions
from lifecore.posting.book import Book
from lifecore.posting.search import find_disruptions
from lifecore.simulated.postings import held_up, in_bulk, migrated, queued
from tests.postings import posted_book

BOOK = posted_book()
MONTH_ENDS = ("2023-08-31", "2023-09-30", "2023-10-31", "2023-11-30", "2023-12-31")


def search(as_of, *books, declared=(), find=True):
    calendar = Calendar(date.fromisoformat(as_of))
    return find_disruptions(
        {b.name: Book.of(b.records(as_of), calendar, None, declared, find) for b in books}
    )


def found(as_of, book, **how):
    return search(as_of, book, **how).get(book.name, Disruptions())


def thinned(share_kept):
    months = (BOOK.claims["failure_date"] - np.datetime64("2023-08-01")).dt.days / 30
    kept = np.random.default_rng(2).random(len(months)) < share_kept(months)
    return replace(BOOK, claims=BOOK.claims[kept])


SLOW = {
    "a stop": BOOK.stopped(),
    "half pace": BOOK.stopped(until="2023-11-01", pace=0.5),
    "a queue": BOOK.posted(lambda _, due: queued(due, "2023-08-01", "2023-11-01", 0.5)),
}
SOUND = {
    "plain": BOOK,
    "a season": posted_book(season=0.5),
    "a design fix": thinned(lambda months: 1 - 0.06 * (months + 4).clip(0)),
    "failures halve": thinned(lambda months: np.where(months >= 0, 0.5, 1)),
    "posted monthly": BOOK.posted(lambda _, due: in_bulk(due, 1)),
    "posted quarterly": BOOK.posted(lambda _, due: in_bulk(due, 3)),
}


@pytest.mark.parametrize("name", SLOW)
@pytest.mark.parametrize("as_of", MONTH_ENDS)
def test_a_backlog_is_found_and_sized_at_every_month_end(name, as_of):
    [backlog] = found(as_of, SLOW[name]).backlogs
    due, posted = (book.claims["reported_date"] <= as_of for book in (BOOK, SLOW[name]))
    assert backlog.first == date(2023, 8, 1)
    assert backlog.held == pytest.approx(due.sum() - posted.sum(), abs=85)  # Half a month's claims.


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_book_has_no_disruption(name):
    assert not any(found(as_of, SOUND[name]) for as_of in ("2023-09-15", *MONTH_ENDS[::2]))


def test_claims_that_end_with_the_cover_are_no_backlog():
    ended = posted_book(months=1, units=100_000, cover=12)
    at_once = replace(ended, claims=ended.claims.eval("reported_date = failure_date"))
    assert not found("2025-02-28", at_once)


def test_a_yearly_pause_is_allowed_for_and_is_news_only_if_it_lasts_longer():
    def paused(rng, due):
        for year in (2021, 2022, 2023):
            due = held_up(rng, due, f"{year}-08-01", f"{year}-09-01", days=30)
        return due

    usual = found("2023-08-31", BOOK.posted(paused)).backlogs[-1]
    assert (usual.yearly, usual.posted[0]) == (True, 0)
    assert not found("2023-09-30", BOOK.posted(paused).stopped()).backlogs[-1].yearly


def test_a_stop_of_over_three_months_is_estimated_only_if_it_is_declared():
    book, months = BOOK.stopped(until="2024-01-01"), [f"2023-{m:02}" for m in range(8, 12)]
    three, four = (found(as_of, book).backlogs[0] for as_of in MONTH_ENDS[2:4])
    assert (three.too_long, four.too_long, four.posted) == (False, True, ())
    [declared] = found("2023-11-30", book, declared=tuple(months)).backlogs
    assert declared.posted[:4] == (0, 0, 0, 0)


def test_the_search_can_be_switched_off_and_a_backlog_declared_without_posting_dates():
    book = SLOW["a stop"]
    assert not found("2023-09-30", book, find=False)
    known = book.claims.query("reported_date <= '2023-09-30'").drop(columns="reported_date")
    undated = replace(book, claims=known)
    assert not found("2023-09-30", undated)
    [backlog] = found("2023-09-30", undated, declared=("2023-08", "2023-09")).backlogs
    assert backlog.posted[:2] == (0, 0)


def test_a_small_product_shares_the_backlog_of_the_others_unless_it_has_carried_on():
    small, large = posted_book("small", units=60).stopped(), posted_book("large", seed=1)
    assert not found("2023-08-31", small)
    together = search("2023-08-31", SLOW["a stop"], small)
    assert together["small"] == together["a"]
    assert set(search("2023-08-31", SLOW["a stop"], large)) == {"a"}


@pytest.mark.parametrize(
    ("day", "days", "kept"), [("2022-06-15", 1, 0), ("2023-11-30", 1, 0), ("2023-10-01", 3, 0.2)]
)
def test_a_migration_is_found_on_its_days(day, days, kept):
    book = BOOK.posted(lambda rng, due: migrated(rng, due, day, days, kept))
    disruptions = found("2023-11-30", book)
    [move] = disruptions.migrations
    assert (str(move.last), (move.last - move.first).days + 1) == (day, days)
    assert not disruptions.backlogs


def test_a_backlog_that_is_cleared_on_one_day_is_no_migration():
    disruptions = found("2023-10-31", BOOK.stopped("2023-07-01", days=1))
    assert (len(disruptions.backlogs), disruptions.migrations) == (1, ())
