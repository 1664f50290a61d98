"""The process of a Prefect server on loopback: `python -m flows.server PORT [FOLDER]`.

With a folder it is a full server, with its scheduler and UI, and keeps its database there. Without
one it is a private server: only the API, on a database that is thrown away.

It prints its port as soon as it has one, and a second line once it answers. It ends when its
standard input closes, which the system sees to however the parent ends.
"""

import asyncio
import gc
import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
import traceback
from pathlib import Path

HOST = "127.0.0.1"


def main(port: int, folder: Path | None) -> None:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        print(os.strerror(error.errno or 0), flush=True)
        return
    port = listener.getsockname()[1]
    home = folder or Path(tempfile.mkdtemp(prefix="lifecore-prefect-"))
    scratch = None if folder else home
    signal.signal(signal.SIGTERM, lambda *_: _end(scratch))
    threading.Thread(target=_end_with_parent, args=(scratch,), daemon=True).start()
    try:
        print(port, flush=True)
        # Prefect also reads settings from files in the working folder.
        os.chdir(home)
        os.environ.update(
            PREFECT_HOME=str(home),
            PREFECT_API_URL=f"http://{HOST}:{port}/api",
            PREFECT_SERVER_UI_API_URL="/api",
            PREFECT_API_BLOCKS_REGISTER_ON_START="false",
            PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION="false",
        )
        # Nothing made during start-up is garbage, and looking for some takes a quarter of it.
        gc.disable()
        asyncio.run(_serve(listener, private=folder is None))
    except Exception:
        traceback.print_exc()
    finally:
        _end(scratch)


async def _serve(listener: socket.socket, private: bool) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    if private:
        _put_used_routes_first()
        await _create_tables()
    app = create_app(ephemeral=private)
    # The lifespan runs the migrations and the background services.
    lifespan = "off" if private else "on"
    server = uvicorn.Server(uvicorn.Config(app, lifespan=lifespan, log_config=None))  # type: ignore[arg-type]
    serving = asyncio.create_task(server.serve([listener]))
    while not (server.started or serving.done()):
        await asyncio.sleep(0.01)
    gc.freeze()
    gc.enable()
    if server.started:
        print("ready", flush=True)
    await serving


def _put_used_routes_first() -> None:
    """FastAPI builds routes as it searches them, and building all of Prefect's takes a second."""
    from prefect.server import api

    used = (api.root, api.admin, api.csrf_token, api.flows, api.flow_runs, api.logs, api.artifacts)
    first = [module.router for module in (*used, api.events)]
    routers = vars(api.server)["API_ROUTERS"]
    vars(api.server)["API_ROUTERS"] = sorted(routers, key=lambda router: router not in first)


async def _create_tables() -> None:
    """A database that is never upgraded needs only today's tables, not years of migrations."""
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    database = provide_database_interface()
    async with (await database.engine()).begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            for index in table.indexes:
                if index.unique:
                    await connection.execute(CreateIndex(index))


def _end_with_parent(scratch: Path | None) -> None:
    os.read(sys.stdin.fileno(), 1)
    _end(scratch)


def _end(scratch: Path | None) -> None:
    # An orderly shutdown can hang on Prefect's services, and SQLite needs none.
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None)
