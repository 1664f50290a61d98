"""Snowflake."""

import sqlalchemy as sa

from tasks.dialects.adapter import Column, Typed
from tasks.dialects.grouping import NUMBER, GroupingAdapter


class Snowflake(GroupingAdapter):
    installing = "snowflake-sqlalchemy"

    def cast_text(self, value: Typed, length: int | None) -> Column:
        form = ["YYYY-MM-DD HH24:MI:SS"] if value.kind == "date" else []
        # The empty collation undoes the column's own.
        text = sa.func.to_varchar(value.column, *form)
        return sa.func.collate(text, sa.literal_column("''"), type_=sa.String)

    def parse(self, value: Typed, text: Column) -> Column:
        """It may work out a branch of CASE that no row takes, so the cast must not fail."""
        return sa.case((text.regexp_match(NUMBER), sa.func.try_to_double(text)))

    def hex(self, column: Column) -> Column:
        return sa.func.hex_encode(column)
