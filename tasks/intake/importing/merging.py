"""Which stored rows a file replaces, and what that changes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.records.joins import row_codes
from lifecore.records.tables import FAULT
from tasks.intake.files.upload import Upload
from tasks.intake.importing.keys import Keys
from tasks.intake.schema import is_kept

Mode = Literal["update", "add", "replace"]
EVENT_DATES = {"failures": "failure_date", "claims": "failure_date", "removals": "removal_date"}
FEW = 0.1
"""Beside the numbered lines that a file repeats, so many may be missing, and were deleted."""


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


def covered(upload: Upload, stored: pd.DataFrame, keys: Keys, mode: Mode) -> Flags:
    """Flag the stored rows that the file replaces: those with its keys, and events in its dates."""
    if mode == "replace":
        return np.ones(len(stored), dtype=bool)
    repeated = keys.stored >= 0
    if upload.whole:
        return _on_ages(upload, stored, mode)
    if mode == "add" or upload.from_chart or upload.table not in EVENT_DATES or stored.empty:
        return repeated
    missing, counting = _within_dates(upload, stored) & ~repeated, is_kept(stored)
    numbered = all(
        "claim" in rows and rows["claim"].notna().mean() > 0.5 for rows in (upload.rows, stored)
    )
    balance = pd.DataFrame({"missing": missing & counting, "repeated": repeated}, stored.index)
    for product, row in balance.groupby(stored["product"]).sum().iterrows():
        # Lines with numbers can be told apart, so a few changed ones may come on their own.
        if numbered and row["missing"] > row["repeated"]:
            missing &= (stored["product"] != product).to_numpy()
        elif row["missing"] > row["repeated"] * (FEW if numbered else 1):
            raise InputError(
                f"{upload.file} overlaps the stored {upload.table} of {product}, but lacks "
                f"{row['missing']:,} of those rows and repeats {row['repeated']:,}. If it holds "
                "further rows, import it with --add. If it holds all of them, use --replace."
            )
    return np.asarray(repeated | missing)


def _on_ages(upload: Upload, stored: pd.DataFrame, mode: Mode) -> Flags:
    """Life data name no unit, so a later table takes the place of an earlier one."""
    gone = stored["age"].notna()
    if mode == "add":
        raise InputError("--add does not go with --life-data. Put all units in one table.")
    if upload.table == "cohorts":
        before = stored[gone].groupby("product")["units"].sum()
        after = upload.rows.groupby("product")["units"].sum().reindex(before.index, fill_value=0)
        for product in before.index[after < before]:
            raise InputError(
                f"{upload.file} has {after[product]:,.0f} units of {product}, and would replace "
                f"the {before[product]:,.0f} that are stored. If it is to, import it with "
                "--replace. If not, give it another --product, or put all units in one table."
            )
    return gone.to_numpy()


def _within_dates(upload: Upload, stored: pd.DataFrame) -> np.ndarray:
    """Flag the stored rows between their product's first and last date in the file, or on ages."""
    rows = upload.rows

    def within(column: str) -> pd.Series:
        span = rows.groupby("product")[column].agg(["min", "max"]).reindex(stored["product"])
        return stored[column].between(span["min"].to_numpy(), span["max"].to_numpy())

    spanned = within(EVENT_DATES[upload.table])
    if "reported_date" in rows:
        reporting = rows["product"][rows["reported_date"].notna()]
        by_report = stored["reported_date"].notna() & stored["product"].isin(reporting)
        spanned = spanned.mask(by_report, within("reported_date"))
    aged = stored["age"].notna() & stored["product"].isin(rows["product"])
    return (spanned | aged).to_numpy(bool)


def compare(
    old: pd.DataFrame, new: pd.DataFrame, keys: Keys
) -> tuple[tuple[int, int, int, int], set[str | None]]:
    """Count the rows added, changed, removed and unchanged, and name the products that differ."""
    if old.empty:
        return (len(new), 0, 0, 0), set(new["product"])
    same = row_codes(old.drop(columns=FAULT), new.drop(columns=FAULT))
    is_new = np.arange(len(same)) >= len(old)
    group = np.unique(np.append(keys.stored, keys.new), return_inverse=True)[1]

    def any_in_group(flags: np.ndarray) -> np.ndarray:
        return np.asarray(np.bincount(group, flags)[group] > 0)

    differs = any_in_group(np.bincount(same, np.where(is_new, 1, -1))[same] != 0)
    was, stays = any_in_group(~is_new), any_in_group(is_new)
    added, changed, removed, unchanged = (
        int(rows.sum()) for rows in (~was, is_new & was & differs, ~stays, is_new & ~differs)
    )
    products = np.append(old["product"], new["product"])
    return (added, changed, removed, unchanged), set(products[differs])
