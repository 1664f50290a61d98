"""Reading the values of a source table as the types that its columns declare."""

import re
from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache, partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.internals import create_dataframe_from_blocks

from lifecore.records.tables import DATES_AS_TEXT, DTYPES, FAULT, MAX_COUNT, Fault, Kind

MONTH_MEANS_ITS_END = (
    *("failure_date", "reported_date", "submitted_date", "removal_date"),
    *("observed_to", "warranty_end"),
)
NO_DATES = (
    *("0000-00-00", "0001-01-01", "0100-01-01", "1000-01-01", "1601-01-01", "1753-01-01"),
    *("1899-12-30", "1899-12-31", "2999-01-01", "2999-12-31", "3000-01-01", "3000-12-31"),
    *("3999-12-31", "4712-12-31", "9999-01-01", "9999-09-09", "9999-12-30", "9999-12-31"),
    *("9999-99-99", "infinity", "-infinity"),
)
"""What databases and spreadsheets write where there is no date."""
_NO_START = tuple(day for day in NO_DATES if day != "infinity")
_NO_END = (
    *NO_DATES,
    "1970-01-01",
    "2099-01-01",
    "2099-12-31",
    "2100-01-01",
    "2100-12-31",
    "2199-12-31",
)
ENOUGH_MONTHS = 3
"""So many dates on one day of their months show that only the months are known."""


def typed(frame: pd.DataFrame, kinds: Mapping[str, Kind], attributes: bool = False) -> pd.DataFrame:
    """Return the product and the columns of `kinds` in their types, and each row's `FAULT`.

    With `attributes`, all other columns are kept as text. Counts stay floats until the bad rows
    are gone. Without its column, a `count` is 1.
    """
    kinds = {"product": "text", **kinds}
    if attributes:
        kinds = {**kinds, **{name: "text" for name in sorted(frame.columns) if name not in kinds}}
    faults = np.full(len(frame), None, dtype=object)
    columns = {}
    for name, kind in kinds.items():
        if name in frame:
            columns[name] = _typed_column(frame[name], name, kind, faults)
        else:
            blank = 1.0 if name == "count" else None
            columns[name] = np.full(len(frame), blank, "f8" if kind == "count" else DTYPES[kind])
    return as_frame(columns | {FAULT: faults}, frame.index)


def as_frame(columns: Mapping[str, NDArray[Any]], index: pd.Index | None = None) -> pd.DataFrame:
    """Return a frame in which text stays of type object, with None for what is absent."""
    if index is None:
        index = pd.RangeIndex(max(map(len, columns.values()), default=0))
    # The constructor would look at every text, and takes ten times as long for a small table.
    blocks = [(values[None], np.array([at])) for at, values in enumerate(columns.values())]
    frame: pd.DataFrame = create_dataframe_from_blocks(blocks, index, pd.Index(list(columns)))
    return frame


def days_in(column: pd.Series, name: str = "") -> NDArray[np.datetime64]:
    """Read text as days of the column `name`, with NaT where the text is no date."""
    return _each_distinct(column, lambda text: as_day(text, name), DTYPES["date"])[0]


def months_only(column: pd.Series, products: object) -> NDArray[np.bool_]:
    """Flag the dates that give only a month: YYYY-MM, or a 1st like all of their product's."""
    days = pd.Series(days_in(column))
    by = np.broadcast_to(np.asarray(products), days.shape)
    firsts = ((days.dt.day == 1) | days.isna()).groupby(by, dropna=False).transform("all")
    firsts &= days.groupby(by, dropna=False).transform("nunique") >= ENOUGH_MONTHS
    written = _each_distinct(column, lambda day: len(str(day)) == len("YYYY-MM"), bool)[0]
    return np.asarray((firsts | written) & days.notna())


def numbers_in(column: pd.Series) -> NDArray[np.float64]:
    """Read a column as numbers, with NaN where a value is no finite number."""
    values = _numbers(column)[0]
    return np.where(np.isfinite(values), values, np.nan)


