"""The Parquet copy of the books. Arrow is imported only to read or write a file.

    TABLE/000012.parquet    entry 12's rows of that table, which never change
    VIEW/all.parquet        the view as it now stands
    _books-waiting          there while an entry is being stored

SQL commits an entry first, and its files follow. If that is interrupted, the next writer finishes.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection, select

from lifecore.errors import InputError
from tasks.report.output import say
from tasks.store.book_tables import BOOK_LOG, COPIED_VIEWS, ENTRY_TABLES
from tasks.store.books.closes import Books
from tasks.store.books.log import Contents, Row, is_intact, read_contents, with_utc
from tasks.store.columns import Column
from tasks.store.connection import Database
from tasks.store.folder import Folder
from tasks.store.runs import list_runs
from tasks.store.schema import SQL, sql_view
from tasks.store.views import VIEWS


@contextmanager
def changing_books(database: Database, folder: Folder) -> Iterator[Books]:
    """Hold the writer's lock for a change of the books, and copy it once it is committed."""
    try:
        with database.write() as connection, folder.errors():
            books = Books(connection)
            folder.claim(list_runs(connection))
            if extra := copied_entries(folder) - {entry.entry_id for entry in books.log}:
                raise InputError(
                    f"parquet_dir holds entry {min(extra)} of the books, which the store lacks, as "
                    "after restoring an older database. Run `lifecore db verify --repair`."
                )
            _mark(folder).touch()
            yield books
    except InputError:
        with suppress(InputError):
            complete_copy(database, folder)
        raise
    try:
        complete_copy(database, folder)
    except InputError as error:
        say(
            f"Warning: it is stored in SQL, but its Parquet copy is not yet in place. {error} "
            "The next run, or `lifecore db verify --repair`, finishes it."
        )


def complete_copy(database: Database, folder: Folder) -> None:
    """Write the files that the folder lacks. An entry that was altered in SQL is not copied."""
    with folder.errors():
        with database.read() as connection:
            if not (is_waiting(folder) or stored_entries(connection) - copied_entries(folder)):
                return
        with database.write() as connection:
            folder.claim(list_runs(connection))
            _mark(folder).touch()
            for number in sorted(stored_entries(connection) - copied_entries(folder)):
                if is_intact(contents := read_contents(connection, number)):
                    write_entry(folder, number, contents)
            write_views(connection, folder)


def is_waiting(folder: Folder) -> bool:
    return _mark(folder).exists()


def stored_entries(connection: Connection) -> set[int]:
    return set(connection.scalars(select(SQL[BOOK_LOG.name].c.entry_id)))


def copied_entries(folder: Folder) -> set[int]:
    files = (folder.root / BOOK_LOG.name).glob("*.parquet")
    return {int(path.stem) for path in files if path.stem.isdecimal()}


def entry_file(folder: Folder, table: str, entry_id: int) -> Path:
    return folder.root / table / f"{entry_id:06}.parquet"


def write_entry(folder: Folder, entry_id: int, contents: Contents) -> None:
    for table in ENTRY_TABLES:
        _write(entry_file(folder, table.name, entry_id), table.columns, contents[table.name])


def read_entry(folder: Folder, entry_id: int) -> Contents | None:
    """Return None if one of its files is missing or damaged."""
    files = {table.name: _read(entry_file(folder, table.name, entry_id)) for table in ENTRY_TABLES}
    contents = {name: rows for name, rows in files.items() if rows is not None}
    return contents if len(contents) == len(files) else None


def write_views(connection: Connection, folder: Folder) -> None:
    """Copy the views, which is the last step of every change."""
    for name in COPIED_VIEWS if stored_entries(connection) else ():
        _write(_view_file(folder, name), VIEWS[name].columns, _view_rows(connection, name))
    _mark(folder).unlink(missing_ok=True)


def outdated_views(connection: Connection, folder: Folder) -> list[str]:
    return [
        name
        for name in COPIED_VIEWS
        if (_read(_view_file(folder, name)) or []) != _view_rows(connection, name)
    ]


def _mark(folder: Folder) -> Path:
    return folder.root / "_books-waiting"


def _view_file(folder: Folder, name: str) -> Path:
    return folder.root / name / "all.parquet"


def _view_rows(connection: Connection, name: str) -> list[Row]:
    rows = map(with_utc, connection.execute(select(sql_view(name))).mappings())
    return sorted(rows, key=lambda r: (r["as_of"], r.get("row_order", 0), r.get("product") or ""))


def _write(path: Path, columns: Iterable[Column], rows: Sequence[Row]) -> None:
    import pyarrow as pa

    from tasks.store.arrow import schema_of
    from tasks.store.parquet import write_whole

    write_whole(path, pa.Table.from_pylist(rows, schema_of(columns)))


def _read(path: Path) -> list[Row] | None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            return list(map(with_utc, file.read().to_pylist()))
    except (OSError, ValueError, pa.ArrowException):
        return None
