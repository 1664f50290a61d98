"""The tables that imports make in the source, and the only writing that is done there."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from lifecore.errors import InputError
from lifecore.records.tables import FAULT, Kind
from lifecore.records.values import typed
from tasks.intake import schema
from tasks.intake.database.reader import Reader
from tasks.intake.importing.plan import NewTable, Plan
from tasks.intake.importing.queries import StoredTables, among, in_batches
from tasks.intake.schema import SET_ASIDE, SET_ASIDE_COLUMNS, only, typed_table

TYPES: Mapping[str, sa.types.TypeEngine[Any]] = {
    "count": sa.BigInteger(),
    "number": sa.Double(),
    "amount": sa.Double(),
    "date": sa.Date(),
}
CHUNK = 20_000


class ImportedTables(Reader):
    """Reads and writes the imported tables, within one transaction."""

    def refuse_foreign(self, tables: Collection[str]) -> None:
        for table in tables:
            if table in self.tables and table not in self.imported:
                raise InputError(
                    f"The source has a table {table} that no import made, and it is left alone. "
                    "Load the rows into it yourself, or import into another source_url."
                )

    def stored(self, given: set[str]) -> StoredTables:
        """Describe the tables. An old `warranty_end` is read only if its table is `given` anew."""
        columns = {table: [*self.type_codes(sa.table(table))] for table in self.imported}
        if schema.ENDS_ARE_DATES not in self.tables and given.isdisjoint(schema.HAS_ATTRIBUTES):
            columns = {t: [name for name in columns[t] if name != "warranty_end"] for t in columns}
        return StoredTables(self.connection, columns)

    def write(self, plan: Plan, cleared: Collection[str]) -> None:
        """Replace the rows that differ in each table, and the files' rows that are set aside.

        Of the `cleared` products, rows that other files had set aside go too.
        """
        # MySQL commits at each change of schema, so all of those come before any change of rows.
        made = self._make(plan.tables)
        if SET_ASIDE in self.tables or any(len(file.rows) for file in plan.aside.values()):
            target = self._with_columns(SET_ASIDE, SET_ASIDE_COLUMNS)
            kept = typed(self.whole_table(SET_ASIDE), SET_ASIDE_COLUMNS)
            kept["product"] = kept["product"].replace(dict(plan.renamed))
            for file in plan.aside.values():
                kept = kept[~file.supersedes(kept, cleared)]
            self.connection.execute(target.delete())
            for rows in (kept, *(file.rows for file in plan.aside.values())):
                self._insert(target, rows)
        for table, (rows, products, serials) in plan.tables.items():
            if table == schema.EXCHANGE_RATES:  # It is small, and written whole.
                self.connection.execute(made[table].delete())
                self._insert(made[table], rows)
                continue
            delete = made[table].delete().where(among("product", products))
            differs = rows["product"].isin(products)
            if serials is not None:
                differs &= rows["serial"].isin(serials)
                for batch in in_batches(serials):
                    self.connection.execute(delete.where(among("serial", batch)))
            elif products:
                self.connection.execute(delete)
            self._insert(made[table], only(rows, differs.to_numpy()))

    def _make(self, tables: Mapping[str, NewTable]) -> dict[str, sa.Table]:
        """Make and list the tables that are new, and add the columns that the others lack."""
        if new := [{"name": table} for table in tables if table not in self.imported]:
            listing = self._with_columns(schema.IMPORTED_TABLES, {"name": "text"})
            self.connection.execute(listing.insert(), new)
        columns = {table: tables[table].rows.columns for table in tables}
        for table, claims in schema.CLAIMS_OF.items():
            if table in tables and claims in self.imported:
                # Its columns tell which release wrote both.
                columns.setdefault(claims, typed_table(claims).columns)
        made = {}
        for table, names in columns.items():
            kinds = {name: schema.kind_of(table, name) for name in names if name != FAULT}
            made[table] = self._with_columns(table, kinds)
        if tables.keys() & schema.HAS_ATTRIBUTES:
            self._with_columns(schema.ENDS_ARE_DATES, {"name": "text"})
        return made

    def _with_columns(self, table: str, kinds: Mapping[str, Kind]) -> sa.Table:
        types = {"text": self._adapter.imported_text, **TYPES}
        columns = [sa.Column(name, types[kind]) for name, kind in kinds.items()]
        target = sa.Table(table, sa.MetaData(), *columns)
        if table not in self.tables:
            target.create(self.connection)
            return target
        present = self.type_codes(sa.table(table))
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
