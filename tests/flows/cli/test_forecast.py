import json
import os
import pty
import sqlite3
import subprocess
from contextlib import closing, suppress
from datetime import date, timedelta

import pyarrow.dataset as ds
import pytest

from tests.cli import COMMAND, NO_CHARTS, csv_rows, environment, lifecore, lifecore_process
from tests.shared_data import shared
from tests.workspaces import AS_OF, add_rows, files, refusing_port, workspace

FORECAST = ["forecast", "--as-of", AS_OF]
TRACE_IMPORTS = {"PYTHONPROFILEIMPORTTIME": 1}


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
def test_the_drives_are_published_to_sql_and_parquet_with_equal_numbers(tmp_path):
    tables = ("cohorts", "failures", "removals")
    options = [word for name in tables for word in (f"--{name}", shared(f"drives/{name}.csv"))]
    lifecore(tmp_path, "import", *options)
    done = lifecore_process(
        tmp_path, "forecast", "--as-of", "2015-09-30", status=None, env=NO_CHARTS
    )

    columns = ["product", "method", "family", "scope", "step", "level"]
    columns += ["lower", "median", "expected", "upper"]
    with closing(sqlite3.connect(tmp_path / "forecasts.db")) as connection:
        connection.row_factory = sqlite3.Row
        latest = connection.execute("SELECT * FROM latest_forecast").fetchall()
        withheld = connection.execute("SELECT * FROM notes WHERE kind = 'withheld'").fetchall()
    dataset = ds.dataset(tmp_path / "forecasts" / "forecasts", partitioning="hive")
    copy = dataset.to_table(columns, filter=ds.field("is_headline")).to_pylist()
    assert sorted(tuple(row[name] for name in columns) for row in latest) == sorted(
        tuple(row.values()) for row in copy
    )
    products = {row["product"] for row in latest}
    assert "ST4000DM000" in products
    assert len(latest) == len(products) * 12 * 2 * 3
    assert {row["as_of"] for row in latest} == {"2015-09-30"}
    assert done.returncode == (3 if withheld else 0)
    assert len(list((tmp_path / "reports").glob("*.html"))) >= 1


def test_a_dry_run_stores_nothing_and_no_process_of_it_imports_prefect(tmp_path):
    workspace(tmp_path, workers=2)
    before = files(tmp_path)
    done = lifecore_process(tmp_path, *FORECAST, "--dry-run", env=TRACE_IMPORTS)
    imported = [line.rpartition("|")[2].strip() for line in done.stderr.splitlines()]
    assert imported.count("tasks.workers") == 3
    assert [name for name in imported if name.startswith("prefect")] == []
    assert "p1" in done.stdout
    assert files(tmp_path) == before


def test_flags_beat_the_file(tmp_path):
    workspace(tmp_path)
    flags = ["--horizon", 2, "--product", "p1", "--method", "plug-in", "--family", "lognormal"]
    rows = csv_rows(tmp_path, *FORECAST, *flags, "--level", 0.5, "--level", 0.99, "--dry-run")
    assert {(row["product"], row["method"], row["family"]) for row in rows} == {
        ("p1", "plug-in", "lognormal")
    }
    assert {(row["step"], row["level"]) for row in rows} == {
        (step, level) for step in "12" for level in ("0.5", "0.99")
    }


def test_the_warranty_horizon_ends_with_the_cover_of_the_youngest_cohort(tmp_path):
    workspace(tmp_path, products=1, warranty_months=10)
    flags = ["--horizon", "warranty", "--convention", "interval", "--dry-run", "--format", "json"]
    rows = json.loads(lifecore(tmp_path, *FORECAST, *flags).stdout)
    # The youngest entered service as December ended, and is six months old.
    assert max(row["step"] for row in rows) == 4


def test_a_withheld_product_gives_status_3_and_the_others_their_forecast(tmp_path):
    workspace(tmp_path, products=1)
    unfailed = {"product": "new", "cohort": "a", "units": 5, "in_service": date(2022, 5, 1)}
    add_rows(tmp_path, "cohorts", [unfailed])
    rows = csv_rows(tmp_path, *FORECAST, "--dry-run", status=3)
    assert {row["product"] for row in rows} == {"p0"}


def test_a_terminal_gets_a_progress_bar_and_the_results_stay_clean(tmp_path):
    workspace(tmp_path)
    screen, terminal = pty.openpty()
    command = [COMMAND, *map(str, FORECAST), "--dry-run", "--format", "json"]
    env = environment({"TERM": "xterm"})
    with (tmp_path / "out").open("w") as out:
        run = subprocess.Popen(command, cwd=tmp_path, env=env, stdout=out, stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert run.wait() == 0
    assert b"Products" in shown
    assert b"2/2" in shown
    assert json.loads((tmp_path / "out").read_text())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--as-of", date.today() + timedelta(days=2)], "is in the future"),
        (["--as-of", "June"], "is not a date"),
        (["--horizon", "soon"], "is not a number of periods"),
        (["--level", 90], "should be less than 1"),
        (["--method", "guess"], "'plug-in'"),
        (["--product", "p9"], "p9"),
    ],
    ids=["future", "date", "horizon", "level", "method", "product"],
)
def test_bad_input_gets_one_message_and_changes_nothing(tmp_path, flags, words):
    workspace(tmp_path)
    before = files(tmp_path)
    done = lifecore_process(tmp_path, *FORECAST, *flags, status=2, env=TRACE_IMPORTS)
    [message] = (line for line in done.stderr.splitlines() if not line.startswith("import time"))
    assert words in message
    assert "prefect" not in done.stderr
    assert done.stdout == ""
    assert files(tmp_path) == before


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
@pytest.mark.parametrize("setting", ["LIFECORE_SOURCE_URL", "LIFECORE_STORE_URL"])
def test_an_unreachable_database_is_bad_input_and_keeps_its_password(tmp_path, setting):
    workspace(tmp_path)
    before = files(tmp_path)
    with refusing_port() as port:
        env = {setting: f"postgresql://reader:s3cret-word@127.0.0.1:{port}/records"}
        [message] = lifecore_process(tmp_path, *FORECAST, status=2, env=env).stderr.splitlines()
    assert "cannot be reached" in message
    assert "s3cret-word" not in message
    assert files(tmp_path) == before
