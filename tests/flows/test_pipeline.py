import gc
import weakref
from datetime import UTC, date, datetime

import httpx
import pytest

from flows import launch
from flows.runtime.client import runtime_for_runs
from lifecore.errors import InputError
from tasks.database import UnreachableError
from tasks.errors import RunFailedError
from tasks.jobs import run as jobs
from tasks.jobs.request import BacktestOptions, RecallOptions, Request
from tasks.store.tables import TABLES
from tests.cli import csv_rows, lifecore
from tests.without_prefect import publishing_without_prefect
from tests.workspaces import (
    AS_OF,
    add_rows,
    failed_runs,
    files,
    notifications,
    stored_runs,
    workspace,
)

FORECAST = Request(as_of=AS_OF)


def publish(settings, request=FORECAST):
    [outcome] = launch.publish(settings, [request])
    return outcome


def newest(url, kind):
    sort = {"flow_runs": "EXPECTED_START_TIME_DESC", "artifacts": "CREATED_DESC"}[kind]
    return httpx.post(f"{url}/{kind}/filter", json={"sort": sort, "limit": 1}).json()[0]


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.fixture
def no_prefect():
    with publishing_without_prefect():
        yield


@pytest.fixture
def unattended(tmp_path, monkeypatch, prefect_server):
    """Prefect is connected, and flows are called as a deployment calls them."""
    monkeypatch.setenv("LIFECORE_FLOW_WORKSPACE", str(tmp_path))
    with runtime_for_runs(tmp_path) as runtime:
        runtime.connect()
        yield


@pytest.mark.usefixtures("no_prefect")
def test_a_stored_identity_gives_the_stored_result_without_computing(tmp_path, monkeypatch):
    settings = workspace(tmp_path)
    first = publish(settings)
    monkeypatch.setattr("tasks.workers.compute", raising(AssertionError("computed again")))
    second = publish(settings)
    assert (first.is_new, second.is_new) == (True, False)
    assert "No new version" in second.messages()[0]
    assert second.tables["forecasts"].equals(first.tables["forecasts"])
    assert stored_runs(settings) == [first.run]


@pytest.mark.usefixtures("no_prefect")
def test_corrected_input_gives_the_next_version(tmp_path):
    settings = workspace(tmp_path)
    publish(settings)
    late = {"product": "p0", "cohort": "2021-01", "failure_date": date(2022, 5, 31), "count": 1}
    add_rows(tmp_path, "failures", [late])
    assert publish(settings).run.version == 2


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
def test_worker_processes_and_a_dry_run_give_exactly_the_same_results(tmp_path):
    settings = workspace(tmp_path, products=5, workers=2)
    shared = publish(settings)
    alone = launch.dry_run(settings.model_copy(update={"workers": 1}), FORECAST)
    assert shared.identity == alone.identity
    assert shared.tables["portfolio"].num_rows > 0
    assert [name for name in TABLES if not shared.tables[name].equals(alone.tables[name])] == []


def test_each_kind_of_request_runs_its_own_flow_and_leaves_a_summary(tmp_path, prefect_server):
    settings = workspace(tmp_path)
    recall = Request(as_of=AS_OF, options=RecallOptions(product="p1", threshold=900))
    backtest = Request(as_of=AS_OF, options=BacktestOptions(horizons=(3,)))
    expected = [("forecast", "| p1 |"), ("recall", "900"), ("backtest", "| direct |")]
    outcomes = launch.publish(settings, [FORECAST, recall, backtest])
    for outcome, (kind, words) in zip(outcomes, expected, strict=True):
        run, summary = newest(prefect_server, "flow_runs"), newest(prefect_server, "artifacts")
        assert (outcome.identity.kind, run["state_type"]) == (kind, "COMPLETED")
        assert summary["flow_run_id"] == run["id"]
        assert words in summary["data"]
        assert (outcome.report is not None) == (kind == "forecast")


@pytest.mark.slow
def test_a_report_that_fails_leaves_the_run_published_and_says_so(tmp_path, prefect_server):
    settings = workspace(tmp_path)
    (tmp_path / "reports").write_text("a file in the way")
    outcome = publish(settings)
    assert stored_runs(settings) == [outcome.run]
    assert outcome.messages()[0].startswith("Published run 1")
    assert "report was not written" in outcome.messages()[1]
    assert newest(prefect_server, "flow_runs")["state_type"] == "COMPLETED"
    (tmp_path / "reports").unlink()
    assert publish(settings).report.is_file()


@pytest.mark.slow
def test_a_failed_chunk_fails_the_flow_and_is_recorded_and_told(
    tmp_path, monkeypatch, prefect_server
):
    monkeypatch.setattr("tasks.workers.compute", raising(MemoryError("no room")))
    with notifications() as (url, received):
        settings = workspace(tmp_path, notify_url=url)
        with pytest.raises(RunFailedError, match="no room"):
            publish(settings)
    assert newest(prefect_server, "flow_runs")["state_type"] == "FAILED"
    assert stored_runs(settings) == []
    [failure] = failed_runs(settings)
    assert (failure["kind"], failure["as_of"]) == ("forecast", AS_OF)
    assert [(sent["type"], sent["message"]) for sent in received] == [
        ("failure", "MemoryError: no room")
    ]


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
def test_bad_input_that_shows_only_while_computing_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("tasks.workers.compute", raising(InputError("no such lot")))
    with notifications() as (url, received):
        settings = workspace(tmp_path, notify_url=url)
        before = files(tmp_path)
        with pytest.raises(InputError, match="no such lot"):
            publish(settings)
    assert files(tmp_path) == before
    assert received == []


