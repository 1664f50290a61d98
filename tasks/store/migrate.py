"""Bring a store's schema up to date. Alembic is imported only when there is work for it."""

import uuid
from pathlib import Path

from sqlalchemy import Connection, insert, text
from sqlalchemy.schema import CreateSchema

from lifecore.errors import InputError
from tasks.store.books.prepared import prepare_closes
from tasks.store.connection import Database
from tasks.store.schema import SQL
from tasks.store.views import VIEWS

# Found by path: in a user's folder, `import migrations` may find the user's own.
MIGRATIONS = Path(__file__).resolve().parents[2] / "migrations"
# Not Alembic's default, which another program in the same database may be using.
VERSION_TABLE = "lifecore_version"


class NoStoreError(InputError):
    """Nothing has been stored yet."""


def revisions() -> list[str]:
    """This release's revisions, oldest first. Each is the number that starts its file's name."""
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def require_store(database: Database) -> str:
    """Check that there is a store, and return its revision."""
    if (found := _peek(database)) is None:
        raise NoStoreError(
            f"No run is stored in {database.place} yet. Run `lifecore forecast`, or check "
            "store_url and the folder you are in."
        )
    return found


def require_current(database: Database) -> None:
    """Check that the store can be read as it is, and change nothing."""
    if require_store(database) != revisions()[-1]:
        raise InputError(
            f"The store {database.place} is from an older release. Run `lifecore db upgrade`."
        )


def upgrade(database: Database) -> str | None:
    """Create or upgrade the store in one transaction, and give the revision it had before."""
    head = revisions()[-1]
    if _peek(database) == head:
        return head
    _make_folder(database)
    with database.write() as connection:
        found = _revision(database, connection)
        if found is None:
            _refuse_taken_names(database, connection)
            _make_schema(database, connection)
        if found != head:
            run_migrations(connection, database.schema)
            prepare_closes(connection)
        if found is None:
            connection.execute(insert(SQL["lifecore_store"]).values(store_id=uuid.uuid4().hex))
    return found


def run_migrations(connection: Connection, schema: str | None = None, target: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "table": VERSION_TABLE, "schema": schema})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, target)


def _peek(database: Database) -> str | None:
    if database.file and not database.file.exists():
        return None
    with database.read() as connection:
        return _revision(database, connection)


def _revision(database: Database, connection: Connection) -> str | None:
    if VERSION_TABLE not in _names(database, connection):
        return None
    found: str | None = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if found is not None and found not in revisions():
        raise InputError(
            f"The store {database.place} is from a newer release of lifecore (its schema is "
            f"{found}; this release knows up to {revisions()[-1]}). It was left untouched. "
            "Install the newer release."
        )
    return found


def _names(database: Database, connection: Connection) -> set[str]:
    """The names in use where the store lives."""
    if database.file:
        return set(connection.scalars(text("SELECT lower(name) FROM sqlite_master")))
    query = text(
        "SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace "
        "WHERE nspname = COALESCE(CAST(:schema AS name), current_schema())"
    )
    return set(connection.scalars(query, {"schema": database.schema}))


def _refuse_taken_names(database: Database, connection: Connection) -> None:
    if taken := _names(database, connection) & {*SQL, *VIEWS}:
        cure = "store_url to a file" if database.file else "store_schema to a schema"
        raise InputError(
            f"{database.place} already has tables or views with names that the store needs: "
            f"{', '.join(sorted(taken))}. They were left untouched. Set {cure} of the store's own."
        )


def _make_schema(database: Database, connection: Connection) -> None:
    """IF NOT EXISTS would need the right to create schemas even when the schema is there."""
    exists = text("SELECT 1 FROM pg_namespace WHERE nspname = CAST(:schema AS name)")
    if database.schema and not connection.scalar(exists, {"schema": database.schema}):
        connection.execute(CreateSchema(database.schema))


def _make_folder(database: Database) -> None:
    try:
        if database.file:
            database.file.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"store_url ({database.place}): its folder cannot be made: {error.strerror}. "
            "Check the path and its permissions."
        ) from None
