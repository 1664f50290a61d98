"""DuckDB. A file may have one writer, or any number of readers."""

import re
from collections.abc import Iterable
from pathlib import Path

import sqlalchemy as sa

from tasks.dialects.adapter import Column, Typed
from tasks.dialects.grouping import GroupingAdapter

NO_FILE = re.compile(r":memory:|\w\w+:|$")
"""In memory, or reached by a prefix such as `md:`. One letter and a colon is a Windows drive."""
DATA_FILE = re.compile(r"\.(parquet|csv|tsv|json|jsonl|ndjson)(\.gz|\.zst)?$", re.IGNORECASE)
"""DuckDB shows such a file as a view of a database in memory, which cannot be read-only."""


class DuckDB(GroupingAdapter):
    was_run = True
    installing = '".[duckdb]"'
    exact_numbers = ("integer",)  # A FLOAT may be NaN, and gains digits in a cast.

    def file(self, address: sa.URL) -> Path | None:
        name = address.database or ""
        return None if NO_FILE.match(name) else Path(name)

    def connect_arguments(self, address: sa.URL, writes: bool) -> dict[str, object]:
        is_database = (file := self.file(address)) and not DATA_FILE.search(file.name)
        return {"read_only": True} if is_database and not writes else {}

    def table_names(self, connection: sa.Connection) -> Iterable[str]:
        query = (
            "SELECT table_name FROM information_schema.tables "
            "WHERE table_catalog = current_database() AND table_schema = current_schema()"
        )
        return connection.scalars(sa.text(query)).all()

    def typed(self, column: Column, type_code: object) -> Typed | None:
        is_date = str(type_code).upper().startswith(("DATE", "TIMESTAMP"))
        return Typed(column, "date") if is_date else None

    def cast_text(self, value: Typed, length: int | None) -> Column:
        return sa.cast(value.column, sa.Text).collate("C")

    def unhex(self, digits: Column) -> Column:
        return sa.func.decode(sa.func.unhex(digits))
