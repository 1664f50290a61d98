"""Which stored row each row of a file is another version of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Ints
from lifecore.records.joins import positions, row_codes
from tasks.intake.files.upload import Upload
from tasks.intake.schema import is_kept

KEYS: Mapping[str, Sequence[str]] = {
    "cohorts": ("cohort",),
    "failures": ("cohort", "failure_date", "age", "age_from", "reported_date", "mode"),
    "removals": ("cohort", "removal_date", "age"),
    "sales_plan": ("month",),
    "lifetimes": ("sample",),
    "units": ("serial",),
    "claims": ("serial", "failure_date", "age"),
}


@dataclass(frozen=True)
class Keys:
    """Rows that stand for the same thing share a number. A stored row without one has -1."""

    new: Ints
    stored: Ints


def match_rows(upload: Upload, stored: pd.DataFrame) -> Keys:
    rows = upload.rows
    if stored.empty:
        return Keys(np.arange(len(rows)), np.zeros(0, dtype=np.int64))
    charted = upload.from_chart and upload.table == "failures"
    key = ["product", *(("cohort", "failure_date") if charted else KEYS[upload.table])]
    numbered = [_numbered(rows), _numbered(stored)]
    keys = Keys(np.arange(len(rows)), np.full(len(stored), -1))
    if numbered[0].any() and numbered[1].any():
        _match_lines(keys, upload, stored, *numbered)
    plain = rows.loc[~numbered[0], key]
    keys.new[~numbered[0]] = np.flatnonzero(~numbered[0])[positions(plain, plain)]
    # Where either has no claim number, the unit and the date decide.
    _match(keys, rows, stored, key, ~numbered[0], numbered[1])
    _match(keys, rows, stored, key, np.ones(len(rows), dtype=bool), ~numbered[1])
    # A row that was filtered out may have been stored without a product.
    unowned = stored["product"].isna().to_numpy() & ~numbered[1]
    _match(keys, rows, stored, key[1:], np.ones(len(rows), dtype=bool), unowned)
    return keys


def _numbered(rows: pd.DataFrame) -> Flags:
    return rows["claim"].notna().to_numpy() if "claim" in rows else np.zeros(len(rows), dtype=bool)


def _match_lines(keys: Keys, upload: Upload, stored: pd.DataFrame, new: Flags, old: Flags) -> None:
    """Match lines by their claim and line number, or else by their day and amount."""
    rows = upload.rows
    names = ["product", "claim", "serial", "line", "failure_date", "reported_date", "cost"]
    lines = [s[names].assign(credit=s["cost"] < 0, kept=is_kept(s)) for s in (rows, stored)]
    numbers = [s[["claim", "serial", "credit", "line"]] for s in (lines[0][new], lines[1][old])]
    by_line = all(side["line"].notna().all() and not side.duplicated().any() for side in numbers)

    def pair(key: list[str], of_new: Any = True, of_old: Any = True) -> None:
        """Pair the lines that are still unpaired and agree in `key`, in order."""
        left = new & of_new & ~np.isin(keys.new, keys.stored), old & of_old & (keys.stored < 0)
        if left[0].any() and left[1].any():
            both = [side.loc[at, key] for side, at in zip(lines, left, strict=True)]
            both = [side.assign(turn=side.groupby(row_codes(side)).cumcount()) for side in both]
            keys.stored[left[1]] = np.append(keys.new[left[0]], -1)[positions(*both)]

    place = ["credit", "line"] if by_line else ["reported_date", "cost"]
    pair(["claim", "serial", *place])
    if np.all(keys.stored[old] >= 0):
        return
    # Its serial was corrected, unless the claim is for several units.
    serials = (side.groupby("claim")["serial"].transform("nunique").to_numpy() for side in lines)
    owner = [] if upload.by_serial else ["product"]
    pair([*owner, "claim", "failure_date", *place], *(count == 1 for count in serials))
    if by_line:
        return
    # Its amount was corrected, if the file has as many lines of that claim and day.
    day = ["claim", "serial", "credit", "reported_date"]
    for side in lines:
        group = row_codes(side[day])
        side["of_day"] = np.bincount(group)[group]
    pair([*day, "of_day"], rows["reported_date"].notna().to_numpy())
    # A new status brought a new posting date.
    lines[1]["kept"] = ~lines[1]["kept"]
    pair(["claim", "serial", "cost", "kept"])


def possibly_reposted(upload: Upload, keys: Keys, staying: pd.DataFrame) -> int:
    """Count the new lines without a number whose claim has a stored line of that amount."""
    rows, key = upload.rows, ["claim", "serial", "cost"]
    if "claim" not in rows or staying.empty:
        return 0
    unsure = rows["claim"].notna() & rows["line"].isna() & ~np.isin(keys.new, keys.stored)
    return int(np.sum(positions(staying[key], rows[unsure & is_kept(rows)][key]) >= 0))


def _match(
    keys: Keys, rows: pd.DataFrame, stored: pd.DataFrame, key: list[str], new: Flags, old: Flags
) -> None:
    """Match the `new` rows by `key` to those `old` ones that are not matched yet."""
    old = old & (keys.stored < 0)
    if new.any() and old.any():
        at = positions(rows.loc[new, key], stored.loc[old, key])
        keys.stored[old] = np.append(keys.new[new], -1)[at]
