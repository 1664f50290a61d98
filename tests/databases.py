"""Fresh databases on the test servers. Each context manager gives a URL, and drops it after."""

import os
import shutil
import socket
import subprocess
import threading
import uuid
from contextlib import contextmanager, nullcontext
from unittest.mock import patch

from sqlalchemy import NullPool, create_engine, make_url
from sqlalchemy.dialects import registry
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg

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


def postgres_database(encoding=None, copy_of=None):
    """An empty database, or a copy of the one at the URL `copy_of`, which nobody may be using."""
    options = f"TEMPLATE template0 LOCALE 'C' ENCODING '{encoding}'" if encoding else ""
    if copy_of:
        options = f"TEMPLATE {make_url(copy_of).database}"
    return _database("LIFECORE_TEST_POSTGRES_URL", "DROP DATABASE {} WITH (FORCE)", options)


@contextmanager
def mysql_database():
    # For each connection PyMySQL spends 50 ms on loading certificates that it does not check.
    with (
        patch.dict(os.environ, SSL_CERT_FILE=os.devnull),
        _database("LIFECORE_TEST_MYSQL_URL", "DROP DATABASE {}") as url,
    ):
        yield url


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


@contextmanager
def behind_pgbouncer(url, folder):
    """The same database, through one server connection that each transaction hands on."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if not program:
        unavailable("PgBouncer is not installed")
    server = make_url(url)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    login = f"user={server.username}" + f" password={server.password}" * bool(server.password)
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n{server.database} = host={server.host} port={server.port or 5432} {login}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        "auth_type = any\npool_mode = transaction\ndefault_pool_size = 1\n"
    )
    # It refuses to run as root.
    user = ["--user", "nobody"] if os.geteuid() == 0 else []
    command = [program, *user, folder / "pgbouncer.ini"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("process up" in line for line in process.stderr)
            threading.Thread(target=process.stderr.read, daemon=True).start()
            yield server.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)
        finally:
            process.kill()


class UnknownServer(PGDialect_psycopg):
    """PostgreSQL under a name that has no adapter."""

    name = "unknown"
    supports_statement_cache = True


def without_adapter(postgres_url):
    registry.register("unknown", __name__, "UnknownServer")
    return make_url(postgres_url).set(drivername="unknown").render_as_string(hide_password=False)
