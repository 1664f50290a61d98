import os
import signal
import subprocess
import sys

import pytest

from flows import ANALYTICS_OFF
from flows.runtime.client import SERVE_URL, runtime_for_runs
from flows.runtime.environment import STATE_DIR
from flows.runtime.server import PROGRAM
from tests.cli import COMMAND, environment, lifecore_process
from tests.workspaces import (
    AS_OF,
    add_users_own_modules,
    all_ended,
    descendants,
    eventually,
    failed_runs,
    files,
    refusing_port,
    stored_runs,
    workspace,
)

FORECAST = ["forecast", "--as-of", str(AS_OF)]
ENDLESS = [*FORECAST, "--replicates", "1000000", "--horizon", "24"]


def started(folder, arguments, env):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    pipes["start_new_session"] = True
    return subprocess.Popen([COMMAND, *arguments], cwd=folder, env=environment(env), **pipes)


def folders(root, *names):
    for name in names:
        (root / name).mkdir()
    return [root / name for name in names]


@pytest.mark.slow
def test_runs_at_once_on_private_servers_are_quiet_and_leave_nothing(tmp_path):
    folder, scratch, prefect_home = folders(tmp_path, "workspace", "scratch", "prefect")
    settings = workspace(folder, workers=2)
    add_users_own_modules(folder)
    with refusing_port() as port:
        elsewhere = f"http://127.0.0.1:{port}"
        profile = f'active = "work"\n[profiles.work]\nPREFECT_API_URL = "{elsewhere}/api"\n'
        (prefect_home / "profiles.toml").write_text(profile)
        before = files(prefect_home)
        users_own = {
            "TMPDIR": scratch,
            "PREFECT_HOME": prefect_home,
            "PREFECT_PROFILE": "work",
            "PREFECT_API_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{prefect_home}/own.db",
            "http_proxy": elsewhere,
            "no_proxy": None,
            "NO_PROXY": None,
        }
        runs = [started(folder, FORECAST, users_own) for _ in range(2)]
        servers = [eventually(lambda run=run: descendants(run, PROGRAM))[0] for run in runs]
        said = sorted(run.communicate()[1].splitlines() for run in runs)

    assert [run.returncode for run in runs] == [0, 0], said
    assert [[line.split()[0] for line in lines] for lines in said] == [
        ["Note:", "No", "Report:"],
        ["Note:", "Published", "Report:"],
    ]
    assert len(stored_runs(settings)) == 1
    assert all_ended(servers)
    assert files(scratch) == {}
    assert files(prefect_home) == before


@pytest.mark.slow
def test_a_killed_run_takes_its_server_and_workers_with_it(tmp_path):
    folder, scratch = folders(tmp_path, "workspace", "scratch")
    workspace(folder, products=8, workers=2)
    with started(folder, ENDLESS, {"TMPDIR": scratch}) as run:
        eventually(lambda: len(descendants(run, "spawn_main")) == 2)
        children = descendants(run)
        assert descendants(run, PROGRAM)
        run.kill()
    eventually(lambda: all_ended(children), 60)
    assert files(scratch) == {}


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
def test_ctrl_c_ends_a_run_quietly_and_stores_nothing(tmp_path):
    workspace(tmp_path, products=8, workers=2)
    before = files(tmp_path)
    with started(tmp_path, ENDLESS, {}) as run:
        eventually(lambda: len(descendants(run, "spawn_main")) == 2)
        children = descendants(run)
        os.killpg(run.pid, signal.SIGINT)
        assert "Traceback" not in run.communicate()[1]
    assert run.returncode == 130
    eventually(lambda: all_ended(children), 60)
    assert files(tmp_path) == before


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
def test_a_killed_worker_fails_the_run_with_a_message(tmp_path):
    settings = workspace(tmp_path, products=8, workers=2)
    with started(tmp_path, ENDLESS, {}) as run:
        eventually(lambda: len(descendants(run, "spawn_main")) == 2)
        descendants(run, "spawn_main")[0].kill()
        [message] = run.communicate()[1].splitlines()
    assert run.returncode == 1
    assert "A worker process was killed" in message
    assert len(failed_runs(settings)) == 1


def test_analytics_are_off_before_a_flow_imports_prefect(tmp_path):
    watch = f"""
import os, sys
class Watcher:
    def find_spec(name, *_):
        if name == "prefect":
            print(*map(os.environ.get, {list(ANALYTICS_OFF)}), flush=True)
            os._exit(0)
sys.meta_path.insert(0, Watcher)
import flows.monthly
"""
    env = environment(dict.fromkeys(ANALYTICS_OFF))
    seen = subprocess.check_output([sys.executable, "-c", watch], cwd=tmp_path, env=env, text=True)
    assert seen.split() == ["1", "false", "false", "false"]


def test_the_address_left_by_a_killed_serve_is_ignored(tmp_path):
    (tmp_path / STATE_DIR).mkdir()
    (tmp_path / STATE_DIR / SERVE_URL).write_text("stale")
    with runtime_for_runs(tmp_path) as runtime:
        assert runtime.server.is_running()


@pytest.mark.slow
def test_a_prefect_address_that_does_not_answer_is_bad_input(tmp_path):
    workspace(tmp_path)
    before = files(tmp_path)
    with refusing_port() as port:
        env = {"PREFECT_API_URL": f"http://127.0.0.1:{port}/api"}
        [message] = lifecore_process(tmp_path, *FORECAST, status=2, env=env).stderr.splitlines()
    assert "PREFECT_API_URL: no Prefect server answers" in message
    assert files(tmp_path) == before
