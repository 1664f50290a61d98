"""The examples in the docs run, and give values worked out on paper."""

import re
from datetime import date
from pathlib import Path

import duckdb
import pytest

from tasks.store.dictionary import dictionary
from tasks.store.views import VIEWS
from tests.run_tables import AUGUST, JULY, JUNE, forecast_run

DOCS = Path(__file__).parents[3] / "docs"
IN_SQL, IN_DUCKDB = (DOCS / "bi.md").read_text().split("## Queries with DuckDB")
NEXT_THREE = [("a", JULY, 13, 15, 17), ("b", JULY, 4, 6, 8)]


def examples(text, language="sql"):
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


def plain(rows):
    """SQLite gives dates as text."""
    return [tuple(str(v) if isinstance(v, date) else v for v in row) for row in rows]


@pytest.fixture
def company(store, monkeypatch, tmp_path):
    failures = [{"product": "a", "joined": JUNE, "period_end": JULY, "failures": 4}]
    notes = [{"product": "c", "kind": "withheld"}]
    store.publish(forecast_run({"a": 3, "b": 7, "c": 1}, JUNE))
    store.publish(forecast_run({"a": 4, "b": 2}, JULY, ["c"], actuals=failures, notes=notes))
    store.publish(forecast_run({"a": 5}, JULY, actuals=failures, all_products=False))
    store.publish(forecast_run({"a": 9}, AUGUST, kind="recall"))
    store.record_failure("forecast", AUGUST, "No source.")
    monkeypatch.chdir(tmp_path)
    return store


def test_the_example_queries_give_the_right_answers(company):
    expected = [
        [(month, 7, 70) for month in (AUGUST, date(2025, 9, 30), date(2025, 10, 31))],
        NEXT_THREE,
        [("c", JULY, "No failures.")],
        [("a", 1, 1), ("b", 1, 0)],
        [
            ("forecast", AUGUST, "failed", None, None, None, None, "No source."),
            ("forecast", JULY, "published", 1, 0, 0, None, None),
        ],
    ]
    with company.database.read() as connection:
        found = [plain(connection.exec_driver_sql(query)) for query in examples(IN_SQL)]
    assert found == [plain(rows) for rows in expected]
    with duckdb.connect() as connection:
        found = [connection.sql(query).fetchall() for query in examples(IN_DUCKDB)]
    assert found == [NEXT_THREE, [("a", 15, 1500)]]
    [code], names = examples((DOCS / "store.md").read_text(), "python"), {}
    exec(code, names)
    assert (names["life"].num_rows, len(names["products"])) == (0, 8)


def test_the_docs_list_every_view():
    assert set(re.findall(r"^\| `(\w+)` \| [A-Z]", IN_SQL.split("## What")[0], re.M)) == set(VIEWS)


def test_the_data_dictionary_is_current():
    """If this fails: python -m tasks.store.dictionary > docs/data-dictionary.md"""
    assert (DOCS / "data-dictionary.md").read_text() == dictionary()
