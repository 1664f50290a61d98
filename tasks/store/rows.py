"""A run's rows between Arrow and SQL, a chunk at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import ColumnClause, Connection, column, select

from tasks.dialects.arrow_rows import insert_arrow
from tasks.store.arrow import arrow_schema
from tasks.store.schema import SQL

CHUNK_ROWS = 20_000
# A row of `inputs` holds a whole product.
CHUNK_ROWS_OF = {"inputs": 50}


def storable(name: str, table: pa.Table) -> pa.Table:
    """The table in its declared types, holding only values that every store keeps as they are.

    SQLite has no NaN, so it becomes null. PostgreSQL has no NUL in text, so it becomes U+FFFD.
    """
    schema = arrow_schema(name)
    if sorted(table.column_names) != sorted(schema.names):
        raise ValueError(f"{name} has the columns {table.column_names}, not {schema.names}")
    columns = table.select(schema.names).cast(schema).columns
    return pa.table([_storable(values) for values in columns], schema=schema)


def chunks_of(name: str, table: pa.Table) -> Iterator[pa.Table]:
    size = CHUNK_ROWS_OF.get(name, CHUNK_ROWS)
    return (table.slice(start, size) for start in range(0, table.num_rows, size))


def insert_rows(connection: Connection, run_id: int, name: str, table: pa.Table) -> None:
    first = 1
    for chunk in chunks_of(name, table):
        size = chunk.num_rows
        chunk = chunk.select([n for n in chunk.column_names if chunk[n].null_count < size])
        keyed = chunk.append_column("run_id", pa.repeat(run_id, size))
        keyed = keyed.append_column("row_order", pa.array(first + np.arange(size), pa.int64()))
        insert_arrow(connection, name, keyed)
        first += size


def select_rows(connection: Connection, run_id: int, name: str) -> Iterator[pa.Table]:
    """Yield the rows of one table of a run, in their order."""
    table, schema = SQL[name], arrow_schema(name)
    # Untyped columns skip SQLAlchemy's conversion of each value. Arrow converts them in bulk.
    untyped: list[ColumnClause[Any]] = [column(field) for field in schema.names]
    query = select(*untyped).select_from(table).where(table.c.run_id == run_id)
    options = {"yield_per": CHUNK_ROWS_OF.get(name, CHUNK_ROWS)}
    with connection.execute(query.order_by(table.c.row_order), execution_options=options) as result:
        for rows in result.partitions(options["yield_per"]):
            columns = [pa.array(values) for values in zip(*rows, strict=True)]
            yield pa.table(columns, names=schema.names).cast(schema)


def read_rows(connection: Connection, run_id: int, name: str) -> pa.Table:
    chunks = list(select_rows(connection, run_id, name))
    return pa.concat_tables(chunks) if chunks else arrow_schema(name).empty_table()


def _storable(values: pa.ChunkedArray) -> pa.ChunkedArray:
    if values.type == pa.float64() and pc.any(pc.is_nan(values)).as_py():
        return pc.if_else(pc.is_nan(values), None, values)
    if values.type == pa.string() and pc.any(pc.match_substring(values, "\0")).as_py():
        return pc.replace_substring(values, "\0", "\ufffd")
    return values
