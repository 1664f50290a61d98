"""Which stored rows a file replaces, and what that changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.records.tables import FAULT, positions
from tasks.intake.files.upload import Upload

Mode = Literal["update", "add", "replace"]
KEYS: Mapping[str, Sequence[str]] = {
    "cohorts": ("cohort",),
    "failures": ("cohort", "failure_date", "age", "age_from", "reported_date", "mode"),
    "removals": ("cohort", "removal_date", "age"),
    "sales_plan": ("month",),
    "lifetimes": ("sample",),
    "units": ("serial",),
    "claims": ("serial", "failure_date", "age"),
}
EVENT_DATES = {"failures": "failure_date", "claims": "failure_date", "removals": "removal_date"}


@dataclass(frozen=True)
class ImportCounts:
    """In rows. `kept` are the stored rows of the file's products that it does not cover."""

    table: str
    added: int
    changed: int
    removed: int
    unchanged: int
    kept: int
    set_aside: int


def key_of(upload: Upload) -> list[str]:
    if upload.from_chart and upload.table == "failures":
        return ["product", "cohort", "failure_date"]
    return ["product", *KEYS[upload.table]]


def covered(upload: Upload, stored: pd.DataFrame, mode: Mode) -> np.ndarray:
    """The stored rows that the file speaks for: those with its keys, and events in its dates."""
    if mode == "replace":
        return np.ones(len(stored), dtype=bool)
    key = key_of(upload)
    repeated = positions(upload.rows[key], stored[key]) >= 0
    if mode == "add" or upload.from_chart or upload.table not in EVENT_DATES:
        return repeated
    missing = _within_dates(upload, stored) & ~repeated
    balance = pd.DataFrame({"missing": missing, "repeated": repeated}, stored.index)
    balance = balance.groupby(stored["product"]).sum()
    for product, row in balance[balance["missing"] > balance["repeated"]].iterrows():
        raise InputError(
            f"{upload.file} overlaps the stored {upload.table} of {product}, but lacks "
            f"{row['missing']:,} of those rows and repeats {row['repeated']:,}. If it holds "
            "further rows, import it with --add. If it holds all of them, use --replace."
        )
    return np.asarray(repeated | missing)


def _within_dates(upload: Upload, stored: pd.DataFrame) -> np.ndarray:
    """From a product's first date in the file to its last. On the age clock, everything."""
    rows = upload.rows

    def within(column: str) -> pd.Series:
        span = rows.groupby("product")[column].agg(["min", "max"]).reindex(stored["product"])
        return stored[column].between(span["min"].to_numpy(), span["max"].to_numpy())

    found = within(EVENT_DATES[upload.table])
    if "reported_date" in rows:
        reporting = rows["product"][rows["reported_date"].notna()]
        by_report = stored["reported_date"].notna() & stored["product"].isin(reporting)
        found = found.mask(by_report, within("reported_date"))
    aged = stored["age"].notna() & stored["product"].isin(rows["product"])
    return (found | aged).to_numpy(bool)


def compare(
    old: pd.DataFrame, new: pd.DataFrame, key: Sequence[str]
) -> tuple[tuple[int, int, int, int], set[str]]:
    """The rows added, changed, removed and unchanged; and the products in which any differ."""
    both = pd.concat([old, new], ignore_index=True).drop(columns=FAULT)
    is_new = np.arange(len(both)) >= len(old)
    group, same = positions(both[list(key)], both[list(key)]), positions(both, both)

    def any_in_group(flags: np.ndarray) -> np.ndarray:
        return np.asarray(np.bincount(group, flags, len(both))[group] > 0)

    differs = any_in_group(np.bincount(same, np.where(is_new, 1, -1), len(both))[same] != 0)
    was, stays = any_in_group(~is_new), any_in_group(is_new)
    added, changed, removed, unchanged = (
        int(rows.sum()) for rows in (~was, is_new & was & differs, ~stays, is_new & ~differs)
    )
    return (added, changed, removed, unchanged), set(both["product"][differs])
