"""Check SQL and Parquet against the checksums taken at publication, and mend either."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import pyarrow as pa
from sqlalchemy import Connection, delete, select

from tasks.report.output import say
from tasks.store.connection import Database
from tasks.store.digest import digest
from tasks.store.folder import HOW_TO_MOVE, TRIPS_READERS, Folder, is_parquet
from tasks.store.parquet import read_file, run_table, write_file
from tasks.store.rows import insert_rows, read_rows, select_rows
from tasks.store.runs import Run, list_runs
from tasks.store.schema import SQL
from tasks.store.tables import TABLES

Status = Literal["ok", "note", "repaired", "problem"]


@dataclass(frozen=True)
class Finding:
    run_id: int | None
    table: str | None
    status: Status
    detail: str


def verify_copies(
    database: Database, folder: Folder, runs: Iterable[Run], *, repair: bool
) -> list[Finding]:
    """At least one finding for each run. Without `repair`, nothing is changed."""
    transaction = database.write if repair else database.read
    findings: list[Finding] = []
    with folder.errors():
        with transaction() as connection:
            findings += _verify_folder(connection, folder, repair)
        for run in runs:
            with transaction() as connection:
                found = list(_verify_run(connection, folder, run, repair))
            findings += found or [Finding(run.run_id, None, "ok", "SQL and Parquet agree.")]
    return findings


def copy_lacking_runs(database: Database, folder: Folder) -> None:
    """Fill a folder that was deleted, or newly set, so that its datasets hold every run."""
    with database.write() as connection:
        runs = list_runs(connection)
        folder.settle(runs)
        for run in folder.lacking(runs):
            say(f"Copying {run} from SQL, since {folder.root} lacks it.")
            for finding in _verify_run(connection, folder, run, repair=True):
                if finding.status == "problem":
                    say(f"Warning: {finding.table}: {finding.detail}")


def _verify_folder(connection: Connection, folder: Folder, repair: bool) -> Iterator[Finding]:
    runs = list_runs(connection)
    folder.refuse_if_foreign(runs)
    if repair:
        waiting = {staged.name for staged in folder.waiting()}
        folder.settle(runs)
        for run in runs:
            if run.uid in waiting:
                yield Finding(run.run_id, None, "repaired", "Finished its interrupted move.")
    for stray in folder.strays(runs):
        what = "is of no published run" if is_parquet(stray) else "is no Parquet file"
        detail = f"{stray.relative_to(folder.root)} {what}."
        if repair:
            moved = folder.set_aside(stray).relative_to(folder.root)
            yield Finding(None, None, "repaired", f"{detail} Moved it to {moved}.")
        elif is_parquet(stray):
            yield Finding(None, None, "problem", detail)
        else:
            yield Finding(None, None, "note", f"{detail} {TRIPS_READERS} {HOW_TO_MOVE}")


def _verify_run(
    connection: Connection, folder: Folder, run: Run, repair: bool
) -> Iterator[Finding]:
    digests = connection.execute(select(SQL["run_digests"]).filter_by(run_id=run.run_id))
    recorded = {row.table_name: row.digest for row in digests}
    faults: dict[str, list[str]] = {}
    for name in TABLES:
        in_sql = _sql_digest(connection, run, name)
        # A table that came after the run, or that a migration rewrote, has no checksum.
        # With no rows either, it needs no file.
        published = recorded.get(name, in_sql)
        if name not in recorded and in_sql == digest([]) and not folder.file(run, name).exists():
            continue
        fault = _file_fault(folder, run, name, published)
        if in_sql != published:
            yield _mend_sql(connection, folder, run, name, fault, repair)
        elif fault:
            faults.setdefault(fault, []).append(name)
            if repair:
                _rewrite(folder, run, name, read_rows(connection, run.run_id, name))
    if fault := _file_fault(folder, run, "runs", digest([run_table(run)])):
        faults.setdefault(fault, []).append("runs")
        if repair:
            _rewrite(folder, run, "runs", run_table(run))
    for fault, names in faults.items():
        tables = "all" if len(names) > len(recorded) else ", ".join(names)
        detail = f"The Parquet file {fault}." + (" Copied it from SQL." if repair else "")
        yield Finding(run.run_id, tables, "repaired" if repair else "problem", detail)


def _sql_digest(connection: Connection, run: Run, name: str) -> str:
    try:
        return digest(select_rows(connection, run.run_id, name))
    except pa.ArrowException:
        # SQLite lets a value of any type into any column.
        return "values of other types than declared"


def _file_fault(folder: Folder, run: Run, name: str, published: str) -> str | None:
    path = folder.file(run, name)
    if not path.exists():
        return "waits in staging" if folder.staged_file(run, name).exists() else "is missing"
    try:
        found = digest(read_file(path, run, name))
    except (OSError, ValueError, pa.ArrowException):
        return "is damaged, or not in the declared columns"
    return None if found == published else "differs from what was published"


def _mend_sql(
    connection: Connection, folder: Folder, run: Run, name: str, fault: str | None, repair: bool
) -> Finding:
    detail = "The SQL rows differ from what was published"
    if fault:
        detail += f", and the Parquet file {fault}. Restore either from a backup."
        return Finding(run.run_id, name, "problem", detail)
    if not repair:
        return Finding(run.run_id, name, "problem", f"{detail}. The Parquet file is intact.")
    connection.execute(delete(SQL[name]).filter_by(run_id=run.run_id))
    if chunks := list(read_file(folder.file(run, name), run, name)):
        insert_rows(connection, run.run_id, name, pa.concat_tables(chunks))
    return Finding(run.run_id, name, "repaired", f"{detail}. Restored them from Parquet.")


def _rewrite(folder: Folder, run: Run, name: str, table: pa.Table) -> None:
    write_file(folder.staged_file(run, name), run, table)
    folder.place(run)
