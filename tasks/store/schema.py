"""The declared tables as SQL tables. The migrations must build exactly these."""

from collections.abc import Collection, Iterable
from typing import Any

import sqlalchemy as sa

from tasks.store.book_tables import BOOKS
from tasks.store.bookkeeping import BOOKKEEPING, KEYS, ROW_ORDER, RUN_ID
from tasks.store.columns import Column, Kind
from tasks.store.tables import TABLES
from tasks.store.views import VIEWS

TYPES: dict[Kind, sa.types.TypeEngine[Any]] = {
    "text": sa.Text(),
    "integer": sa.BigInteger(),
    "real": sa.Double(),
    "boolean": sa.Boolean(),
    "date": sa.Date(),
    "timestamp": sa.DateTime(timezone=True),
}
# What the views look up within one product's rows of one run.
LOOKUPS = {"actuals": ("period_end",), "forecasts": ("is_headline",)}


def _columns(columns: Iterable[Column], key: Collection[str]) -> list[sa.Column[Any]]:
    return [
        sa.Column(c.name, TYPES[c.kind], primary_key=c.name in key, autoincrement=False)
        for c in columns
    ]


def sql_view(name: str) -> sa.TableClause:
    return sa.table(name, *(sa.column(c.name, TYPES[c.kind]) for c in VIEWS[name].columns))


def _metadata() -> sa.MetaData:
    """There are no foreign keys: checking one for each row would slow bulk loading severalfold."""
    metadata = sa.MetaData()
    for name, table in BOOKKEEPING.items():
        sa.Table(name, metadata, *_columns(table.columns, KEYS[name]))
    metadata.tables["runs"].append_constraint(
        sa.UniqueConstraint("kind", "as_of", "version", name="runs_one_of_each_version")
    )
    for name, table in BOOKS.items():
        key = {table.columns[0].name, ROW_ORDER.name}
        stored = sa.Table(name, metadata, *_columns(table.columns, key))
        if "opening" in stored.c:
            sa.Index(f"{name}_by_product", stored.c.product)
    for name, table in TABLES.items():
        columns = _columns((RUN_ID, ROW_ORDER, *table.columns), (RUN_ID.name, ROW_ORDER.name))
        stored = sa.Table(name, metadata, *columns)
        if "product" in stored.c:
            lookup = ("product", "run_id", *LOOKUPS.get(name, ()))
            sa.Index(f"{name}_by_product", *(stored.c[column] for column in lookup))
    return metadata


METADATA = _metadata()
SQL = METADATA.tables
