"""The declared tables as Arrow schemas."""

from collections.abc import Iterable

import pyarrow as pa

from tasks.store.columns import Column, Kind
from tasks.store.tables import TABLES

TYPES: dict[Kind, pa.DataType] = {
    "text": pa.string(),
    "integer": pa.int64(),
    "real": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us", tz="UTC"),
}


def arrow_schema(table_name: str) -> pa.Schema:
    """The declared columns of a result table, without `run_id`."""
    return schema_of(TABLES[table_name].columns)


def schema_of(columns: Iterable[Column]) -> pa.Schema:
    return pa.schema([(column.name, TYPES[column.kind]) for column in columns])
