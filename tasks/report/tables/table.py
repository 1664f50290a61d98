"""A titled table in words. The terminal prints it, and the report sets it in HTML."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tasks.report.output import Row, harmless, is_figure, print_table, print_text


@dataclass(frozen=True)
class Shaded:
    """A cell of a heat map."""

    figure: str
    shade: int
    """From 0, far below what is usual, over 3 to 6, far above it."""
    is_projected: bool


@dataclass(frozen=True)
class WithCommand:
    """A name in a table, which leads to the command that lists its claims."""

    name: str
    command: str


@dataclass(frozen=True)
class ReportTable:
    title: str
    rows: Sequence[Row] = ()
    """A row may leave columns out. A column that is empty in every row is not shown."""
    remarks: Sequence[str] = ()
    wide: bool = False
    """True to take the whole width of a page, however few its columns."""
    listing: str = ""
    """Text to be copied, whose lines are never wrapped."""
    guide: str = ""
    """How to read any table of this kind. Only a page gives it, and only once."""

    def __bool__(self) -> bool:
        return bool(self.rows or self.remarks)

    @property
    def columns(self) -> list[str]:
        names = dict.fromkeys(name for row in self.rows for name in row)
        return [name for name in names if any(row.get(name) not in (None, "") for row in self.rows)]

    @property
    def is_heat_map(self) -> bool:
        return any(isinstance(value, Shaded) for row in self.rows for value in row.values())

    @property
    def numeric(self) -> set[str]:
        """The columns that hold any figure."""
        return {
            name for name in self.columns if any(_is_numeric(row.get(name)) for row in self.rows)
        }


def _is_numeric(value: object) -> bool:
    return is_figure(value) or isinstance(value, Shaded)


def print_tables(tables: Iterable[ReportTable]) -> None:
    for table in filter(None, tables):
        print_text(table.title, bold=True)
        if columns := table.columns:
            print_table([{name: row.get(name) for name in columns} for row in table.rows], columns)
        if table.listing:
            print(harmless(table.listing), end="\n\n")
        for remark in table.remarks:
            print_text(remark)
        print()
