"""Fresh databases on the test servers. Each context manager gives a URL, and drops it after."""

import os
import uuid
from contextlib import contextmanager

from sqlalchemy import NullPool, create_engine, make_url

from tests.shared_data import unavailable


def execute(url, *statements):
    """Run statements outside a transaction, and give the rows of the last one."""
    engine = create_engine(url, poolclass=NullPool, isolation_level="AUTOCOMMIT")
    with engine.connect().execution_options(no_parameters=True) as connection:
        for statement in statements:
            result = connection.exec_driver_sql(statement)
        return result.all() if result.returns_rows else None


def fresh_name():
    return f"lifecore_test_{uuid.uuid4().hex[:12]}"


def postgres_database():
    return _database("LIFECORE_TEST_POSTGRES_URL", "DROP DATABASE {} WITH (FORCE)")


def mysql_database():
    return _database("LIFECORE_TEST_MYSQL_URL", "DROP DATABASE {}")


@contextmanager
def _database(variable, drop):
    server = os.environ.get(variable)
    if not server:
        unavailable(f"{variable} names no database server")
    name = fresh_name()
    execute(server, f"CREATE DATABASE {name}")
    try:
        yield make_url(server).set(database=name).render_as_string(hide_password=False)
    finally:
        execute(server, drop.format(name))
