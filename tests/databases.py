"""Fresh databases on the test servers. Each context manager gives a URL, and drops it after."""

import os
import uuid
from contextlib import contextmanager, nullcontext

from sqlalchemy import NullPool, create_engine, make_url

from tests.shared_data import unavailable


def execute(url, *statements):
    """Run statements, each in a transaction of its own, and give the rows of the last one."""
    options = {} if url.startswith("duckdb") else {"isolation_level": "AUTOCOMMIT"}
    if url.startswith("postgresql"):
        options["connect_args"] = {"client_encoding": "utf8"}
    engine = create_engine(url, poolclass=NullPool, **options)
    with engine.connect().execution_options(no_parameters=True) as connection:
        for statement in statements:
            result = connection.exec_driver_sql(statement)
            found = result.all() if result.returns_rows else None
            connection.commit()
    return found


def fresh_name():
    return f"lifecore_test_{uuid.uuid4().hex[:12]}"


def empty_database(kind, folder):
    servers = {"postgresql": postgres_database, "mysql": mysql_database}
    return servers[kind]() if kind in servers else nullcontext(f"{kind}:///{folder}/own.db")


def postgres_database(encoding=None):
    options = f"TEMPLATE template0 LOCALE 'C' ENCODING '{encoding}'" if encoding else ""
    return _database("LIFECORE_TEST_POSTGRES_URL", "DROP DATABASE {} WITH (FORCE)", options)


def mysql_database():
    return _database("LIFECORE_TEST_MYSQL_URL", "DROP DATABASE {}")


@contextmanager
def _database(variable, drop, options=""):
    server = os.environ.get(variable)
    if not server:
        unavailable(f"{variable} names no database server")
    name = fresh_name()
    execute(server, f"CREATE DATABASE {name} {options}")
    try:
        yield make_url(server).set(database=name).render_as_string(hide_password=False)
    finally:
        execute(server, drop.format(name))
