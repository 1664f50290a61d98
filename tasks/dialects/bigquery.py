"""Google BigQuery."""

import sqlalchemy as sa

from tasks.dialects.adapter import Column, Typed
from tasks.dialects.grouping import GroupingAdapter


class BigQuery(GroupingAdapter):
    installing = "sqlalchemy-bigquery"

    def cast_text(self, value: Typed, length: int | None) -> Column:
        # The empty collation undoes the column's own.
        text = sa.cast(value.column, sa.String)
        return sa.func.collate(text, sa.literal_column("''"), type_=sa.String)

    def hex(self, column: Column) -> Column:
        return sa.func.to_hex(column)
