"""One sheet of an Excel or OpenDocument workbook, as cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from lifecore.errors import InputError
from tasks.intake.files import limits
from tasks.intake.files.cells import Cell, as_cell
from tasks.intake.files.number_cells import is_number

ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>.*?<v>([^<]*)', re.DOTALL)


def read_sheet(
    data: bytes, name: str, chosen: str | None, hint: str
) -> tuple[str | None, list[list[Cell]]]:
    """The sheet's title if there were several, and its rows from the first."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        size = sum(member.file_size for member in archive.infolist()) if archive else 0
        limits.refuse_past(2 * limits.MAX_BYTES, size, "bytes when unpacked", name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        title = _choose(book, name, chosen, hint)
        sheet = book.get_sheet_by_name(title)
        limits.refuse_past_size(sheet.total_height + 1, sheet.total_width + 1, name)
        rows = [list(map(as_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
        for row, column, error in _error_cells(archive, title) if archive else ():
            rows[row][column] = error
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} cannot be read as a workbook: {error}. Save it again, without a password."
        ) from None
    return title if len(book.sheet_names) > 1 else None, rows


def _choose(book: CalamineWorkbook, name: str, chosen: str | None, hint: str) -> str:
    """The sheet that is named, or else the only one in view that holds figures."""
    titles = [title for title in book.sheet_names if _key(title) == _key(chosen or hint)]
    if not titles and not chosen:
        titles = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    if len(titles) > 1:
        titles = [title for title in titles if _has_figures(book, title)] or titles
    if len(titles) != 1:
        raise InputError(
            f"{name} has the sheets {', '.join(map(repr, book.sheet_names))}. "
            "Choose one with --sheet (the sheet setting)."
        )
    return titles[0]


def _key(title: str) -> str:
    return re.sub(r"[\s_]", "", title).casefold()


def _has_figures(book: CalamineWorkbook, title: str) -> bool:
    rows = book.get_sheet_by_name(title).to_python(nrows=100)
    cells = (cell for row in rows for cell in row)
    return any(
        not isinstance(c, str) or is_number(c) or re.fullmatch(r"[\d./-]{6,}", c) for c in cells
    )


def _error_cells(archive: zipfile.ZipFile, title: str) -> Iterator[tuple[int, int, str]]:
    """Calamine gives #DIV/0! and its like as empty cells, which would pass for "none"."""
    if "xl/workbook.xml" not in archive.namelist():
        return
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    own = next(sheet for sheet in sheets if sheet.get("name") == title)
    link = next(value for key, value in own.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(own.attrib["Target"] for own in links if own.get("Id") == link)
    content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    for letters, row, error in ERROR_CELL.findall(content) if b't="e"' in content else ():
        column = sum(26**power * (letter - 64) for power, letter in enumerate(reversed(letters)))
        yield int(row) - 1, column - 1, error.decode()
