"""A file as columns under a header, without the title above and the total below."""

import json
import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain, count, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecore.errors import InputError
from lifecore.records.wording import suggestion
from tasks.intake.files.cells import Cell, as_text, is_absent, is_total
from tasks.intake.files.date_cells import parse_day
from tasks.intake.files.grid import Grid, Row
from tasks.intake.files.number_cells import is_number, likely_mark, parse_number, shown_mark
from tasks.intake.files.sheet_errors import Signs
from tasks.settings import Spelling

HEADER_DEPTH = 50
UNIT = re.compile(r"[(\[]\D*[)\]]")


@dataclass(frozen=True)
class FileTable:
    name: str
    headers: tuple[str, ...]
    """As written; "" for a column without one."""
    columns: tuple[Sequence[Cell], ...]
    row_numbers: Sequence[int]
    settings: Spelling
    delimiter: str | None
    notes: tuple[str, ...]
    """What was assumed or skipped. Show these to the user."""
    total: Row = ()
    """The row of totals that was skipped."""
    from_1904: bool = False
    title: str = ""
    """The text above the header."""
    units: Row = ()
    """The row of units of measure that was skipped."""
    signs: Signs = field(default_factory=dict)
    _codes: dict[int, tuple[NDArray[np.int32], list[Cell]]] = field(default_factory=dict)

    @property
    def listed_headers(self) -> str:
        return ", ".join(filter(None, self.headers)) or "no header"

    def find(self, header: str) -> int | None:
        """The index of the column with this header, in any case and spacing."""
        if header in self.headers:
            return self.headers.index(header)
        keys = [header_key(own) for own in self.headers]
        return keys.index(header_key(header)) if header_key(header) in keys else None

    def require(self, header: str, named_by: str) -> int:
        at = self.find(header)
        if at is None:
            raise InputError(
                f"{self.name} has no header {header!r}, which {named_by} names. "
                + suggestion(header, self.headers)
            )
        return at

    def rough_numbers(self, column: int) -> NDArray[np.float64]:
        """Read a column as well as can be without asking the user. What is no number is 0."""
        mark = self.settings.decimal_mark or shown_mark(self.distinct(column)) or "."
        return np.array(self.converted(column, lambda cell: parse_number(cell, mark) or 0), float)

    def unit_of(self, column: int) -> str:
        return as_text(self.units[column]) if column < len(self.units) else ""

    def origin(self, row: int) -> tuple[str, str]:
        """A row's place in the file, and its content there as JSON."""
        cells = zip(self.headers, (as_text(column[row]) for column in self.columns), strict=True)
        content = json.dumps({header: cell for header, cell in cells if header}, ensure_ascii=False)
        return f"{self.name} row {self.row_numbers[row]}", content

    def distinct(self, column: int) -> list[Cell]:
        return self._coded(column)[1]

    def converted(self, column: int, convert: Callable[[Cell], object]) -> NDArray[Any]:
        """Each distinct cell is converted once."""
        codes, cells = self._coded(column)
        return np.fromiter(map(convert, cells), object, len(cells))[codes]

    def _coded(self, column: int) -> tuple[NDArray[np.int32], list[Cell]]:
        if column not in self._codes:
            cells, code = self.columns[column], defaultdict[Cell, int](count().__next__)
            self._codes[column] = np.fromiter(map(code.__getitem__, cells), np.int32), [*code]
        return self._codes[column]

    def texts(self, column: int) -> list[str]:
        return [as_text(cell) for cell in self.columns[column]]

    def decimal_mark(self, column: int, whole: bool = False, others: Collection[int] = ()) -> str:
        """The settings' mark, or the one that this column shows, or else the `others`."""
        cells = self.distinct(column)
        place = f"{self.name}, column {self.headers[column] or column + 1}"
        return (
            self.settings.decimal_mark
            or shown_mark(cells)
            or shown_mark(cell for other in others for cell in self.distinct(other))
            or likely_mark(cells, self.delimiter, whole, place)
        )

    def numbers(self, column: int) -> list[float | None]:
        """A column's numbers, with None for an empty cell. Anything else is an error."""
        mark = self.decimal_mark(column)
        values = [parse_number(cell, mark) for cell in self.columns[column]]
        wrong = [
            f"{self.name} row {row}: {as_text(cell)!r} is not a number. Correct it."
            for row, cell, value in zip(self.row_numbers, self.columns[column], values, strict=True)
            if value is None and not is_absent(cell)
        ]
        if wrong:
            more = [f"... and {len(wrong) - 20:,} more."] if len(wrong) > 20 else []
            raise InputError("\n".join(wrong[:20] + more))
        return values


