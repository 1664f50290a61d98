"""What stands round the rows of a file: its header, a row of units, footnotes and notices."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest

from lifecore.errors import InputError
from tasks.intake.files.cells import Cell, as_text, is_total
from tasks.intake.files.date_cells import parse_day
from tasks.intake.files.grid import Grid, Row
from tasks.intake.files.likeness import is_lone_text, lead
from tasks.intake.files.number_cells import is_number

HEADER_DEPTH = 50
UNIT = re.compile(r"[(\[](\D|0{3}|1[,. ]?000)*[)\]]")
_ROWS_OF_A_SHEET = (65_535, 65_536, 1_048_575, 1_048_576)
_CUT_SHORT = re.compile(
    r"(?=.*\b(data|rows?|records|results|export|report|daten|zeilen|données|datos|dati)\w*)"
    r".*(exceed\w* the (allowed|max|limit)|limit (was |has been )?(reached|exceeded)|truncat|"
    r"may have been omitted|\b(only|limited to) the first [\d,. ]+(rows|rec|res|lines)|"
    r"überschr[ei]+t|dépass|superad|superat)",
    re.IGNORECASE,
)


def find_header(rows: Sequence[Row], is_known: Callable[[str], bool]) -> int:
    """Return the index of the row with most cells that `is_known` accepts.

    If there is none, it is the last row of words above the first row of values, and -1 in a file
    that starts with values.
    """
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


def is_total_row(row: Row) -> bool:
    """Whether a row holds a word such as Total, and else only numbers."""
    words = [cell for cell in row if cell != "" and not is_number(cell)]
    return len(words) == 1 and is_total(words[0])


def footnotes_start(grid: Grid, top: int) -> int:
    """Where lone texts begin that end the file: sentences, or any after a blank row or a total."""
    start = len(grid.rows)
    while (
        start > top + 2 and is_lone_text(row := grid.rows[start - 1]) and not _is_value(lead(row))
    ):
        start -= 1
    refuse_cut_short(grid, (*range(top), *range(start, len(grid.rows))))
    if start == len(grid.rows) or len(grid.rows[start - 1]) == 1:
        return len(grid.rows)
    after_blank = grid.row_numbers[start] > grid.row_numbers[start - 1] + 1
    is_sentence = as_text(lead(grid.rows[start])).count(" ") > 2
    return (
        start
        if after_blank or is_sentence or is_total_row(grid.rows[start - 1])
        else len(grid.rows)
    )


def footnote_notes(grid: Grid, start: int) -> list[str]:
    return [
        f"{grid.name} row {n} is a footnote, and was skipped." for n in grid.row_numbers[start:]
    ]


def refuse_cut_short(grid: Grid, indices: Iterable[int]) -> None:
    """Stop if one of these rows is a program's notice that it did not export everything."""
    for index in indices:
        if _CUT_SHORT.match(text := " ".join(map(as_text, grid.rows[index])).strip()[:1000]):
            raise InputError(
                f"{grid.name} row {grid.row_numbers[index]} says that rows are missing: {text!r} "
                "Export the record in parts, such as a year at a time, and import each with "
                "--add. If none is missing, delete that row."
            )


def at_a_limit(grid: Grid, records: int) -> list[str]:
    """Warn of a file that ends just where programs cut their exports off."""
    sizes = records, grid.row_numbers[-1]
    if not any(size in _ROWS_OF_A_SHEET or (size and size % 10_000 == 0) for size in sizes):
        return []
    return [
        f"Warning: {grid.name} has {records:,} rows of data, and ends at a limit where exports "
        "are often cut off. Check that its last rows are the last in your system."
    ]