@pytest.mark.usefixtures("no_prefect")
def test_a_withheld_product_is_told_once(tmp_path):
    with notifications() as (url, received):
        settings = workspace(tmp_path, notify_url=url)
        unfailed = {"product": "new", "cohort": "a", "units": 5, "in_service": date(2022, 5, 1)}
        add_rows(tmp_path, "cohorts", [unfailed])
        publish(settings)
        publish(settings)
    [sent] = received
    assert sent["type"] == "warning"
    assert "Withheld: new: " in sent["message"]


@pytest.mark.slow
@pytest.mark.usefixtures("unattended")
def test_a_scheduled_run_says_that_its_close_is_ready_and_does_not_book_it(tmp_path):
    from flows.monthly import monthly

    with notifications() as (url, received):
        settings = workspace(tmp_path, notify_url=url, warranty_months=24, cost_per_claim=50)
        assert monthly(AS_OF, return_state=True).is_completed()
        [close] = csv_rows(tmp_path, "closes")
        assert close["booked"] == ""
        lifecore(tmp_path, "book", "--as-of", AS_OF)
        assert monthly(AS_OF, horizon=3, return_state=True).is_completed()
    assert len(stored_runs(settings)) == 2
    [sent] = received
    assert sent["title"] == f"lifecore: the close of {AS_OF} is ready to book"
    assert f"comes to {float(close['to_book']):,.2f}" in sent["message"]
    assert f"lifecore book --as-of {AS_OF}" in sent["message"]


@pytest.mark.usefixtures("no_prefect")
def test_a_sound_run_sends_no_notification(tmp_path):
    with notifications() as (url, received):
        assert publish(workspace(tmp_path, notify_url=url)).is_new
    assert received == []


@pytest.mark.slow
@pytest.mark.usefixtures("unattended")
@pytest.mark.parametrize(
    ("error", "attempts"), [(UnreachableError, 4), (InputError, 1), (KeyError, 1)]
)
def test_reading_is_retried_on_connection_errors_only(tmp_path, monkeypatch, error, attempts):
    from flows.monthly import monthly
    from tasks import steps

    settings, calls = workspace(tmp_path), []

    def read_source(*_):
        calls.append(1)
        raise error("trouble")

    monkeypatch.setattr(steps, "read_source", read_source)
    monkeypatch.setattr(steps.read, "retry_delay_seconds", 0)
    assert monthly(AS_OF, return_state=True).is_failed()
    assert len(calls) == attempts
    assert len(failed_runs(settings)) == 1


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
def test_a_command_tries_a_lost_connection_again(tmp_path, monkeypatch):
    settings = workspace(tmp_path)
    import tasks.steps  # noqa: F401 (it binds the real reader first)

    monkeypatch.setattr("tasks.jobs.run.read_for", raising(UnreachableError("not yet")))
    assert publish(settings).is_new


@pytest.mark.slow
@pytest.mark.usefixtures("unattended")
@pytest.mark.parametrize(
    ("zone", "as_of"), [("Pacific/Auckland", date(2022, 6, 30)), ("UTC", date(2022, 5, 31))]
)
def test_the_as_of_date_comes_from_the_scheduled_time_in_the_users_zone(tmp_path, zone, as_of):
    from prefect import get_client
    from prefect.flow_engine import run_flow
    from prefect.states import Scheduled

    from flows.monthly import monthly

    settings = workspace(tmp_path, timezone=zone)
    six_on_the_first_in_auckland = datetime(2022, 6, 30, 18, tzinfo=UTC)
    with get_client(sync_client=True) as client:
        run = client.create_flow_run(
            monthly, state=Scheduled(scheduled_time=six_on_the_first_in_auckland)
        )
    run_flow(monthly, flow_run=run)
    assert [run.identity.as_of for run in stored_runs(settings)] == [as_of]


@pytest.mark.slow
@pytest.mark.usefixtures("unattended")
def test_a_password_inside_an_unforeseen_error_is_removed(tmp_path, monkeypatch, prefect_server):
    from prefect.logging.handlers import APILogWorker

    from flows.monthly import monthly

    url = "postgresql://reader:s3cret-word@127.0.0.1/records"
    with notifications() as (notify_url, received):
        workspace(tmp_path, notify_url=notify_url)
        monkeypatch.setenv("LIFECORE_SOURCE_URL", url)
        monkeypatch.setattr("tasks.steps.read_source", raising(KeyError(url)))
        state = monthly(AS_OF, return_state=True)
    APILogWorker.drain_all()
    only = {"logs": {"flow_run_id": {"any_": [str(state.state_details.flow_run_id)]}}}
    logs = httpx.post(f"{prefect_server}/logs/filter", json=only).text
    stored = (tmp_path / "forecasts.db").read_text(errors="replace")
    for text in (state.message, logs, stored, str(received)):
        assert "reader:***@" in text
        assert "s3cret-word" not in text


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
@pytest.mark.parametrize("workers", [1, 2])
def test_prefect_does_not_hold_on_to_the_results_of_chunks(tmp_path, monkeypatch, workers):
    seen, held = [], []

    def assemble(job, partials):
        def watched():
            for partial in partials:
                seen.append(weakref.ref(partial))
                yield partial

        computed = jobs.assemble(job, watched())
        gc.collect()
        held.extend(number for number, partial in enumerate(seen) if partial())
        return computed

    monkeypatch.setattr("tasks.workers.assemble", assemble)
    publish(workspace(tmp_path, products=8, workers=workers, methods=["plug-in"]))
    assert len(seen) > 4
    # A thread may still hold the last one that it worked on.
    assert len(held) <= workers + 1
