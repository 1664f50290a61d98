"""One table of one run as a Parquet file.

`kind` and `run_id` stand in the path alone, so no reader finds two types for them. `as_of` and
`version` stand in the file, where a date is a date to every reader.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from tasks.store.arrow import arrow_schema, schema_of
from tasks.store.bookkeeping import AS_OF, RUN_DETAILS, VERSION
from tasks.store.runs import Run

# The run's `kind` takes this name in every dataset.
RENAMED = {"kind": "note_kind"}


def run_table(run: Run) -> pa.Table:
    """The run's one row of the `runs` dataset."""
    return pa.Table.from_pylist([run.row()], schema=_schema("runs"))


def write_file(path: Path, run: Run, table: pa.Table) -> None:
    write_whole(path, _as_filed(run, table))


def write_whole(path: Path, table: pa.Table) -> None:
    """Give the file its name only once it is whole and on the disk.

    Until then its name starts with an underscore, so that readers of the folder pass over it.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name("_partial")
    with partial.open("wb") as file:
        pq.write_table(table, file, row_group_size=100_000)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def read_file(path: Path, run: Run, name: str) -> Iterator[pa.Table]:
    """The declared columns, in chunks. Raises ValueError if the file is not one of this run."""
    schema = _schema(name)
    with pq.ParquetFile(path) as file:
        if file.schema_arrow != _as_filed(run, schema.empty_table()).schema:
            raise ValueError("other columns than declared")
        for chunk in file.iter_batches():
            filed = pa.table(chunk)
            table = filed.drop_columns([AS_OF.name, VERSION.name]).rename_columns(schema.names)
            if filed.select([0, 1]) != _as_filed(run, table).select([0, 1]):
                raise ValueError("the as-of date or version of another run")
            yield table


def _schema(name: str) -> pa.Schema:
    return schema_of(RUN_DETAILS) if name == "runs" else arrow_schema(name)


def _as_filed(run: Run, table: pa.Table) -> pa.Table:
    names = [AS_OF.name, VERSION.name, *(RENAMED.get(name, name) for name in table.column_names)]
    constants = [pa.repeat(value, table.num_rows) for value in (run.identity.as_of, run.version)]
    return pa.table([*constants, *table.columns], names=names)
