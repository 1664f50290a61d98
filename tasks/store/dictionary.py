"""The data dictionary. `python -m tasks.store.dictionary > docs/data-dictionary.md` writes it."""

from collections.abc import Iterable

from tasks.store.book_tables import BOOKS
from tasks.store.bookkeeping import BOOKKEEPING, ROW_ORDER, RUN_ID
from tasks.store.columns import Column, Table
from tasks.store.tables import TABLES
from tasks.store.view import View
from tasks.store.views import VIEWS

INTRODUCTION = """\
# Data dictionary

Every view and table of the store. [BI tools](bi.md) says how to query them. This page is generated
from the declarations in `tasks/store/` by `python -m tasks.store.dictionary`.

| Type | PostgreSQL | SQLite | Parquet |
|---|---|---|---|
| text | `text` | `TEXT` | string |
| integer | `bigint` | `BIGINT` | int64 |
| real | `double precision` | `DOUBLE` | double |
| boolean | `boolean` | `BOOLEAN`: 0 or 1 | boolean |
| date | `date` | `DATE`: YYYY-MM-DD | date |
| timestamp | `timestamptz` | `DATETIME`, in UTC | timestamp, in UTC |

A real may be infinite. It is never NaN: a missing value is null."""

RESULTS = """\
## Result tables

Each has the two columns below, in SQL, and then its own. Its Parquet dataset has `run_id`, `kind`,
`as_of` and `version` of the run instead, and there the `kind` of `notes` is named `note_kind`."""


def dictionary() -> str:
    parts = [
        INTRODUCTION,
        "## Views",
        *map(_section, VIEWS.values()),
        RESULTS,
        _columns((RUN_ID, ROW_ORDER)),
        *map(_section, TABLES.values()),
        "## The books",
        "All but `prepared_balances` are copied to Parquet, with a file for each entry of the log.",
        *map(_section, BOOKS.values()),
        "## Bookkeeping tables",
        "Of these, only `runs` is copied to Parquet. `lifecore_version` is Alembic's own table.",
        *map(_section, BOOKKEEPING.values()),
    ]
    return "\n\n".join(parts) + "\n"


def _section(declared: Table | View) -> str:
    return f"### `{declared.name}`\n\n{declared.description}\n\n{_columns(declared.columns)}"


def _columns(columns: Iterable[Column]) -> str:
    rows = (f"| `{column.name}` | {column.kind} | {column.description} |" for column in columns)
    return "\n".join(["| Column | Type | Meaning |", "|---|---|---|", *rows])


if __name__ == "__main__":
    print(dictionary(), end="")
