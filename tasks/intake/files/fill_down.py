"""Filling in what a group or a claim states only on its first row."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Ints
from lifecore.records.wording import plural
from tasks.intake.files.file_table import FileTable, Places

_OF_A_CLAIM = ("serial", "failure_date", "age", "reported_date")


def filled_down(table: str, file: FileTable, places: Places) -> FileTable:
    """Give each row the cells that it shares with the rows above. Sums and counts are never shared.

    An empty cell is more often just missing, so only the shape of the whole file counts as proof.
    """
    sizes = {at for name in ("cost", "count", "units") for at in places.get(name, ())}
    numbers = np.asarray(file.row_numbers)
    for at in sorted({at for _, at in file.merged if at < len(file.headers)} - sizes):
        merged = np.isin(numbers, [row for row, column in file.merged if column == at])
        file = _copied(file, [at], _first_rows(merged & (np.diff(numbers, prepend=-1) == 1)))
    # A claim finds its product by its serial, so there an empty one is no gap.
    for name in ("claim",) if table == "claims" else ("product", "cohort"):
        if name not in places or "" not in file.distinct(at := places[name][0]):
            continue
        further = _further_lines(file, places) if name == "claim" else _in_group(file, places, at)
        # A file that names each group once does not name it again on the next row.
        spelt_out = any(cell == below != "" for cell, below in pairwise(file.columns[at]))
        if further.sum() > 1 and not (spelt_out or further[0]):
            file = _as_first_row(file, further, sizes)
    return file


def with_statuses(file: FileTable, places: Places, statuses: Collection[int]) -> FileTable:
    """Give the lines of a claim its status, if most claims state one, and on one line only."""
    for at in (at for at in statuses if "claim" in places and "" in file.distinct(at)):
        claims, empty = pd.Series(file.columns[places["claim"][0]]), _is_empty(file, at)
        stating = pd.Series(np.arange(empty.size)).mask(empty).groupby(claims.mask(claims == ""))
        source = stating.ffill().fillna(stating.bfill())
        known = source.notna()
        if known.mean() > 0.5 and 2 * (known & empty).sum() > (known & claims.duplicated()).sum():
            file = _copied(file, [at], np.where(known & empty, source, source.index).astype(int))
    return file


def _further_lines(file: FileTable, places: Places) -> Flags:
    """Flag the lines that have no claim number, and no other unit or date than the line above."""
    further = _is_empty(file, places["claim"][0])
    for at in (at for name in _OF_A_CLAIM for at in places.get(name, ())):
        cells = np.array(file.columns[at], object)
        further &= (cells == "") | (cells == cells[_first_rows(further)])
    return further


def _in_group(file: FileTable, places: Places, at: int) -> Flags:
    """Flag the rows that have no name here, if most have none, but each product's first has."""
    empty = _is_empty(file, at)
    products = pd.Series(file.columns[places.get("product", [at])[0]])
    firsts = products[products != ""].drop_duplicates().index
    return empty & (empty.mean() >= 0.5 and not empty[firsts].any())


def _as_first_row(file: FileTable, further: Flags, sizes: Collection[int]) -> FileTable:
    """Fill the columns that most first rows have, and none of the `further` rows."""
    empty = {at: _is_empty(file, at) for at in range(len(file.headers)) if at not in sizes}
    once = [at for at, own in empty.items() if own[further].all() and own[~further].mean() < 0.5]
    return _copied(file, once, _first_rows(further))


def _copied(file: FileTable, places: Sequence[int], sources: Ints) -> FileTable:
    """In these columns, give each row the cell of the row that `sources` has for it."""
    if not places or not (count := int(np.sum(sources != np.arange(sources.size)))):
        return file
    columns = tuple(
        np.array(cells, object)[sources].tolist() if at in places else cells
        for at, cells in enumerate(file.columns)
    )
    headers = ", ".join(repr(file.headers[at]) for at in places)
    note = f"filled in {headers} on {plural(count, 'row')}, from the first of the group or claim."
    return file.changed(note, columns=columns)


def _first_rows(further: Flags) -> Ints:
    return np.maximum.accumulate(np.where(further, 0, np.arange(further.size)))


def _is_empty(file: FileTable, at: int) -> Flags:
    return np.asarray(np.array(file.columns[at], object) == "")
