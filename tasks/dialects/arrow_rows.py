"""The fastest way to insert Arrow's rows, for each database that can hold the store."""

import io
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from sqlalchemy import Connection

_MOST_PARAMETERS = 999
"""The limit of SQLite before 3.32."""


def insert_arrow(connection: Connection, table: str, rows: pa.Table) -> None:
    insert = {"sqlite": _insert_sqlite, "postgresql": _copy_postgres}[connection.dialect.name]
    names = ", ".join(f'"{field}"' for field in rows.column_names)
    insert(connection, f"{table} ({names})", rows)


def _insert_sqlite(connection: Connection, target: str, chunk: pa.Table) -> None:
    """Insert many rows with each statement, which takes half the time of one each."""
    width = chunk.num_columns
    cells: list[Any] = [None] * (width * chunk.num_rows)
    for place, values in enumerate(chunk.columns):
        cells[place::width] = _as_python(values)
    row, size = f"({', '.join('?' * width)})", _MOST_PARAMETERS // width * width
    parts = (tuple(cells[first : first + size]) for first in range(0, len(cells), size))
    for length, alike in groupby(parts, len):
        rows = ", ".join([row] * (length // width))
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES {rows}", list(alike))


def _as_python(values: pa.ChunkedArray) -> list[Any]:
    """Arrow is slow to convert a value, so it converts only the distinct ones, and no number."""
    if values.type == pa.bool_():  # The driver is slow to adapt these.
        values = values.cast(pa.int64())
    if not values.null_count and values.type in (pa.float64(), pa.int64()):
        return list(values.to_numpy().tolist())
    coded = values.combine_chunks().dictionary_encode(null_encoding="encode")
    distinct = coded.dictionary.cast(pa.string() if values.type == pa.date32() else values.type)
    return list(np.array(distinct.to_pylist(), dtype=object)[coded.indices.to_numpy()].tolist())


def _copy_postgres(connection: Connection, target: str, chunk: pa.Table) -> None:
    """Arrow quotes all text and no null, which is how COPY tells empty text from null."""
    text = io.BytesIO()
    pyarrow.csv.write_csv(chunk, text, pyarrow.csv.WriteOptions(include_header=False))
    driver: Any = connection.connection.driver_connection
    statement = f"COPY {target} FROM STDIN (FORMAT csv, ENCODING 'UTF8')"
    with driver.cursor() as cursor, cursor.copy(statement) as copy:
        copy.write(text.getvalue())
