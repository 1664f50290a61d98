"""Filling in what a group or a claim states only on its first row."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Ints
from lifecore.errors import InputError
from lifecore.records.wording import plural
from tasks.intake.files.file_table import FileTable, Places

_OF_A_GROUP = ("warranty_months", "warranty_usage")
_OF_A_CLAIM = ("product", "serial", "failure_date", "age", "reported_date")


def filled_down(table: str, file: FileTable, places: Places) -> FileTable:
    """Give each row the cells that it shares with the rows above. Sums and counts are never shared.

    An empty cell is more often just missing, so only the shape of the whole file counts as proof.
    """
    sizes = {at for name in ("cost", "count", "units") for at in places.get(name, ())}
    numbers = np.asarray(file.row_numbers)
    for at in sorted({at for _, at in file.merged if at < len(file.headers)} - sizes):
        merged = np.isin(numbers, [row for row, column in file.merged if column == at])
        file = _copied(file, [at], _first_rows(merged & (np.diff(numbers, prepend=-1) == 1)))
    if table == "claims":  # A claim finds its product by its serial, so an empty one is no gap.
        return _with_further_lines(file, places, sizes) if "claim" in places else file
    products = places.get("product", ())
    grouped = any(_in_groups(file, at, products).any() for at in products)
    for name in ("product", "cohort", *(_OF_A_GROUP if grouped else ())):
        for at in places.get(name, ()):
            file = _as_first_row(file, _in_groups(file, at, products), sizes)
    return file


def with_statuses(file: FileTable, places: Places, statuses: Collection[int]) -> FileTable:
    """Fill in a status that stands only on the first line of each claim, or of each group."""
    for at in (at for at in statuses if "" in file.distinct(at)):
        sources, empty = _first_rows(_in_groups(file, at)), _is_empty(file, at)
        if "claim" in places:
            claims = pd.factorize(pd.Series(file.columns[places["claim"][0]]).replace("", None))[0]
            first = pd.Series(np.arange(empty.size)).groupby(claims).transform("min").to_numpy()
            further = (first < np.arange(empty.size)) & (claims >= 0)
            if further.any() and empty[~further].mean() < 0.2 and empty[further].mean() > 0.5:
                sources = np.where(further & empty, first, np.arange(empty.size))
        file = _copied(file, [at], sources)
    return file


def _in_groups(file: FileTable, at: int, products: Sequence[int] = ()) -> Flags:
    """Flag the empty cells of a column that is stated only where it changes, as in a pivot table.

    At least half of it is empty, but not the first row of any product.
    """
    if "" not in file.distinct(at):
        return np.zeros(len(file.row_numbers), dtype=bool)
    empty, cells = _is_empty(file, at), pd.Series(file.columns[at])
    outer = pd.Series(
        file.columns[products[0]] if products and at not in products else [""] * len(cells)
    )
    starts = outer != outer.shift()
    stated = cells[~empty]
    # A product may be named again on a new page, but not on the very next row.
    repeats = (
        (cells == cells.shift())[~empty]
        if at in products
        else (stated == stated.shift()) & ~starts[~empty]
    )
    enough = empty.sum() > 1 and empty.mean() >= 0.5 and (at in products or len(stated) > 1)
    return empty & bool(enough and not empty[starts].any() and not repeats.any())


def _with_further_lines(file: FileTable, places: Places, sizes: Collection[int]) -> FileTable:
    """Fill the lines that have no claim number, and no other unit or date than the line above."""
    if "" not in file.distinct(number := places["claim"][0]):
        return file
    further = _is_empty(file, number)
    for at in (at for name in _OF_A_CLAIM for at in places.get(name, ())):
        cells = np.array(file.columns[at], object)
        further &= (cells == "") | (cells == cells[_first_rows(further)])
    # A file whose further lines repeat the number does not also leave it out.
    spelt_out = any(cell == below != "" for cell, below in pairwise(file.columns[number]))
    if spelt_out or further[0] or further.sum() < 2:
        return file
    first = _first_rows(further)
    for at in places.get("cost", ()) if (lines := np.bincount(first, further)).max() > 1 else ():
        costs = file.rough_numbers(at)
        sums, stated = np.bincount(first, costs * further)[lines > 0], costs[np.flatnonzero(lines)]
        if np.mean(np.isclose(sums, stated) & (stated != 0)) > 0.5:
            raise InputError(
                f"{file.name}: in {file.headers[at]!r}, a claim's first row holds the sum of its "
                "further lines, which would count twice. Export only the sums, or only the lines."
            )
    return _as_first_row(file, further, sizes)


def _as_first_row(file: FileTable, further: Flags, sizes: Collection[int]) -> FileTable:
    """Fill the columns that most first rows have, and none of the `further` rows."""
    if not further.any():
        return file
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
