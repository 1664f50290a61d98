"""How the stored input of one run differs from that of another."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from lifecore.arrays import first_indices, total_by
from lifecore.records.as_of import known_from
from lifecore.records.joins import row_codes
from lifecore.records.product import Records
from lifecore.records.tables import COLUMNS
from tasks.report.results import Results

# A row that keeps these values and differs in another was changed, not removed and added.
_KEYS = {
    "cohorts": ("cohort",),
    "failures": ("cohort", "failure_date", "age", "age_from"),
    "removals": ("cohort", "removal_date", "age"),
    "sales_plan": ("month",),
    "lifetimes": ("sample",),
}
_KNOWN = "(known from)"
_Row = tuple[Any, ...]


@dataclass(frozen=True)
class TableChange:
    product: str
    table: str
    added: int
    removed: int
    changed: int
    backdated: int
    """Added rows that the earlier run would have had, had they been on record then."""
    total_before: int
    """The units, failures, removals or lifetimes in the table."""
    total_after: int


def input_changes(before: Results, after: Results) -> Iterator[TableChange]:
    """For the products of both runs."""
    earlier = {row["product"]: row["records"] for row in before.each("inputs")}
    for row in after.each("inputs"):
        product, new = row["product"], row["records"]
        if product is not None and (old := earlier.pop(product, new)) != new:
            tables = Records.from_json(old).tables, Records.from_json(new).tables
            for name in (name for name in COLUMNS if len(tables[0][name]) + len(tables[1][name])):
                frames = tables[0][name], tables[1][name]
                counts = _compare(name, *frames, before.identity.as_of)
                if any(counts):
                    yield TableChange(product, name, *counts, _size(frames[0]), _size(frames[1]))


def _compare(
    table: str, old: pd.DataFrame, new: pd.DataFrame, as_of: date
) -> tuple[int, int, int, int]:
    keys = _KEYS[table]
    if table == "failures":
        old, new = _without_serials(old), _without_serials(new)
    old, new = (frame.assign(**{_KNOWN: known_from(frame)}) for frame in (old, new))
    columns = list(dict.fromkeys([*keys, _KNOWN, *old.columns, *new.columns]))
    was, now = _rows(old, columns), _rows(new, columns)
    unmatched = Counter(row[: len(keys)] for row in _beyond(was, now))
    added = changed = backdated = 0
    for row in _beyond(now, was):
        if unmatched[row[: len(keys)]]:
            unmatched[row[: len(keys)]] -= 1
            changed += 1
        else:
            added += 1
            backdated += (row[len(keys)] or date.max) <= as_of
    return added, unmatched.total(), changed, backdated


def _without_serials(failures: pd.DataFrame) -> pd.DataFrame:
    """Pool the claims that differ only in their unit, whose number may change from run to run."""
    alike = row_codes(failures.drop(columns=["serial", "count"]))
    pooled = failures.iloc[first_indices(alike)].drop(columns="serial")
    return pooled.assign(count=total_by(alike, failures["count"].to_numpy(), 0))


def _rows(frame: pd.DataFrame, columns: list[str]) -> Counter[_Row]:
    """With None for every absent value, since NaN is unequal to itself."""

    def plain(name: str) -> list[Any]:
        if name not in frame:
            return [None] * len(frame)
        values = frame[name].to_numpy()
        if values.dtype.kind == "f":
            values = np.where(np.isnan(values), np.array(None), values)
        if values.dtype.kind == "M":
            values = values.astype("M8[D]")
        return list(values.tolist())

    return Counter(zip(*map(plain, columns), strict=True) if len(frame) else ())


def _beyond(rows: Counter[_Row], others: Counter[_Row]) -> Iterator[_Row]:
    """`rows - others`, without a step in Python for each of the many that are equal."""
    for row, count in rows.items() - others.items():
        yield from [row] * (count - others[row])


def _size(frame: pd.DataFrame) -> int:
    totals = (int(frame[name].sum()) for name in ("units", "count") if name in frame)
    return next(totals, len(frame))
