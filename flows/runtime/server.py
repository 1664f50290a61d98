"""Starting and stopping the process of a Prefect server."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Self, cast

from flows.runtime.server_process import HOST, ORDINARY, PRIVATE
from lifecore.errors import InputError
from tasks.errors import RunFailedError

PROGRAM = "flows.runtime.server_process"


class Server:
    """A Prefect server of our own, which starts in the background and ends with this process.

    With a folder it is a full server that keeps its database there.
    """

    def __init__(self, port: int = 0, folder: Path | None = None) -> None:
        self._folder = folder
        self._ready = False
        self._port = self._start(port)
        self.url = f"http://{HOST}:{self._port}/api"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def wait(self) -> None:
        """Return once the server answers. If the quick start fails, Prefect's own is tried."""
        if self._answers():
            return
        self._running.close()
        self._start(self._port, ORDINARY)
        if not self._answers():
            self._log.seek(0)
            raise RunFailedError(f"The Prefect server did not start:\n{self._log.read()[-2000:]}")

    def is_running(self) -> bool:
        return self._process.poll() is None

    def _start(self, port: int, *flags: str) -> int:
        with ExitStack() as stack:
            self._log = stack.enter_context(tempfile.TemporaryFile("w+", errors="replace"))
            home = self._folder or stack.enter_context(
                tempfile.TemporaryDirectory(prefix="lifecore-prefect-", ignore_cleanup_errors=True)
            )
            # -P keeps the working folder, which may hold the user's own flows/, off the path.
            command = [sys.executable, "-P", "-m", PROGRAM, str(port), str(home), *flags]
            self._process = subprocess.Popen(
                command if self._folder else [*command, PRIVATE],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                env=_server_environment(self._folder),
                text=True,
                start_new_session=True,
            )
            stack.callback(self._process.communicate)
            if not (answer := self._line()).isdecimal():
                raise InputError(
                    f"serve_port: port {port} of {HOST} cannot be used: {answer}. "
                    "Choose another, or 0 for any free one."
                )
            self._running = stack.pop_all()
        return int(answer)

    def _answers(self) -> bool:
        self._ready = self._ready or self._line() == "ready"
        return self._ready

    def _line(self) -> str:
        return cast(IO[str], self._process.stdout).readline().strip()


def _server_environment(folder: Path | None) -> dict[str, str]:
    """A full server may be tuned with Prefect's variables, but never led to the user's database."""

    def is_kept(name: str) -> bool:
        if not name.startswith("PREFECT_"):
            return not name.startswith("LIFECORE_")
        if "ANALYTICS" in name or "TELEMETRY" in name:
            return True
        return folder is not None and "DATABASE" not in name and "PROFILE" not in name

    environment = {name: value for name, value in os.environ.items() if is_kept(name)}
    if folder:
        # By default Prefect unpacks its UI into its own package, which may be read-only.
        environment["PREFECT_SERVER_UI_STATIC_DIRECTORY"] = str(folder / "ui")
    return environment
