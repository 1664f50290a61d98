"""The looks of the workbook, and the rows of a table as cells that have them."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from tasks.report.output import Row, harmless
from tasks.report.xlsx.measure import BOLD, PADDING, text_width
from tasks.report.xlsx.sheet import FORMAT, IS_TOTAL, MARKED, TEXT, Columns

NAVY, GREY, PALE, RULE = "14304D", "586675", "E4EBF3", "D5DCE4"
GOLD, WHITE = "FFE699", "FFFFFF"
_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


class Style(NamedTuple):
    """How a cell looks. Colours are in hexadecimal."""

    number_format: str = TEXT
    align: str = "left"
    vertical: str = "top"
    wrap: bool = False
    bold: bool = False
    size: float = 11
    colour: str = "000000"
    fill: str | None = None
    rule: tuple[str, str] | None = None
    """The side of the cell that has a line, and the line's colour."""
    indent: bool = False
    """A text on the left is always indented. This does the same on the right."""


BODY = Style(vertical="center", rule=("bottom", RULE))
TOTAL = BODY._replace(bold=True, fill=PALE)
HEADING = Style(
    vertical="center", wrap=True, bold=True, colour=WHITE, fill=NAVY, rule=("left", WHITE)
)
REMARK = Style(wrap=True, colour=GREY)
WARNING = Style(vertical="center", wrap=True, colour="9C2A1E", fill="FDF0EE")


class Cell(NamedTuple):
    value: object
    style: Style
    span: int = 1
    """The number of columns over which it is merged."""


@lru_cache(maxsize=1_000)
def shown(text: str) -> str:
    """Return a text without the codes that a workbook cannot hold, or that would mislead."""
    return _NOT_IN_XML.sub("\ufffd", harmless(text))


def heading_cells(columns: Columns, style: Style = HEADING) -> list[Cell]:
    """Return the headings, each aligned as its column's values are."""
    return [Cell(text, style._replace(align=_side(form))) for text, form in columns.values()]


class RowCells:
    """Turns the rows of a table into cells. A text that is wider than its column is wrapped."""

    def __init__(self, columns: Columns, widths: Sequence[float]) -> None:
        self._columns = columns
        self._room = [(width - PADDING) / BOLD for width in widths]
        self._styles: dict[tuple[object, ...], list[Style]] = {}

    def __call__(self, row: Row) -> list[Cell]:
        kind = row.get(FORMAT), row.get(IS_TOTAL), row.get(MARKED)
        if (styles := self._styles.get(kind)) is None:
            styles = self._styles[kind] = [self._style(key, *kind) for key in self._columns]
        cells = []
        for key, style, room in zip(self._columns, styles, self._room, strict=True):
            value = row[key]
            is_long = isinstance(value, str) and text_width(value) > room + 1e-6
            cells.append(Cell(value, style._replace(wrap=True) if is_long else style))
        return cells

    def _style(self, key: str, own_format: object, is_total: object, marked: object) -> Style:
        form = self._columns[key][1]
        style = TOTAL._replace(fill=GOLD) if key == marked else TOTAL if is_total else BODY
        return style._replace(number_format=str(own_format or form), align=_side(form))


def _side(number_format: str) -> str:
    return "left" if number_format == TEXT else "right"
