"""One sheet of an Excel or OpenDocument workbook, as cells."""

import io
import re
import zipfile
from dataclasses import dataclass

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from lifecore.errors import InputError
from lifecore.records.wording import plural
from tasks.intake.files import limits
from tasks.intake.files.cells import NO_VALUE, Cell, as_cell, cell_name
from tasks.intake.files.number_cells import is_number
from tasks.intake.files.sheet_errors import Signs, inspect_sheet


@dataclass(frozen=True)
class Sheet:
    name: str
    """The file's, with the sheet's title if there were several."""
    rows: list[list[Cell]]
    notes: tuple[str, ...]
    from_1904: bool
    signs: Signs


def read_sheet(data: bytes, name: str, chosen: str | None, hint: str) -> Sheet:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        size = sum(member.file_size for member in archive.infolist()) if archive else 0
        limits.refuse_past(2 * limits.MAX_BYTES, size, "bytes when unpacked", name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        title = _choose(book, name, chosen, hint)
        sheet = book.get_sheet_by_name(title)
        limits.refuse_past_size(sheet.total_height + 1, sheet.total_width + 1, name)
        rows = [list(map(as_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
        hidden = inspect_sheet(archive or data, title)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} cannot be read as a workbook: {error}. Save it again, without a password."
        ) from None
    several = len(book.sheet_names) > 1
    notes = [f"{name}: read the sheet {title!r}."] * several
    name = f"{name} sheet {title}" if several else name
    if hidden is None:
        notes.append(
            f"{name}: in this format, a cell with an error such as #DIV/0! looks empty, and the "
            "date system is not known. To be sure of both, save it as .xlsx."
        )
        return Sheet(name, rows, tuple(notes), False, {})
    for row, column, shown in hidden.errors:
        limits.refuse_past_size(row + 1, column + 1, name)
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = shown
    if idle := [cell_name(row + 1, at) for row, at, shown in hidden.errors if shown == NO_VALUE]:
        notes.append(
            f"{name}: {plural(len(idle), 'formula was', 'formulas were')} saved without a value, "
            f"the first in cell {idle[0]}. "
            "Open the workbook in a spreadsheet program, and save it again."
        )
    return Sheet(name, rows, tuple(notes), hidden.from_1904, hidden.signs)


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
