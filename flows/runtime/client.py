"""Choosing the Prefect server that a run talks to, and connecting to it.

The server is the one at `PREFECT_API_URL`, else that of the workspace's `lifecore serve`, else a
private one. Nothing here imports Prefect until a server is waited for.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path

from filelock import FileLock, Timeout

from flows.runtime.environment import STATE_DIR, client_environment
from flows.runtime.importing import importing
from flows.runtime.server import Server
from lifecore.errors import InputError

SERVE_LOCK = "serve.lock"
SERVE_URL = "serve.url"


class Runtime(ExitStack):
    """Prefect's client, pointed at `url` or else at the user's `PREFECT_API_URL`."""

    def __init__(self, workspace: Path, url: str | None, server: Server | None = None) -> None:
        super().__init__()
        self._workspace, self._url, self.server = workspace, url, server
        self._connected = False

    def connect(self, *modules: str) -> None:
        """Import Prefect and `modules` while the server starts, then wait until it answers.

        Call this before importing a flow.
        """
        if self._connected:
            return
        self.enter_context(client_environment(self._workspace, self._url))
        with importing():
            from flows.runtime import internals

            for module in ("prefect.flow_engine", "prefect.task_engine", *modules):
                # One that is broken will say so where it is needed.
                with suppress(Exception):
                    import_module(module)
        self.enter_context(internals.current_settings(self._url))
        if self.server:
            self.server.wait()
        if not self._url:
            _require_users_server()
        self.callback(internals.flush)
        self._connected = True


@contextmanager
def runtime_for_runs(workspace: Path) -> Iterator[Runtime]:
    """Yield a runtime that is not yet connected. A private server starts while the caller reads."""
    users_server = os.environ.get("PREFECT_API_URL")
    served = None if users_server else _served_url(workspace / STATE_DIR)
    if users_server or served:
        with Runtime(workspace, served) as runtime:
            yield runtime
    else:
        with Server() as server, Runtime(workspace, server.url, server) as runtime:
            yield runtime


@contextmanager
def runtime_for_serving(workspace: Path, port: int) -> Iterator[Runtime]:
    """Yield a connected runtime for `lifecore serve`, of which a workspace may have only one."""
    state = workspace / STATE_DIR
    with ExitStack() as stack:
        try:
            (state / "prefect").mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(state / SERVE_LOCK, timeout=2))
        except Timeout:
            raise InputError(
                f"`lifecore serve` is already running in {workspace}. Stop that one first."
            ) from None
        except OSError as error:
            raise InputError(
                f"{state} cannot be written: {error.strerror}. Check its permissions."
            ) from None
        (state / SERVE_URL).unlink(missing_ok=True)
        server = None
        if not os.environ.get("PREFECT_API_URL"):
            server = stack.enter_context(Server(port, state / "prefect"))
        runtime = stack.enter_context(Runtime(workspace, server.url if server else None, server))
        runtime.connect()
        if server:
            (state / SERVE_URL).write_text(server.url)
            stack.callback((state / SERVE_URL).unlink, missing_ok=True)
        yield runtime


def _served_url(state: Path) -> str | None:
    """Return the address of the workspace's `serve`, which is stale unless it holds the lock."""
    try:
        url = (state / SERVE_URL).read_text()
        with FileLock(state / SERVE_LOCK, timeout=0):
            return None
    except Timeout:
        return url
    except OSError:
        return None


def _require_users_server() -> None:
    from prefect.client.orchestration import get_client

    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except Exception as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"HTTP status {status}" if status else type(error).__name__
        raise InputError(
            f"PREFECT_API_URL: no Prefect server answers there ({cause}). Check the address and "
            "its key, or unset the variable and lifecore will start a server of its own."
        ) from None
