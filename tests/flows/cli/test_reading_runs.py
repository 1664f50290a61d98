"""`show`, `diff` and `report`, as a user runs them."""

import pytest

from tasks.jobs.request import RecallOptions
from tests.cli import csv_rows, lifecore
from tests.report_runs import EARLIER, publish, steady


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("workspace")
    products, quick = {"a": steady("a"), "b": steady("b", 1)}, {"methods": ["direct"]}
    publish(made, products, EARLIER, **quick)
    publish(made, products, **quick)
    publish(made, {"a": products["a"]}, options=RecallOptions(product="a", threshold=9), **quick)
    return made


def test_show_prints_the_newest_run_that_has_the_product(folder):
    assert {row["threshold"] for row in csv_rows(folder, "show")} == {"9"}
    rows = csv_rows(folder, "show", "--product", "b", "--table", "products")
    assert [(row["product"], row["units"]) for row in rows] == [("b", "72000")]


def test_an_unknown_table_is_bad_input(folder):
    assert "Did you mean fits?" in lifecore(folder, "show", "1", "--table", "fit", status=2).stderr


def test_diff_compares_the_newest_two_forecasts(folder):
    dates = [row for row in csv_rows(folder, "diff") if row["item"] == "as-of date"]
    assert [(row["before"], row["after"]) for row in dates] == [("2023-09-30", "2023-12-31")]


def test_report_writes_where_it_is_told_and_prints_the_path(folder):
    done = lifecore(folder, "report", "1", "--product", "b", "--output", "out/b.html")
    assert done.stdout == "out/b.html\n"
    assert "30 September 2023" in (folder / "out" / "b.html").read_text(encoding="utf-8")
