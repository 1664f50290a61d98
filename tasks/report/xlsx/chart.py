"""The summary's bar chart. It is the spreadsheet's own, and reads the cells of a table."""

from collections.abc import Mapping, Sequence
from typing import Any

from openpyxl.chart import BarChart, Reference
from openpyxl.chart.axis import ChartLines
from openpyxl.chart.data_source import (
    AxDataSource,
    NumData,
    NumDataSource,
    NumFmt,
    NumRef,
    NumVal,
    StrData,
    StrRef,
    StrVal,
)
from openpyxl.chart.series import Series, SeriesLabel
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties, Paragraph, ParagraphProperties

from tasks.report.xlsx.cells import GREY, NAVY, RULE, shown
from tasks.report.xlsx.sheet import TEXT, WHOLE, Bars, Sheet

_OTHER_COLOURS = ("A9BBD0", "5F87B3")
_AXIS_FORMATS = (
    (1e10, '#,##0,,,"bn"'),
    (1e7, '#,##0,,"M"'),
    (1e6, '0.0,,"M"'),
    (1e5, '#,##0,"k"'),
    (10, WHOLE),
    (0, TEXT),
)
"""By the least size of the longest bar. They keep the axis's labels short enough not to touch."""


def bar_chart(
    bars: Bars, table: Sheet, worksheet: Any, heading_row: int, places: Mapping[str, int]
) -> Any:
    """Return the chart of a table whose columns stand at these `places` of the worksheet.

    It also holds a copy of the values, for viewers that do not look the cells up.
    """
    rows, chart = list(table.rows), BarChart(barDir="bar", gapWidth=60)

    def cells(key: str, first: int = 1, last: int = len(rows)) -> str:
        place = places[key]
        return str(Reference(worksheet, place, heading_row + first, place, heading_row + last))

    name, colours = next(iter(table.columns)), iter(_OTHER_COLOURS)
    for number, key in enumerate(bars.columns):
        values = [NumVal(n, v=row[key]) for n, row in enumerate(rows) if row[key] is not None]
        series = Series(idx=number, order=number, invertIfNegative=False)
        series.tx = SeriesLabel(_texts(cells(key, 0, 0), [table.columns[key][0]]))
        series.cat = AxDataSource(strRef=_texts(cells(name), [row[name] for row in rows]))
        series.val = NumDataSource(NumRef(cells(key), NumData(ptCount=len(rows), pt=values)))
        colour = NAVY if key == bars.main_column else next(colours)
        series.spPr = GraphicalProperties(solidFill=colour)
        chart.series.append(series)
    chart.visible_cells_only = False
    _dress(chart, bars, [row[key] or 0 for row in rows for key in bars.columns])
    return chart


def _texts(cells: str, texts: Sequence[object]) -> Any:
    values = [StrVal(number, shown(str(text))) for number, text in enumerate(texts)]
    return StrRef(cells, StrData(len(values), values))


def _dress(chart: Any, bars: Bars, values: Sequence[Any]) -> None:
    """Give the chart its title, legend and axes. The first row is at the top, as in the table."""
    chart.title, chart.roundedCorners, chart.varyColors = shown(bars.title), False, False
    chart.title.overlay = False
    for paragraph in chart.title.tx.rich.p:
        paragraph.pPr = _type(1100, NAVY, bold=True)
        paragraph.r[0].rPr = paragraph.pPr.defRPr
    chart.legend.position, chart.legend.overlay = "b", False
    names, amounts = chart.x_axis, chart.y_axis
    for part in (names, amounts, chart.legend):
        part.txPr = RichText(p=[Paragraph(pPr=_type(900, GREY), r=[])])
    rule = GraphicalProperties(ln=LineProperties(solidFill=RULE))
    names.delete = amounts.delete = False
    names.scaling.orientation, names.tickLblPos, names.tickLblSkip = "maxMin", "low", 1
    amounts.crosses, amounts.axPos = "max", "b"
    amounts.scaling.min = 0 if min(values) >= 0 else None
    largest = max(map(abs, values))
    form = next(form for least, form in _AXIS_FORMATS if largest >= least)
    amounts.numFmt = NumFmt(form, sourceLinked=False)
    amounts.majorGridlines = ChartLines(rule)
    names.spPr = amounts.spPr = chart.graphical_properties = rule
    if len(bars.columns) == 1:
        chart.legend = None


def _type(size: int, colour: str, *, bold: bool = False) -> Any:
    """Return the properties of a text whose size is in hundredths of a point."""
    return ParagraphProperties(defRPr=CharacterProperties(sz=size, b=bold, solidFill=colour))
