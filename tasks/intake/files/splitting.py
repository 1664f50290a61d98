"""Delimited text as numbered rows of cells. No stray quotation mark may swallow any of them."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, count
from statistics import mode, multimode
from typing import Any

import numpy as np

from lifecore.errors import InputError
from tasks.intake.files import limits
from tasks.intake.files.cells import Cell, cell_name, tidy
from tasks.intake.files.number_cells import is_number

Rows = Iterator[tuple[int, Iterable[Cell]]]
LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)")
END = "\0"
"""Put after the last line, it shows whether a quotation mark was left open and swallowed it."""
LARGE = 2_000_000
"""From so many characters on, Arrow's speed makes up for the time that it takes to load."""
csv.field_size_limit(2 * limits.MAX_BYTES)  # Its own error would not say which cell is too long.


def split(text: str, delimiter: str, name: str) -> Rows:
    return (len(text) > LARGE and by_columns(text, delimiter)) or by_rows(text, delimiter, name)


def by_rows(text: str, delimiter: str, name: str) -> Rows:
    lines, form = [*LINE.findall(text + "\n"), END], _RowForm(text, delimiter)
    reader, shared_tidy = _reader(lines, delimiter), cache(tidy)
    at = skipped = 0  # The line on which this row starts, and that on which the reader did.
    for number in count(1):
        if (cells := next(reader)) == [END]:
            return
        end = skipped + reader.line_num
        is_odd = (end > at + 1 or len(cells) < form.width) and '"' in lines[at]
        if is_odd and form.has_stray(lines[at:end][:200], cells, f"{name} row {number}"):
            cells, end, skipped = form.split(lines[at]), at + 1, at + 1
            reader = _reader(map(lines.__getitem__, range(end, len(lines))), delimiter)
        may_be_long = is_odd or len(lines[at]) > limits.MAX_CELL_LENGTH
        if may_be_long and len(longest := max(cells, key=len)) > limits.MAX_CELL_LENGTH:
            raise InputError(
                f"{name} row {number}: cell {cell_name(number, cells.index(longest))} is too long. "
                f"It has {len(longest):,} characters, and the limit is {limits.MAX_CELL_LENGTH:,}. "
                "Shorten it, or leave that column out."
            )
        yield number, map(shared_tidy, cells)
        at = end


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


class _RowForm:
    """What a file's first lines show: how many cells a row has, and which of them hold figures."""

    def __init__(self, text: str, delimiter: str) -> None:
        lines = LINE.findall(text[:100_000] + "\n")[:200]
        rows = [row for row in _reader(lines, delimiter) if len(row) > 1]
        self.delimiter, self.width = delimiter, max(multimode(map(len, rows)), default=1)
        self.is_ragged = sum(len(row) < self.width for row in rows) > 1
        self.uses_quotes = re.search(
            rf'[{delimiter}\n]"[^"\r\n]*"[{delimiter}\r\n]', "".join(lines)
        )
        rows += [self.split(line) for line in lines if '"' not in line]
        found = [[*map(_kind, row)] for row in rows if len(row) == self.width]
        columns = enumerate(zip(*filter(any, found), strict=True))
        self.figures = {at: kind for at, column in columns if (kind := mode(column))}

    def split(self, line: str) -> list[str]:
        """Split at every delimiter, whatever the marks."""
        return [re.sub(r'^"([^"]*)"$', r"\1", cell.strip()) for cell in line.split(self.delimiter)]

    def has_stray(self, lines: list[str], cells: list[str], place: str) -> bool:
        """Tell whether lines that the marks make into these cells are rather rows by themselves."""
        alone = [self.split(line) for line in lines if line.strip("\r\n\0")]
        first, rows, is_open = alone[0], [*map(self._is_row, alone)], cells[-1].endswith(END)
        if is_open:  # If the file quotes its cells, a last row that is open was cut off.
            unclear = bool(self.uses_quotes) and sum(rows) < 2
        elif any(rows[1:]) and any(map(self.may_hide_rows, cells, count())):
            unclear = len(cells) == self.width and bool(self.uses_quotes or not all(rows))
        elif len(lines) == 1 and rows[0] and len(first) == self.width:
            gain = self._figures_in(first) - self._figures_in(cells)
            if gain < 0 or (gain == 0 and self.is_ragged):
                return False
            unclear = gain == 0
        else:
            return False
        in_figure = any(cell[:1] == '"' and at in self.figures for at, cell in enumerate(first))
        if unclear or in_figure or not rows[0] or len(first) > self.width:
            cause = "is never closed" if is_open else "may hide other cells or rows"
            raise InputError(f"{place}: a quotation mark {cause}. Close it there, or remove it.")
        return True

    def may_hide_rows(self, cell: str, column: int) -> bool:
        """Tell whether a cell of several lines holds much of a row, with figures in place."""
        lines = re.split("[\r\n]", self.delimiter * column + cell)
        found = sum(self._figures_in(line.split(self.delimiter)) for line in lines)
        is_wide = cell.count(self.delimiter) >= self.width - 1
        return len(lines) > 1 and found > 0 and (is_wide or 2 * found >= len(self.figures))

    def _figures_in(self, cells: list[str]) -> int:
        return sum(_kind(cell) == self.figures.get(at) for at, cell in enumerate(cells))

    def _is_row(self, cells: list[str]) -> bool:
        """A row has most of the figures, or else all its cells and no words where figures go."""
        found = self._figures_in(cells) if len(cells) > 1 else 0
        return 2 * found > len(self.figures) or (
            len(cells) == self.width and 0 < found == sum(cells[at] != "" for at in self.figures)
        )


