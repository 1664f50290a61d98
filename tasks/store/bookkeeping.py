"""The tables in which the store keeps track of its runs."""

from tasks.store.columns import Column, Table

RUN_ID = Column("run_id", "integer", "The run. Runs are numbered in the order of publication.")
ROW_ORDER = Column(
    "row_order", "integer", "Place of the row among those of its run or entry, from 1."
)
KIND = Column("kind", "text", "`forecast`, `recall` or `backtest`.")
AS_OF = Column("as_of", "date", "The last day whose records the run used.")
VERSION = Column("version", "integer", "Counts from 1 for each kind and as-of date.")

RUN_DETAILS = (
    Column("created_at", "timestamp", "When the run was published, in UTC."),
    Column("seed", "integer", "Seed of its random streams."),
    Column("settings", "text", "Its settings and question, as JSON."),
    Column("code_version", "text", "The code that computed it."),
    Column("input_hash", "text", "Hash of its grouped input."),
    Column("all_products", "boolean", "False when the run was narrowed to some products."),
    Column("is_month_end", "boolean", "True if the as-of date is the last day of a month."),
    Column("uid", "text", "A random name, unique across stores, that its Parquet files bear."),
)
RUNS = Table("runs", "One row for each published run.", RUN_ID, KIND, AS_OF, VERSION, *RUN_DETAILS)
FAILED_RUNS = Table(
    "failed_runs",
    "Runs that ended in an error and published nothing.",
    Column("failure_id", "integer", "Numbered in the order of failing."),
    KIND,
    AS_OF,
    Column("failed_at", "timestamp", "When the run failed, in UTC."),
    Column("message", "text", "The error, without passwords."),
)
RUN_DIGESTS = Table(
    "run_digests",
    "A checksum of each table of each run, which tells whether SQL or Parquet has changed.",
    RUN_ID,
    Column("table_name", "text", "The table."),
    Column("digest", "text", "SHA-256 of its values at publication."),
)
STORE = Table(
    "lifecore_store",
    "One row that names the store.",
    Column("store_id", "text", "A random name, with which the store marks its Parquet folder."),
)

BOOKKEEPING = {table.name: table for table in (RUNS, FAILED_RUNS, RUN_DIGESTS, STORE)}
KEYS = {
    RUNS.name: ("run_id",),
    FAILED_RUNS.name: ("failure_id",),
    RUN_DIGESTS.name: ("run_id", "table_name"),
    STORE.name: ("store_id",),
}
