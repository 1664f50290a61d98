"""Filling in what a group or a claim states only on its first row.

An empty cell is more often just missing, so only the shape of a whole column counts as proof.
"""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Ints
from lifecore.errors import InputError
from lifecore.records.wording import plural
from tasks.intake.files.file_table import FileTable, Places, positions_of

_OF_A_PRODUCT = ("warranty_months", "warranty_usage")
_OF_A_CLAIM = ("product", "serial", "failure_date", "age", "reported_date")


def filled_down(table: str, file: FileTable, places: Places) -> FileTable:
    """Give each row the cells that it shares with those above. Sums and counts are never shared."""
    sizes = positions_of(places, ("cost", "count", "units"))
    shared = [at for at in range(len(file.headers)) if at not in sizes]
    for at in sorted({at for _, at in file.merged}.intersection(shared)):
        merged = np.isin(file.row_numbers, [row for row, column in file.merged if column == at])
        below_a_record = np.diff(file.row_numbers, prepend=-1) == 1
        file = _copied(file, [at], _first_rows(merged & below_a_record))
    if table == "claims":  # A claim finds its product by its serial, so an empty one is no gap.
        return _as_first_row(file, _further_lines(file, places), shared)
    product = places["product"][0] if "product" in places else None
    is_pivot = product is not None and _in_groups(file, product, product).any()
    for at in positions_of(places, ("product", "cohort", *(_OF_A_PRODUCT if is_pivot else ()))):
        file = _as_first_row(file, _in_groups(file, at, product), shared)
    return file


def with_statuses(file: FileTable, places: Places, statuses: Collection[int]) -> FileTable:
    """Fill in a status that stands only on the first line of each claim, or of each group."""
    for at in (at for at in statuses if "" in file.distinct(at)):
        sources, empty = _first_rows(_in_groups(file, at)), _cells(file, at) == ""
        for claims in (_cells(file, number) for number in places.get("claim", ())[:1]):
            rows = np.arange(empty.size)
            first = pd.Series(rows).groupby(claims, sort=False).transform("min").to_numpy()
            further = (first < rows) & (claims != "")
            if further.any() and empty[~further].mean() < 0.2 and empty[further].mean() > 0.5:
                sources = np.where(further & empty, first, rows)
        file = _copied(file, [at], sources)
    return file


def _in_groups(file: FileTable, at: int, product: int | None = None) -> Flags:
    """Flag the empty cells of a column that is stated only where it changes, as in a pivot table.

    At least half of it is empty, but not the first row of any product.
    """
    empty = (cells := _cells(file, at)) == ""
    if empty.sum() < max(2, empty.size / 2):
        return np.zeros(empty.size, dtype=bool)
    starts = np.arange(empty.size) == 0
    if at == product:  # It may be named again on a new page, but not on the very next row.
        repeats = _as_above(cells)[~empty]
    else:
        starts |= product is not None and ~_as_above(_cells(file, product))
        repeats = _as_above(cells[~empty]) & ~starts[~empty] | (np.sum(~empty) < 2)
    return np.asarray(empty & ~(empty[starts].any() | repeats.any()))


def _further_lines(file: FileTable, places: Places) -> Flags:
    """Flag the lines that have no claim number, and no other unit or date than the line above."""
    none = np.zeros(len(file.row_numbers), dtype=bool)
    if "claim" not in places or "" not in file.columns[places["claim"][0]]:
        return none
    further = (numbers := _cells(file, places["claim"][0])) == ""
    for cells in (_cells(file, at) for at in positions_of(places, _OF_A_CLAIM)):
        further &= (cells == "") | (cells == cells[_first_rows(further)])
    # A file whose further lines repeat the number does not also leave it out.
    if _as_above(numbers)[numbers != ""].any() or further[0] or further.sum() < 2:
        return none
    lines = np.bincount(first := _first_rows(further), further, further.size)
    for at in places.get("cost", ()) if lines.max() > 1 else ():
        costs = file.rough_numbers(at)
        is_sum = np.isclose(np.bincount(first, costs * further, further.size), costs) & (costs != 0)
        if is_sum[lines > 0].mean() > 0.5:
            raise InputError(
                f"{file.name}: in {file.headers[at]!r}, a claim's first row holds the sum of its "
                "further lines, which would count twice. Export only the sums, or only the lines."
            )
    return np.asarray(further)


def _as_first_row(file: FileTable, further: Flags, shared: Sequence[int]) -> FileTable:
    """Fill those `shared` columns that most first rows have, and none of the `further` rows."""
    empty = {at: _cells(file, at) == "" for at in shared} if further.any() else {}
    once = [at for at, own in empty.items() if own[further].all() and own[~further].mean() < 0.5]
    return _copied(file, once, _first_rows(further))


def _copied(file: FileTable, places: Sequence[int], sources: Ints) -> FileTable:
    """In these columns, give each row the cell of the row that `sources` has for it."""
    if not places or not (count := int(np.sum(sources != np.arange(sources.size)))):
        return file
    columns = list(file.columns)
    for at in places:
        columns[at] = _cells(file, at)[sources].tolist()
    headers = ", ".join(repr(file.headers[at]) for at in places)
    note = f"filled in {headers} on {plural(count, 'row')}, from the first of the group or claim."
    return file.changed(note, columns=tuple(columns))


def _first_rows(further: Flags) -> Ints:
    return np.maximum.accumulate(np.where(further, 0, np.arange(further.size)))


def _as_above(cells: np.ndarray) -> Flags:
    return np.append(False, cells[1:] == cells[:-1])[: cells.size]


def _cells(file: FileTable, at: int) -> np.ndarray:
    return np.array(file.columns[at], object)
