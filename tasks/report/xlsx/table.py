"""One table on a worksheet: the widths of its columns, its headings, its rows and its remarks."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain

from openpyxl.utils import get_column_letter

from tasks.report.output import Row
from tasks.report.xlsx.cells import HEADING, REMARK, WARNING, RowCells, heading_cells
from tasks.report.xlsx.measure import (
    BOLD,
    LINE_HEIGHT,
    PADDING,
    line_count,
    text_width,
    value_width,
)
from tasks.report.xlsx.page import Page
from tasks.report.xlsx.sheet import FORMAT, TEXT, Columns, Formula

ROWS_FOR_WIDTH = 200
"""The columns are fitted to so many rows, so that a large table is never in memory whole."""
_NARROWEST_TABLE, _WIDEST_TABLE = 84, 160
_NARROWEST_WRAPPED, _WIDEST_COLUMN = 24, 72
_SPARE_DIGITS = 4
_HEADING_LINES = 4
_FILTERED_FROM = 120


def write_table(
    page: Page,
    columns: Columns,
    first: Sequence[Row],
    rest: Iterable[Row],
    remarks: Sequence[str],
) -> None:
    """Fill a worksheet with the `first` rows, to which the columns are fitted, and the `rest`."""
    worksheet = page.worksheet
    page.set_widths(widths := _widths(columns, first))
    worksheet.freeze_panes, worksheet.print_title_rows = "B2", "1:1"
    # Sorting the rows would break formulas that refer to other rows.
    is_filtered = len(first) >= _FILTERED_FROM and not any(
        isinstance(value, Formula) for row in first for value in row.values()
    )
    pairs = zip(columns.values(), widths, strict=True)
    lines = max(line_count(heading, width, bold=True) for (heading, _), width in pairs)
    # A filter's buttons get a line of their own under the headings, so that they cover none.
    style = HEADING._replace(vertical="top") if is_filtered else HEADING
    page.add(heading_cells(columns, style), (lines + (1.2 if is_filtered else 0.5)) * LINE_HEIGHT)

    for cells in map(RowCells(columns, widths), chain(first, rest)):
        page.add(cells)
    if is_filtered:
        worksheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{page.rows}"

    page.add()
    span = max(sum(edge <= _WIDEST_TABLE + 1 for edge in accumulate(widths)), 1)
    for remark in remarks:
        page.add_text(remark, WARNING if remark.startswith("Warning:") else REMARK, span)


def _widths(columns: Columns, rows: Sequence[Row]) -> list[float]:
    """Fit each column to its content, and then the table to a page.

    Of a table that is too wide, the widest texts are wrapped. One that is too narrow for its
    remarks is spread out.
    """
    widths = {key: _natural_width(key, *column, rows) for key, column in columns.items()}
    texts = [key for key, (_, form) in columns.items() if form == TEXT]
    for most in range(_WIDEST_COLUMN, _NARROWEST_WRAPPED - 1, -1):
        widths |= {key: min(widths[key], most) for key in texts}
        if sum(widths.values()) <= _WIDEST_TABLE:
            break
    spread = max(_NARROWEST_TABLE / sum(widths.values()), 1)
    return [spread * width for width in widths.values()]


def _natural_width(key: str, heading: str, form: str, rows: Sequence[Row]) -> float:
    """Return the width at which no value wraps, and the heading does on few lines."""
    values = (value_width(row[key], str(row.get(FORMAT) or form)) for row in rows)
    widest = max(values, default=0) + _SPARE_DIGITS * (len(rows) >= ROWS_FOR_WIDTH)
    width = int(BOLD * max(widest, *map(text_width, heading.split())) + PADDING) + 1
    while line_count(heading, width, bold=True) > _HEADING_LINES:
        width += 1
    return width
