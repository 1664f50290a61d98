"""A file as columns under a header, without its titles, headings and totals."""

import json
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress, count, groupby
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from lifecore.errors import InputError
from lifecore.records.wording import column_key, suggestion
from tasks.intake.files.cells import Cell, as_text, is_absent
from tasks.intake.files.grid import Grid, Row
from tasks.intake.files.layout import DESCRIPTION, HEADING, TOTAL, Layout
from tasks.intake.files.likeness import cell_at, filled, lead
from tasks.intake.files.margins import HEADER_DEPTH, at_a_limit, find_header
from tasks.intake.files.number_cells import likely_mark, parse_number, shown_mark
from tasks.intake.files.sheet_errors import Signs
from tasks.intake.files.totals import SkippedRow
from tasks.settings import Spelling

Places = Mapping[str, Sequence[int]]
"""For each column of a source table that a file has, its positions there."""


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
    totals: Sequence[SkippedRow] = ()
    """The totals and headings that were skipped."""
    from_1904: bool = False
    title: str = ""
    """The text above the header."""
    descriptions: Sequence[Row] = ()
    """The rows below the header that describe the columns, as by their units of measure."""
    signs: Signs = field(default_factory=dict)
    merged: Collection[tuple[int, int]] = ()
    """The row number and column of each cell that lies under a merged one."""
    _codes: dict[int, tuple[NDArray[np.int32], list[Cell]]] = field(default_factory=dict)

    @property
    def listed_headers(self) -> str:
        return ", ".join(filter(None, self.headers)) or "no header"

    def find(self, header: str) -> int | None:
        """The index of the column with this header, in any case and spacing."""
        if header in self.headers:
            return self.headers.index(header)
        keys = [column_key(own) for own in self.headers]
        return keys.index(column_key(header)) if column_key(header) in keys else None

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

    def with_unit(self, column: int) -> str:
        """Return a header, and in brackets what the rows below it say of its column."""
        unit = " ".join(as_text(cell_at(row, column)) for row in self.descriptions).strip()
        return f"{self.headers[column]} ({unit})" if unit else self.headers[column]

    def origin(self, row: int) -> tuple[str, str]:
        """A row's place in the file, and its content there as JSON."""
        cells = zip(self.headers, (as_text(column[row]) for column in self.columns), strict=True)
        content = json.dumps({header: cell for header, cell in cells if header}, ensure_ascii=False)
        return f"{self.name} row {self.row_numbers[row]}", content

    def changed(self, *notes: str, **fields: Any) -> "FileTable":
        """Return a copy with other fields and further notes. Its distinct cells are found anew."""
        own = (f"{self.name}: {note}" for note in notes)
        return replace(self, notes=(*self.notes, *own), _codes={}, **fields)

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
        is_text = self.delimiter is not None  # Delimited files have no other cells.
        return list(cast(Any, self.columns[column]) if is_text else self.converted(column, as_text))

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
    """A file's columns, under the row with most cells that `is_known` accepts as headers."""
    top = find_header(grid.rows[:HEADER_DEPTH], is_known)
    header = grid.rows[top] if top >= 0 else ("",) * max(map(len, grid.rows))
    layout = Layout(grid, top)
    is_record = np.isin(np.arange(len(grid.rows)), layout.records()).tolist()
    rows = list(compress(grid.rows, is_record))
    numbers = array("l", compress(grid.row_numbers, is_record))
    widths = np.fromiter(map(len, rows), np.int64, len(rows))
    for row in np.flatnonzero(widths > len(header))[:1]:
        raise InputError(
            f"{grid.name} row {numbers[row]} has {widths[row]} cells, but the header has "
            f"{len(header)}. Give every column a header, and put quotes round a value that holds "
            "the separator."
        )
    cells = np.full((len(rows), len(header)), "", dtype=object)
    cells[np.arange(len(header)) < widths[:, None]] = np.fromiter(
        chain.from_iterable(rows), object, int(widths.sum())
    )
    headers, columns = [*map(as_text, header)], [column.tolist() for column in cells.T]
    _add_headings(headers, columns, layout.rows_of(HEADING))
    return FileTable(
        *(grid.name, tuple(headers), tuple(columns), numbers, settings, grid.delimiter),
        notes=(*grid.notes, *layout.notes(), *at_a_limit(grid, len(rows))),
        totals=layout.rows_of(TOTAL, HEADING),
        from_1904=grid.from_1904,
        title=" ".join(map(as_text, chain.from_iterable(grid.rows[: max(top, 0)]))),
        descriptions=[row.cells for row in layout.rows_of(DESCRIPTION)],
        signs=grid.signs,
        merged=grid.merged,
    )


def positions_of(places: Places, names: Iterable[str]) -> list[int]:
    """List the positions of those of these columns that the file has."""
    return [at for name in names for at in places.get(name, ())]


def _add_headings(
    headers: list[str], columns: list[list[Cell]], headings: list[SkippedRow]
) -> None:
    """Give each record its headings, since they may name its product or status.

    A heading goes into its own column, if that is otherwise empty. Else it gets a new one: `Model`
    for `Model: Fan`, and `Heading` for `Fan`, with `Heading 2` for the level above that.
    """
    empty = {at for at, cells in enumerate(columns) if headings and headers[at] and not any(cells)}
    found = defaultdict[str, dict[int, str]](dict)
    for position, together in groupby(headings, lambda heading: heading.position):
        for level, heading in enumerate(reversed([*together]), 1):
            at, text = min(filled(heading.cells)), as_text(lead(heading.cells))
            label, _, name = re.sub(r" \(\d+\)$", "", text).rpartition(": ")
            header = label or (headers[at] if at in empty and level == 1 else f"Heading {level}")
            found[header.removesuffix(" 1")][position] = name
    for header, names in found.items():
        starts, size = [0, *names], len(columns[0])
        cells = np.repeat(
            np.array(["", *names.values()], object), np.diff([*starts, size])
        ).tolist()
        if header not in headers:
            headers.append(header)
            columns.append(cells)
        elif headers.index(header) in empty:
            columns[headers.index(header)] = cells
