"""Booking, adjusting and reopening in the store, and what keeps a booked close from change."""

import json
import shutil
import signal
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from lifecore.errors import InputError
from tasks.settings import Accounts
from tasks.store.books import adjusting, booking
from tasks.store.books.closes import Books
from tasks.store.books.verify import verify_books
from tasks.store.store import open_store
from tests import publisher
from tests.databases import execute
from tests.publisher import job
from tests.run_tables import AUGUST, JULY, JUNE, count, run_tables, view_rows

MAY, FISCAL_JULY, FISCAL_AUGUST = date(2025, 5, 31), date(2025, 7, 26), date(2025, 8, 23)
sqlite_only = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


def run(store, as_of, reserve, posted=0.0, all_products=True, **tables):
    basis = [{"product": "pump", "reserve": reserve, "posted": posted, "units": 10}]
    tables = {"reserve_basis": basis} | tables
    tables.setdefault("reserve_details", tables["reserve_basis"])
    return store.publish(run_tables(repr(tables), as_of, all_products=all_products, **tables))


@pytest.fixture
def book(store, settings):
    return lambda as_of, accept=None, **more: booking.book(
        store, settings, as_of, "ann", accept, **more
    )


def chain(store):
    names = "as_of", "opening_as_of", "opening", "paid", "closing", "is_booked"
    return view_rows(store, "reserve_roll_forward", *names, product=None)


def booked(store):
    names = "as_of", "modelled", "adjustment", "booked"
    return view_rows(store, "booked_closes", *names, product=None)


def provision(store, account="Warranty provision"):
    rows = view_rows(store, "journal_entries", "debit", "credit", account=account)
    return round(sum(credit - debit for debit, credit in rows), 2)


def statuses(store, repair=False):
    return [one.status for one in verify_books(store.database, store.folder, repair=repair)]


def test_no_later_run_changes_a_booked_close_or_what_it_opened_at(store, book):
    for as_of, reserve, posted in ((MAY, 90.0, 0.0), (JUNE, 100.0, 5.0), (JULY, 110.0, 12.0)):
        run(store, as_of, reserve, posted)
    book(JULY)
    before = chain(store)
    assert before == [(JUNE, MAY, 90, 5, 100, False), (JULY, JUNE, 100, 7, 110, True)]
    for as_of in (date(2025, 4, 30), MAY, JUNE, JULY):
        assert run(store, as_of, 1.0, 2.0).warnings == ()
    assert chain(store) == before
    run(store, AUGUST, 120.0, 20.0)
    assert chain(store) == [*before, (AUGUST, JULY, 110, 8, 120, False)]
    assert (booked(store), provision(store), statuses(store)) == (
        [(JULY, 110, 0, 110)],
        110,
        ["ok"],
    )


def test_a_run_that_changes_a_later_opening_says_so(store):
    assert run(store, JULY, 110.0, 12.0).warnings == ()
    [first] = run(store, JUNE, 100.0, 5.0).warnings
    assert "2025-07-31, which is not booked. It now opens at 100.00" in first
    [again] = run(store, JUNE, 95.0, 4.0).warnings
    assert "at 95.00, the close of 2025-06-30, and not at 100.00" in again
    assert "from 7.00 to 8.00" in again
    assert run(store, JUNE, 1.0, all_products=False).warnings == ()
    assert run(store, date(2025, 6, 15), 1.0).warnings == ()


def test_fiscal_closes_open_at_each_other_and_pass_over_the_months_ends(store, book):
    run(store, FISCAL_JULY, 100.0, 5.0)
    book(FISCAL_JULY)
    run(store, JULY, 103.0, 6.0)
    assert chain(store) == [(JULY, FISCAL_JULY, 100, 1, 103, False)]
    preview = run(store, FISCAL_AUGUST, 110.0, 12.0).run
    with store.database.read() as connection:
        assert Books(connection).close_for(preview).company["opening"] == 100
    book(FISCAL_AUGUST)
    assert chain(store) == [(FISCAL_AUGUST, FISCAL_JULY, 100, 7, 110, True)]


