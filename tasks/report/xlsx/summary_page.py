"""The summary on its worksheet: the headline, the figures beside a chart, and one short table."""

from collections.abc import Sequence

from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor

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
)
from tasks.report.xlsx.chart import bar_chart
from tasks.report.xlsx.page import Page
from tasks.report.xlsx.sheet import Figure, Summary

_WIDTHS = (25, *[12.5] * 7)
_ALL = len(_WIDTHS)
_LABEL_COLUMNS = 2
"""A figure's label takes so many columns. Its value takes the next, and the chart the others."""
_ROW_HEIGHT, _LEAST_CHART_ROWS = 18, 11
_TITLE = Style(vertical="center", bold=True, size=20, colour=NAVY)
_HEADLINE = Style(vertical="center", bold=True, size=18, colour=NAVY, fill=GOLD)
_STANDING = Style(vertical="center", wrap=True, fill="FFF6D9")


def write_summary(page: Page, summary: Summary, unprinted: Sequence[str]) -> None:
    """Fill the worksheet. Its last remark names the sheets that are `unprinted`."""
    page.set_widths(_WIDTHS)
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
    span, bottom = _ALL - len(columns) + 1, page.rows - 1
    cells_of = RowCells(columns, [sum(_WIDTHS[:span]), *_WIDTHS[span:]])
    heading_row = page.rows + 1
    for name, *figures in (heading_cells(columns), *map(cells_of, rows)):
        page.add([name._replace(span=span), *figures], _ROW_HEIGHT)
    if summary.chart.rows:
        places = dict(zip(columns, (1, *range(span + 1, _ALL + 1)), strict=True))
        chart = bar_chart(summary.chart, summary.table, page.worksheet, heading_row, places)
        corners = (
            AnchorMarker(_LABEL_COLUMNS + 1, 150_000, chart_top),
            AnchorMarker(_ALL, 0, bottom),
        )
        chart.anchor = TwoCellAnchor("twoCell", *corners)
        page.worksheet.add_chart(chart)
