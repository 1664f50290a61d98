"""Connections to the source and the store, and their errors as messages without passwords."""

import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote, quote_plus, unquote

from pydantic import SecretStr
from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from lifecore.errors import InputError
from tasks.settings import Settings

DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mariadb+pymysql",
}
EXTRAS = {"psycopg": "postgres", "pymysql": "mysql"}
CONNECT_SECONDS = 10
SQLITE_LOCK_SECONDS = 600
SECRET_KEY = re.compile("password|passwd|pwd|secret|token|odbc_connect", re.IGNORECASE)

# Too many connections, server shutting down, cannot connect, connection lost or killed.
MYSQL_UNREACHABLE = {1040, 1053, 1927, 2002, 2003, 2006, 2013}
# A failed connection to PostgreSQL carries no error code, only the server's words.
POSTGRES_REFUSAL = re.compile("authentication|password|does not exist|pg_hba|permi(ssion|tted)")


class UnreachableError(InputError):
    """The database did not answer, or the connection broke. Trying again may help."""


def open_engine(url: SecretStr, workspace: Path, setting: str = "The database URL") -> Engine:
    """An engine that keeps no idle connection. `setting` names the URL in messages.

    On SQLite, as on the servers, a transaction covers reads and schema changes too.
    """
    address = _parse(url.get_secret_value(), setting)
    address = address.set(drivername=DRIVERS.get(address.drivername, address.drivername))
    options: dict[str, object] = {}
    if file := sqlite_file(address):
        address = address.set(database=str(workspace / file.expanduser()))
    if address.get_backend_name() == "sqlite" and "timeout" not in address.query:
        options["timeout"] = SQLITE_LOCK_SECONDS
    if address.drivername.partition("+")[2] in EXTRAS and "connect_timeout" not in address.query:
        options["connect_timeout"] = CONNECT_SECONDS
    engine = _create(address, options, setting)
    if engine.name == "sqlite":
        event.listen(engine, "connect", _leave_transactions_to_us)
        event.listen(engine, "begin", _begin_sqlite)
    return engine


def sqlite_file(address: URL) -> Path | None:
    """The file of a SQLite URL. Connecting creates it, so readers check that it exists."""
    if address.get_backend_name() != "sqlite" or "uri" in address.query:
        return None
    return Path(address.database) if address.database not in (None, "", ":memory:") else None


@contextmanager
def reading(engine: Engine) -> Iterator[Connection]:
    """A connection that sees one consistent snapshot, and cannot write."""
    with engine.connect() as connection:
        if engine.name == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
        elif engine.name == "postgresql":
            connection.execution_options(
                isolation_level="REPEATABLE READ", postgresql_readonly=True
            )
        elif engine.name in ("mysql", "mariadb"):
            connection.execution_options(isolation_level="REPEATABLE READ")
            connection.exec_driver_sql("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")
        yield connection


@contextmanager
def writing(engine: Engine) -> Iterator[Connection]:
    """A transaction that commits if the block ends well. On SQLite it waits for other writers."""
    with engine.connect() as connection:
        if engine.name == "postgresql":
            # After waiting for a lock, a writer must see what the one before it committed.
            connection.execution_options(isolation_level="READ COMMITTED")
        with connection.execution_options(writes=True).begin():
            yield connection


@contextmanager
def database_errors(engine: Engine, setting: str) -> Iterator[None]:
    """Turn the driver's errors into `InputError`, or `UnreachableError` for a lost connection."""
    try:
        yield
    except DBAPIError as error:
        cause = error.orig or error
        raise _explain(engine, setting, cause, error.connection_invalidated) from None
    except engine.dialect.loaded_dbapi.Error as error:
        raise _explain(engine, setting, error, lost=False) from None


def describe(engine: Engine) -> str:
    """Where a database is, fit to print."""
    if file := sqlite_file(engine.url):
        return str(file)
    return engine.url.set(query={}).render_as_string(hide_password=True)


