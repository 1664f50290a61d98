"""A user's columns as SQL expressions that all engines compare, add and group alike."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import mysql

from tasks.intake.schema import EMPTY

Column = sa.ColumnElement[Any]
POSTGRES_DATES = (1082, 1114, 1184)
"""The type codes of date, timestamp and timestamptz."""
NUMBER = r"^ *[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]{1,2})? *$"


@dataclass(frozen=True)
class Columns:
    connection: sa.Connection
    types: Mapping[str, object]
    """The driver's type code for each of the user's names."""

    def plain(self, name: str) -> Column:
        return sa.column(sa.quoted_name(name, quote=True))

    def text(self, name: str) -> Column:
        return exact_text(self.connection, self.plain(name))

    def key(self, names: Sequence[str]) -> Column:
        """The first that is filled."""

        def one(name: str) -> Column:
            # MySQL indexes a joined column only if it is bounded. Trimming every row is slow.
            text = exact_text(self.connection, self.plain(name), 190)
            trimmed = sa.case((text.like("% ") | text.like(" %"), sa.func.trim(text)), else_=text)
            return sa.func.nullif(trimmed, "", type_=sa.Text)

        return _first([one(name) for name in names])

    def day(self, names: Sequence[str], none: Collection[str]) -> Column:
        """The first that is filled, and is not one of the placeholders in `none`."""
        on_postgres = self.connection.dialect.name == "postgresql"
        if on_postgres and all(self.types[name] in POSTGRES_DATES for name in names):
            days = [sa.cast(self.plain(name), sa.Date) for name in names]
            real = [one for one in none if "-00" not in one and "-99" not in one]
            return _first([_unless(day, day, real) for day in days])
        # Cutting a timestamp's text leaves its day, and leaves text that is no date to be seen.
        cut = [sa.func.substr(self.text(name), 1, 10, type_=sa.Text) for name in names]
        return _first([_unless(day, day, ("", *none)) for day in cut])

    def day_or_text(self, names: Sequence[str], none: Collection[str], cut: bool) -> Column:
        """Whole, unless it is a timestamp that is to be `cut`."""

        def one(text: Column) -> Column:
            day = sa.func.substr(text, 1, 10)
            value = sa.case((text.like("____-__-__%:%"), day), else_=text) if cut else text
            return _unless(value, day, ("", *none))

        return _first([one(self.text(name)) for name in names])

    def amount(self, names: Sequence[str]) -> tuple[Column, Column]:
        """Their sum, empty only if all are; and the text of one that is no number, if any is.

        Left to themselves, SQLite and MySQL would add such text as 0.
        """
        numbers, others = [], []
        for name in names:
            text, column = self.text(name), self.plain(name)
            readable: Column = text.regexp_match(NUMBER)
            number = sa.cast(text, sa.Double)
            if self.connection.dialect.name == "sqlite":
                typed = sa.func.typeof(column).in_(("integer", "real"))
                readable, number = (
                    sa.case((typed, 1), else_=readable) == 1,
                    sa.cast(column, sa.Double),
                )
            numbers.append(sa.case((readable, number)))
            others.append(
                sa.case((readable, sa.null()), else_=sa.func.nullif(sa.func.trim(text), ""))
            )
        total: Column = reduce(add, (sa.func.coalesce(number, 0) for number in numbers))
        total = sa.case((_first(numbers).is_not(None), total)) if len(names) > 1 else numbers[0]
        return total, _first(others)

    def filtered_by(self, keep: Mapping[str, Collection[str]]) -> Column:
        """The first column and value that `keep` does not list, in any case."""
        reasons = []
        for name, values in keep.items():
            text = sa.func.coalesce(sa.func.trim(self.text(name)), "", type_=sa.Text)
            # Most engines lower only the letters of ASCII.
            cases = str.strip, str.lower, str.upper, str.title
            spelt = sorted({case(value.strip()) for value in values for case in cases})
            kept = [sa.func.lower(exact_text(self.connection, sa.literal(one))) for one in spelt]
            shown = sa.func.coalesce(sa.func.nullif(text, ""), EMPTY, type_=sa.Text)
            reasons.append((sa.func.lower(text).not_in(kept), f"{name} = " + shown))
        return sa.case(*reasons)


def exact_text(connection: sa.Connection, value: Column, length: int | None = None) -> Column:
    """As text that compares byte by byte, whatever the column's own type and collation."""
    if connection.dialect.name in ("mysql", "mariadb"):
        return sa.cast(value, mysql.CHAR(length, charset="utf8mb4")).collate("utf8mb4_bin")
    text = sa.cast(value, sa.Text)
    collation = {"postgresql": "C", "sqlite": "BINARY"}.get(connection.dialect.name)
    return text.collate(collation) if collation else text


def nulls_last(column: Column) -> list[Column]:
    return [sa.case((column.is_(None), 1), else_=0), column]


def _unless(value: Column, day: Column, none: Collection[str]) -> Column:
    if not none:
        return value
    listed = [sa.literal_column(f"'{one}'", day.type) for one in none]
    return sa.type_coerce(sa.case((day.in_(listed), sa.null()), else_=value), value.type)


def _first(values: Sequence[Column]) -> Column:
    return sa.func.coalesce(*values) if len(values) > 1 else values[0]
