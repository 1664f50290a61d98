"""Starting and stopping the process of a Prefect server."""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Self, cast

from flows.runtime.server_process import HOST, ORDINARY, PRIVATE
from lifecore.errors import InputError
from tasks.errors import MAKE_ROOM, RunFailedError

PROGRAM = "flows.runtime.server_process"
ERROR_LINE = re.compile(r"^[\w.]+(?:Error|Exception): .+|^It answers .+", re.MULTILINE)
"""The last line of a traceback, or the server's own word that its first request failed."""
ROOM_NEEDED = 8 * 2**20
"""Bytes that are ample for a new database of Prefect's and its write-ahead log."""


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
            self.require_room()
            self._log.seek(0)
            raise RunFailedError(f"The Prefect server did not start: {_cause(self._log.read())}")

    def is_running(self) -> bool:
        return self._process.poll() is None

    def require_room(self) -> None:
        """Look for a lack of room after a failure. The log may have had no room to tell of it."""
        folder = self._folder or tempfile.gettempdir()
        try:
            with tempfile.TemporaryFile(dir=folder) as probe:
                probe.write(os.urandom(ROOM_NEEDED))
        except OSError as error:
            elsewhere = "" if self._folder else " Or set TMPDIR to a folder on another disk."
            raise InputError(
                f"The Prefect server cannot write its database in {folder}: {error.strerror}. "
                f"{MAKE_ROOM}{elsewhere}"
            ) from None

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


def _cause(log: str) -> str:
    """Return the last error in the server's log, or failing that its last line."""
    lines: list[str] = ERROR_LINE.findall(log) or log.strip().splitlines()
    return lines[-1] if lines else "it ended without a word."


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
