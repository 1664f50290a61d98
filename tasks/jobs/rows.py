"""Collecting the rows of a run's tables."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, Self

import numpy as np
import pyarrow as pa

from tasks.store.arrow import schema_of
from tasks.store.close_tables import WHAT_IF
from tasks.store.tables import TABLES

_SCHEMAS = {table.name: schema_of(table.columns) for table in (*TABLES.values(), WHAT_IF)}


class Draws(Protocol):
    """A product's share of a total. Bounds don't add, so joint draws are added instead."""

    def __add__(self, other: Self, /) -> Self: ...

    def columns(self, levels: tuple[float, ...]) -> dict[str, Any]: ...


class Rows:
    """Rows by table. A column given as one value repeats it; one left out, or NaN, is null."""

    def __init__(self) -> None:
        self._parts: dict[str, list[pa.Table]] = {}
        self.totals: dict[str, Draws] = {}
        """By the table that each will go to, once all products are in it."""

    def add(self, table: str, columns: Mapping[str, Any]) -> None:
        schema = _SCHEMAS[table]
        if unknown := columns.keys() - set(schema.names):
            raise KeyError(f"{table} has no column {sorted(unknown)}")
        many = {name for name, value in columns.items() if isinstance(value, np.ndarray | list)}
        size = len(columns[next(iter(many))]) if many else 1
        arrays = [
            pa.array(columns[field.name], field.type, from_pandas=True)
            if field.name in many
            else pa.repeat(pa.scalar(columns.get(field.name), field.type, from_pandas=True), size)
            for field in schema
        ]
        self.extend({table: pa.Table.from_arrays(arrays, schema=schema)})

    def add_each(self, table: str, rows: Iterable[Mapping[str, Any]], **shared: Any) -> None:
        listed = list(rows)
        if listed:
            self.add(table, {name: [row[name] for row in listed] for name in listed[0]} | shared)

    def add_up(self, totals: Mapping[str, Draws]) -> None:
        for table, draws in totals.items():
            self.totals[table] = self.totals[table] + draws if table in self.totals else draws

    def note(self, product: str | None, kind: str, message: str) -> None:
        self.add("notes", {"product": product, "kind": kind, "message": message})

    def extend(self, tables: Mapping[str, pa.Table]) -> None:
        for name, table in tables.items():
            self._parts.setdefault(name, []).append(table)

    def absorb(self, other: "Rows") -> None:
        for name, parts in other._parts.items():
            self._parts.setdefault(name, []).extend(parts)
        self.add_up(other.totals)

    def table(self, name: str) -> pa.Table:
        """In order of product, and for one product in the order added."""
        table = pa.concat_tables(self._parts.get(name, [_SCHEMAS[name].empty_table()]))
        return table.sort_by("product") if "product" in table.column_names else table

    def tables(self) -> dict[str, pa.Table]:
        """Every declared table. The rows are given up, so that no table is held twice."""
        tables = {}
        for name in TABLES | self._parts:
            tables[name] = self.table(name)
            self._parts.pop(name, None)
        return tables
