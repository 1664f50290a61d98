import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from distributed import Client

from flows import launch
from lifecore.errors import InputError
from tasks.jobs.request import Request
from tasks.outcome import StoredTables
from tasks.store.tables import TABLES
from tests.cli import environment, lifecore_process
from tests.workspaces import AS_OF, eventually, stored_runs, workspace

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("prefect_server")]

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(folder, role, *arguments):
    command = [sys.executable, "-m", "dask", role, "--scheduler-file", "scheduler.json"]
    with (folder / "dask.log").open("a") as log:
        process = subprocess.Popen(
            [*command, *LOOPBACK, *arguments],
            cwd=folder,
            env=environment({"DASK_TEMPORARY_DIRECTORY": folder}),
            stdout=log,
            stderr=log,
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_dask_gives_exactly_the_local_results_though_a_worker_is_killed(tmp_path):
    settings = workspace(tmp_path, products=6, methods=[], workers=1)
    with ExitStack() as stack:
        waiting = stack.enter_context(ThreadPoolExecutor(1))
        stack.enter_context(dask(tmp_path, "scheduler", "--port", "0"))
        worker = ["--no-nanny", "--nthreads", "1", "--name"]
        workers = [stack.enter_context(dask(tmp_path, "worker", *worker, n)) for n in "ab"]
        client = Client(scheduler_file=tmp_path / "scheduler.json", set_as_default=False)
        stack.enter_context(client).wait_for_workers(2, timeout=120)
        [doomed] = (
            address
            for address, details in client.scheduler_info()["workers"].items()
            if details["name"] == "a"
        )

        env = {"LIFECORE_DASK_SCHEDULER": client.scheduler.address}
        run = waiting.submit(lifecore_process, tmp_path, "forecast", "--as-of", AS_OF, env=env)
        eventually(lambda: client.processing()[doomed] or run.done())
        assert not run.done(), run.result().stderr
        workers[0].kill()
        said = [line.split()[0] for line in run.result().stderr.splitlines()]
        assert [word for word in said if word != "Note:"] == ["Published", "Report:"]

    remote = StoredTables(settings, stored_runs(settings)[0])
    local = launch.dry_run(settings, Request(as_of=AS_OF)).tables
    assert local["products"].num_rows == 6
    assert [name for name in TABLES if not remote[name].equals(local[name])] == []


def test_an_address_that_is_no_dask_scheduler_is_bad_input(tmp_path):
    settings = workspace(tmp_path, dask_scheduler="nonsense://127.0.0.1")
    with pytest.raises(InputError, match="dask_scheduler: no scheduler"):
        list(launch.publish(settings, [Request(as_of=AS_OF)]))
    assert not (tmp_path / "forecasts.db").exists()