def test_a_close_is_reopened_from_the_newest_back_and_what_was_there_is_kept(store, book):
    for as_of, reserve in ((JUNE, 100.0), (JULY, 110.0)):
        run(store, as_of, reserve)
        book(as_of)
    for as_of, words in ((JULY, "already booked, at 110.00, by ann"), (MAY, "closed up to")):
        with pytest.raises(InputError, match=words):
            book(as_of)
    for as_of, words in ((JUNE, "start with --as-of 2025-07-31"), (MAY, "No close of")):
        with pytest.raises(InputError, match=words):
            booking.reopen(store, as_of, "bob", "why")
    run(store, JULY, 130.0)
    reopened = booking.reopen(store, JULY, "bob", "late invoices")
    reversal = reopened.reversal
    assert reopened.warning is None
    assert [(row["account"], row["debit"]) for row in reversal if row["debit"]] == [
        ("Warranty provision", 10)
    ]
    assert (booked(store), provision(store)) == ([(JUNE, 100, 0, 100)], 100)
    assert chain(store) == [(JULY, JUNE, 100, 0, 130, False)]
    book(JULY)
    assert (booked(store)[-1], provision(store)) == ((JULY, 130, 0, 130), 130)
    assert count(store, "booked_balances WHERE closing = 110") == 2
    log = pd.read_parquet(store.folder.root / "book_log")
    assert log[["action", "amount", "author"]].to_numpy().tolist()[1:] == [
        ["book", 110, "ann"],
        ["reopen", -110, "bob"],
        ["book", 130, "ann"],
    ]
    assert log["reason"][2] == "late invoices"


def test_reopening_the_first_booking_says_if_a_later_run_takes_over_its_opening(store, book):
    june = run(store, JUNE, 100.0).run
    run(store, JULY, 110.0)
    book(JULY)
    run(store, JUNE, 60.0)
    warning = booking.reopen(store, JULY, "bob", "why").warning
    assert "opened at 100.00. It now opens at 60.00, from run 3" in warning
    book(JUNE, run=june)
    assert book(JULY).close.company["opening"] == 100


def test_the_opposite_amount_takes_back_an_adjustment_of_a_renamed_product(store):
    run(store, JUNE, 100.0)
    adjusting.adjust(store, JUNE, 40.0, "pump", "cfo", "seals")
    renamed = run(store, JULY, 1.0, reserve_basis=[{"product": "x", "reserve": 9.0, "units": 10}])
    with store.database.read() as connection:
        assert len(Books(connection).close_for(renamed.run).adjustments_of(["x"])) == 1
    assert adjusting.adjust(store, JULY, -40.0, "x", "cfo", "mended").action == "take back"


WARNED = {"warnings": [{"kind": "thin_month", "message": "May is thin.", "withholds": False}]}
WITHHELD = {
    "reserve_basis": [
        {"product": "pump", "reserve": 1.0, "units": 10},
        {"product": "fan", "reason": "No cover.", "units": 5},
    ]
}
GONE = {"reserve_basis": [{"product": "fan", "reserve": 1.0, "units": 2}]}

SHRUNK = {"reserve_basis": [{"product": "pump", "reserve": 1.0, "units": 2}]}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (SHRUNK, "no longer on record"),
        ({"posted": -5.0}, "paid is -5.00"),
        (WARNED, "May is thin"),
        (WITHHELD, "no reserve for fan. No cover"),
        (GONE, "no longer hold"),
    ],
)
def test_an_open_point_must_be_accepted_and_then_stays_on_record(store, book, tables, words):
    run(store, JUNE, 100.0)
    run(store, JULY, 110.0, **tables)
    with pytest.raises(InputError, match=words):
        book(JULY)
    assert (booked(store), statuses(store)) == ([], [])
    entry = book(JULY, "reviewed").close.booking
    assert (entry.reason, words in entry.accepted) == ("reviewed", True)


def test_a_run_of_an_earlier_release_keeps_its_movement_until_it_is_booked(store, book):
    run(store, JUNE, 100.0, reserve_details=[])
    run(store, JULY, None, 7.0, reserve_details=[])
    assert chain(store) == [(JULY, JUNE, 100, 0, 0, False)]
    book(JULY, "reviewed")
    assert chain(store) == [(JULY, JUNE, 100, 7, 93, True)]


def test_only_a_run_of_all_products_for_that_date_can_be_booked(store, book):
    partial = run(store, JULY, 5.0, all_products=False).run
    with pytest.raises(InputError, match="No run of all products is stored for 2025-07-31"):
        book(JULY)
    first, other = run(store, JULY, 110.0).run, run(store, JUNE, 100.0).run
    run(store, JULY, 999.0)
    for wrong in (partial, other):
        with pytest.raises(InputError, match="is no forecast of all products as of"):
            book(JULY, run=wrong)
    assert book(JULY, run=first).close.company["closing"] == 110


