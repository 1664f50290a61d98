"""One sheet of an Excel or OpenDocument workbook, as cells."""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from lifecore.errors import InputError
from lifecore.records.wording import plural
from tasks.intake.files import limits
from tasks.intake.files.cells import NO_VALUE, Cell, as_cell, cell_name
from tasks.intake.files.number_cells import is_number
from tasks.intake.files.sheet_errors import inspect_sheet

Start = Callable[[str], Sequence[Sequence[object]]]
"""Gives the first rows of the sheet with this title."""


@dataclass
class Sheet:
    name: str
    """The file's, with the sheet's title if there were several."""
    rows: list[list[Cell]]
    notes: tuple[str, ...] = ()
    from_1904: bool = False
    signs: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: list[tuple[int, int]] = field(default_factory=list)

    def one_of(self, sheets: int, title: str) -> "Sheet":
        notes = (*self.notes, f"{self.name}: read the sheet {title!r}.")
        return replace(self, name=f"{self.name} sheet {title}", notes=notes) if sheets > 1 else self


def read_sheet(data: bytes, name: str, chosen: str | None, hint: str) -> Sheet:
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    size = sum(member.file_size for member in archive.infolist()) if archive else 0
    limits.refuse_past(2 * limits.MAX_BYTES, size, "bytes when unpacked", name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    titles, named = book.sheet_names, book.get_sheet_by_name
    in_view = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    title = choose_sheet(
        name, titles, in_view, lambda t: named(t).to_python(nrows=100), chosen, hint
    )
    found = named(title)
    limits.refuse_past_size(found.total_height + 1, found.total_width + 1, name)
    rows = [list(map(as_cell, row)) for row in found.to_python(skip_empty_area=False)]
    sheet = Sheet(name, rows).one_of(len(titles), title)
    for (top, left), (bottom, _) in found.merged_cell_ranges or ():
        below = enumerate(rows[top + 1 : bottom + 1], top + 2)
        sheet.merged += [(number, left) for number, row in below if row[left : left + 1] == [""]]
    if (hidden := inspect_sheet(archive or data, title)) is None:
        note = (
            f"{sheet.name}: in this format, a cell with an error such as #DIV/0! looks empty, and "
            "the date system is not known. To be sure of both, save it as .xlsx."
        )
        return replace(sheet, notes=(*sheet.notes, note))
    for row, column, shown in hidden.errors:
        limits.refuse_past_size(row + 1, column + 1, name)
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = shown
    if idle := [cell_name(row + 1, at) for row, at, shown in hidden.errors if shown == NO_VALUE]:
        sheet.notes += (
            f"{sheet.name}: {plural(len(idle), 'formula was', 'formulas were')} saved without a "
            f"value, the first in cell {idle[0]}. "
            "Open the workbook in a spreadsheet program, and save it again.",
        )
    return replace(sheet, from_1904=hidden.from_1904, signs=dict(hidden.signs))


def choose_sheet(
    name: str, titles: list[str], in_view: list[str], start: Start, chosen: str | None, hint: str
) -> str:
    """The sheet that is named, or else the only one in view that holds figures."""
    found = [title for title in titles if _key(title) == _key(chosen or hint)]
    found = found if found or chosen else in_view
    if len(found) > 1:
        found = [title for title in found if any(map(_is_figure, chain(*start(title))))] or found
    if len(found) != 1:
        raise InputError(
            f"{name} has the sheets {', '.join(map(repr, titles))}. "
            "Choose one with --sheet (the sheet setting)."
        )
    return found[0]


def _key(title: str) -> str:
    return re.sub(r"[\s_]", "", title).casefold()


def _is_figure(cell: object) -> bool:
    return not isinstance(cell, str) or is_number(cell) or bool(re.fullmatch(r"[\d./-]{6,}", cell))
