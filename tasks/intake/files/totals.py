"""The totals and subtotals of a report, and the rows that they add up."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifecore.arrays import Floats, Ints
from tasks.intake.files.cells import Cell, as_text, is_total
from tasks.intake.files.grid import Row
from tasks.intake.files.likeness import Likeness, filled, has_date, has_figure, lead
from tasks.intake.files.number_cells import is_number

_NO_SUM = r"count|average|anzahl|mittelwert|nombre|moyenne"
_WORD = (
    rf"((grand|sub|sous|overall|report)[ -]?)?(total(s|es?|t)?|totaal|sum|result|{_NO_SUM})|"
    r"(zwischen|gesamt|end)?(summe|ergebnis)|gesamt|summ?a|razem|celkem|итого|[合小总総][计計]|"
    r"übertrag|(carried|brought) forward"
)
_LABEL = re.compile(rf"\*+( .*)?|({_WORD})\b.*|.*\b({_WORD}):?", re.IGNORECASE)
_ROUNDING = 0.005
"""How far each printed sum may be from the one that went into its total."""


class SkippedRow(NamedTuple):
    """A row that is no record, such as a total or a heading, with its place among the records."""

    number: int
    cells: Row
    position: int
    """How many records stand above it."""

    @property
    def states_sums(self) -> bool:
        """Tell whether its numbers are sums, and not counts or averages."""
        return not any(re.search(rf"(?i)\b({_NO_SUM})\b", str(cell)) for cell in self.cells)


def is_label(cell: Cell) -> bool:
    """Tell whether a cell may label a total, as `Total - Fan`, `Fan Total` and `**` do."""
    return isinstance(cell, str) and _LABEL.fullmatch(cell) is not None


def is_plain_total(row: Row, records: Likeness) -> bool:
    """Tell whether a row is a total by its label alone, without adding anything up.

    In a column of words, such as failure modes, `Total loss` may belong to a record.
    """
    label, at = as_text(lead(row)), min(filled(row))
    if not is_label(label) or label in records.cells.get(at, ()):
        return False
    if label.startswith("*"):  # In life data, a star is the open end of an interval.
        return records.is_dated and records.gaps(row) > has_date(row)
    rest = re.sub(rf"(?i)\b({_WORD}|for)\b", "", label).strip("*:- ")
    is_clear = not rest or rest in records.cells.get(at, ()) or not records.holds_words(at)
    return is_clear and records.gaps(row) > 0 and not has_date(row)


def may_be_total(row: Row, records: Likeness) -> bool:
    """Tell whether a row is worth adding up: it has a label, or gaps where a record is named."""
    first, at = lead(row), min(filled(row))
    is_name = has_figure(first) and records.fits(at, first)
    is_name &= at < records.anchor or not is_number(first)
    is_sparse = records.gaps(row) > 1 or records.is_foreign(row)
    is_labelled = any(map(is_total, row)) or (any(map(is_label, row)) and records.gaps(row) > 0)
    return any(map(is_number, row)) and (is_labelled or (is_sparse and not is_name))


def sums_a_group(values: Floats, positions: Sequence[int], stated: Floats) -> Ints:
    """Count the records that each total sums, above it or below and up to the next, or give 0."""
    running, breaks = _running(values), np.unique([0, *positions, len(values)])
    here = np.searchsorted(breaks, positions)
    others = breaks[np.clip([here - 1, here + 1], 0, len(breaks) - 1)]
    sums = (running[others] - running[breaks[here]]) * [[-1], [1]]
    sizes = np.abs(others - breaks[here])
    agrees = (np.abs(sums - stated) <= _ROUNDING * sizes) & (stated != 0)
    return np.asarray((agrees * sizes).max(axis=0))


def closest_sums(values: Floats, positions: Sequence[int], stated: Floats) -> Floats:
    """For each total, return the sum of records that comes closest to what it states.

    The records run from the total up or down to any other, since totals may be nested.
    """
    running = _running(values)
    breaks, here = np.sort(running[[0, *positions, -1]]), running[[*positions]]
    sums = [
        side * (breaks[np.clip(after - back, 0, len(breaks) - 1)] - here)
        for side in (-1, 1)
        for after in [np.searchsorted(breaks, here + side * stated)]
        for back in (0, 1)
    ]
    misses = np.where(np.equal(sums, 0), np.inf, np.abs(np.array(sums) - stated))
    return np.asarray(np.choose(misses.argmin(axis=0), sums))


def _running(values: Floats) -> Floats:
    return np.append(0.0, np.cumsum(np.where(np.abs(values) < 1e300, values, 0)))
