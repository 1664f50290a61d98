"""The totals and subtotals of a report, and the rows that they add up."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifecore.arrays import Flags, Floats
from tasks.intake.files.cells import Cell
from tasks.intake.files.grid import Row

_WORD = (
    r"((grand|sub|sous|overall|report)[ -]?)?(total(s|es?)?|totaal|sum|result)|"
    r"(zwischen|gesamt|end)?(summe|ergebnis)|gesamt|summ?a|razem|итого|[合小总総][计計]"
)
_LABEL = re.compile(rf"\*+( .*)?|({_WORD})\b.*|.*\b({_WORD}):?", re.IGNORECASE)
_ROUNDING = 0.005
"""How far each printed sum may be from the one that went into its total."""


class Total(NamedTuple):
    """A row that stands between groups of records, with whatever sums it states."""

    number: int
    cells: Row
    position: int
    """How many records stand above it."""


def is_label(cell: Cell) -> bool:
    """Tell whether a cell may label a total, as `Total - Fan`, `Fan Total` and `**` do."""
    return isinstance(cell, str) and _LABEL.fullmatch(cell) is not None


def sums_a_group(values: Floats, positions: Sequence[int], stated: Floats) -> Flags:
    """Flag the totals that state the sum of the records above them, or below, up to the next.

    One row may equal its neighbour by chance, so none is flagged unless one sums several rows.
    """
    running, breaks = _running(values), np.unique([0, *positions, len(values)])
    here = np.searchsorted(breaks, positions)
    others = breaks[np.clip([here - 1, here + 1], 0, len(breaks) - 1)]
    sums = (running[others] - running[breaks[here]]) * [[-1], [1]]
    sizes = np.abs(others - breaks[here])
    agrees = (np.abs(sums - stated) <= _ROUNDING * sizes) & (sizes > 0) & (stated != 0)
    return np.asarray(agrees.any(axis=0) & agrees[sizes > 1].any())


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
    return np.asarray(np.choose(np.abs(np.array(sums) - stated).argmin(axis=0), sums))


def _running(values: Floats) -> Floats:
    return np.append(0.0, np.cumsum(np.where(np.abs(values) < 1e300, values, 0)))
