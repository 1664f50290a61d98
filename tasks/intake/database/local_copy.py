"""The plain path: the source's rows, a chunk at a time, into a temporary SQLite database.

The source then has to understand only `SELECT columns FROM table`, and the same queries group the
rows here as would have grouped them there.
"""

import sqlite3
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from math import isfinite

import sqlalchemy as sa

from lifecore.errors import InputError
from tasks.dialects import ADAPTERS
from tasks.dialects.adapter import Column, Kind, Typed

CHUNK_ROWS = 20_000
LARGEST_INTEGER = 2**63 - 1
NO_ROOM = sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE  # The second is a quota or a size limit.
MARKED: Mapping[type, Kind] = {Decimal: "decimal", bool: "boolean"}
"""SQLite has no such values, so they are copied as text and their columns are remembered."""


@contextmanager
def local_copy() -> Iterator[sa.Connection]:
    """Connect to a database without a name, which SQLite deletes however the process ends."""
    engine = sa.create_engine(
        "sqlite://", creator=lambda: sqlite3.connect(""), poolclass=sa.NullPool
    )
    ADAPTERS["sqlite"].prepare(engine)
    try:
        with engine.connect() as connection:
            yield connection
    except sa.exc.OperationalError as error:
        if getattr(error.orig, "sqlite_errorcode", None) not in NO_ROOM:
            raise
        raise InputError(
            "The disk has no room for a temporary copy of the source's rows. Free some space, or "
            "set TMPDIR to a folder on another disk."
        ) from None


def copy_rows(
    source: sa.Connection, origin: sa.FromClause, columns: Mapping[str, Column], copy: sa.Connection
) -> tuple[sa.FromClause, dict[str, Typed]]:
    """Copy these columns into a new table, and return it and each of them there."""
    table, names = f"rows_{uuid.uuid4().hex}", [f"c{at}" for at in range(len(columns))]
    copy.exec_driver_sql(f"CREATE TABLE {table} ({', '.join(names)})")
    insert = f"INSERT INTO {table} VALUES ({', '.join('?' * len(names))})"
    kinds: list[Kind] = ["any"] * len(names)
    query = sa.select(*columns.values()).select_from(origin)
    with source.execute(query, execution_options={"yield_per": CHUNK_ROWS}) as result:
        for rows in result.partitions(CHUNK_ROWS):
            chunk: list[Sequence[object]] = []
            for at, values in enumerate(zip(*rows, strict=True)):
                types = set(map(type, values)) - {type(None)}
                kinds[at] = next((MARKED[kind] for kind in MARKED if kind in types), kinds[at])
                chunk.append(values if types <= {str, bytes} else list(map(_storable, values)))
            copy.exec_driver_sql(insert, list(zip(*chunk, strict=True)))
    typed = map(Typed, map(sa.column, names), kinds)
    return sa.table(table), dict(zip(columns, typed, strict=True))


def _storable(value: object) -> object:
    """What SQLite cannot hold becomes the text that a database would make of it."""
    if value is None or isinstance(value, str | bytes | bytearray | memoryview):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return value if abs(value) <= LARGEST_INTEGER else str(value)
    if isinstance(value, float) and isfinite(value):
        return int(value) if value.is_integer() and abs(value) <= LARGEST_INTEGER else value
    return format(value, "f") if isinstance(value, Decimal) else str(value)
