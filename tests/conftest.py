"""What all tests share: a clean environment, one Prefect server, and no skips in CI."""

import gc
import os
import re
import signal
from pathlib import Path
from unittest.mock import patch

import pytest

from flows.runtime.environment import client_home
from flows.runtime.server import Server

# A developer's own settings must not lead a test to a real database or Prefect server.
for _name in list(os.environ):
    if _name.startswith(("PREFECT_API", "PREFECT_PROFILE", "LIFECORE_")) and "_TEST_" not in _name:
        del os.environ[_name]
os.environ["PREFECT_HOME"] = str(client_home(Path.cwd()))
# Tests run on every core, where idle BLAS threads would only spin. NumPy reads this as it loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As in the command itself, fewer searches for garbage: arrays and frames leave little.
gc.set_threshold(50_000)
# A shell ignores Ctrl-C for what it runs in the background, and commands would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def no_waiting_for_the_disk():
    """A run syncs some forty files, which matters only if the power fails."""
    with patch.object(os, "fsync", os.fstat):
        yield


@pytest.fixture(autouse=True)
def no_fleets_of_earlier_tests():
    from tasks.jobs.product_job import records_of  # It loads NumPy, so not before the lines above.

    records_of.cache_clear()


@pytest.fixture(scope="session")
def prefect_url():
    """The API of the shared server, which starts when a test first asks for it."""
    with Server() as server:
        server.wait()
        yield server.url


@pytest.fixture
def prefect_server(prefect_url, monkeypatch):
    """The test's flows and commands use the shared server instead of starting their own."""
    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    return prefect_url


def pytest_itemcollected(item):
    """A case that runs on a database server says so in its id. Its twin on SQLite stays quick."""
    if re.search("postgres|mysql", item.nodeid):
        item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    gc.freeze()  # What has been imported stays, so the collector need not search it again.


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nIn CI no test may be skipped.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