def table_of(grid: Grid, settings: Spelling, is_known: Callable[[str], bool]) -> FileTable:
    """A file's columns. The header is the row with most cells that `is_known` accepts.

    If there is none, it is the last row of words above the first row of values; a file that starts
    with values has empty headers.
    """
    top = _find_header(grid.rows[:HEADER_DEPTH], is_known)
    header = grid.rows[top] if top >= 0 else ("",) * max(map(len, grid.rows))
    rows, numbers, notes, total, units = _body(grid, top, header)
    cells = np.full((len(rows), len(header)), "", dtype=object)
    widths = np.fromiter(map(len, rows), np.int64, len(rows))
    filled = np.fromiter(chain.from_iterable(rows), object, int(widths.sum()))
    cells[np.arange(len(header)) < widths[:, None]] = filled
    columns = tuple(column.tolist() for column in cells.T)
    title = " ".join(map(as_text, chain.from_iterable(grid.rows[: max(top, 0)])))
    how = settings, grid.delimiter, notes, total, grid.from_1904, title, units, grid.signs
    return FileTable(grid.name, tuple(map(as_text, header)), columns, numbers, *how)


def header_key(header: str) -> str:
    """A header as a column name: `Ship Date`, `shipDate` and `ship-date` give `ship_date`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return "_".join(re.findall(r"[^\W_]+", words.casefold()))


def _find_header(rows: Sequence[Row], is_known: Callable[[str], bool]) -> int:
    known = [
        len({cell for cell in row if isinstance(cell, str) and is_known(cell)}) for row in rows
    ]
    if max(known):
        return max(range(len(rows)), key=lambda index: (known[index], len(rows[index]), -index))
    has_value = [any(map(_is_value, row)) for row in rows]
    for index in range(len(rows) - 1):
        below = rows[index + 1]
        under_header = index > 0 and len(rows[index - 1]) >= len(below)
        if not has_value[index] and has_value[index + 1] and len(rows[index]) >= len(below):
            return index - 1 if under_header and is_units_row(rows[index], below) else index
    return -1 if has_value[0] else 0


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or parse_day(cell, "dmy") is not None


def is_units_row(row: Row, below: Row) -> bool:
    """Whether a row holds only units of measure: in brackets, or short words above some numbers."""
    pairs = [(as_text(cell), under) for cell, under in zip_longest(row, below, fillvalue="")]
    filled = [(text, under) for text, under in pairs if text]
    words = all(re.fullmatch(r"\D{1,10}", text) and is_number(under) for text, under in filled)
    return all(UNIT.fullmatch(text) for text, _ in filled) or (words and len(filled) < len(pairs))


def footnotes_start(grid: Grid, top: int) -> int:
    """Where lone texts begin that end the file, after a blank row or a total."""
    start = len(grid.rows)
    while start > top + 2 and len(row := grid.rows[start - 1]) == 1 and not _is_value(row[0]):
        start -= 1
    if start == len(grid.rows) or len(grid.rows[start - 1]) == 1:
        return len(grid.rows)
    after_blank = grid.row_numbers[start] > grid.row_numbers[start - 1] + 1
    return start if after_blank or _is_total_row(grid.rows[start - 1]) else len(grid.rows)


def footnote_notes(grid: Grid, start: int) -> list[str]:
    return [
        f"{grid.name} row {n} is a footnote, and was skipped." for n in grid.row_numbers[start:]
    ]


def _body(
    grid: Grid, top: int, header: Row
) -> tuple[list[Row], Sequence[int], tuple[str, ...], Row, Row]:
    rows, numbers, notes = [], array("l"), list(grid.notes)
    total: Row = ()
    units: Row = ()
    last = footnotes_start(grid, top) - 1
    notes += footnote_notes(grid, last + 1)
    for index in range(top + 1, last + 1):
        row, number = grid.rows[index], grid.row_numbers[index]
        if row == header:
            continue
        if 0 < index == top + 1 < last and is_units_row(row, grid.rows[index + 1]):
            notes.append(f"{grid.name} row {number} holds units of measure, and was skipped.")
            units = row
        elif index == last and _is_total_row(row):
            notes.append(f"{grid.name} row {number} is a total, and was skipped.")
            total = row
        elif len(row) > len(header):
            raise InputError(
                f"{grid.name} row {number} has {len(row)} cells, but the header has {len(header)}. "
                "Give every column a header, and put quotes round a value that holds the separator."
            )
        else:
            rows.append(row)
            numbers.append(number)
    return rows, numbers, tuple(notes), total, units


def _is_total_row(row: Row) -> bool:
    words = [cell for cell in row if cell != "" and not is_number(cell)]
    return len(words) == 1 and is_total(words[0])
