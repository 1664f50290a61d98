"""The findings on backlogs, migrations and months left out."""

from datetime import date

import pytest

from lifecore.simulated.postings import migrated
from tasks.checks.every import check_data
from tasks.checks.posting import posting_findings
from tasks.intake.database.source_data import SourceData
from tasks.settings import Settings
from tests.postings import posted_book

A, B = posted_book("a"), posted_book("b", units=1_000)


def findings(as_of, *books, **settings):
    source = SourceData({book.name: book.records(as_of) for book in books})
    return list(posting_findings(source, Settings(**settings), date.fromisoformat(as_of)))


def test_a_sound_source_has_no_finding():
    assert findings("2023-09-30", A, B) == []


def test_a_backlog_of_all_products_is_found_for_each_with_the_cost_held_up():
    books = A.stopped(), B.stopped()
    finding, other = findings("2023-09-30", *books)
    held = sum(b.to_come("2023-09-30") for b in books) - sum(
        b.to_come("2023-09-30") for b in (A, B)
    )
    assert (finding.kind, finding.product, finding.withholds) == ("backlog", "a", False)
    assert (other.product, other.message) == ("b", finding.message)
    assert finding.cost + other.cost == pytest.approx(held, rel=0.15)
    assert "not imported" in finding.message


def test_a_long_stop_withholds_only_its_product_and_only_if_stale_records_do():
    books = A, B.stopped(until="2024-01-01")
    assert [(f.product, f.withholds) for f in findings("2023-12-31", *books)] == [("b", True)]
    assert not findings("2023-12-31", *books, withhold_stale=False)[0].withholds


def test_a_migration_and_months_left_out_are_named_with_their_cost():
    moved = B.posted(lambda rng, due: migrated(rng, due, "2023-03-31"))
    own = {"a": {"leave_out_months": [date(2023, 5, 17), "2024-01"]}}
    migration, left_out = findings("2023-09-30", A, moved, products=own)
    assert (migration.kind, migration.product) == ("migration", "b")
    stamped = B.claims.query("reported_date <= '2023-03-31'")["cost"].sum()
    assert migration.cost == pytest.approx(stamped, abs=0.01)
    assert (left_out.kind, left_out.product) == ("months_left_out", "a")
    assert "of 2023-05 are" in left_out.message


def test_a_stop_is_a_backlog_while_units_ship_and_a_missed_import_if_they_do_not():
    def kinds(records, **settings):
        found = check_data(SourceData({"a": records}), Settings(**settings), date(2023, 9, 30))
        return [(finding.kind, finding.withholds) for finding in found]

    assert kinds(A.stopped().records("2023-09-30")) == [("backlog", False)]
    assert kinds(A.records("2023-08-31")) == [("records_end", True)]
    declared = kinds(A.records("2023-08-31"), backlog_months=["2023-09"])
    assert set(declared) == {("backlog", False), ("shipments_end", False)}
