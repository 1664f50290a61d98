"""Rows as typed and formatted cells of a workbook. Only a `Formula` is ever a formula."""

import hashlib
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from io import BytesIO
from itertools import chain, count, islice
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import BadZipFile, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from tasks.report.output import Row, harmless

TEXT, WHOLE, NUMBER, PERCENT = "General", "#,##0", "#,##0.0", "0.0%"
MONEY, DAY, MONTH = "#,##0.00", "yyyy-mm-dd", "yyyy-mm"
PROSE = "@"
"""Text that is wrapped in its cell."""
FORMAT = "number format"
"""A row may give under this key the format of its numbers, in place of their columns'."""
MOST_ROWS = 1_000_000
"""Of a sheet. The rest go on in another."""
_AUTHOR = "lifecore"
_PROPERTIES = "docProps/core.xml"
_UNSEALED = "lifecore:unsealed"
"""The workbook's identifier, until the fingerprint of its contents takes its place."""
_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_ROWS_FOR_WIDTH, _WIDEST = 200, 100


@dataclass(frozen=True)
class Formula:
    """A formula of our own, without its equals sign. It never holds a user's text."""

    text: str


@dataclass(frozen=True)
class Sheet:
    title: str
    columns: Mapping[str, tuple[str, str]]
    """For each key of the rows, its heading and its number format."""
    rows: Iterable[Row]
    remarks: Sequence[str] = ()


def write_sheets(file: BinaryIO, sheets: Iterable[Sheet], currency: str | None) -> None:
    book = Workbook(write_only=True)
    book.properties.creator = book.properties.lastModifiedBy = _AUTHOR
    book.properties.identifier = _UNSEALED
    for sheet in sheets:
        rows = iter(sheet.rows)
        for number in count(1):
            first = list(islice(rows, min(_ROWS_FOR_WIDTH, MOST_ROWS)))
            if number > 1 and not first:
                break
            page = book.create_sheet(sheet.title + f" {number}" * (number > 1))
            _fill(page, sheet, first, islice(rows, MOST_ROWS - len(first)), currency)
    book.save(draft := BytesIO())
    _seal(draft, file)


def is_ours(path: Path) -> bool:
    """Tell whether a workbook is still as it was written. If not, it may hold someone's work."""
    try:
        with ZipFile(path) as book:
            properties = book.read(_PROPERTIES)
            if f"lastModifiedBy>{_AUTHOR}<".encode() not in properties:
                return False
            if b"identifier>" in properties:
                return _fingerprint(book) in properties
            # Earlier releases left no fingerprint. They did not state a sheet's size either, as
            # libraries do when they save a workbook that they have loaded.
            return not any(_states_size(book, part) for part in book.namelist())
    except (BadZipFile, KeyError):
        return path.stat().st_size == 0


def _seal(draft: BinaryIO, file: BinaryIO) -> None:
    """Copy the workbook to the file, with the fingerprint of its contents in its properties."""
    with ZipFile(draft) as book, ZipFile(file, "w") as sealed:
        for part in book.infolist():
            with book.open(part) as old, sealed.open(copy(part), "w") as new:
                if part.filename == _PROPERTIES:
                    new.write(old.read().replace(_UNSEALED.encode(), _fingerprint(book)))
                else:
                    shutil.copyfileobj(old, new)


def _fingerprint(book: ZipFile) -> bytes:
    """Hash the names and checksums of all the workbook's parts but its properties."""
    parts = sorted(
        (one.filename, one.CRC) for one in book.infolist() if one.filename != _PROPERTIES
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest().encode()


def _states_size(book: ZipFile, part: str) -> bool:
    with book.open(part) as xml:
        return bool(re.search(rb"<(\w+:)?dimension ", xml.read(2_000)))


def _fill(
    page: Any, sheet: Sheet, first: Sequence[Row], rest: Iterable[Row], currency: str | None
) -> None:
    headings = []
    for place, (key, (heading, form)) in enumerate(sheet.columns.items(), 1):
        heading += f" ({currency})" * bool(currency and form == MONEY)
        widths = [len(row[key]) for row in first if isinstance(row[key], str)]  # type: ignore[arg-type]
        width = max(14, min(len(heading), 20), *widths)
        page.column_dimensions[get_column_letter(place)].width = min(width, _WIDEST) + 2
        headings.append(cell := _cell(page, heading, TEXT))
        cell.font, cell.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", "14304D")
        cell.alignment = Alignment(
            "left" if form in (TEXT, PROSE) else "right", "bottom", wrap_text=True
        )
    page.freeze_panes = "B2"
    page.append(headings)
    for row in chain(first, rest):
        columns, own = sheet.columns.items(), row.get(FORMAT)
        page.append([_cell(page, row[key], form, str(own or form)) for key, (_, form) in columns])
    for remark in ("", *sheet.remarks) if sheet.remarks else ():
        page.append([_cell(page, remark or None, TEXT)])


def _cell(page: Any, value: Any, form: str, number_format: str = TEXT) -> Any:
    if value is None:
        return None
    if not isinstance(value, str):
        cell = WriteOnlyCell(page, f"={value.text}" if isinstance(value, Formula) else value)
        cell.number_format = number_format
        return cell
    cell = WriteOnlyCell(page, _NOT_IN_XML.sub("\ufffd", harmless(value)))
    # The prefix keeps it text when the cell is edited, too.
    cell.data_type, cell.quotePrefix = "s", True
    if form == PROSE:
        cell.alignment = Alignment(wrap_text=True)
    return cell
