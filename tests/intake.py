"""Import files and read the source in a folder, without starting a process."""

from datetime import date

from tasks.intake.database.source import read_source
from tasks.intake.importing.load import import_uploads
from tasks.intake.importing.request import ImportRequest, read_uploads
from tasks.settings_loading import load_settings
from tests.databases import execute

AS_OF = date(2024, 12, 31)


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def uploads(folder, files, /, request=None, **settings):
    """`files` gives each table's file, or the content of one."""
    paths = {
        table: write(folder, f"{table}.csv", file) if isinstance(file, str | bytes) else file
        for table, file in files.items()
    }
    return read_uploads(ImportRequest(paths, **(request or {})), load_settings(folder, **settings))


def load(folder, files, /, request=None, mode="update", same_units=None, dry_run=False, **settings):
    found = uploads(folder, files, request, **settings)
    return import_uploads(
        found, load_settings(folder, **settings), mode, same_units=same_units, dry_run=dry_run
    )


def read(folder, as_of=AS_OF, products=(), **settings):
    return read_source(load_settings(folder, **settings), as_of, products)


def stored(folder, query):
    """The sorted rows of a query on the folder's own source."""
    return sorted(map(tuple, execute(f"sqlite:///{folder}/warranty.db", query)))


def rows(frame, *columns):
    """As plain tuples, with dates as ISO text and None for what is absent."""

    def plain(name):
        column = frame[name]
        shown = column.dt.strftime("%Y-%m-%d") if column.dtype.kind == "M" else column
        return shown.astype(object).where(column.notna(), None)

    return list(zip(*map(plain, columns), strict=True))


def steps(ledger, table="claims"):
    """A reconciliation as lines, count and cost by step."""
    return {one.step: (one.lines, one.count, one.cost) for one in ledger if one.table == table}


def settle(folder, text):
    write(folder, "lifecore.toml", text)
