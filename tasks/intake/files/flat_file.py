"""One file that has a row for each unit, with its claim beside it if it has one."""

from collections.abc import Collection
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from tasks.intake.files.cells import Cell, is_absent
from tasks.intake.files.date_cells import means_no_date
from tasks.intake.files.file_table import FileTable, Places, positions_of
from tasks.intake.files.number_cells import is_zero
from tasks.intake.schema import no_dates

_OF_A_CLAIM = ("failure_date", "age", "reported_date", "cost", "claim", "mode")


def claims_of(file: FileTable, claims: Places) -> FileTable:
    """Keep the rows that have a claim."""
    return _only(file, _has_claim(file, claims), "have no claim, and count as units only")


def units_of(file: FileTable, units: Places, claims: Places) -> FileTable:
    """Keep one row for each unit, and only the columns that do not belong to its claims."""
    own = [at for places in units.values() for at in places]
    without = ~_has_claim(file, claims)
    theirs = {at for places in claims.values() for at in places}
    others = range(len(file.headers)) if without.any() else ()
    theirs.update(at for at in others if not _states(file, [at])[without].any())
    headers = tuple("" if at in theirs - {*own} else name for at, name in enumerate(file.headers))
    stated = pd.DataFrame({at: file.columns[at] for at in own})
    first = (~stated.duplicated() & (stated != "").any(axis=1)).to_numpy()
    return _only(replace(file, headers=headers), first, "repeat a unit, for a further claim")


def _has_claim(file: FileTable, claims: Places) -> Flags:
    return _states(file, positions_of(claims, _OF_A_CLAIM))


def _states(file: FileTable, places: Collection[int]) -> Flags:
    """Flag the rows with more than a blank, a 0 or a placeholder in any of these columns."""
    none = no_dates("claims", "failure_date", ())

    def is_blank(cell: Cell) -> bool:
        return is_absent(cell) or is_zero(cell) or means_no_date(cell, none)

    blank = [file.converted(at, is_blank).astype(bool) for at in places]
    return np.asarray(~np.all(blank, axis=0))


def _only(file: FileTable, rows: Flags, others: str) -> FileTable:
    if rows.all():
        return file
    before = np.append(0, np.cumsum(rows))
    totals = [one._replace(position=int(before[one.position])) for one in file.totals]
    columns = tuple([*compress(cells, rows)] for cells in file.columns)
    numbers = [*compress(file.row_numbers, rows)]
    note = f"{np.count_nonzero(~rows):,} of {rows.size:,} rows {others}."
    return file.changed(note, columns=columns, row_numbers=numbers, totals=totals)