def scrub(text: str, settings: Settings) -> str:
    """The text without the passwords of the source, the store and the notification URL."""
    secrets = _passwords(settings.source_url.get_secret_value())
    secrets |= _passwords(settings.store_url.get_secret_value())
    if settings.notify_url:
        notify = settings.notify_url.get_secret_value()
        secrets |= {notify, *_passwords(notify)}
    return _without(text, secrets)


def _parse(text: str, setting: str) -> URL:
    if re.match(r"(?!sqlite)[^:]+://[^:/]*:[^@]*@[^=]*@", text):
        raise InputError(f"{setting} has an @ in its password. Write that @ as %40.")
    try:
        return make_url(text)
    except (ArgumentError, ValueError):
        raise InputError(
            f"{setting} is not a database URL. Write it like sqlite:///file.db or "
            "postgresql://user:password@host:5432/database."
        ) from None


def _create(address: URL, options: dict[str, object], setting: str) -> Engine:
    try:
        return create_engine(
            address, poolclass=NullPool, hide_parameters=True, connect_args=options
        )
    except ImportError as error:
        extra = EXTRAS.get(address.get_driver_name())
        cure = (
            f'Install lifecore with its "{extra}" extra: pip install ".[{extra}]" in its folder.'
            if extra
            else f"Install the Python package {error.name}."
        )
        raise InputError(f"{setting} needs a driver that is not installed. {cure}") from None
    except (ArgumentError, ValueError):
        raise InputError(
            f"{setting} is not a valid {address.drivername} URL, or that kind of database is "
            "unknown. Write it like sqlite:///file.db, postgresql://user:password@host/database "
            "or mysql://user:password@host/database."
        ) from None


def _leave_transactions_to_us(connection: sqlite3.Connection, _record: Any) -> None:
    connection.isolation_level = None


def _begin_sqlite(connection: Connection) -> None:
    # A reader that later starts to write fails at once if another writer is busy.
    writes = connection.get_execution_options().get("writes")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")


def _explain(engine: Engine, setting: str, error: BaseException, lost: bool) -> InputError:
    words = str(error.args[-1] if error.args else error).strip().partition("\n")[0].rstrip(".")
    words = _without(words, _passwords(engine.url.render_as_string(hide_password=False)))
    place = f"{setting} ({describe(engine)})"
    if lost or _is_unreachable(engine, error):
        return UnreachableError(
            f"{place} cannot be reached: {words}. "
            "Check the host and port, and that the server is running."
        )
    if re.search("disk is full|disk I/O|No space left|could not extend", words):
        cure = "Free some space on its disk, and run the command again."
    elif "is locked" in words:
        cure = "Close the program that holds it, and run the command again."
    elif engine.name == "sqlite":
        cure = "Check the path, the file and its permissions."
    else:
        cure = "Check the URL, and what its account is allowed to do."
    return InputError(f"{place}: {words}. {cure}")


def _is_unreachable(engine: Engine, error: BaseException) -> bool:
    if engine.name in ("mysql", "mariadb"):
        return bool(error.args) and error.args[0] in MYSQL_UNREACHABLE
    if engine.name == "sqlite" or not isinstance(
        error, engine.dialect.loaded_dbapi.OperationalError
    ):
        return False
    if state := getattr(error, "sqlstate", None):
        return bool(state.startswith(("08", "57P", "53300")))
    return not POSTGRES_REFUSAL.search(str(error))


def _passwords(url: str) -> set[str]:
    """Read by pattern, so that a URL that cannot be parsed gives up its password too."""
    found = re.findall(r"://[^:/]*:(.*)@", url) + re.findall(r"://[^:/]*:([^@]*)@", url)
    pairs = re.findall(r"[?&;]([^=&;]+)=([^&;]*)", url)
    found += [value for key, value in pairs if SECRET_KEY.search(key)]
    plain = {unquote(secret) for secret in found}
    return {*found, *plain, *map(quote_plus, plain), *(quote(secret, safe="") for secret in plain)}


def _without(text: str, secrets: Iterable[str]) -> str:
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "***")
    return text
