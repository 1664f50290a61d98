"""Any file as rows of cells. Its content tells if it is packed, and in which format it is."""

import gzip
import io
import re
from array import array
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from pathlib import Path
from zipfile import ZipFile

from lifecore.errors import InputError
from tasks.intake.files import limits
from tasks.intake.files.cells import Cell, as_cell, tidy
from tasks.intake.files.decoding import decode
from tasks.intake.files.markup import MARKUP, read_markup
from tasks.intake.files.sheet_errors import Signs
from tasks.intake.files.splitting import split
from tasks.intake.files.workbook import Sheet, read_sheet
from tasks.settings import Spelling

Row = tuple[Cell, ...]
DELIMITERS = "\t;|,"
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
NO_DATA = re.compile(r"(^|/)(\.[^./]|__MACOSX/|Thumbs\.db|desktop\.ini|read_?me)|(/|\.pdf)$", re.I)


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, without their trailing empty cells."""

    name: str
    rows: Sequence[Row]
    row_numbers: Sequence[int]
    """As a spreadsheet shows them. A Parquet file's header is row 0."""
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    from_1904: bool = False
    """Whether it is a workbook whose serial numbers count days from 1904."""
    file: str = ""
    """Its name without that of the sheet."""
    signs: Signs = field(default_factory=dict)
    merged: Collection[tuple[int, int]] = ()
    """The row number and the column, from 0, of each empty cell under one that is merged down."""


def read_grid(path: Path, settings: Spelling, sheet_hint: str = "") -> Grid:
    """Read a file. Of several sheets, the one in the settings is taken, or else `sheet_hint`."""
    name = path.name
    try:
        limits.refuse_past(limits.MAX_BYTES, path.stat().st_size, "bytes", name)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    with _refusing_damage(name, "a workbook or an archive"):
        data, member = _unpack(data, name, settings.sheet)
    if member:
        name, settings = f"{name} file {member}", settings.model_copy(update={"sheet": None})
    if data.startswith(b"PAR1"):
        with _refusing_damage(name, "Parquet"):
            grid = _grid(name, enumerate(_parquet_rows(data, name)))
    elif data.startswith(WORKBOOK_MARKS):
        with _refusing_damage(name, "a workbook"):
            grid = _of_sheet(read_sheet(data, name, settings.sheet, sheet_hint))
    elif MARKUP.match(data[:20_000].replace(b"\0", b"")):
        with _refusing_damage(name, "HTML or XML"):
            grid = _of_sheet(read_markup(data, name, settings, sheet_hint))
    else:
        grid = _delimited(data, name, settings)
    if not grid.rows:
        raise InputError(f"{name} is empty. Export it again.")
    return replace(grid, file=path.name)


@contextmanager
def _refusing_damage(name: str, form: str) -> Iterator[None]:
    """Parsers raise errors of every kind on a damaged file, and Calamine even panics."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        cure = "Export it again, or save it as .xlsx without a password."
        raise InputError(f"{name} cannot be read as {form}: {error}. {cure}") from None


def _unpack(data: bytes, name: str, chosen: str | None) -> tuple[bytes, str]:
    """Return the packed file, and its name if it was one of several. Other data stays as it is."""
    if not _is_archive(data):
        return data, ""
    if data.startswith(b"PK"):
        archive = ZipFile(io.BytesIO(data))
        files = [file for file in archive.namelist() if not NO_DATA.search(file)]
        named = [file for file in files if len(files) == 1 or chosen in (file, file.split("/")[-1])]
        if len(named) != 1:
            cure = "Choose a file with --sheet (the sheet setting)."
            raise InputError(f"{name} holds {', '.join(map(repr, files)) or 'no data'}. {cure}")
        content = archive.open(named[0]).read(limits.MAX_BYTES + 1)
        member = named[0] if len(files) > 1 else ""
    else:
        content, member = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_BYTES + 1), ""
    limits.refuse_past(limits.MAX_BYTES, len(content), "bytes or more when unpacked", name)
    if _is_archive(content):
        raise InputError(f"{name} holds another archive. Unpack it first.")
    return content, member


def _is_archive(data: bytes) -> bool:
    """Tell whether it is gzip, tar, or a zip that is no workbook."""
    if data.startswith(b"PK\x03\x04"):
        return WORKBOOK_PARTS.isdisjoint(ZipFile(io.BytesIO(data)).namelist())
    return data.startswith(b"\x1f\x8b") or data[257:263] == b"ustar\0"


def _of_sheet(sheet: Sheet) -> Grid:
    grid = replace(_grid(sheet.name, enumerate(sheet.rows, 1)), notes=sheet.notes)
    return replace(grid, from_1904=sheet.from_1904, signs=sheet.signs, merged=set(sheet.merged))


def _grid(name: str, rows: Iterable[tuple[int, Iterable[Cell]]]) -> Grid:
    kept, numbers = [], array("l")
    for number, cells in rows:
        row = tuple(cells)
        width = len(row)
        while width and row[width - 1] == "":
            width -= 1
        if width:
            kept.append(row[:width])
            numbers.append(number)
    return Grid(name, kept, numbers)


def _delimited(data: bytes, name: str, settings: Spelling) -> Grid:
    lines = max(data.count(b"\n"), data.count(b"\r"))
    limits.refuse_past(limits.MAX_ROWS, lines, "rows", name)
    text, notes = decode(data, name, settings.encoding)
    text = text.replace("\0", "").rstrip("\x1a")
    if "```" in text or "sep=" in text:
        text = re.sub(r"(?m)^(```\w*|\"?sep=.\"?)(?=\r|$)", "", text)
    start = [line for line in islice(io.StringIO(text[:200_000], None), 200) if line.strip()]
    delimiter = _find_delimiter(start, settings)
    width = max((line.rstrip(f"{delimiter}\n").count(delimiter) + 1 for line in start), default=0)
    limits.refuse_past_size(lines, width, name)
    return replace(_grid(name, split(text, delimiter, name)), delimiter=delimiter, notes=notes)


def _find_delimiter(lines: Sequence[str], settings: Spelling) -> str:
    """The one in the longest run of lines: a title has none, and a header no decimal comma."""
    bare = re.sub(r'"[^"]*"', "q", "".join(lines)).splitlines()

    def longest_run(delimiter: str) -> int:
        runs = groupby(bare, lambda line: delimiter in line)
        return max((len(list(run)) for found, run in runs if found), default=0)

    best = max(DELIMITERS, key=longest_run)
    one_number = [bool(re.fullmatch(r"[-+]?[\d. ]*\d(,[\d.]+)*", line.strip())) for line in bare]
    if best == "," and all(one_number[1:]):
        # One column of numbers, whose commas are decimal marks or thousands separators.
        return ";" if settings.decimal_mark == "," or not all("," in x for x in bare) else ","
    return best if longest_run(best) else ","


def _parquet_rows(data: bytes, name: str) -> Iterator[Iterable[Cell]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    # In nanoseconds, as Spark's INT96 would be read, 9999-12-31 overflows.
    file = pq.ParquetFile(pa.BufferReader(data), coerce_int96_timestamp_unit="us")
    limits.refuse_past_size(file.metadata.num_rows, file.metadata.num_columns, name)
    names = [n for n in file.schema_arrow.names if not n.startswith("__index_level_")]
    yield map(tidy, names)
    for batch in file.iter_batches(columns=names):
        columns = [map(as_cell, column.to_pylist()) for column in batch.columns]
        yield from zip(*columns, strict=True)
