"""Which stored rows a file replaces, and what that changes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.records.joins import any_in_group, row_codes
from lifecore.records.tables import FAULT
from tasks.intake.files.upload import Upload
from tasks.intake.importing.keys import Keys
from tasks.intake.importing.stored import Stored
from tasks.intake.importing.window import EVENT_DATES, deleted

Mode = Literal["update", "add", "replace"]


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


def covered(upload: Upload, rows: pd.DataFrame, keys: Keys, mode: Mode, stored: Stored) -> Flags:
    """Flag the stored `rows` that the file repeats, and the events that were deleted from it."""
    repeated = keys.stored >= 0
    if mode == "replace":
        return np.ones(len(rows), dtype=bool)
    if upload.whole:
        return _on_ages(upload, rows, mode)
    if mode == "add" or upload.from_chart or upload.table not in EVENT_DATES:
        return repeated
    return repeated | deleted(upload, rows, keys, stored)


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


@dataclass(frozen=True)
class Comparison:
    counts: tuple[int, int, int, int]
    """The rows added, changed, removed and unchanged."""
    differing: list[pd.DataFrame]
    """The old and the new rows that are not unchanged."""
    removed: pd.DataFrame


def compare(old: pd.DataFrame, new: pd.DataFrame, keys: Keys) -> Comparison:
    """Compare the stored rows that a file replaces with those that take their place."""
    if old.empty:
        return Comparison((len(new), 0, 0, 0), [new], old)
    same = row_codes(old.drop(columns=FAULT), new.drop(columns=FAULT))
    is_new = np.arange(len(same)) >= len(old)
    group = np.unique(np.append(keys.stored, keys.new), return_inverse=True)[1]
    differs = any_in_group(group, np.bincount(same, np.where(is_new, 1, -1))[same] != 0)
    was, stays = any_in_group(group, ~is_new), any_in_group(group, is_new)
    added, changed, removed, unchanged = (
        int(rows.sum()) for rows in (~was, is_new & was & differs, ~stays, is_new & ~differs)
    )
    differing = [old[differs[~is_new]], new[differs[is_new]]]
    return Comparison((added, changed, removed, unchanged), differing, old[~stays[~is_new]])
