"""The store as the rest of the project sees it. Arrow is imported only to move rows."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Any, Self

from sqlalchemy import func, insert, select

from lifecore.errors import InputError
from tasks.database import scrub
from tasks.settings import Settings
from tasks.store.books.closes import Books
from tasks.store.books.copies import complete_copy
from tasks.store.connection import Database
from tasks.store.folder import Folder, recover
from tasks.store.migrate import require_current, require_store, upgrade
from tasks.store.run_tables import Identity, RunKind, RunTables
from tasks.store.runs import RUNS, Publication, Run, choose_run, find_run, in_utc, list_runs
from tasks.store.schema import SQL, sql_view

if TYPE_CHECKING:
    import pyarrow as pa


class Store:
    """Open one with `open_store`. It holds no connection between calls."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings = settings
        self.database = database
        with database.read() as connection:
            store_id = connection.scalars(select(SQL["lifecore_store"].c.store_id)).one()
        self.folder = Folder(settings.workspace / settings.parquet_dir.expanduser(), store_id)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.engine.dispose()

    def find(self, identity: Identity) -> Run | None:
        """The run that `publish` would give for this identity in place of a new version.

        Like `publish`, it refuses the folder of another store, and so before any work is done.
        """
        with self.database.read() as connection, self.folder.errors():
            self.folder.refuse_if_foreign(list_runs(connection))
            return find_run(connection, identity)

    def publish(self, computed: RunTables) -> Publication:
        """Store the tables as the next version, whole or not at all. It is safe to repeat."""
        from tasks.store.publish import publish

        require_current(self.database)
        return publish(self.database, self.folder, computed)

    def runs(self, kind: RunKind | None = None) -> list[Run]:
        """The published runs, oldest first."""
        with self.database.read() as connection:
            return list_runs(connection, *([RUNS.c.kind == kind] if kind else []))

    def resolve(self, reference: str | None) -> Run:
        """The run that `12`, `recall`, `2025-06-30` or `forecast:2025-06-30:2` names.

        Without a reference it is the latest forecast, or failing that the latest of any kind.
        """
        return choose_run(self.runs(), reference)

    def read(self, run: Run, table: str) -> "pa.Table":
        """Return one table of a run, as it was published."""
        from tasks.store.rows import read_rows

        with self.database.read() as connection:
            return read_rows(connection, run.run_id, table)

    def published_tables(self, run: Run) -> set[str]:
        """Those that the run was published with. A later release may have more."""
        names = select(SQL["run_digests"].c.table_name).filter_by(run_id=run.run_id)
        with self.database.read() as connection:
            return set(connection.scalars(names))

    @contextmanager
    def books(self) -> Iterator[Books]:
        """Open the closes, bookings and adjustments for reading, all in one transaction."""
        with self.database.read() as connection:
            yield Books(connection)

    def health(self) -> list[dict[str, Any]]:
        """The rows of `run_health`, oldest first."""
        view = sql_view("run_health")
        with self.database.read() as connection:
            rows = connection.execute(select(view).order_by(view.c.ended_at)).mappings()
            return [{**row, "ended_at": in_utc(row["ended_at"])} for row in rows]

    def record_failure(self, kind: RunKind, as_of: date | None, message: str) -> None:
        """Make a run that published nothing visible in `run_health`."""
        failed = SQL["failed_runs"]
        text = scrub(message, self._settings).replace("\0", "").encode(errors="replace").decode()
        with self.database.write() as connection:
            number = (connection.scalar(select(func.max(failed.c.failure_id))) or 0) + 1
            row = {"kind": kind, "as_of": as_of, "failed_at": datetime.now(UTC), "message": text}
            connection.execute(insert(failed).values(failure_id=number, **row))


def open_store(settings: Settings, *, create: bool) -> Store:
    """With `create`, make or upgrade the store and complete its Parquet copy.

    Without it nothing is changed, and a store that does not exist raises `NoStoreError`.
    """
    database = Database(settings)
    if not create:
        require_current(database)
        return Store(settings, database)
    upgrade(database)
    store = Store(settings, database)
    # A broken folder must not keep a failure from being recorded. Publishing reports it.
    with suppress(InputError), store.folder.errors():
        recover(database, store.folder)
        if store.folder.lacking(store.runs()):
            from tasks.store.verify import copy_lacking_runs

            copy_lacking_runs(database, store.folder)
        complete_copy(database, store.folder)
    return store


def open_for_booking(settings: Settings) -> Store:
    """Upgrade a store that exists, as a run would. Without one there is nothing to book."""
    require_store(Database(settings))
    return open_store(settings, create=True)
