import math
import re
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

from lifecore.errors import InputError
from tasks.report.stored import StoredResults
from tasks.settings_loading import load_settings
from tasks.store import rows
from tasks.store.store import open_store
from tasks.store.tables import TABLES
from tests.run_tables import (
    JULY,
    JUNE,
    assert_sound,
    dataset,
    forecast_run,
    full_run,
    run_tables,
    view_rows,
)

HOSTILE = (
    *("<script>", "=1+1", "../x", "a'; --", 'say "no", twice', "%s :name ?", "", " ", "NULL"),
    *("a\n\\.\nb", "a\r\nb\tc", "\\N", "\\.", "Öl 泵 🚗", "007", "kind=x/.."),
)
sqlite_only = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


def test_every_table_comes_back_as_it_was_published(store, monkeypatch):
    monkeypatch.setattr(rows, "CHUNK_ROWS", 3)
    given = full_run(products=("z", "a", "m"))
    given = replace(given, identity=replace(given.identity, seed=2**63 - 1))
    run = store.publish(given).run
    assert store.runs() == [run]
    assert run.identity == given.identity
    assert abs(datetime.now(UTC) - run.created_at) < timedelta(minutes=30)
    for name, table in given.tables.items():
        assert store.read(run, name) == table
        copied = dataset(store, name).drop_columns(["run_id", "kind", "as_of", "version"])
        assert copied.rename_columns(table.column_names) == table
    narrowed = StoredResults(store, run, ["m", "z"]).each("life")
    assert [row["product"] for row in narrowed] == ["z", "z", "m", "m"]
    assert StoredResults(store, run, ["none"]).rows("life") == []


def test_extreme_floats_survive_and_nan_becomes_null(store):
    values = [math.inf, -math.inf, 5e-324, 1.7976931348623157e308, 1 / 3, -0.0, 3.0, None]
    life = [{"product": "a", "upper": value} for value in [*values, math.nan]]
    run = store.publish(forecast_run({"a": 1}, life=life)).run
    assert store.read(run, "life")["upper"].to_pylist() == [*values, None]
    assert dataset(store, "life")["upper"].to_pylist() == [*values, None]
    assert view_rows(store, "latest_life", "upper")[-3] == (math.inf,)
    assert_sound(store)


def test_hostile_names_stay_text_and_never_become_paths(store):
    run = store.publish(forecast_run(dict.fromkeys(HOSTILE, 1))).run
    assert store.read(run, "products")["product"].to_pylist() == list(HOSTILE)
    assert dataset(store, "products")["product"].to_pylist() == list(HOSTILE)
    for name in HOSTILE:
        assert list(StoredResults(store, run, [name]).products) == [name]
    assert view_rows(store, "latest_status", "product") == [(name,) for name in sorted(HOSTILE)]
    pattern = r"[a-z_]+/kind=forecast/run_id=1/[0-9a-f]{32}\.parquet|_store-[0-9a-f]{32}"
    for path in store.folder.root.parent.rglob("*"):
        if path.is_file() and path != store.database.file:
            assert re.fullmatch(pattern, path.relative_to(store.folder.root).as_posix())
    run = store.publish(run_tables("nul", notes=[{"message": "a\0b"}])).run
    assert store.read(run, "notes")["message"].to_pylist() == ["a\ufffdb"]
    assert_sound(store)


@sqlite_only
def test_each_reader_opens_each_dataset_as_it_is(store):
    store.publish(run_tables("empty"))
    assert duckdb.sql(f"FROM '{store.folder.root}/batch_alerts/**/*.parquet'").fetchall() == []
    store.publish(full_run())
    store.publish(full_run(kind="recall", as_of=JULY))
    expected = {(2, "forecast", JUNE, 2), (3, "recall", JULY, 1)}
    keys = ["run_id", "kind", "as_of", "version"]
    for name in (*TABLES, "runs"):
        path = store.folder.root / name
        readings = (
            pa.Table.from_pandas(pd.read_parquet(path)[keys]).to_pylist(),
            dataset(store, name).select(keys).to_pylist(),
            pa.table(
                duckdb.sql(f"SELECT {', '.join(keys)} FROM '{path}/**/*.parquet'")
            ).to_pylist(),
        )
        for reading in readings:
            assert {tuple(row.values()) for row in reading if row["run_id"] > 1} == expected


