"""Oracle 12.2 and later. It takes empty text for null, which the queries allow for."""

import re
from collections.abc import Iterable

import sqlalchemy as sa

from tasks.dialects.adapter import Column, Typed
from tasks.dialects.grouping import GroupingAdapter

SESSION = "NLS_NUMERIC_CHARACTERS = '.,' NLS_COMP = BINARY NLS_SORT = BINARY"
# No connection, a closed or lost one, a timeout, no listener.
UNREACHABLE = re.compile("DPY-(6005|4011)|ORA-(03113|03114|03135|12170|12541)")
OWN_SCHEMA = "SYS_CONTEXT('USERENV', 'CURRENT_SCHEMA')"
NAMES = (
    f"SELECT table_name FROM all_tables WHERE owner = {OWN_SCHEMA} "
    f"UNION SELECT view_name FROM all_views WHERE owner = {OWN_SCHEMA} "
    f"UNION SELECT synonym_name FROM all_synonyms WHERE owner IN ({OWN_SCHEMA}, 'PUBLIC')"
)


class Oracle(GroupingAdapter):
    installing = "oracledb"
    error_lines = 2  # The first may say only "cannot connect to database".

    def begin_reading(self, connection: sa.Connection) -> None:
        connection.exec_driver_sql(f"ALTER SESSION SET {SESSION}")
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")

    def is_unreachable(self, error: BaseException) -> bool:
        return bool(UNREACHABLE.search(str(error)))

    def table_names(self, connection: sa.Connection) -> Iterable[str]:
        """List the tables, views and synonyms of the session's schema, and the public synonyms.

        A materialized view is among the tables. SQLAlchemy's own list would leave out tables in
        the tablespace SYSTEM.
        """
        return connection.scalars(sa.text(NAMES)).all()

    def cast_text(self, value: Typed, length: int | None) -> Column:
        """TO_CHAR gives VARCHAR2, which can be grouped, where a cast to text gives a CLOB."""
        form = ["YYYY-MM-DD HH24:MI:SS"] if value.kind == "date" else []
        return sa.func.to_char(value.column, *form, type_=sa.String)

    def hex(self, column: Column) -> Column:
        return sa.func.rawtohex(column)
