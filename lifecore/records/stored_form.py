"""A product's tables as JSON: the form in which a run's input is hashed and stored.

Each table is an object of its columns that hold anything. Dates are days since 1970, and text is
`names` with an `index` into them for each row (-1 if absent).

| Format | Told by | The attributes of `cohorts` |
|---|---|---|
| 1 | No `format` | Whatever is not in `_FIRST_COHORT_COLUMNS` |
| 2 | `"format": 2` | Listed in `attributes` |

A column that the source tables have gained since is empty in older input, or 0 for a count. An
attribute of that name is kept, as `attribute_column` says.
"""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecore.errors import InputError
from lifecore.records.tables import COLUMNS, DTYPES, Kind, attribute_column, column_kinds
from lifecore.records.values import as_frame

FORMAT = 2
_FIRST_COHORT_COLUMNS = {
    *("cohort", "units", "in_service", "age"),
    *("observed_from", "observed_to", "warranty_months", "convention"),
}


def to_json(product: str, tables: Mapping[str, pd.DataFrame]) -> str:
    """Write a product's tables as JSON. The same rows give the same text in any order."""
    filled = {table: _encode(frame) for table, frame in tables.items() if len(frame)}
    attributes = [name for name in filled.get("cohorts", ()) if name not in COLUMNS["cohorts"]]
    content = {"format": FORMAT, "product": product, "attributes": sorted(attributes), **filled}
    return json.dumps(content, separators=(",", ":"), sort_keys=True, allow_nan=False)


def from_json(text: str) -> tuple[str, dict[str, pd.DataFrame]]:
    """Read the product and its tables from this format or any earlier one."""
    content = load(text)
    cohorts = content.get("cohorts", {})
    attributes = content.get("attributes", cohorts.keys() - _FIRST_COHORT_COLUMNS)
    content["cohorts"] = {
        attribute_column(name) if name in attributes else name: held
        for name, held in cohorts.items()
    }
    return content["product"], {table: _decode(table, content.get(table, {})) for table in COLUMNS}


def load(text: str) -> dict[str, Any]:
    """Parse stored JSON, and refuse a format that this release does not know."""
    content: dict[str, Any] = json.loads(text)
    if content.get("format", 1) > FORMAT:
        raise InputError(
            f"The stored input is from a newer release of lifecore (its format is "
            f"{content['format']}; this release knows up to {FORMAT}). Install the newer release."
        )
    return content


def no_rows(table: str) -> pd.DataFrame:
    return _decode(table, {})


def sort_key(column: pd.Series) -> tuple[NDArray[Any], list[str] | None]:
    """Return a column as numbers that sort as it does, and the sorted names if it is text.

    An absent number or date is NaN, and absent text is -1.
    """
    values = column.to_numpy()
    if values.dtype == object:
        codes, distinct = pd.factorize(values)
        # Python sorts text several times as fast as NumPy does.
        names = distinct.tolist()
        order = sorted(range(len(names)), key=names.__getitem__)
        return np.append(np.argsort(order), -1)[codes], distinct[order].tolist()
    if values.dtype.kind == "M":
        return np.where(np.isnat(values), np.nan, values.astype("M8[D]").astype("i8")), None
    return values, None


def _encode(frame: pd.DataFrame) -> dict[str, object]:
    keys = {str(name): sort_key(column) for name, column in frame.items()}
    order = np.lexsort([values for values, _ in reversed(keys.values())])
    columns: dict[str, object] = {}
    for name, (values, names) in keys.items():
        values = values[order]
        absent = np.isnan(values)
        if names:
            columns[name] = {"names": names, "index": values.tolist()}
        elif names is None and not absent.all():
            values = np.where(absent, 0, values)
            if np.all((values == np.floor(values)) & (np.abs(values) < 2**53)):
                values = values.astype("i8")
            columns[name] = (np.where(absent, None, values) if absent.any() else values).tolist()  # type: ignore[call-overload]
    return columns


def _decode(table: str, columns: Mapping[str, Any]) -> pd.DataFrame:
    kinds = column_kinds(table, columns)
    kinds |= {name: "text" for name in columns if name not in kinds}
    if not columns:
        return _without_rows(*kinds.items()).copy(deep=False)
    arrays = {}
    for name, held in columns.items():
        if kinds[name] == "text":
            arrays[name] = np.array([*held["names"], None], dtype=object)[held["index"]]
        else:
            dtype = DTYPES[kinds[name]]
            arrays[name] = np.array(held, "M8[D]" if kinds[name] == "date" else dtype).astype(dtype)
    size = max(map(len, arrays.values()))
    for name, kind in kinds.items():
        if name not in arrays:
            arrays[name] = np.full(size, 0 if kind == "count" else None, DTYPES[kind])
    # A copy holds all columns of a type in one array, so that rows are quick to choose.
    return as_frame({name: arrays[name] for name in kinds}).copy()


@cache
def _without_rows(*kinds: tuple[str, Kind]) -> pd.DataFrame:
    return as_frame({name: np.empty(0, DTYPES[kind]) for name, kind in kinds})
