"""The summary on its worksheet: the headline, the figures beside a chart, and one short table."""

from collections.abc import Sequence
from dataclasses import replace

from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor
from openpyxl.utils import get_column_letter

from tasks.report.xlsx.cells import (
    BODY,
    GOLD,
    HEADING,
    NAVY,
    REMARK,
    TOTAL,
    WARNING,
    Cell,
    RowCells,
    Style,
    heading_cells,
    shown,
)
from tasks.report.xlsx.chart import bar_chart
from tasks.report.xlsx.measure import BOLD, PADDING, value_width
from tasks.report.xlsx.page import Page
from tasks.report.xlsx.sheet import Figure, Sheet, Summary

_ALL = 8
"""The page has so many columns: one for names, and the others for numbers."""
_NARROWEST_NAMES, _WIDEST_NAMES, _NARROWEST_NUMBERS = 25, 50, 12.5
_LONGEST_CHART_LABEL = 26
_LABEL_COLUMNS = 2
"""A figure's label takes so many columns. Its value takes the next, and the chart the others."""
_ROW_HEIGHT, _LEAST_CHART_ROWS = 18, 11
_CHART_GAP = 150_000
"""Between the figures and the chart. A point has 12,700 of this unit."""
_TITLE = Style(vertical="center", bold=True, size=20, colour=NAVY)
_HEADLINE = Style(vertical="center", bold=True, size=18, colour=NAVY, fill=GOLD)
_STANDING = Style(vertical="center", wrap=True, fill="FFF6D9")


def write_summary(page: Page, summary: Summary, unprinted: Sequence[str]) -> None:
    """Fill the worksheet. Its last remark names the sheets that are `unprinted`."""
    page.set_widths(_widths(summary.table))
    page.worksheet.freeze_panes, page.worksheet.sheet_view.tabSelected = "A3", True
    page.add([Cell(summary.title, _TITLE, _ALL)], 32)
    page.add([Cell(summary.subtitle, REMARK, _ALL)], 24)
    headline = summary.headline
    figure = _HEADLINE._replace(
        number_format=headline.number_format, align="right", size=24, indent=True
    )
    label = _HEADLINE._replace(wrap=True)
    page.add([Cell(headline.label, label, _ALL - 3), Cell(headline.value, figure, 3)], 48)
    for text in summary.standing:
        page.add_text(text, _STANDING, _ALL)
    for text in summary.warnings:
        page.add_text(text, WARNING, _ALL)
    page.add()

    top = page.rows
    for heading, figures in summary.figures.items():
        page.add([Cell(heading, HEADING, _LABEL_COLUMNS + 1)], _ROW_HEIGHT)
        for one in figures:
            page.add(_figure_cells(one), _ROW_HEIGHT)
        page.add([], _ROW_HEIGHT)
    while summary.chart.rows and page.rows < top + _LEAST_CHART_ROWS:
        page.add([], _ROW_HEIGHT)
    _add_table(page, summary, top)

    page.add()
    remarks = list(summary.table.remarks)
    if unprinted:
        remarks.append(f"The longest sheets come last and are not printed: {', '.join(unprinted)}.")
    for text in remarks:
        page.add_text(text, REMARK, _ALL)


def _widths(table: Sheet) -> list[float]:
    """Fit the first column to the table's names, and each of the others to its widest figure."""
    names, *figures = (
        BOLD * max((value_width(row[key], form) for row in table.rows), default=0) + PADDING
        for key, (_, form) in table.columns.items()
    )
    number = max(_NARROWEST_NUMBERS, *figures)
    spare = number * (_ALL - len(table.columns))
    return [min(max(names - spare, _NARROWEST_NAMES), _WIDEST_NAMES), *[number] * (_ALL - 1)]


def _figure_cells(figure: Figure) -> list[Cell]:
    style = TOTAL if figure.is_total else BODY
    return [
        Cell(figure.label, style._replace(wrap=True), _LABEL_COLUMNS),
        Cell(figure.value, style._replace(number_format=figure.number_format, align="right")),
    ]


def _add_table(page: Page, summary: Summary, chart_top: int) -> None:
    """Write the table, whose names take the columns that its figures leave, and chart it above."""
    columns, rows = summary.table.columns, list(summary.table.rows)
    if not rows:
        return
    span, heading_row = _ALL - len(columns) + 1, page.rows + 1
    places = dict(zip(columns, (1, *range(span + 1, _ALL + 1)), strict=True))
    cells_of = RowCells(columns, [sum(page.widths[:span]), *page.widths[span:]])
    lines = [heading_cells(columns), *map(cells_of, rows)]

    # Long names would crowd the bars out. The chart then reads short ones from a hidden column.
    names = next(iter(columns))
    labels = [_chart_label(str(row[names])) for row in rows[: summary.chart.rows]]
    charted = [{**row, names: label} for row, label in zip(rows, labels, strict=False)]
    if charted != rows[: len(charted)]:
        places[names] = _ALL + 1
        page.worksheet.column_dimensions[get_column_letter(_ALL + 1)].hidden = True
        for line, label in zip(lines[1:], labels, strict=False):
            line.append(Cell(label, Style()))

    for name, *figures in lines:
        page.add([name._replace(span=span), *figures], _ROW_HEIGHT)
    if charted:
        table = replace(summary.table, rows=charted)
        chart = bar_chart(summary.chart, table, page.worksheet, heading_row, places)
        left = (_LABEL_COLUMNS + 1, _CHART_GAP) if summary.figures else (0, 0)
        corners = AnchorMarker(*left, chart_top), AnchorMarker(_ALL, 0, heading_row - 2)
        chart.anchor = TwoCellAnchor("twoCell", *corners)
        page.worksheet.add_chart(chart)


def _chart_label(name: str) -> str:
    """Shorten a long name in its middle, since names tend to differ at one of their ends."""
    name, half = shown(name), _LONGEST_CHART_LABEL // 2
    return name if len(name) <= _LONGEST_CHART_LABEL else f"{name[:half]}…{name[1 - half :]}"
