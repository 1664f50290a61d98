"""Delimited text as numbered rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, islice
from typing import Any

import numpy as np

from lifecore.errors import InputError
from tasks.intake.files.cells import Cell, cell_name, tidy

Rows = Iterator[tuple[int, Iterable[Cell]]]
LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)")
END = "\0"
"""Put after the last line, it shows whether a quotation mark was left open and swallowed it."""
LARGE = 2_000_000
"""From so many characters on, Arrow's speed makes up for the time that it takes to load."""


def split(text: str, delimiter: str, name: str) -> Rows:
    return (len(text) > LARGE and by_columns(text, delimiter)) or by_rows(text, delimiter, name)


def by_rows(text: str, delimiter: str, name: str) -> Rows:
    shared_tidy = cache(tidy)
    number = 0
    try:
        for cells in _rows(text, delimiter):
            if cells == [END]:
                return
            if _is_open(cells):
                break
            number += 1
            yield number, map(shared_tidy, cells)
    except csv.Error:
        if not _is_open(cells := _whole_row(text, delimiter, number)):
            size, column = max((len(cell), at) for at, cell in enumerate(cells))
            raise InputError(
                f"{name} row {number + 1}: cell {cell_name(number + 1, column)} is too long. "
                f"It has {size:,} characters, and the limit is {csv.field_size_limit():,}. "
                "Shorten it, or leave that column out."
                + " If it holds other rows, mend its quotation marks."
                * ("\n" in cells[column])
            ) from None
    raise InputError(f"{name} row {number + 1}: a quotation mark is never closed. Close it.")


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = chain((line[0] for line in LINE.finditer(text + "\n")), END)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _is_open(cells: list[str]) -> bool:
    return bool(cells) and cells[-1].endswith(END)


def _whole_row(text: str, delimiter: str, skipped: int) -> list[str]:
    """The row that passed the limit on a cell's length, which holds for the whole process."""
    limit = csv.field_size_limit(len(text) + 2)
    try:
        return next(islice(_rows(text, delimiter), skipped, None))
    finally:
        csv.field_size_limit(limit)


def by_columns(text: str, delimiter: str) -> Rows | None:
    """The same rows, perhaps with further empty cells, and in a fraction of the time. None for
    text on which the two ways could differ."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    if text.startswith(" ") or any(
        f'{before} "' in text for before in (delimiter, " ", "\n", "\r")
    ):
        return None
    sample = csv.reader(io.StringIO(text[:100_000], None), delimiter=delimiter)
    try:
        names = [str(at) for at in range(max(Counter(map(len, sample)).most_common(1)[0][0], 2))]
    except csv.Error:
        return None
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
    columns = []
    for column in table.columns:
        coded = column.dictionary_encode().combine_chunks()
        texts = coded.dictionary.to_pylist()
        if max(map(len, chain(texts, odd.values())), default=0) > csv.field_size_limit():
            return None
        distinct = np.array([*map(tidy, texts)], dtype=object)
        columns.append(distinct[coded.indices.to_numpy()].tolist())
    rows = zip(*columns, strict=True)
    return (
        (n, next(by_rows(odd[n], delimiter, ""))[1] if n in odd else next(rows))
        for n in range(1, table.num_rows + len(odd) + 1)
    )
