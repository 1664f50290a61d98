"""A worksheet that is written row by row. Only a `Formula` is ever a formula.

openpyxl writes all of a worksheet but its rows, for which it takes several times as long as plain
formatting does. So the rows wait as XML in a file of their own, until the workbook is saved.
"""

import math
import textwrap
from collections.abc import Iterable, Sequence
from datetime import date
from typing import IO, Any
from xml.sax.saxutils import escape

from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet.cell_range import CellRange, MultiCellRange

from tasks.report.xlsx.cells import Cell, Style, shown
from tasks.report.xlsx.measure import LINE_HEIGHT, line_count
from tasks.report.xlsx.sheet import Formula

_HIGHEST_ROW, _MOST_LINES, _LONGEST_TEXT = 409.0, 27, 32_767
"""Excel allows no more."""
_GAP = 3.0
_TRUTH = '"TRUE";"TRUE";"FALSE"'
"""Without this format LibreOffice shows 1 and 0."""


class Page:
    """A worksheet that is filled from the top. It keeps count of its rows and their height."""

    def __init__(self, worksheet: Any, rows_file: IO[bytes]) -> None:
        self.worksheet, self.rows_file = worksheet, rows_file
        self.widths: Sequence[float] = ()
        self.rows, self.height = 0, 0.0
        self._style_numbers: dict[tuple[Style, bool], int] = {}
        worksheet.merged_cells = MultiCellRange()
        worksheet.sheet_view.showGridLines = False

    def set_widths(self, widths: Sequence[float]) -> None:
        self.widths = widths
        for place, width in enumerate(widths, 1):
            self.worksheet.column_dimensions[get_column_letter(place)].width = width

    def add(self, cells: Iterable[Cell] = (), least_height: float = LINE_HEIGHT) -> None:
        """Write a row that is as high as its wrapped text needs."""
        self.rows += 1
        written, height = list[str](), least_height
        for value, style, span in cells:
            place = len(written)
            written.append(self._cell(place, value, style))
            if style.wrap and isinstance(value, str):
                width = sum(self.widths[place : place + span])
                lines = line_count(shown(value), width, bold=style.bold)
                height = min(max(height, lines * LINE_HEIGHT + _GAP * (lines > 1)), _HIGHEST_ROW)
            if span > 1:
                written += [self._cell(place + more, None, style) for more in range(1, span)]
                merged = CellRange(None, place + 1, self.rows, place + span, self.rows)
                self.worksheet.merged_cells.add(merged)
        self.height += height
        fixed = f' ht="{height:g}" customHeight="1"' * (height != LINE_HEIGHT)
        self.rows_file.write(f'<row r="{self.rows}"{fixed}>{"".join(written)}</row>'.encode())

    def add_text(self, text: str, style: Style, span: int) -> None:
        """Write a paragraph over so many columns. One too long for a row goes on in the next."""
        width = sum(self.widths[:span])
        if line_count(shown(text), width, bold=style.bold) <= _MOST_LINES:
            self.add([Cell(text, style, span)], LINE_HEIGHT + _GAP)
            return
        for piece in textwrap.wrap(text, len(text) * 2 // 3):
            self.add_text(piece, style, span)

    def _cell(self, place: int, value: object, style: Style) -> str:
        if isinstance(value, bool):
            style = style._replace(number_format=_TRUTH)
        key = style, isinstance(value, str)
        if key not in self._style_numbers:
            self._style_numbers[key] = _style_number(self.worksheet, style, is_text=key[1])
        address = f"{get_column_letter(place + 1)}{self.rows}"
        return f'<c r="{address}" s="{self._style_numbers[key]}"{_content(value)}</c>'


def _content(value: Any) -> str:
    """Return a cell's type, the end of its opening tag, and its value. Infinity leaves it empty."""
    if isinstance(value, str):
        text = escape(shown(value)[:_LONGEST_TEXT])
        return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v>'
    if isinstance(value, Formula):
        return f"><f>{escape(value.text)}</f>"
    number = to_excel(value) if isinstance(value, date) else value
    return f"><v>{number:.16g}</v>" if number is not None and math.isfinite(number) else ">"


def _style_number(worksheet: Any, style: Style, *, is_text: bool) -> int:
    """Enter a style in the workbook's list, and return its number there."""
    cell = WriteOnlyCell(worksheet)
    cell.font = Font("Calibri", style.size, style.bold, color=style.colour, family=2)
    # A number that outgrows its column, as a formula's may, is made smaller and never ####.
    cell.alignment = Alignment(
        style.align,
        style.vertical,
        wrap_text=style.wrap,
        shrink_to_fit=not is_text,
        indent=int(style.indent or style.align == "left"),
    )
    if style.fill:
        cell.fill = PatternFill("solid", style.fill)
    if style.rule:
        side, colour = style.rule
        cell.border = Border(**{side: Side("thin", colour)})
    if is_text:
        cell.quotePrefix = True  # It keeps the cell text when it is edited, too.
    else:
        cell.number_format = style.number_format
    return int(cell.style_id)
