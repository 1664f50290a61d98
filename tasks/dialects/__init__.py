"""What differs between SQL databases: one adapter for each."""

from tasks.dialects.adapter import Adapter
from tasks.dialects.bigquery import BigQuery
from tasks.dialects.duckdb import DuckDB
from tasks.dialects.grouping import GroupingAdapter
from tasks.dialects.mysql import MySQL
from tasks.dialects.oracle import Oracle
from tasks.dialects.postgresql import PostgreSQL
from tasks.dialects.snowflake import Snowflake
from tasks.dialects.sql_server import SQLServer
from tasks.dialects.sqlite import SQLite

ADAPTERS: dict[str, GroupingAdapter] = {
    "sqlite": SQLite(),
    "postgresql": PostgreSQL(),
    "mysql": MySQL(),
    "mariadb": MySQL(),
    "duckdb": DuckDB(),
    "mssql": SQLServer(),
    "oracle": Oracle(),
    "snowflake": Snowflake(),
    "bigquery": BigQuery(),
}
"""By SQLAlchemy's name for the dialect."""


def adapter_for(dialect: str) -> Adapter:
    return ADAPTERS.get(dialect) or Adapter()
