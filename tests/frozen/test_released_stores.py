"""What each release stored opens whole. The folders beside this file are never edited."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import pyarrow.dataset
import pytest
from sqlalchemy import MetaData, NullPool, create_engine, inspect

from lifecore.records.product import Records
from tasks.store.migrate import VERSION_TABLE
from tests.cli import NO_CHARTS, csv_rows, lifecore
from tests.databases import execute, postgres_database
from tests.workspaces import files

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))
PRODUCTS = {"Bearing", "Fan", "Pump", "Timer", "Valve"}


@dataclass
class Workspace:
    folder: Path
    url: str
    tables: dict
    """As the release left them."""
    views: dict

    def run(self, *arguments, env=None):
        return lifecore(
            self.folder, *arguments, env={"LIFECORE_STORE_URL": self.url, **(env or {})}
        )

    def rows(self, *arguments):
        return csv_rows(self.folder, *arguments, env={"LIFECORE_STORE_URL": self.url})


def contents(url):
    """The rows of every table and of every view, each in a fixed order."""
    with create_engine(url, poolclass=NullPool).connect() as connection:
        schema, views = MetaData(), inspect(connection).get_view_names()
        schema.reflect(connection, views=True)
        rows = {
            name: sorted(map(dict, connection.execute(table.select()).mappings()), key=str)
            for name, table in schema.tables.items()
            if name != VERSION_TABLE
        }
    return {k: v for k, v in rows.items() if k not in views}, {name: rows[name] for name in views}


def assert_kept(before, after):
    for name, rows in before.items():
        columns = list(rows[0]) if rows else []
        now = {tuple(row[column] for column in columns) for row in after[name]}
        assert {tuple(row[column] for column in columns) for row in rows} <= now, name


@pytest.fixture(
    scope="module",
    params=[(release, database) for release in RELEASES for database in ("sqlite", "postgresql")],
    ids=lambda case: f"{case[0].name}-{case[1]}",
)
def upgraded(request, tmp_path_factory):
    release, database = request.param
    folder = shutil.copytree(release, tmp_path_factory.mktemp("frozen") / release.name)

    def opened(url):
        workspace = Workspace(folder, url, *contents(url))
        workspace.run("db", "upgrade")
        return workspace

    if database == "sqlite":
        yield opened(f"sqlite:///{folder}/forecasts.db")
    else:
        with postgres_database() as url:
            execute(url, (release / "postgresql.sql").read_text())
            execute(url, "CREATE VIEW own AS SELECT product, held FROM forecast_vs_actual")
            yield opened(url)


def test_every_row_reads_back_unchanged(upgraded):
    tables, views = contents(upgraded.url)
    assert [name for name, rows in upgraded.tables.items() if not rows] == ["failed_runs"]
    for name, rows in upgraded.tables.items():
        assert len(tables[name]) == len(rows), name
    assert_kept(upgraded.tables, tables)
    assert_kept(upgraded.views, views)


def test_the_stored_input_of_every_product_is_read_with_its_attributes(upgraded):
    stored = (row["records"] for row in upgraded.tables["inputs"] if row["product"])
    records = {one.product: one for one in map(Records.from_json, stored)}
    assert set(records) == PRODUCTS | {"Seal"}
    assert set(records["Pump"].attributes["built"]) == {"A", "B", "C"}
    assert records["Pump"].cohorts["units"].sum() == 3_600


def test_the_store_is_sound_and_its_runs_are_recomputed(upgraded):
    before = files(upgraded.folder / "forecasts")
    for run in ("forecast", "recall"):
        findings = upgraded.rows("db", "verify", "--run", run)
        assert findings[0]["detail"] == "SQL and Parquet agree."
        assert not any("cannot be recomputed" in one["detail"] for one in findings)
    assert "The store is sound" in upgraded.run("db", "verify").stderr
    assert files(upgraded.folder / "forecasts") == before


def test_show_and_diff_read_the_old_runs(upgraded):
    stored = [row for row in upgraded.tables["forecasts"] if row["run_id"] == 2]
    shown = upgraded.rows("show", "2", "--table", "forecasts")
    assert sorted(int(row["upper"]) for row in shown) == sorted(row["upper"] for row in stored)
    assert "built = B" in upgraded.run("show", "recall").stdout
    assert "adaptive" in upgraded.run("show", "backtest").stdout
    assert "Pump" in upgraded.run("diff", "1", "2").stdout


@pytest.mark.parametrize(
    ("run", "words"),
    [
        ("2", ["Nevada chart", "Probability plot: seal", "Probability plot: sample rig"]),
        ("recall", ["The whole product", "Nevada chart"]),
        ("backtest", ["Pump", "<svg"]),
    ],
)
def test_the_old_runs_get_their_reports(upgraded, run, words):
    upgraded.run("report", run, "--output", "report.html")
    page = (upgraded.folder / "report.html").read_text()
    assert [word for word in words if word not in page] == []
    assert "could not be drawn" not in page


def test_new_runs_are_published_on_top_from_the_old_source(upgraded):
    upgraded.run("forecast", "--as-of", "2022-05-31", env=NO_CHARTS)
    question = "--product", "Pump", "--where", "built=B", "--threshold", "20"
    answer = upgraded.run("recall", "--as-of", "2022-06-30", *question, "--dry-run")
    assert "built = B" in answer.stdout
    tables, _ = contents(upgraded.url)
    assert_kept(upgraded.tables, tables)
    assert {row["product"] for row in tables["products"] if row["run_id"] == 5} == PRODUCTS
    assert "Pump" in upgraded.run("diff", "1", "5").stdout
    assert "The store is sound" in upgraded.run("db", "verify").stderr
    copy = pyarrow.dataset.dataset(upgraded.folder / "forecasts/forecasts", partitioning="hive")
    assert copy.count_rows() == len(tables["forecasts"])
