"""MariaDB and MySQL."""

from collections.abc import Iterable

import sqlalchemy as sa
from sqlalchemy.dialects import mysql

from tasks.dialects.adapter import CONNECT_SECONDS, Column, Kind, Typed
from tasks.dialects.grouping import GroupingAdapter

# Too many connections, server shutting down, cannot connect, connection lost or killed.
UNREACHABLE = {1040, 1053, 1927, 2002, 2003, 2006, 2013}
LOCK_SECONDS = 3600
HASH_JOINS = f"join_cache_level = 4, join_buffer_size = {2**27}, join_buffer_space_limit = {2**27}"
BIT = 16
KINDS: dict[object, Kind] = {
    **dict.fromkeys((1, 2, 3, 8, 9, 13), "integer"),
    **dict.fromkeys((0, 246), "decimal"),
    **dict.fromkeys((4, 5), "float"),
    **dict.fromkeys((7, 10, 12, 14), "date"),
}
"""By the protocol's type code. Text and binary columns share theirs."""


class MySQL(GroupingAdapter):
    was_run = True
    imported_text = mysql.TEXT(charset="utf8mb4", collation="utf8mb4_bin")
    installing = '".[mysql]"'
    exact_numbers = ("integer", "decimal")  # A FLOAT gains digits in a cast.

    def connect_arguments(self, address: sa.URL, writes: bool) -> dict[str, object]:
        is_pymysql = address.get_driver_name() == "pymysql"
        return {"connect_timeout": CONNECT_SECONDS} if is_pymysql else {}

    def begin_reading(self, connection: sa.Connection) -> None:
        connection.execution_options(isolation_level="REPEATABLE READ")
        _lift_row_limit(connection)
        connection.exec_driver_sql("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")

    def begin_writing(self, connection: sa.Connection) -> None:
        connection.begin()
        _lift_row_limit(connection)

    def lock(self, connection: sa.Connection, key: int) -> None:
        connection.execute(sa.select(sa.func.get_lock(sa.func.database(), LOCK_SECONDS)))

    def is_unreachable(self, error: BaseException) -> bool:
        return bool(error.args) and error.args[0] in UNREACHABLE

    def table_names(self, connection: sa.Connection) -> Iterable[str]:
        return connection.scalars(sa.text("SHOW TABLES")).all()

    def tune(self, connection: sa.Connection) -> None:
        """A product and a serial are too long for an index, and MariaDB hashes only if told to."""
        if getattr(connection.dialect, "is_mariadb", False):
            connection.exec_driver_sql(f"SET SESSION {HASH_JOINS}")

    def significant_digits(self, text: Column) -> Column:
        digits = sa.func.replace(sa.func.replace(text, ".", "0"), ",", "0")
        return sa.func.trim(sa.literal_column("BOTH '0'").op("FROM")(digits))

    def typed(self, column: Column, type_code: object) -> Typed | None:
        if type_code == BIT:
            return Typed(column + 0, "integer")
        return Typed(column, KINDS[type_code]) if type_code in KINDS else None

    def cast_text(self, value: Typed, length: int | None) -> Column:
        return sa.cast(value.column, mysql.CHAR(length, charset="utf8mb4")).collate("utf8mb4_bin")

    def unhex(self, digits: Column) -> Column:
        return sa.func.unhex(digits)


def _lift_row_limit(connection: sa.Connection) -> None:
    """A server may be set to cut every result short, and does not say when it does."""
    connection.exec_driver_sql(f"SET SESSION sql_select_limit = {2**64 - 1}")
