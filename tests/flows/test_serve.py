"""The tests share one `lifecore serve` on PostgreSQL, and the last one ends it."""

import os
import re
import signal
import socket
import subprocess
from contextlib import contextmanager
from datetime import datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import pandas as pd
import pytest
from sqlalchemy import make_url

from flows import launch
from tasks.jobs.request import Request
from tasks.store.run_tables import RunTables
from tasks.store.store import open_store
from tests.cli import COMMAND, environment, lifecore_process
from tests.databases import execute, postgres_database
from tests.workspaces import (
    add_users_own_modules,
    all_ended,
    descendants,
    eventually,
    failed_runs,
    files,
    notifications,
    stored_runs,
    workspace,
)

ZONE = "Pacific/Auckland"
THIS_MONTH = pd.Period(datetime.now(ZoneInfo(ZONE)).date(), "M")
OLD, MISSED, LAST = ((THIS_MONTH - back).end_time.date() for back in (3, 2, 1))
RECENT = {"first_month": str(THIS_MONTH - 20), "timezone": ZONE, "serve_port": 0}

pytestmark = pytest.mark.slow


@contextmanager
def serving(folder, env=None):
    log = folder / "serve.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [COMMAND, "serve"],
            cwd=folder,
            env=environment(env),
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        eventually(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        found = re.search(r"http://\S+", log.read_text())
        yield SimpleNamespace(process=process, log=log, ui=found and found[0])
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """A workspace whose last forecast is two months behind."""
    folder = tmp_path_factory.mktemp("served")
    with postgres_database() as plain, notifications() as (notify_url, received):
        # A server that trusts local connections ignores the password.
        password = make_url(plain).password or "s3cret-word"
        url = make_url(plain).set(password=password).render_as_string(hide_password=False)
        urls = {"source_url": url, "store_url": url, "notify_url": notify_url}
        settings = workspace(folder, schedule="0 0 1 * *", store_schema="bi", **urls, **RECENT)
        add_users_own_modules(folder)
        old = launch.dry_run(settings, Request(as_of=OLD))
        with open_store(settings, create=True) as store:
            store.publish(RunTables(old.identity, old.tables))
        with serving(folder) as first:
            vars(first).update(
                settings=settings, folder=folder, url=url, password=password, received=received
            )
            yield first


def api(served, path, body=None):
    """Status 503 is how Prefect asks a client to try again while its database is busy."""

    def answered():
        method = "GET" if body is None else "POST"
        answer = httpx.request(method, f"{served.ui}/api/{path}", json=body, timeout=120)
        return answer.status_code != 503 and answer

    return eventually(answered).raise_for_status().json()


def start(served, name, **parameters):
    deployment = api(served, f"deployments/name/{name}")["id"]
    run = api(served, f"deployments/{deployment}/create_flow_run", {"parameters": parameters})
    return run["id"]


def ended(served, run):
    def look():
        state = api(served, f"flow_runs/{run}")["state"]
        return state["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and state

    return eventually(look)


def flow_runs(served, deployment, state):
    only = {
        "deployments": {"name": {"like_": deployment}},
        "flow_runs": {"state": {"type": {"any_": [state]}}},
    }
    return api(served, "flow_runs/filter", only)


def test_it_has_a_ui_and_three_deployments_with_typed_parameters(served):
    page = httpx.get(served.ui, headers={"Accept": "text/html"}, follow_redirects=True)
    assert "<html" in page.text
    deployments = {one["name"]: one for one in api(served, "deployments/filter", {})}
    assert set(deployments) == {"monthly", "recall", "backtest"}
    [schedule] = deployments["monthly"]["schedules"]
    assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == ("0 0 1 * *", ZONE)
    assert deployments["recall"]["parameter_openapi_schema"]["required"] == ["product"]
    with pytest.raises(httpx.HTTPStatusError):
        start(served, "recall-risk/recall", product="p0", threshold="many")


def test_a_recall_started_through_the_api_is_published(served):
    asked = {"product": "p1", "threshold": 300, "where": {"lot": "B"}, "horizon": 6}
    run = start(served, "recall-risk/recall", **asked, options={"seed": 5})
    assert ended(served, run)["type"] == "COMPLETED"
    query = "SELECT DISTINCT product, as_of, threshold, horizon FROM bi.latest_recall_risk"
    assert execute(served.url, query) == [("p1", LAST, 300, 6)]
    assert stored_runs(served.settings, "recall")[0].identity.seed == 5
    [summary] = api(served, "artifacts/filter", {"flow_runs": {"id": {"any_": [run]}}})
    assert summary["key"] == "recall-summary"


def test_missed_months_are_caught_up_in_order(served):
    eventually(lambda: len(flow_runs(served, "monthly", "COMPLETED")) == 2)
    runs = stored_runs(served.settings, "forecast")
    assert [run.identity.as_of for run in runs] == [OLD, MISSED, LAST]
    assert len(list((served.folder / "reports").glob("*.html"))) >= 2


def test_a_run_that_fails_is_recorded_and_told_even_if_the_settings_broke(served):
    file = served.folder / "lifecore.toml"
    sound = file.read_text()
    file.write_text(sound + "horizn = 3\n")
    try:
        state = ended(served, start(served, "backtest/backtest"))
    finally:
        file.write_text(sound)
    assert state["type"] == "FAILED"
    assert "Did you mean horizon?" in state["message"]
    assert [row["kind"] for row in failed_runs(served.settings)] == ["backtest"]
    assert served.received[-1]["message"] == state["message"]


def test_a_command_in_the_workspace_uses_its_server(served):
    lifecore_process(served.folder, "recall", "--product", "p0", "--threshold", 4321)
    assert 4321 in [
        run["parameters"].get("threshold") for run in api(served, "flow_runs/filter", {})
    ]


def test_a_second_serve_in_the_workspace_is_refused(served):
    assert "already running" in lifecore_process(served.folder, "serve", status=2).stderr


def test_the_database_password_appears_nowhere(served):
    missing = make_url(served.url).set(database="lifecore_test_absent")
    source = {"LIFECORE_SOURCE_URL": missing.render_as_string(hide_password=False)}
    refused = lifecore_process(served.folder, "forecast", status=2, env=source)
    assert "lifecore_test_absent" in refused.stderr
    eventually(lambda: len(flow_runs(served, "monthly", "COMPLETED")) == 2)
    tasks = eventually(lambda: api(served, "task_runs/filter", {}))
    assert {"read", "compute", "publish"} <= {task["name"].split("-")[0] for task in tasks}

    # The folder holds Prefect's database, the log, the reports and the Parquet copy.
    written = files(served.folder)
    del written[served.folder / "lifecore.toml"]
    texts = {path: content.decode("latin-1") for path, content in written.items() if content}
    listing = "SELECT table_name FROM information_schema.tables WHERE table_schema = 'bi'"
    for (table,) in execute(served.url, listing):
        texts[table] = str(execute(served.url, f"SELECT * FROM bi.{table}"))
    texts |= {"error": refused.stderr, "notifications": str(served.received)}
    assert {"runs", "failed_runs", served.folder / ".lifecore/prefect/prefect.db"} <= set(texts)
    assert [place for place, text in texts.items() if served.password in text] == []
    assert "Traceback" not in served.log.read_text()


def test_a_fast_schedule_brings_a_forecast_to_postgresql_until_ctrl_c(served, tmp_path):
    with postgres_database() as url:
        workspace(tmp_path, store_url=url, schedule="* * * * * */12", **RECENT)
        with serving(tmp_path, {"PREFECT_API_URL": f"{served.ui}/api"}) as fast:

            def scheduled():
                runs = flow_runs(served, "monthly-test_a_fast", "COMPLETED")
                return [run for run in runs if run["auto_scheduled"]]

            eventually(scheduled)
            rows = execute(url, "SELECT DISTINCT product, as_of, version FROM latest_forecast")
            assert sorted(rows) == [("p0", LAST, 1), ("p1", LAST, 1)]
            eventually(lambda: descendants(fast.process, "spawn_main"))
            children = descendants(fast.process)
            os.killpg(fast.process.pid, signal.SIGINT)
            assert fast.process.wait(120) == 0
            eventually(lambda: all_ended(children), 30)
            assert "Traceback" not in fast.log.read_text()


def test_a_killed_serve_leaves_no_process_and_its_successor_repeats_nothing(served):
    eventually(lambda: len(flow_runs(served, "monthly", "COMPLETED")) >= 2)
    (served.folder / "lifecore.toml").write_text(
        (served.folder / "lifecore.toml").read_text() + "workers = 2\n"
    )
    run = start(served, "backtest/backtest", every=1, options={"replicates": 1_000_000})
    eventually(lambda: len(descendants(served.process, "spawn_main")) >= 3)
    children = descendants(served.process)
    served.process.kill()
    eventually(lambda: all_ended(children), 30)

    with serving(served.folder) as second:
        assert ended(second, run)["type"] == "CRASHED"
        assert "crashed" in served.received[-1]["message"]
        assert "Catching up" not in second.log.read_text()
        children = descendants(second.process)
        second.process.terminate()
        assert second.process.wait(120) == 0
        eventually(lambda: all_ended(children), 30)
    assert len(stored_runs(served.settings, "forecast")) == 3


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"timezone": "Mars/Olympus"}, "not a time zone"),
        ({"schedule": "monthly please"}, "not a cron line"),
        ({"notify_url": "nowhere"}, "not an Apprise URL"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_starts(tmp_path, setting, words):
    workspace(tmp_path, serve_port=0, **setting)
    before = files(tmp_path)
    assert words in lifecore_process(tmp_path, "serve", status=2).stderr
    assert files(tmp_path) == before


def test_a_port_in_use_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = lifecore_process(tmp_path, "serve", "--port", taken.getsockname()[1], status=2)
    assert "already in use" in done.stderr
