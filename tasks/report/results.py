"""A run's tables, with the look-ups that every view of them needs."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import pyarrow as pa
import pyarrow.compute as pc

from tasks.store.draft import Identity

Record = dict[str, Any]
USUAL_LEVEL = 0.9


class Results:
    def __init__(self, identity: Identity, tables: Mapping[str, pa.Table]) -> None:
        self.identity, self.tables = identity, tables

    def rows(self, table: str, **equal: object) -> list[Record]:
        """The rows whose columns have these values. None asks for null."""
        rows: list[Record] = _where(self.tables[table], equal).to_pylist()
        return rows

    def at_usual_level(self, table: str, **equal: object) -> list[Record]:
        return at_usual_level(self.rows(table, **equal))

    @cached_property
    def settings(self) -> Record:
        stored: Record = json.loads(self.identity.settings)
        return stored

    @cached_property
    def products(self) -> dict[str, Record]:
        """The products that have cohorts."""
        return {row["product"]: row for row in self.rows("products")}

    @cached_property
    def names(self) -> list[str]:
        """Every product with a result, also those that have only lifetimes or were replayed."""
        tables = (self.tables[name] for name in ("products", "life", "backtest_scores", "notes"))
        found = {name for table in tables for name in table["product"].unique().to_pylist()}
        return sorted(found - {None})

    @cached_property
    def headlines(self) -> dict[str, Record]:
        """Each product's headline forecast over its whole horizon, at the usual level."""
        table = _where(self.tables["forecasts"], {"is_headline": True, "scope": "cumulative"})
        products = self.tables["products"].combine_chunks()
        horizon = products["horizon"].take(pc.index_in(table["product"], products["product"]))
        last = table.filter(pc.equal(table["step"], horizon)).to_pylist()
        return {row["product"]: row for row in at_usual_level(last)}

    @cached_property
    def total(self) -> Record | None:
        """The portfolio over the periods that all its products cover."""
        rows = self.at_usual_level("portfolio", scope="cumulative")
        return rows[-1] if rows else None

    def only(self, products: Sequence[str]) -> Self:
        """The results of these products. The portfolio's total is not theirs, and is left out."""
        wanted = pa.array([*products, None], pa.string())
        return type(self)(self.identity, _Narrowed(self.tables, wanted))


class _Narrowed(Mapping[str, pa.Table]):
    def __init__(self, tables: Mapping[str, pa.Table], products: pa.Array) -> None:
        self._tables, self._products = tables, products

    def __getitem__(self, name: str) -> pa.Table:
        table = self._tables[name]
        if "product" not in table.column_names:
            return table.slice(0, 0)
        return table.filter(pc.is_in(table["product"], self._products))

    def __iter__(self) -> Any:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)


def at_usual_level(rows: Iterable[Record]) -> list[Record]:
    """Each product's rows at 90%, or else at the nearest level that it has."""
    listed = list(rows)
    farthest_first = sorted(listed, key=lambda row: -abs(row["level"] - USUAL_LEVEL - 1e-9))
    nearest = {row.get("product"): row["level"] for row in farthest_first}
    return [row for row in listed if row["level"] == nearest[row.get("product")]]


def _where(table: pa.Table, equal: Mapping[str, object]) -> pa.Table:
    for name, value in equal.items():
        column = table[name]
        table = table.filter(column.is_null() if value is None else pc.equal(column, value))
    return table
