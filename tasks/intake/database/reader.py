"""The source's tables and columns, and the database that groups their rows."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from lifecore.records.values import as_frame
from tasks.dialects import ADAPTERS, adapter_for
from tasks.dialects.adapter import Column, Kind, Typed
from tasks.intake.database.columns import Columns
from tasks.intake.database.local_copy import CHUNK_ROWS, copy_rows
from tasks.intake.schema import IMPORTED_TABLES

KINDS: tuple[tuple[Any, Kind], ...] = (
    (bool, "boolean"),
    (int, "integer"),
    (Decimal, "decimal"),
    (float, "float"),
    (date, "date"),
    (bytes | bytearray | memoryview, "binary"),
    (object, "text"),
)


class Reader:
    """Finds the source's tables. Queries on them run on `grouper`: the source, or its `copy`."""

    def __init__(self, connection: sa.Connection, copy: sa.Connection | None = None) -> None:
        self.connection, self.grouper = connection, copy or connection
        self._adapter = adapter_for(connection.dialect.name)
        self._grouping = ADAPTERS[self.grouper.dialect.name]
        self._grouping.tune(self.grouper)
        names = sorted(self._adapter.table_names(connection))
        self.tables = {name.lower(): name for name in names}
        """The tables and views that need no schema, by their names in lower case."""
        self.imported = self.tables.keys() & self.whole_table(IMPORTED_TABLES).get("name", ())
        """Those of them that imports made."""

    def whole_table(self, name: str) -> pd.DataFrame:
        """Fetch one of the small tables in which imports keep their books, if it exists."""
        if name not in self.tables:
            return pd.DataFrame()
        names = self.type_codes(sa.table(name))
        return fetch(self.connection, sa.select(sa.table(name, *map(sa.column, names))))

    def type_codes(self, origin: sa.FromClause) -> dict[str, object]:
        """Return the driver's type code for each column, by name."""
        probe = sa.select(sa.text("*")).select_from(origin).where(sa.false())
        with self.connection.execute(probe) as result:
            return {column[0]: column[1] for column in result.cursor.description}

    def columns(
        self, origin: sa.FromClause, type_codes: Mapping[str, object], kinds: Mapping[str, Kind]
    ) -> Columns:
        """Find what the columns hold, unless `kinds` says, and copy them if need be."""
        plain: dict[str, Column] = {n: sa.column(sa.quoted_name(n, quote=True)) for n in type_codes}
        told = {name: self._adapter.typed(plain[name], type_codes[name]) for name in plain}
        told |= {name: Typed(plain[name], kind) for name, kind in kinds.items()}
        typed = {name: column for name, column in told.items() if column}
        others = {name: plain[name] for name in plain if name not in typed}
        if self.grouper is self.connection:
            typed |= self._typed_by_value(origin, others)
        else:
            # Not every date that a database can hold is one that its driver can give.
            for name, (column, kind) in typed.items():
                others[name] = sa.cast(column, sa.Text) if kind == "date" else column
            origin, typed = copy_rows(self.connection, origin, others, self.grouper)
        return Columns(self._grouping, origin, typed)

    def _typed_by_value(
        self, origin: sa.FromClause, columns: Mapping[str, Column]
    ) -> dict[str, Typed]:
        """Drivers agree on the Python types of values, far more than on their type codes."""
        typed, left = {}, dict(columns)
        while left:
            filled = sa.or_(*(column.is_not(None) for column in left.values()))
            query = sa.select(*left.values()).select_from(origin).where(filled).limit(1)
            row = self.connection.execute(query).first() or [None] * len(left)
            values = {name: v for name, v in zip(left, row, strict=True) if v is not None}
            for name, value in (values or dict.fromkeys(left)).items():
                kinds = (kind for sort, kind in KINDS if isinstance(value, sort))
                typed[name] = Typed(left.pop(name), next(kinds))
        return typed


def fetch(connection: sa.Connection, query: sa.Select[*tuple[Any, ...]]) -> pd.DataFrame:
    """Fetch a query's rows under its own names, with one copy in memory of each repeated value.

    Dates come as text, so that one that the driver cannot give spoils only its own row.
    """
    selected = query.selected_columns
    columns: Mapping[str, list[object]] = {column.name: [] for column in selected}
    if any(isinstance(column.type, sa.Date) for column in selected):
        query = query.with_only_columns(*map(_date_as_text, selected), maintain_column_froms=True)
    with connection.execute(query) as result:
        # The driver's own tuples: wrapping each in a Row would double the time.
        while rows := result.cursor.fetchmany(CHUNK_ROWS):
            for column, values in zip(columns.values(), zip(*rows, strict=True), strict=True):
                column.extend(map({}.setdefault, values, values))
    return as_frame({n: np.fromiter(cells, object, len(cells)) for n, cells in columns.items()})


def _date_as_text(column: Column) -> Column:
    return sa.cast(column, sa.Text).label(None) if isinstance(column.type, sa.Date) else column
