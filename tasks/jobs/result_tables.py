"""Collecting the rows of a run's tables."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tasks.store.arrow import schema_of
from tasks.store.close_tables import PLANNING_TABLES
from tasks.store.tables import TABLES

_SCHEMAS = {one.name: schema_of(one.columns) for one in (*TABLES.values(), *PLANNING_TABLES)}
_TYPES = {table: {field.name: field.type for field in schema} for table, schema in _SCHEMAS.items()}


@lru_cache(maxsize=512, typed=True)
def _repeated(value: Hashable, kind: pa.DataType, size: int) -> pa.Array:
    return pa.repeat(pa.scalar(value, kind, from_pandas=True), size)


@cache
def _no_rows(table: str) -> pa.Table:
    return _SCHEMAS[table].empty_table()


def _in_order(table: pa.Table) -> bool:
    if "product" not in table.schema.names or len(table) < 2:
        return True
    names = table["product"]
    return not names.null_count and pc.all(pc.less_equal(names[:-1], names[1:])).as_py()


class ResultTables:
    """Rows by table. A column given as one value repeats it; one left out, or NaN, is null."""

    def __init__(self) -> None:
        self._parts: dict[str, list[pa.Table]] = {}
        self.totals: dict[str, Any] = {}
        """Sums over products, such as the close. They become rows once all products are in."""

    def add(self, table: str, columns: Mapping[str, Any]) -> None:
        schema = _SCHEMAS[table]
        if unknown := columns.keys() - _TYPES[table].keys():
            raise KeyError(f"{table} has no column {sorted(unknown)}")
        many = {name for name, value in columns.items() if isinstance(value, np.ndarray | list)}
        size = len(columns[next(iter(many))]) if many else 1
        arrays = [
            pa.array(columns[name], kind, from_pandas=True)
            if name in many
            else _repeated(columns.get(name), kind, size)
            for name, kind in _TYPES[table].items()
        ]
        self.extend({table: pa.Table.from_arrays(arrays, schema=schema)})

    def add_each(self, table: str, rows: Iterable[Mapping[str, Any]], **shared: Any) -> None:
        listed = list(rows)
        if listed:
            self.add(table, {name: [row[name] for row in listed] for name in listed[0]} | shared)

    def add_frame(self, table: str, rows: pd.DataFrame) -> None:
        if len(rows):
            self.add(table, {str(name): rows[name].tolist() for name in rows})

    def add_up(self, totals: Mapping[str, Any]) -> None:
        for name, share in totals.items():
            self.totals[name] = self.totals[name] + share if name in self.totals else share

    def note(self, product: str | None, kind: str, message: str) -> None:
        self.add("notes", {"product": product, "kind": kind, "message": message})

    def extend(self, tables: Mapping[str, pa.Table]) -> None:
        for name, table in tables.items():
            self._parts.setdefault(name, []).append(table)

    def absorb(self, other: "ResultTables") -> None:
        for name, parts in other._parts.items():
            self._parts.setdefault(name, []).extend(parts)
        self.add_up(other.totals)

    def table(self, name: str) -> pa.Table:
        """Return the rows in order of product, and for one product in the order of adding."""
        if name not in self._parts:
            return _no_rows(name)
        table = pa.concat_tables(self._parts[name]).combine_chunks()
        return table if _in_order(table) else table.sort_by("product")

    def tables(self) -> dict[str, pa.Table]:
        """Return every declared table. The rows are given up, so that no table is held twice."""
        tables = {}
        for name in TABLES | self._parts:
            tables[name] = self.table(name)
            self._parts.pop(name, None)
        return tables
