"""PostgreSQL, directly or through a pooler that hands a session on after each transaction."""

import os
import re
from collections.abc import Iterable

import sqlalchemy as sa

from tasks.dialects.adapter import CONNECT_SECONDS, Column, Kind, Typed
from tasks.dialects.grouping import GroupingAdapter

SETTINGS = (
    # A database or an account may have others, with which dates and floats cannot be read back.
    "DateStyle = ISO",
    "extra_float_digits = 3",
)
# The planner has no statistics for our casts. Left alone it sorts every unit for the join, or goes
# through them all for each claim, and compiles queries that run once.
FOR_GROUPING = (
    "work_mem = '128MB'",
    "enable_mergejoin = off",
    "enable_nestloop = off",
    "jit = off",
)
MONEY = 790
KINDS: dict[object, Kind] = {
    16: "boolean",
    17: "binary",
    **dict.fromkeys((20, 21, 23), "integer"),
    **dict.fromkeys((700, 701), "float"),
    **dict.fromkeys((1082, 1114, 1184), "date"),
    1700: "decimal",
}
"""By the type's OID."""
# A failed connection carries no error code, only the server's words.
REFUSAL = re.compile("authentication|password|does not exist|no such|pg_hba|permi(ssion|tted)")


class PostgreSQL(GroupingAdapter):
    was_run = True
    installing = '".[postgres]"'
    groups_dates = True
    exact_numbers = ("integer",)  # The others may be NaN, and a `real` gains digits in a cast.

    def connect_arguments(self, address: sa.URL, writes: bool) -> dict[str, object]:
        if address.get_driver_name() != "psycopg":
            return {}
        return {
            "connect_timeout": CONNECT_SECONDS,
            # Behind a pooler, a prepared statement would be left to the next client.
            "prepare_threshold": None,
            # From a SQL_ASCII database, text would come as bytes.
            "client_encoding": os.environ.get("PGCLIENTENCODING", "utf8"),
        }

    def begin_reading(self, connection: sa.Connection) -> None:
        connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
        _set_locally(connection, SETTINGS)

    def begin_writing(self, connection: sa.Connection) -> None:
        # After waiting for a lock, a writer must see what the one before it committed.
        connection.execution_options(isolation_level="READ COMMITTED").begin()
        _set_locally(connection, SETTINGS)

    def tune(self, connection: sa.Connection) -> None:
        _set_locally(connection, FOR_GROUPING)

    def lock(self, connection: sa.Connection, key: int) -> None:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({key})")

    def is_unreachable(self, error: BaseException) -> bool:
        if state := getattr(error, "sqlstate", None):
            return bool(state.startswith(("08", "57P", "53300")))
        is_operational = any(kind.__name__ == "OperationalError" for kind in type(error).__mro__)
        return is_operational and not REFUSAL.search(str(error))

    def cure(self, words: str) -> str | None:
        if "invalid byte sequence" in words:
            return (
                "Its text is not UTF-8. Name its encoding at the end of the URL, as in "
                "?client_encoding=win1252."
            )
        if "has no equivalent in encoding" in words:
            return "Its encoding lacks that character. Use a database made with ENCODING 'UTF8'."
        return None

    def table_names(self, connection: sa.Connection) -> Iterable[str]:
        """Tables, partitioned and foreign tables, views and materialized views."""
        query = (
            "SELECT relname FROM pg_catalog.pg_class WHERE relkind IN ('r', 'p', 'f', 'v', 'm') "
            "AND pg_catalog.pg_table_is_visible(oid)"
        )
        return connection.scalars(sa.text(query)).all()

    def typed(self, column: Column, type_code: object) -> Typed:
        if type_code == MONEY:
            return Typed(sa.cast(column, sa.Numeric), "decimal")
        return Typed(column, KINDS.get(type_code, "text"))

    def cast_text(self, value: Typed, length: int | None) -> Column:
        return sa.cast(value.column, sa.Text).collate("C")

    def hex(self, column: Column) -> Column:
        return sa.func.encode(column, "hex")

    def unhex(self, digits: Column) -> Column:
        return sa.func.convert_from(sa.func.decode(digits, "hex"), sa.literal_column("'UTF8'"))


def _set_locally(connection: sa.Connection, settings: Iterable[str]) -> None:
    """For this transaction alone, since a pooler gives the session to others."""
    for setting in settings:
        connection.exec_driver_sql(f"SET LOCAL {setting}")
