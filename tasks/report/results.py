"""A run's results, in memory or in the store, with the look-ups that every view of them needs."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tasks.store.run_tables import Identity

Record = dict[str, Any]
USUAL_LEVEL = 0.9


class Results(ABC):
    """A look-up takes the rows whose columns have the values given. None asks for null."""

    identity: Identity

    @abstractmethod
    def each(self, table: str, **equal: object) -> Iterator[Record]:
        """The rows in their stored order, a few in memory at a time."""

    @abstractmethod
    def products_in(self, table: str) -> set[str]:
        """The products that have a row in the table."""

    def rows(self, table: str, **equal: object) -> list[Record]:
        return list(self.each(table, **equal))

    def at_usual_level(self, table: str, **equal: object) -> list[Record]:
        return at_usual_level(self.each(table, **equal))

    def at_end(self, table: str, product: str, **equal: object) -> list[Record]:
        """The rows of the product's last period."""
        return self.rows(table, product=product, step=self.products[product]["horizon"], **equal)

    @cached_property
    def settings(self) -> Record:
        stored: Record = json.loads(self.identity.settings)
        return stored

    @cached_property
    def products(self) -> dict[str, Record]:
        """The products that have cohorts. A backtest has none."""
        return {row["product"]: row for row in self.each("products")}

    @cached_property
    def names(self) -> list[str]:
        """Every product of the run, also those that have only lifetimes."""
        return sorted(self.products_in("inputs"))

    @cached_property
    def headlines(self) -> dict[str, Record]:
        """Each product's headline forecast over its whole horizon, at the usual level."""
        last = (
            row
            for row in self.each("forecasts", is_headline=True, scope="cumulative")
            if row["step"] == self.products[row["product"]]["horizon"]
        )
        return {row["product"]: row for row in at_usual_level(last)}

    @cached_property
    def total(self) -> Record | None:
        """The portfolio over the periods that all its products cover."""
        rows = self.at_usual_level("portfolio", scope="cumulative")
        return rows[-1] if rows else None


class TableResults(Results):
    def __init__(self, identity: Identity, tables: Mapping[str, pa.Table]) -> None:
        self.identity, self._tables = identity, tables

    def each(self, table: str, **equal: object) -> Iterator[Record]:
        found = self._tables[table]
        for name, value in equal.items():
            column = found[name]
            found = found.filter(column.is_null() if value is None else pc.equal(column, value))
        for batch in found.to_batches(5_000):
            yield from batch.to_pylist()

    def products_in(self, table: str) -> set[str]:
        return set(self._tables[table]["product"].drop_null().unique().to_pylist())


def at_usual_level(rows: Iterable[Record]) -> list[Record]:
    """Each product's rows at 90%, or else at the nearest level that it has."""
    listed = list(rows)
    farthest_first = sorted(listed, key=lambda row: -abs(row["level"] - USUAL_LEVEL - 1e-9))
    nearest = {row.get("product"): row["level"] for row in farthest_first}
    return [row for row in listed if row["level"] == nearest[row.get("product")]]
