"""Publishing a run: stage its Parquet files, commit its SQL rows, move the files into place."""

from contextlib import suppress

from sqlalchemy import Connection, insert

from lifecore.errors import InputError
from tasks.report.output import say
from tasks.store.books.prepared import prepare_after
from tasks.store.connection import Database
from tasks.store.digest import digest
from tasks.store.folder import HOW_TO_MOVE, TRIPS_READERS, Folder, is_litter, is_parquet, recover
from tasks.store.parquet import run_table, write_file
from tasks.store.rows import chunks_of, insert_rows, storable
from tasks.store.run_tables import RunTables
from tasks.store.runs import Publication, Run, add_run, find_run, list_runs
from tasks.store.schema import SQL
from tasks.store.tables import TABLES


def publish(database: Database, folder: Folder, computed: RunTables) -> Publication:
    try:
        with database.write() as connection, folder.errors():
            _prepare_folder(connection, folder)
            if known := find_run(connection, computed.identity):
                return Publication(known, is_new=False)
            run = _write(connection, folder, computed)
            warnings = prepare_after(connection, run)
    except Exception:
        # A commit whose answer was lost may have happened: only the database knows what to keep.
        with suppress(InputError):
            recover(database, folder)
        raise
    try:
        recover(database, folder)
    except InputError as error:
        say(
            f"Warning: {run} is published in SQL, but its Parquet copy is not yet in place. "
            f"{error} The next run, or `lifecore db verify --repair`, finishes it."
        )
    return Publication(run, is_new=True, warnings=tuple(warnings))


def _prepare_folder(connection: Connection, folder: Folder) -> None:
    runs = list_runs(connection)
    folder.settle(runs)
    for stray in folder.strays(runs):
        if is_parquet(stray) and stray.is_relative_to(folder.root / "runs"):
            raise InputError(
                f"parquet_dir holds a run that the store lacks ({stray}), as after restoring or "
                "copying a store. Set parquet_dir to a new folder, or run `lifecore db verify "
                "--repair` to set such files aside."
            )
        if is_litter(stray):
            with suppress(OSError):
                say(f"Note: moved {stray} to {folder.set_aside(stray)}. {TRIPS_READERS}")
        if stray.exists() and not is_parquet(stray):
            say(f"Warning: {stray} is no Parquet file. {TRIPS_READERS} {HOW_TO_MOVE}")


def _write(connection: Connection, folder: Folder, computed: RunTables) -> Run:
    if computed.tables.keys() != TABLES.keys():
        raise ValueError(f"Missing or undeclared tables: {computed.tables.keys() ^ TABLES.keys()}")
    run = add_run(connection, computed.identity)
    tables = {name: storable(name, computed.tables[name]) for name in TABLES}
    for name, table in {**tables, "runs": run_table(run)}.items():
        write_file(folder.staged_file(run, name), run, table)
    digests = [
        {"run_id": run.run_id, "table_name": name, "digest": digest(chunks_of(name, table))}
        for name, table in tables.items()
    ]
    connection.execute(insert(SQL["run_digests"]), digests)
    for name, table in tables.items():
        insert_rows(connection, run.run_id, name, table)
    return run