def test_a_close_does_not_open_at_one_in_another_currency(store, book):
    for as_of, currency in ((JUNE, "EUR"), (JULY, "SEK")):
        tables = run_tables(currency, as_of, reserve_basis=[{"product": "pump", "reserve": 1.0}])
        identity = replace(tables.identity, settings=json.dumps({"currency": currency}))
        store.publish(replace(tables, identity=identity))
    with pytest.raises(InputError, match="is in SEK, and cannot open at that of 2025-06-30"):
        book(JULY, "whatever")


def test_an_adjustment_stays_and_ages_until_it_is_taken_back(store, book):
    for as_of in (MAY, JUNE, JULY, AUGUST):
        run(store, as_of, 100.0)
    book(MAY)
    with pytest.raises(InputError, match="closed up to 2025-05-31"):
        adjusting.adjust(store, MAY, 40.0, None, "cfo", "too late")
    general = adjusting.adjust(store, JUNE, 40.0, None, "cfo", "prudence")
    adjusting.adjust(store, JULY, -7.5, "pump", "cfo", "a fix")
    assert [row[4] for row in chain(store)] == [140, 132.5, 132.5]
    book(JUNE), book(JULY)
    adjusting.take_back(store, AUGUST, general.entry_id, "cfo", "no longer needed")
    assert adjusting.adjust(store, AUGUST, 7.5, "pump", "cfo", "it failed").action == "take back"
    book(AUGUST)
    assert booked(store)[1:] == [
        (JUNE, 100, 40, 140),
        (JULY, 100, 32.5, 132.5),
        (AUGUST, 100, 0, 100),
    ]
    assert view_rows(store, "close_adjustments", "as_of", "amount", "age_days", "reason") == [
        (JUNE, 40, 0, "prudence"),
        (JULY, -7.5, 0, "a fix"),
        (JULY, 40, 31, "prudence"),
    ]
    rows = view_rows(store, "booked_closes", "product", "booked", as_of=JULY)
    assert rows == [("(no product)", 40), ("pump", 92.5), (None, 132.5)]
    with pytest.raises(InputError, match=f"no adjustment {general.entry_id} is in force"):
        adjusting.take_back(store, date(2025, 9, 30), general.entry_id, "cfo", "again")


@sqlite_only
@pytest.mark.parametrize(
    ("amount", "product", "words"),
    [
        *((bad, None, "no sum to adjust by") for bad in (0.0, 0.005, 1.234, 1e20, float("nan"))),
        (5.0, "pmup", "Did you mean pump"),
    ],
)
def test_a_bad_adjustment_is_refused_and_leaves_nothing(store, amount, product, words):
    run(store, JUNE, 100.0)
    with pytest.raises(InputError, match=words):
        adjusting.adjust(store, JUNE, amount, product, "cfo", "why")
    assert count(store, "book_log") == 0


@sqlite_only
def test_an_adjustment_that_leaves_less_than_nothing_must_be_accepted(store, book):
    run(store, JUNE, 100.0)
    adjusting.adjust(store, JUNE, -100.01, "pump", "cfo", "why")
    with pytest.raises(InputError, match="balance of pump below 0"):
        book(JUNE)


def test_the_journal_keeps_the_accounts_that_it_was_booked_with(store, settings, book):
    run(store, JUNE, 100.0), run(store, JULY, 110.0)
    book(JUNE)
    renumbered = settings.model_copy(update={"accounts": Accounts(provision=2410)})
    booking.book(store, renumbered, JULY, "ann")
    assert (provision(store), provision(store, "2410")) == (0, 110)


