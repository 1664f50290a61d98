"""Failures that come from outside a flow: no room for files, a broken server, a killed process."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from prefect.states import Crashed

from flows import launch
from flows.backtest import backtest
from flows.monthly import monthly
from flows.recall import recall
from tasks.errors import RunFailedError
from tasks.jobs.request import Request
from tests.cli import COMMAND, environment
from tests.workspaces import AS_OF, failed_runs, files, notifications, workspace

needs_ulimit = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ulimit")


def with_limit(folder, blocks, arguments):
    """Run the command in a shell that limits the size of files."""
    script = f'ulimit -f {blocks}; exec "{COMMAND}" {arguments}'
    return subprocess.run(
        ["sh", "-c", script], cwd=folder, env=environment(), capture_output=True, text=True
    )


@pytest.mark.slow
@needs_ulimit
def test_a_server_without_room_for_its_database_says_so_and_changes_nothing(tmp_path):
    workspace(tmp_path)
    before = files(tmp_path)
    done = with_limit(tmp_path, 200, f"reserve --as-of {AS_OF}")
    [line] = done.stderr.splitlines()
    assert "cannot write its database" in line
    assert "ulimit -f" in line
    assert (done.returncode, files(tmp_path)) == (2, before)


@needs_ulimit
def test_output_to_a_file_that_cannot_grow_ends_in_one_line(tmp_path):
    done = with_limit(tmp_path, 0, "--help > help.txt")
    [line] = done.stderr.splitlines()
    assert (done.returncode, "File too large" in line) == (1, True)


def test_a_server_that_does_not_start_is_named_in_one_line_and_told(tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/prefect.py").write_text("raise ImportError('half installed')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    with notifications() as (url, received):
        settings = workspace(tmp_path, notify_url=url)
        with pytest.raises(RunFailedError) as caught:
            list(launch.publish(settings, [Request(as_of=AS_OF)]))
    message = "The Prefect server did not start: ImportError: half installed"
    assert str(caught.value) == message
    assert [(sent["type"], sent["message"]) for sent in received] == [("failure", message)]
    assert [row["message"] for row in failed_runs(settings)] == [message]


def test_the_flows_of_a_work_pool_tell_of_a_crash(tmp_path, monkeypatch):
    monkeypatch.setenv("LIFECORE_FLOW_WORKSPACE", str(tmp_path))
    run = SimpleNamespace(expected_start_time=None, parameters={"as_of": str(AS_OF)})
    with notifications() as (url, received):
        settings = workspace(tmp_path, notify_url=url)
        for flow in (monthly, recall, backtest):
            [hook] = flow.on_crashed_hooks
            hook(flow, run, Crashed(message="Killed."))
    assert [sent["message"] for sent in received] == ["The run crashed. Killed."] * 3
    failed = {(row["kind"], row["as_of"]) for row in failed_runs(settings)}
    assert failed == {("forecast", AS_OF), ("recall", AS_OF), ("backtest", AS_OF)}