def _kind(cell: str) -> str:
    """Tell a date, and a number or a code with a digit, from words, which give ""."""
    if not re.fullmatch(r'[^"\d]*\d[^"]*', cell := cell.strip()):
        return ""
    is_date = re.match(r"\d+[-./ ]\w+[-./ ]\d\d", cell)
    return "date" if is_date else "figure" if " " not in cell or is_number(cell) else ""


def by_columns(text: str, delimiter: str) -> Rows | None:
    """The same rows, perhaps with further empty cells, and in a fraction of the time. None for
    text on which the two ways could differ."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    if text.startswith(" ") or any(
        f'{before} "' in text for before in (delimiter, " ", "\n", "\r")
    ):
        return None
    form = _RowForm(text, delimiter)
    names = [str(at) for at in range(max(form.width, 2))]
    odd: dict[int, str] = {}

    def keep(row: Any) -> str:
        odd[row.number] = row.text
        return "skip"

    try:
        table = arrow.read_csv(
            pa.BufferReader((text + "\n" + END).encode()),
            arrow.ReadOptions(column_names=names, use_threads=False),
            arrow.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=keep,
            ),
            arrow.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            memory_pool=pa.system_memory_pool(),  # The default one keeps what it is given back.
        )
    except pa.ArrowException:
        return None
    if odd.pop(table.num_rows + len(odd), None) != END:  # A quotation mark was left open.
        return None
    quoted = [row for row in odd.values() if '"' in row]
    if any(row.count(delimiter) >= len(names) - 1 or re.search("[\r\n]", row) for row in quoted):
        return None  # A stray mark may have cut the row short.
    columns = []
    for at, column in enumerate(table.columns):
        coded = column.dictionary_encode().combine_chunks()
        texts = coded.dictionary.to_pylist()
        if max(map(len, chain(texts, odd.values())), default=0) > limits.MAX_CELL_LENGTH:
            return None
        if any(form.may_hide_rows(cell, at) for cell in texts if "\n" in cell or "\r" in cell):
            return None
        distinct = np.array([*map(tidy, texts)], dtype=object)
        columns.append(distinct[coded.indices.to_numpy()].tolist())
    rows = zip(*columns, strict=True)
    return (
        (n, map(tidy, next(_reader([odd[n]], delimiter))) if n in odd else next(rows))
        for n in range(1, table.num_rows + len(odd) + 1)
    )