@pytest.fixture
def two_closes(store, book):
    run(store, JUNE, 100.0), run(store, JULY, 110.0), run(store, AUGUST, 120.0)
    book(JUNE)
    adjusting.adjust(store, JULY, 40.0, None, "cfo", "prudence")
    book(JULY)
    return booked(store), chain(store)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE booked_balances SET closing = closing + 0.01 WHERE entry_id = 1",
        "UPDATE booked_journal SET account = 'other' WHERE entry_id = 3 AND row_order = 1",
        "UPDATE book_log SET author = 'eve' WHERE entry_id = 3",
        "UPDATE book_log SET amount = 4 WHERE entry_id = 2",
        "DELETE FROM booked_adjustments",
        "DELETE FROM book_log WHERE entry_id = 3",
        "DELETE FROM book_log WHERE entry_id = 1",
        "UPDATE prepared_balances SET opening = 1",
    ],
)
def test_an_altered_figure_is_found_and_restored(store, url, two_closes, statement):
    execute(url, statement)
    assert statuses(store) == ["problem"]
    assert statuses(store, repair=True) == ["repaired"]
    assert (statuses(store), (booked(store), chain(store))) == (["ok"], two_closes)


@sqlite_only
def test_a_value_of_the_wrong_type_is_found(store, url, two_closes):
    execute(url, "UPDATE book_log SET as_of = 'never' WHERE entry_id = 1")
    assert statuses(store) == ["problem"]


def test_nothing_is_booked_on_top_of_an_altered_or_a_deleted_close(store, url, book, two_closes):
    execute(url, "UPDATE booked_balances SET reserve = 1 WHERE entry_id = 3")
    with pytest.raises(InputError, match="has been altered"):
        book(AUGUST)
    execute(url, "DELETE FROM book_log WHERE entry_id = 3")
    with pytest.raises(InputError, match="holds entry 3 of the books, which the store lacks"):
        book(AUGUST)


@pytest.mark.parametrize("path", ["booked_balances/000001.parquet", "booked_closes/all.parquet"])
def test_an_altered_parquet_file_is_found_and_written_again(store, two_closes, path):
    file = store.folder.root / path
    rows = pd.read_parquet(file)
    rows.assign(adjustment=1.0).to_parquet(file)
    assert (statuses(store), statuses(store, repair=True)) == (["problem"], ["repaired"])
    pd.testing.assert_frame_equal(pd.read_parquet(file), rows)


def test_with_both_copies_altered_neither_is_touched(store, url, two_closes):
    execute(url, "UPDATE booked_balances SET closing = 1 WHERE entry_id = 1")
    (store.folder.root / "booked_balances/000001.parquet").write_text("damaged")
    assert statuses(store, repair=True) == ["problem"]


def test_the_booked_closes_are_in_parquet_and_a_lost_folder_is_filled(settings, store, two_closes):
    shutil.rmtree(store.folder.root)
    with open_store(settings, create=True):
        rows = pd.read_parquet(store.folder.root / "booked_closes")
        journal = pd.read_parquet(store.folder.root / "journal_entries")
    company = rows[rows["product"].isna()][["as_of", "modelled", "adjustment", "booked"]]
    assert list(company.itertuples(index=False)) == two_closes[0]
    assert journal["debit"].sum() == journal["credit"].sum() == 150
    assert statuses(store) == ["ok"]


@pytest.mark.slow
def test_users_who_book_at_once_get_one_close(settings, store, run_processes):
    run(store, JULY, 110.0)
    results = run_processes(*(job(publisher.book, settings, name) for name in "ABCD"))
    answers = sorted((answer for _, answer in results), key=str)
    assert answers[0] == 1
    assert all("is already booked" in answer for answer in answers[1:])
    assert (booked(store), statuses(store)) == ([(JULY, 110, 0, 110)], ["ok"])


@pytest.mark.slow
def test_sigkill_at_any_step_leaves_the_close_whole_or_absent(settings, store, run_processes):
    def booking_until(step):
        return job(publisher.publish_until, settings, "ann", step=step, work=publisher.book)

    run(store, JUNE, 100.0), run(store, JULY, 110.0)
    [(_, steps)] = run_processes(booking_until(None))
    last, outcomes = dict(steps), set()
    for step in (step for step in steps if step[0][0] != "SELECT" or step[1] in (1, last[step[0]])):
        if booked(store):
            booking.reopen(store, JULY, "bob", "again")
        assert run_processes(booking_until(step)) == [(-signal.SIGKILL, None)], step
        is_whole = step[0][1] > 0
        outcomes.add(is_whole)
        assert booked(store) == [(JULY, 110, 0, 110)] * is_whole, step
        assert chain(store) == [(JULY, JUNE, 100, 0, 110, is_whole)]
        assert provision(store) == 110 * is_whole
        assert "problem" not in statuses(store), step
        with open_store(settings, create=True):
            assert statuses(store) == ["ok"], step
    assert outcomes == {False, True}
