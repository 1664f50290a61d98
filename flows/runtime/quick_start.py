"""Starting a Prefect server in a few seconds, by way of its internals.

Any release of Prefect may change them. If this start then fails, `Server.wait` falls back on
Prefect's own command.
"""

import gc
import socket
from contextlib import suppress


async def serve(listener: socket.socket, private: bool) -> None:
    # Nothing made during start-up is garbage, and looking for some takes a quarter of it.
    gc.disable()
    import uvicorn
    from prefect.server.api.server import create_app

    if private:
        with suppress(Exception):
            _put_used_routes_first()
        await _create_tables()
    app = create_app(ephemeral=private)
    gc.freeze()
    gc.enable()
    # The lifespan runs the migrations and the background services.
    config = uvicorn.Config(app, lifespan="off" if private else "on", log_config=None)
    await uvicorn.Server(config).serve([listener])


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
