"""Microsoft SQL Server 2017 and later, and Azure SQL."""

from collections.abc import Iterable

import sqlalchemy as sa

from tasks.dialects.adapter import Column, Typed
from tasks.dialects.grouping import GroupingAdapter

TEXT = "NVARCHAR(4000)"
ISO, BARE_HEX = "120", "2"
"""Styles of CONVERT."""
UNREACHABLE = ("08001", "08S01", "HYT00")
"""ODBC's states for no connection, a broken one, and a timeout."""


class SQLServer(GroupingAdapter):
    installing = "pyodbc"
    text_type = sa.Unicode
    certificate_cure = GroupingAdapter.certificate_cure + (
        " Or, on a network that you trust, end the URL with &TrustServerCertificate=yes, which "
        "turns the check off."
    )

    def begin_reading(self, connection: sa.Connection) -> None:
        """The other consistent levels would lock the company's tables against its own writes."""
        query = "SELECT snapshot_isolation_state FROM sys.databases WHERE name = DB_NAME()"
        if connection.scalar(sa.text(query)) == 1:
            connection.rollback()
            connection.execution_options(isolation_level="SNAPSHOT")

    def is_unreachable(self, error: BaseException) -> bool:
        return bool(error.args) and error.args[0] in UNREACHABLE

    def table_names(self, connection: sa.Connection) -> Iterable[str]:
        """Tables, external tables, views and synonyms."""
        query = (
            "SELECT name FROM sys.objects WHERE type IN ('U', 'ET', 'V', 'SN') "
            "AND schema_id IN (SCHEMA_ID(), SCHEMA_ID('dbo'))"
        )
        return connection.scalars(sa.text(query)).all()

    def cast_text(self, value: Typed, length: int | None) -> Column:
        column, style = value.column, [ISO] if value.kind == "date" else []
        if value.kind == "float":  # CONVERT would keep six digits.
            column = sa.func.format(column, sa.text("'G15'"), sa.text("'en-US'"))
        return _convert(column, *style).collate("Latin1_General_100_BIN2")

    def parse(self, value: Typed, text: Column) -> Column:
        return sa.try_cast(text, sa.Double)

    def hex(self, column: Column) -> Column:
        return _convert(sa.cast(column, sa.VARBINARY(2000)), BARE_HEX)

    def start(self, text: Column, length: int) -> Column:
        return sa.func.substring(text, 1, length, type_=self.text_type)


def _convert(column: Column, *style: str) -> Column:
    return sa.func.convert(sa.text(TEXT), column, *map(sa.text, style), type_=sa.Unicode)
