"""Matching, looking up and ranking the rows of frames by position."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lifecore.arrays import Flags, Ints, first_indices


def row_codes(*frames: pd.DataFrame) -> Ints:
    """Number the rows of the frames in turn, from 0 as they appear, so that equal rows share one.

    A column that one frame lacks is empty there.
    """
    codes = np.zeros(sum(map(len, frames)), dtype=np.int64)
    # A column at a time, since a copy of all may be large.
    for name in dict.fromkeys(name for frame in frames for name in frame.columns):
        parts = [rows[name] if name in rows else pd.Series([None] * len(rows)) for rows in frames]
        whole = pd.concat(parts, ignore_index=True) if len(parts) > 1 else parts[0]
        column_codes, distinct = pd.factorize(whole)
        if codes.max(initial=0) > 2**62 // (len(distinct) + 1):
            codes = pd.factorize(codes)[0]
        codes = codes * (len(distinct) + 1) + column_codes + 1
    return pd.factorize(codes)[0]


def positions(keys: pd.DataFrame, wanted: pd.DataFrame) -> Ints:
    """Find each row of `wanted` in `keys`: the position of the first equal row there, or -1."""
    codes = row_codes(keys) if wanted is keys else row_codes(keys, wanted)
    first = first_indices(codes)
    return np.where(first < len(keys), first, -1)[codes[len(codes) - len(wanted) :]]


def taken(values: ArrayLike, at: Ints) -> NDArray[Any]:
    """Return the values at these positions. At -1 that is None, NaN, NaT or False."""
    values = np.asarray(values)
    return np.append(values, np.full(1, None, values.dtype))[at]


def look_up(table: pd.DataFrame, name: str, keys: pd.DataFrame) -> NDArray[Any]:
    """Return column `name` of the first row of `table` that matches each row of `keys`."""
    return taken(table[name], positions(table[keys.columns], keys))


def first_rows(groups: Ints, *orders: ArrayLike) -> Ints:
    """Return the position of the first row of each group, for groups numbered from 0.

    Rows are ranked by each of `orders` in turn, with empty values last, and then by position.
    """
    rows, size = np.arange(groups.size), groups.max(initial=-1) + 1
    for values in orders:
        if rows.size > size:
            ranks, distinct = pd.factorize(np.asarray(values)[rows], sort=True)
            ranks[ranks < 0] = len(distinct)
            least = np.full(size, len(distinct))
            np.minimum.at(least, groups[rows], ranks)
            rows = rows[ranks == least[groups[rows]]]
    return rows[np.unique(groups[rows], return_index=True)[1]]


def any_in_group(group: Ints, flags: Flags) -> Flags:
    """Flag each row that shares its `group` number with a flagged row, itself included."""
    return np.asarray(np.bincount(group, flags)[group] > 0)
