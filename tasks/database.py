"""Connections to the source and the store, and their errors as messages without passwords."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, quote_plus, unquote

from pydantic import SecretStr
from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError

from lifecore.errors import InputError
from tasks.dialects import adapter_for
from tasks.errors import MAKE_ROOM, NO_ROOM
from tasks.settings import Settings

DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mariadb+pymysql",
}
EXAMPLES = (
    "sqlite:///file.db, postgresql://user:password@host/database or "
    "mysql://user:password@host/database"
)
SECRET_KEY = re.compile(
    "password|passwd|pwd|secret|token|odbc_connect|credentials|private_key", re.IGNORECASE
)
# Windows words these in the user's language, so its codes stand for them: an unknown issuer,
# another host's name, and an expired certificate.
UNTRUSTED = re.compile(
    r"certificate (verify|validation|chain)|(server|root) certificate|\(-21468930(19|22|16)\)",
    re.IGNORECASE,
)


class UnreachableError(InputError):
    """The database did not answer, or the connection broke. Trying again may help."""


def open_engine(url: SecretStr, workspace: Path, setting: str, *, writes: bool = False) -> Engine:
    """An engine that keeps no idle connection. `setting` names the URL in messages."""
    address = _parse(url.get_secret_value(), setting)
    address = address.set(drivername=DRIVERS.get(address.drivername, address.drivername))
    if file := adapter_for(address.get_backend_name()).file(address):
        address = address.set(database=str(workspace / file.expanduser()))
    engine = _create(address, setting, writes)
    adapter_for(engine.name).prepare(engine)
    return engine


def database_file(engine: Engine) -> Path | None:
    """The file, if the database is one. Connecting may create it, so check that it exists."""
    return adapter_for(engine.name).file(engine.url)


@contextmanager
def reading(engine: Engine) -> Iterator[Connection]:
    """A connection that sees one consistent snapshot and cannot write, where the database can."""
    with engine.connect() as connection:
        adapter_for(engine.name).begin_reading(connection)
        yield connection


@contextmanager
def writing(engine: Engine, lock: int) -> Iterator[Connection]:
    """A transaction that commits if the block ends well. Writers with one `lock` take turns."""
    adapter = adapter_for(engine.name)
    with engine.connect() as connection:
        adapter.begin_writing(connection)
        adapter.lock(connection, lock)
        yield connection
        connection.commit()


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


def cause_of(error: BaseException, engine: Engine) -> str:
    """Return what the database or its driver said of an error, without query or passwords."""
    return _words(getattr(error, "orig", None) or error, engine.url)


def describe(engine: Engine) -> str:
    """Where a database is, fit to print."""
    if file := database_file(engine):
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
    if re.match(r"(?!sqlite|duckdb)[^:]+://[^:/]*:[^@]*@[^=]*@", text):
        raise InputError(f"{setting} has an @ in its password. Write that @ as %40.")
    try:
        return make_url(text)
    except (ArgumentError, ValueError):
        raise InputError(
            f"{setting} is not a database URL. Write it like sqlite:///file.db or "
            "postgresql://user:password@host:5432/database."
        ) from None


def _create(address: URL, setting: str, writes: bool) -> Engine:
    adapter = adapter_for(address.get_backend_name())
    try:
        wanted = adapter.connect_arguments(address, writes)
        options = {name: value for name, value in wanted.items() if name not in address.query}
        return create_engine(
            address, poolclass=NullPool, hide_parameters=True, connect_args=options
        )
    except (ImportError, NoSuchModuleError) as error:
        raise InputError(f"{setting} {_not_installed(address, error)}") from None
    except (ArgumentError, ValueError):
        raise InputError(
            f"{setting} is not a valid {address.drivername} URL. Write it like {EXAMPLES}."
        ) from None
    except Exception as error:  # Some dialects look for their credentials at once.
        raise InputError(f"{setting} cannot be used: {_words(error, address)}.") from None


def _not_installed(address: URL, error: Exception) -> str:
    backend = address.get_backend_name()
    usual = address.drivername in (*DRIVERS.values(), backend)
    if package := (usual and adapter_for(backend).installing) or getattr(error, "name", None):
        place = " in lifecore's folder" * package.startswith('".')
        return f"needs a driver that is not installed. Run pip install {package}{place}."
    return (
        f"names an unknown kind of database, {address.drivername}. Install its SQLAlchemy "
        f"dialect, or write it like {EXAMPLES}."
    )


def _explain(engine: Engine, setting: str, error: BaseException, lost: bool) -> InputError:
    """A driver's error as a message that names the place and the cure."""
    adapter, words = adapter_for(engine.name), _words(error, engine.url)
    place = f"{setting} ({describe(engine)})"
    if lost or adapter.is_unreachable(error):
        # Drivers report this as a failure to connect, but trying again cannot help.
        if UNTRUSTED.search(str(error)):
            return InputError(
                f"{place} answers, but its certificate is not trusted: {words}. "
                f"{adapter.certificate_cure}"
            )
        return UnreachableError(
            f"{place} cannot be reached: {words}. "
            "Check the host and port, and that the server is running."
        )
    if NO_ROOM.search(words):
        cure = MAKE_ROOM
    elif re.search("is locked|Could not set lock|used by another process", words):
        cure = "Close the program that holds it, and run the command again."
    elif database_file(engine):
        cure = "Check the path, the file and its permissions."
    else:
        cure = adapter.cure(words) or "Check the URL, and what its account is allowed to do."
    return InputError(f"{place}: {words}. {cure}")


def _words(error: BaseException, address: URL) -> str:
    """Return the lines of the error that give its cause, as one line without passwords."""
    said = error.args[-1] if error.args else error
    said = said.decode(errors="replace") if isinstance(said, bytes) else str(said)
    lines = said.strip().splitlines()[: adapter_for(address.get_backend_name()).error_lines]
    words = " ".join(lines).rstrip(".")
    return _without(words, _passwords(address.render_as_string(hide_password=False)))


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
