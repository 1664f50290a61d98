"""SQLite, in which any column may hold a value of any type."""

import re
import sqlite3
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from tasks.dialects.adapter import Column, Typed
from tasks.dialects.grouping import TEXT_IN_HEX, GroupingAdapter

LOCK_SECONDS = 600


class SQLite(GroupingAdapter):
    was_run = True
    takes_raw_rows = True  # Several times as fast as SQLAlchemy can prepare them.
    exact_numbers = ("integer", "float")

    def file(self, address: sa.URL) -> Path | None:
        if "uri" in address.query or address.database in (None, "", ":memory:"):
            return None
        return Path(address.database)

    def connect_arguments(self, address: sa.URL, writes: bool) -> dict[str, object]:
        return {"timeout": LOCK_SECONDS}

    def prepare(self, engine: sa.Engine) -> None:
        sa.event.listen(engine, "connect", _set_up)
        sa.event.listen(engine, "begin", _begin)

    def begin_reading(self, connection: sa.Connection) -> None:
        connection.exec_driver_sql("PRAGMA query_only = ON")

    def begin_writing(self, connection: sa.Connection) -> None:
        connection.execution_options(writes=True).begin()
        # Readers are shut out only once the changes outgrow this cache of 64 MB.
        connection.exec_driver_sql("PRAGMA cache_size = -65536")

    def typed(self, column: Column, type_code: object) -> Typed:
        return Typed(column, "any")

    def text(self, value: Typed, length: int | None = None) -> Column:
        return self._by_type(value)

    def name(self, value: Typed, length: int | None = None) -> Column:
        if value.kind != "any":
            return super().name(value)
        return self._by_type(value, real=super().name(Typed(value.column, "float")))

    def parse(self, value: Typed, text: Column) -> Column:
        is_number = sa.func.typeof(value.column).in_(("integer", "real", "null"))
        number = sa.cast(value.column, sa.Double)
        return sa.case((is_number, number), else_=super().parse(value, text))

    def cast_text(self, value: Typed, length: int | None) -> Column:
        return sa.cast(value.column, sa.Text).collate("BINARY")

    def trimmed(self, text: Column) -> Column:
        return sa.func.trim(text)

    def subquery(self, rows: sa.Select[*tuple[Any, ...]]) -> sa.Subquery:
        """Use a CTE, since nested queries could pass the depth that SQLite can parse."""
        return sa.select(rows.cte()).subquery()

    def _by_type(self, value: Typed, **texts: Column) -> Column:
        plain = self.cast_text(value, None)
        if value.kind != "any":
            return plain
        texts = {"blob": sa.func.lifecore_binary_text(value.column), **texts}
        return sa.case(texts, value=sa.func.typeof(value.column), else_=plain).cast(sa.Text)


def _set_up(connection: sqlite3.Connection, _record: object) -> None:
    # As on the servers, a transaction is to cover reads and changes of schema too.
    connection.isolation_level = None
    connection.create_function("lifecore_binary_text", 1, _binary_text, deterministic=True)


def _begin(connection: sa.Connection) -> None:
    # A reader that later starts to write fails at once if another writer is busy.
    writes = connection.get_execution_options().get("writes")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")


def _binary_text(value: bytes) -> str:
    return value.rstrip(b"\0").decode() if re.match(TEXT_IN_HEX, value.hex()) else value.hex()
