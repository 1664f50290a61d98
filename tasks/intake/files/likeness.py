"""What the records of a file look like, so that other rows can be told from them."""

import re
from collections.abc import Collection, Sequence
from itertools import zip_longest

from tasks.intake.files.cells import Cell, as_text, is_absent, is_total
from tasks.intake.files.date_cells import is_day
from tasks.intake.files.grid import Row
from tasks.intake.files.number_cells import is_number

_SAMPLE = 100


class Likeness:
    """A sample of records: the rows that have a value in the `anchor`, and are no plain totals.

    The anchor is the fullest column of dates, or in a file without dates that of numbers.
    """

    def __init__(self, rows: Sequence[Row]) -> None:
        sample = [
            row
            for row in (*rows[:_SAMPLE], *rows[_SAMPLE :: len(rows) // _SAMPLE + 1])
            if as_text(lead(row)).strip("*") and not is_total(lead(row))
        ]
        figures = [[*filter(has_figure, cells)] for cells in zip_longest(*sample, fillvalue="")]
        ranks = [(2 * sum(map(is_day, own[:20])) > len(own[:20]), len(own)) for own in figures]
        self.anchor = ranks.index(max(ranks)) if ranks else 0
        self.is_dated = bool(ranks) and max(ranks)[0]
        self._is_anchor = is_day if self.is_dated else has_figure
        records = (row for row in sample if self._is_anchor(cell_at(row, self.anchor)))
        self.cells = dict(enumerate(map(set, zip_longest(*records, fillvalue=""))))
        self._patterns = {at: set(map(_pattern, cells)) for at, cells in self.cells.items()}

    def odd_anchors(self, cells: Collection[Cell]) -> set[Cell]:
        """Return those that are no anchor of a record. Only a few are parsed, to save time."""
        lengths = {len(str(cell)) for cell in self.cells.get(self.anchor, ())}
        texts = (cell for cell in cells if isinstance(cell, str))
        unusual = (text for text in texts if len(text) not in lengths or not has_figure(text[-4:]))
        return {text for text in unusual if not self._is_anchor(text)}

    def fits(self, at: int, cell: Cell) -> bool:
        """Tell whether a record has a cell with this pattern of letters and digits there."""
        return _pattern(cell) in self._patterns.get(at, ())

    def fills(self, at: int) -> bool:
        return self.cells.get(at, {""}) != {""}

    def holds_words(self, at: int) -> bool:
        return any(cell and not has_figure(cell) for cell in self.cells.get(at, ()))

    def is_foreign(self, row: Row) -> bool:
        """Tell whether a row has gaps, and starts with a text that no record would have there."""
        is_text = not (is_number(cell := lead(row)) or is_absent(cell))
        return is_text and not self.fits(min(filled(row)), cell) and self.gaps(row) > 0

    def gaps(self, row: Row) -> int:
        """Count the cells that every record has, and this row lacks."""
        return sum(cell_at(row, at) == "" and "" not in own for at, own in self.cells.items())


def cell_at(row: Row, at: int) -> Cell:
    return row[at] if at < len(row) else ""


def filled(row: Row) -> dict[int, Cell]:
    return {at: cell for at, cell in enumerate(row) if cell != ""}


def lead(row: Row) -> Cell:
    """Return a row's first cell that holds something."""
    return row[0] or next(filter(None, row), "")


def is_lone_text(row: Row) -> bool:
    return len(filled(row)) == 1 and not is_number(lead(row))


def has_figure(cell: Cell) -> bool:
    return not isinstance(cell, str) or re.search(r"\d", cell) is not None


def has_date(row: Row) -> bool:
    return any(is_day(cell) and not is_number(cell) for cell in row)


def _pattern(cell: Cell) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]", "a", as_text(cell)))
