"""What an import asks of the tables that earlier imports made."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import sqlalchemy as sa

from lifecore.names import GROUP
from tasks.dialects import adapter_for
from tasks.dialects.adapter import Column
from tasks.intake.database.reader import fetch
from tasks.intake.importing.numbers import significant_digits
from tasks.intake.schema import COLUMNS, FILTERED, NAMES, typed_table

MOST_PARAMETERS = 30_000
"""SQLite takes 32,766 in one statement."""
_NO_NAME = " (none)"
"""No stored name starts with a space."""


@dataclass(frozen=True)
class StoredTables:
    """The imported tables. Without arguments, it stands for a source that does not exist yet.

    The tables have no index, since making one would slow a large import. So each question is one
    pass of the database over a table, and only the rows that answer it are fetched.
    """

    connection: sa.Connection | None = None
    columns: Mapping[str, Collection[str]] = field(default_factory=dict)
    """The names of the columns of each table that exists."""

    def of_products(self, table: str, products: Collection[str]) -> pd.DataFrame:
        """Read the typed rows of these products, and those without one."""
        return typed_table(table, self._rows(table, [among("product", {*products, None})]))

    def of_others(self, table: str, products: Collection[str], *names: str) -> pd.DataFrame:
        """Read the product and the columns `names` of the rows of all other products."""
        return self._rows(table, [~among("product", products)], ("product", *names))

    def of_serials(self, table: str, serials: Collection[str]) -> pd.DataFrame:
        """Read the typed rows of these serials in any spelling, and those without one."""
        return typed_table(table, self._rows(table, self._spelt_like("serial", {*serials, None})))

    def serials_of_claims(self, numbers: Collection[str]) -> set[str]:
        """Find the serials that have a claim of one of these numbers, in any spelling."""
        if not numbers or "claim" not in self.columns.get("claims", ()):
            return set()
        lines = self._rows("claims", self._spelt_like("claim", numbers), ["serial"])
        return {*lines["serial"].dropna()}

    def claims_around(self, lines: pd.DataFrame) -> pd.DataFrame:
        """Read the serials and dates of the claims within these lines' dates, and those on ages."""
        posted, failed = (
            _column(name, is_date=True).between(days.min().date(), days.max().date())
            if len(days := lines[name].dropna())
            else sa.false()
            for name in ("reported_date", "failure_date")
        )
        unposted: Column = sa.true()
        if lines["reported_date"].notna().groupby(lines["product"]).any().all():
            unposted = _column("reported_date").is_(None)
        wanted = among("product", lines["product"].dropna().unique().tolist())
        wanted &= posted | (failed & unposted) | _column("age").is_not(None)
        names = "product", "serial", "failure_date", "reported_date", "age", FILTERED
        return typed_table("claims", self._rows("claims", [wanted], names))

    def count(self, table: str, products: Collection[str]) -> int:
        query = sa.select(sa.func.count().label("size")).where(among("product", products))
        return int(self._fetch(table, query)["size"].sum())

    def rows_by_group(self, table: str) -> pd.Series:
        """Count the kept rows of each product and product group."""
        names = _column("product"), _column(GROUP)
        query = sa.select(*names, sa.func.count().label("size")).where(self._is_kept(table))
        counts = self._fetch(table, query.group_by(*names)).dropna()
        return counts.set_index(["product", GROUP])["size"].astype(int)

    def share_a_name(self, table: str, products: Collection[str]) -> bool:
        """Tell whether some serial or cohort is stored under more than one of these products."""
        name, several = _column(NAMES[table]), sa.func.count(sa.distinct(_column("product"))) > 1
        query = sa.select(name).group_by(name).having(several)
        query = query.where(among("product", products), name.is_not(None), self._is_kept(table))
        return not self._fetch(table, query.limit(1)).empty

    def kinds(self, table: str, products: Collection[str]) -> pd.DataFrame:
        """Read one row for each product, day of sale, clock and convention that occur together.

        Its `age` is 1 on the age clock.
        """
        aged = sa.case((sa.column("age").is_not(None), sa.literal_column("1"))).label("age")
        query = sa.select(*self._columns(table, ("product", "in_service", "convention")), aged)
        query = query.distinct().where(among("product", products), self._is_kept(table))
        return self._fetch(table, query)

    def _spelt_like(self, name: str, names: Collection[str | None]) -> list[Column]:
        """Return conditions for the rows whose column may be one of `names`, however spelt."""
        key, spelt = _column(name), [one for one in names if one]
        if self.connection is not None and any(one[0].isdigit() for one in spelt):
            key = adapter_for(self.connection.dialect.name).significant_digits(key)
            names = [*significant_digits(spelt), *(one for one in names if one is None)]
        return [among(key, batch) for batch in in_batches(names)]

    def _is_kept(self, table: str) -> Column:
        has_filter = FILTERED in self.columns.get(table, ())
        return sa.column(FILTERED).is_(None) if has_filter else sa.true()

    def _columns(self, table: str, names: Sequence[str]) -> list[Column]:
        """Return those of the columns `names` that the table has, or without names all."""
        present = self.columns.get(table, ())
        wanted = (name for name in names or present if name in present)
        return [_column(name, COLUMNS[table].get(name) == "date") for name in wanted]

    def _rows(
        self, table: str, conditions: Iterable[Column], names: Sequence[str] = ()
    ) -> pd.DataFrame:
        """Fetch the rows that meet one of the conditions, of which no row may meet two."""
        query = sa.select(*self._columns(table, names))
        parts = [self._fetch(table, query.where(condition)) for condition in conditions]
        rows = pd.concat(parts, ignore_index=True)
        return rows.reindex(columns=[*names]) if names else rows

    def _fetch(self, table: str, query: sa.Select[*tuple[Any, ...]]) -> pd.DataFrame:
        """Run a query on a table. One that does not exist has no rows."""
        if self.connection is None or table not in self.columns:
            return pd.DataFrame(columns=query.selected_columns.keys(), dtype=object)
        return fetch(self.connection, query.select_from(sa.table(table)))


def among(column: str | Column, names: Collection[str | None]) -> Column:
    """Select the rows with one of these names, where None stands for an empty cell."""
    value = _column(column) if isinstance(column, str) else column
    if None not in names:
        return value.in_([*names])
    # Beside an OR, DuckDB would go through the whole list for each row.
    return sa.func.coalesce(value, _NO_NAME).in_([_NO_NAME if n is None else n for n in names])


def in_batches(names: Collection[Any]) -> Iterator[list[Any]]:
    listed = list(names)
    for start in range(0, len(listed), MOST_PARAMETERS):
        yield listed[start : start + MOST_PARAMETERS]


def _column(name: str, is_date: bool = False) -> Column:
    return sa.column(sa.quoted_name(name, quote=True), sa.Date if is_date else None)
