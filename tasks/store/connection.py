"""Transactions on the store's database."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, func, select

from lifecore.errors import InputError
from tasks.database import database_errors, database_file, describe, open_engine, reading, writing
from tasks.settings import Settings

SETTING = "store_url"
DRIVERS = {("sqlite", "pysqlite"), ("postgresql", "psycopg")}
WRITER_LOCK = int.from_bytes(b"lifecore")


class Database:
    """Any number may read. One writes at a time, and a writer's lock ends with its process."""

    def __init__(self, settings: Settings) -> None:
        self.engine = open_engine(settings.store_url, settings.workspace, SETTING, writes=True)
        self.schema = settings.store_schema or None
        self._snapshot: Connection | None = None
        self.file = database_file(self.engine)
        self.place = describe(self.engine) + (f", schema {self.schema}" if self.schema else "")
        if (self.engine.name, self.engine.driver) not in DRIVERS:
            raise InputError(
                f"{SETTING} ({self.place}): forecasts can be stored in SQLite or PostgreSQL "
                "only. Set it to sqlite:///forecasts.db or postgresql://user@host/database. "
                "MySQL and others can still be the source."
            )
        if self.engine.name == "sqlite" and not self.file:
            raise InputError(f"{SETTING} names no file. Write it like sqlite:///forecasts.db.")
        if self.file and self.schema:
            raise InputError(
                f"store_schema is set, but the store {self.place} is SQLite, which has no "
                f"schemas. Remove the setting, or point {SETTING} at PostgreSQL."
            )

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with database_errors(self.engine, SETTING):
            if self._snapshot:
                yield self._snapshot
                return
            with reading(self.engine) as connection:
                self._enter_schema(connection)
                yield connection

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Let all reads in the block share one transaction, and so see the same books.

        It also saves connecting for each. In SQLite, a writer waits until the block ends.
        """
        with self.read() as self._snapshot:
            try:
                yield
            finally:
                self._snapshot = None

    @contextmanager
    def write(self) -> Iterator[Connection]:
        with database_errors(self.engine, SETTING), writing(self.engine, WRITER_LOCK) as connection:
            self._enter_schema(connection)
            yield connection

    def _enter_schema(self, connection: Connection) -> None:
        if self.schema:
            quoted = '"' + self.schema.replace('"', '""') + '"'
            connection.execute(select(func.set_config("search_path", quoted, True)))
