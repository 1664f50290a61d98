"""The records of several products as those of one, from which each can be told again.

Each product has a number. That is an attribute of its cohorts, and opens their names.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecore.arrays import Ints
from lifecore.records.product import Records
from lifecore.records.tables import COLUMNS
from lifecore.records.values import as_frame

MEMBER = "(product number)"
"""The column of the cohorts and of the sales plan that holds it, as text."""
_MARK = "\x1f"


def joined_records(name: str, products: Sequence[Records]) -> Records:
    """Join the products' tables, with the rows of each after those of the one before."""
    tables = {}
    for table in COLUMNS:
        frames = [records.tables[table] for records in products]
        frame = _stacked([frame for frame in frames if len(frame)] or frames[:1])
        numbers = np.arange(len(frames)).astype(str).astype(object).repeat([*map(len, frames)])
        if "cohort" in frame:
            frame["cohort"] = marked(numbers, frame["cohort"].astype(str).to_numpy(object))
        if table in ("cohorts", "sales_plan"):
            frame[MEMBER] = numbers
        tables[table] = as_frame({name: np.asarray(column) for name, column in frame.items()})
    return Records.of(name, tables)


def _stacked(frames: Sequence[pd.DataFrame]) -> dict[str, Any]:
    """Return the columns of all the frames. Where one lacks a column, its rows are empty there."""
    rows = pd.concat(frames, ignore_index=True)
    return {
        str(name): column.astype(object).where(column.notna(), None)
        if pd.api.types.is_string_dtype(column.dtype)
        else column
        for name, column in rows.items()
    }


def marked(numbers: NDArray[Any], names: NDArray[Any]) -> NDArray[Any]:
    """Open the names of cohorts with the numbers of their products."""
    return np.asarray(numbers + _MARK + names)


def member_of(names: NDArray[Any]) -> Ints:
    return np.array([int(name.partition(_MARK)[0]) for name in names], dtype=np.int64)


def own_names(names: NDArray[Any]) -> NDArray[Any]:
    return np.array([name.partition(_MARK)[2] for name in names], dtype=object)