def test_versions_count_for_each_kind_and_as_of_date(store):
    computed = [
        run_tables("A"),
        run_tables("B"),
        run_tables("A", JULY),
        run_tables("A", kind="recall"),
        run_tables("C"),
    ]
    runs = [store.publish(each).run for each in computed]
    assert [(run.run_id, run.version) for run in runs] == [(1, 1), (2, 2), (3, 1), (4, 1), (5, 3)]
    assert store.runs("recall") == [runs[3]]


@sqlite_only
def test_only_an_equal_identity_gives_no_new_version(store):
    first = store.publish(run_tables())
    again = store.publish(run_tables())
    assert (again.run, again.is_new) == (first.run, False)
    assert store.find(run_tables().identity) == first.run
    changes = {"seed": 8, "settings": "[]", "code_version": "2", "input_hash": "B", "as_of": JULY}
    for field, value in (changes | {"all_products": False, "kind": "recall"}).items():
        assert store.find(replace(run_tables().identity, **{field: value})) is None


def test_input_that_is_changed_back_shows_again(store):
    published = [store.publish(forecast_run({"a": rate})) for rate in (1, 2, 1, 1)]
    versions = [(each.run.version, each.is_new) for each in published]
    assert versions == [(1, True), (2, True), (3, True), (3, False)]
    shown = view_rows(store, "latest_monthly_expected", "version", "expected", step=1)
    assert shown == [(3, 1.0)]


def test_a_run_is_repeated_only_if_its_results_were_displaced(store):
    a, b = (forecast_run({name: 1}, all_products=False) for name in "ab")
    whole, other = forecast_run({"a": 2, "b": 2}), forecast_run({"c": 2})
    order = (a, b, a, whole, a, whole, other, whole)
    assert [store.publish(each).is_new for each in order] == [True, True, False, *[True] * 5]

    def recall(data, threshold):
        answer = {"product": "a", "selection": "all", "threshold": threshold, "horizon": 3}
        return run_tables(f"{data}{threshold}", kind="recall", recall_answers=[answer])

    order = (recall("A", 5), recall("A", 9), recall("A", 5), recall("B", 5), recall("A", 5))
    assert [store.publish(each).is_new for each in order] == [True, True, False, True, True]


@sqlite_only
def test_a_run_is_named_by_number_kind_date_or_version(store):
    with pytest.raises(InputError, match="No run is stored yet"):
        store.resolve(None)
    for each in (
        run_tables("A", JULY),
        run_tables("A"),
        run_tables("B"),
        run_tables("A", date(2026, 1, 1), "recall"),
    ):
        store.publish(each)
    meant = {None: 1, "latest": 1, "2": 2, "recall": 4, "forecast": 1, "2025-06-30": 3}
    meant |= {"2025-06-30:1": 2, "forecast:2025-06-30:v2": 3, "2026-01-01": 4}
    assert {reference: store.resolve(reference).run_id for reference in meant} == meant
    for reference in ("9", "9" * 30, "backtest", "2025-06-30:3", "2025-13-45", "a'; --"):
        with pytest.raises(InputError, match=r"No stored run matches .* `lifecore runs`"):
            store.resolve(reference)


@sqlite_only
def test_a_run_that_breaks_the_declarations_stores_nothing(store):
    given = full_run()
    wrong = {**given.tables, "life": given.tables["life"].drop_columns("upper")}
    for tables in (wrong, {"life": given.tables["life"]}):
        with pytest.raises(ValueError, match=r"life has the columns|Missing or undeclared"):
            store.publish(replace(given, tables=tables))
    assert store.runs() == []


def test_a_recorded_failure_holds_no_password(settings, url):
    source = "postgresql://ann:s3cr%40t@127.0.0.1/erp"
    own = load_settings(settings.workspace, store_url=url, source_url=source)
    with open_store(own, create=True) as store:
        store.record_failure("forecast", JUNE, f"{source} refused s3cr@t\0\udcff")
        [row] = store.health()
    assert row["message"] == "postgresql://ann:***@127.0.0.1/erp refused ***?"
