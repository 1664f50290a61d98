"""What a workbook is to hold: sheets of one table each, and a summary in front of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from tasks.report.output import Row

TEXT, WHOLE, NUMBER, PERCENT = "General", "#,##0", "#,##0.0", "0.0%"
MONEY, DAY, MONTH = "#,##0.00", "yyyy-mm-dd", "yyyy-mm"
FORMAT = "number format"
"""A row may give under this key the format of its numbers, in place of their columns'."""
IS_TOTAL = "is a total"
"""A row that is true under this key stands out from the others."""
MARKED = "marked column"
"""A row may give under this key the column of its cell that is marked as the figure to book."""

Columns = Mapping[str, tuple[str, str]]
"""For each key of the rows, its heading and its number format."""


@dataclass(frozen=True)
class Formula:
    """A formula of our own, without its equals sign. It never holds a user's text."""

    text: str


@dataclass(frozen=True)
class Sheet:
    """A table whose headings are in the first row, with remarks under it."""

    title: str
    columns: Columns
    rows: Iterable[Row]
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class Figure:
    """One labelled number of the summary."""

    label: str
    value: float | None
    number_format: str
    is_total: bool = False


@dataclass(frozen=True)
class Bars:
    """A chart with a group of bars for each of the first rows of the summary's table."""

    title: str
    columns: Sequence[str]
    """The keys of the columns that are drawn."""
    main_column: str
    rows: int


@dataclass(frozen=True)
class Summary:
    """The first sheet, which prints on one page. Its parts stand in the order of these fields."""

    title: str
    subtitle: str
    headline: Figure
    standing: Sequence[str]
    """What must be read with the headline, such as whether it is booked."""
    warnings: Sequence[str]
    figures: Mapping[str, Sequence[Figure]]
    """The lists of figures beside the chart, by their headings."""
    chart: Bars
    table: Sheet
    """Its first column names the rows, and at most seven follow."""
