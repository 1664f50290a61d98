"""The tables that imports make in the source, and the only writing that is done there."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from lifecore.errors import InputError
from lifecore.records.tables import FAULT, Kind
from lifecore.records.values import typed
from tasks.dialects import adapter_for
from tasks.intake import schema
from tasks.intake.database.reader import Reader, fetch
from tasks.intake.database.relations import imported_tables
from tasks.intake.importing.plan import Plan
from tasks.intake.importing.queries import StoredTables, among, in_batches
from tasks.intake.schema import COLUMNS, SET_ASIDE, SET_ASIDE_COLUMNS, only, typed_table

TYPES: Mapping[str, sa.types.TypeEngine[Any]] = {
    "count": sa.BigInteger(),
    "number": sa.Double(),
    "amount": sa.Double(),
    "date": sa.Date(),
}
CHUNK = 20_000


class ImportedTables:
    """Reads and writes the imported tables, within one transaction."""

    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self._adapter = adapter_for(connection.dialect.name)
        self._types = {"text": self._adapter.imported_text, **TYPES}
        self._reader = Reader(connection)
        self.existing = self._reader.tables
        self.imported = imported_tables(self._reader)

    def refuse_foreign(self, tables: Collection[str]) -> None:
        for table in tables:
            if table in self.existing and table not in self.imported:
                raise InputError(
                    f"The source has a table {table} that no import made, and it is left alone. "
                    "Load the rows into it yourself, or import into another source_url."
                )

    def stored(self, given: set[str]) -> StoredTables:
        """Describe the tables. An old `warranty_end` is read only if its table is `given` anew."""
        columns = {table: [*self._reader.type_codes(sa.table(table))] for table in self.imported}
        if schema.ENDS_ARE_DATES not in self.existing and given.isdisjoint(schema.HAS_ATTRIBUTES):
            columns = {t: [name for name in columns[t] if name != "warranty_end"] for t in columns}
        return StoredTables(self.connection, columns)

    def write(self, plan: Plan, cleared: Collection[str]) -> None:
        """Replace the rows that differ in each table, and the files' rows that are set aside.

        Of the `cleared` products, rows that other files had set aside go too.
        """
        tables, aside = plan.tables, plan.aside.values()
        # MySQL commits at each change of schema, so all of those come before any change of rows.
        made = {table: self._make(table, rows.columns) for table, (rows, _) in tables.items()}
        for table, claims in schema.CLAIMS_OF.items():
            if table in tables and claims in self.imported - tables.keys():
                # Its columns tell which release wrote both.
                self._make(claims, typed_table(claims).columns)
        if tables.keys() & schema.HAS_ATTRIBUTES:
            self._with_columns(schema.ENDS_ARE_DATES, {"name": "text"})
        if SET_ASIDE in self.existing or any(len(file.rows) for file in aside):
            target = self._with_columns(SET_ASIDE, SET_ASIDE_COLUMNS)
            kept = typed(fetch(self.connection, sa.select(target)), SET_ASIDE_COLUMNS)
            kept["product"] = kept["product"].replace(dict(plan.renamed))
            for file in aside:
                kept = kept[~file.supersedes(kept, cleared)]
            self.connection.execute(target.delete())
            for rows in (kept, *(file.rows for file in aside)):
                self._insert(target, rows)
        for table, (rows, products) in tables.items():
            delete = made[table].delete().where(among("product", products))
            differs = rows["product"].isin(products)
            if (serials := plan.serials.get(table)) is not None:
                differs &= rows["serial"].isin(serials)
                for batch in in_batches(serials):
                    self.connection.execute(delete.where(among("serial", batch)))
            elif products:
                self.connection.execute(delete)
            self._insert(made[table], only(rows, differs.to_numpy()))

    def _make(self, table: str, names: Iterable[str]) -> sa.Table:
        if table not in self.imported:
            column = sa.Column("name", self._types["text"])
            listing = sa.Table(schema.IMPORTED_TABLES, sa.MetaData(), column)
            listing.create(self.connection, checkfirst=True)
            self.connection.execute(listing.insert().values(name=table))
        kinds = {name: COLUMNS[table].get(name, "text") for name in names if name != FAULT}
        return self._with_columns(table, kinds)

    def _with_columns(self, table: str, kinds: Mapping[str, Kind]) -> sa.Table:
        columns = [sa.Column(name, self._types[kind]) for name, kind in kinds.items()]
        target = sa.Table(table, sa.MetaData(), *columns)
        if table not in self.existing:
            target.create(self.connection)
            return target
        present = self._reader.type_codes(sa.table(table))
        for column in columns:
            if column.name not in present:
                added = sa.schema.CreateColumn(column).compile(self.connection)
                self.connection.exec_driver_sql(f"ALTER TABLE {table} ADD COLUMN {added}")
        return target

    def _insert(self, target: sa.Table, rows: pd.DataFrame) -> None:
        direct = self._adapter.takes_raw_rows
        for start in range(0, len(rows), CHUNK):
            chunk = rows.iloc[start : start + CHUNK]
            filled = [c for c in target.c if c.name == "product" or chunk[c.name].notna().any()]
            names = [column.name for column in filled]
            values = zip(*(_plain(chunk[c.name], c.type, direct) for c in filled), strict=True)
            if direct:
                statement = target.insert().compile(self.connection, column_keys=names)
                self.connection.exec_driver_sql(str(statement), list(values))
            else:
                named = [dict(zip(names, row, strict=True)) for row in values]
                self.connection.execute(target.insert(), named)


def _plain(column: pd.Series, kind: sa.types.TypeEngine[Any], raw: bool) -> list[object]:
    """SQLite stores NaN as NULL, and its driver takes that much faster than None."""
    values = column.to_numpy()
    if isinstance(kind, sa.Date):
        codes, days = pd.factorize(values.astype("M8[D]").view("i8"))
        values = days.view("M8[D]").astype(str if raw else object).astype(object)[codes]
    elif isinstance(kind, sa.BigInteger):
        values = column.fillna(0).to_numpy("i8")
    absent = np.array(np.nan if raw else None, dtype=object)
    return list(np.where(column.notna(), values.astype(object), absent).tolist())
