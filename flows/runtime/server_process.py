"""The program that runs a Prefect server on loopback. Its arguments are `PORT FOLDER [FLAG]...`.

It keeps its database in the folder, and is a full server with a scheduler and a UI. With
`--private` it is only the API, and the folder is thrown away. With `--ordinary` it is started by
Prefect's own command, which is slower.

It prints its port as soon as it has one, and a second line once it works. It ends when its
standard input closes, which the system sees to however the parent ends.
"""

import os
import runpy
import shutil
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TextIO

HOST = "127.0.0.1"
PRIVATE, ORDINARY = "--private", "--ordinary"


def main(port: int, home: Path, private: bool, ordinary: bool) -> None:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        print(os.strerror(error.errno or 0), flush=True)
        return
    port = listener.getsockname()[1]
    end = partial(_end, home if private else None)
    signal.signal(signal.SIGTERM, lambda *_: end())
    threading.Thread(target=_end_with_parent, args=(end,), daemon=True).start()
    try:
        print(port, flush=True)
        parent = os.fdopen(os.dup(sys.stdout.fileno()), "w")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        _configure_prefect(home, f"http://{HOST}:{port}/api")
        threading.Thread(target=_announce, args=(port, private, parent, end), daemon=True).start()
        if ordinary:
            listener.close()
            _run_command(port, private)
        else:
            import asyncio

            from flows.runtime.quick_start import serve

            asyncio.run(serve(listener, private))
    except Exception:
        traceback.print_exc()
    finally:
        end()


def _configure_prefect(home: Path, url: str) -> None:
    from flows.runtime.proxies import without_proxy

    # Prefect also reads settings from files in the working folder.
    os.chdir(home)
    os.environ.update(
        without_proxy(url),
        PREFECT_HOME=str(home),
        PREFECT_API_URL=url,
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_API_BLOCKS_REGISTER_ON_START="false",
        PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION="false",
    )


def _run_command(port: int, private: bool) -> None:
    sys.argv = ["prefect", "server", "start", "--host", HOST, "--port", str(port)]
    sys.argv += ["--no-services", "--no-ui"] * private
    runpy.run_module("prefect", run_name="__main__")


def _announce(port: int, private: bool, parent: TextIO, end: Callable[[], None]) -> None:
    """Tell the parent once the server has answered, and for a private one has stored a row."""
    from http.client import HTTPConnection, HTTPException

    method, path = ("POST", "/api/flows/") if private else ("GET", "/api/health")
    body = '{"name": "start"}' if private else None
    while True:
        with suppress(OSError, HTTPException), closing(HTTPConnection(HOST, port)) as connection:
            connection.request(method, path, body, {"Content-Type": "application/json"})
            status = connection.getresponse().status
            break
        time.sleep(0.1)
    if status >= 300:
        print(f"It answers {path} with status {status}.", file=sys.stderr, flush=True)
        end()
    print("ready", file=parent, flush=True)


def _end_with_parent(end: Callable[[], None]) -> None:
    os.read(sys.stdin.fileno(), 1)
    end()


def _end(scratch: Path | None) -> None:
    # The parent removes the folder, unless it was killed. Windows lets only the parent do it.
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)
    # An orderly shutdown can hang on Prefect's services, and SQLite needs none.
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]), PRIVATE in sys.argv[3:], ORDINARY in sys.argv[3:])
