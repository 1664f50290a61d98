"""Delimited text as numbered rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from statistics import mode
from typing import Any

import numpy as np

from lifecore.errors import InputError
from tasks.intake.files import limits
from tasks.intake.files.cells import Cell, cell_name, tidy

Rows = Iterator[tuple[int, Iterable[Cell]]]
LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)")
LARGE = 2_000_000
"""From so many characters on, Arrow's speed makes up for the time that it takes to load."""
csv.field_size_limit(limits.MAX_BYTES)  # Its own error would not say which cell is too long.


def split(text: str, delimiter: str, name: str) -> Rows:
    """The text must have no stray quotation marks."""
    return (len(text) > LARGE and by_columns(text, delimiter)) or by_rows(text, delimiter, name)


def by_rows(text: str, delimiter: str, name: str) -> Rows:
    shared_tidy, lines = cache(tidy), (line[0] for line in LINE.finditer(text + "\n"))
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for number, cells in enumerate(rows, 1):
        if len(longest := max(cells, key=len, default="")) > limits.MAX_CELL_LENGTH:
            raise InputError(
                f"{name} row {number}: cell {cell_name(number, cells.index(longest))} is too long. "
                f"It has {len(longest):,} characters, and the limit is {limits.MAX_CELL_LENGTH:,}. "
                "Shorten it, or leave that column out."
            )
        yield number, map(shared_tidy, cells)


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
    names = [str(at) for at in range(max(mode(map(len, sample)), 2))]
    odd: dict[int, str] = {}

    def keep(row: Any) -> str:
        odd[row.number] = row.text
        return "skip"

    try:
        table = arrow.read_csv(
            pa.BufferReader((text + "\n").encode()),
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
    columns = []
    for column in table.columns:
        coded = column.dictionary_encode().combine_chunks()
        texts = coded.dictionary.to_pylist()
        if max(map(len, chain(texts, odd.values())), default=0) > limits.MAX_CELL_LENGTH:
            return None
        distinct = np.array([*map(tidy, texts)], dtype=object)
        columns.append(distinct[coded.indices.to_numpy()].tolist())
    rows = zip(*columns, strict=True)
    return (
        (n, next(by_rows(odd[n], delimiter, ""))[1] if n in odd else next(rows))
        for n in range(1, table.num_rows + len(odd) + 1)
    )
