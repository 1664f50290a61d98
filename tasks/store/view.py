"""How a view is declared. Its SQL, the same on every database, and its dictionary follow."""

from dataclasses import dataclass
from textwrap import dedent

from tasks.store.columns import Column
from tasks.store.tables import TABLES

Selected = tuple[str, Column]
"""A SQL expression, and the column that it becomes."""


@dataclass(frozen=True)
class View:
    name: str
    description: str
    selected: tuple[Selected, ...]
    source: str
    """All that follows FROM."""

    @property
    def columns(self) -> tuple[Column, ...]:
        return tuple(column for _, column in self.selected)

    @property
    def query(self) -> str:
        lines = ",\n    ".join(f"{value} AS {column.name}" for value, column in self.selected)
        return f"SELECT\n    {lines}\nFROM {dedent(self.source).strip()}"


def take(alias: str, *columns: Column) -> tuple[Selected, ...]:
    return tuple((f"{alias}.{column.name}", column) for column in columns)


def named(table: str, *names: str) -> tuple[Column, ...]:
    columns = {column.name: column for column in TABLES[table].columns}
    return tuple(columns[name] for name in names)


def all_but(table: str, *names: str) -> tuple[Column, ...]:
    return tuple(column for column in TABLES[table].columns if column.name not in names)