def as_text(value: object) -> str | None:
    """Spell a value as a name: 7.0 gives "7", and a timestamp at midnight its day."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    elif isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return str(value).strip() or None


def placeholders(name: str) -> tuple[str, ...]:
    """Return the values of `NO_DATES` that mean an empty cell in this column.

    Where an empty cell means "from the start", a date that never comes cannot stand for one.
    """
    if name == "warranty_end":
        return _NO_END
    return _NO_START if name in ("observed_from", "reported_date") else NO_DATES


def _date_text(value: object, name: str) -> str | None:
    return None if _is_no_date(value, name) else as_text(value)


def _is_no_date(value: object, name: str = "") -> bool:
    return str(value).strip()[:10].lower() in placeholders(name)


def _typed_column(column: pd.Series, name: str, kind: Kind, faults: NDArray[Any]) -> NDArray[Any]:
    def blame(wrong: NDArray[np.bool_], cause: str) -> None:
        reasons = (f"{name} {as_text(value)!r} {cause}" for value in column[wrong].tolist())
        faults[wrong] = [Fault(reason, check=f"{name} {cause}") for reason in reasons]

    if kind == "text":
        convert = partial(_date_text, name=name) if name in DATES_AS_TEXT else as_text
        return _each_distinct(column, convert, object)[0]
    if name == "usage":  # A claim counts, whatever its meter is said to show.
        return numbers_in(column)
    if kind == "date":
        days, unread = _each_distinct(column, lambda v: as_day(v, name), DTYPES[kind])
        blame(unread, "is not a date. Write it as YYYY-MM-DD")
        return days
    values, unread = _numbers(column)
    blame(unread, "is not a number. Correct it")
    if kind == "count":
        blame(np.floor(values) < values, "is not a whole number. Correct it")
        blame(values > MAX_COUNT, f"is above the limit of {MAX_COUNT:,}. Correct it")
    blame((values < 0) & (kind != "amount"), "is negative. Correct it")
    blame(np.isinf(values), "is not finite. Correct it")
    return values


def _each_distinct(
    column: pd.Series, convert: Callable[[Any], object], dtype: Any
) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Convert each distinct value once. Also tell which rows hold one that cannot be converted."""
    codes, distinct = pd.factorize(column.to_numpy() if column.dtype == object else column)
    values = np.full(len(distinct) + 1, None, dtype)
    unread = np.zeros(values.size, dtype=bool)
    for code, value in enumerate(distinct.tolist()):
        if not (isinstance(value, str) and not value.strip()):
            try:
                values[code] = convert(value)
            except (ValueError, OverflowError):
                unread[code] = True
    return values[codes], unread[codes]


def _numbers(column: pd.Series) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Read a column as floats. Also tell which rows hold something that is no number."""
    is_numeric = isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf"
    if is_numeric or pd.api.types.infer_dtype(column) == "floating":
        return column.to_numpy(float, na_value=np.nan) + 0.0, np.zeros(len(column), dtype=bool)
    return _each_distinct(column, _number, float)


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        raise ValueError(value)
    return float(value) + 0.0


def as_day(value: object, name: str = "") -> np.datetime64:
    """Read ISO text, a date, a monthly period or a timestamp as a day of the column `name`."""
    if not isinstance(value, str | date | np.datetime64 | pd.Period) and not _is_no_date(value):
        raise ValueError(value)
    return _day_in(str(value).strip(), name)


@lru_cache(maxsize=2**14)
def _day_in(text: str, name: str) -> np.datetime64:
    if _is_no_date(text, name):
        return np.datetime64("NaT", "D")
    match = re.fullmatch(r"((?:1[6-9]|2[01])\d\d-\d\d)(?:(-\d\d)(?:[T ].*)?)?", text)
    if not match:
        raise ValueError(text)
    if match[2]:
        return np.datetime64(match[1] + match[2], "D")
    month = np.datetime64(match[1], "M")
    end: np.datetime64 = (month + 1).astype("M8[D]") - 1
    return end if name in MONTH_MEANS_ITS_END else month
