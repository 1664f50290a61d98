"""Which stored row each row of a file is another version of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Ints
from lifecore.records.tables import positions
from tasks.intake.files.upload import Upload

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
    numbered = [
        one["claim"].notna().to_numpy() if "claim" in one else np.zeros(len(one), dtype=bool)
        for one in (rows, stored)
    ]
    keys = Keys(np.arange(len(rows)), np.full(len(stored), -1))
    if numbered[0].any() and numbered[1].any():
        _match_lines(keys, rows, stored, *numbered)
    plain = rows.loc[~numbered[0], key]
    keys.new[~numbered[0]] = np.flatnonzero(~numbered[0])[positions(plain, plain)]
    # Where either has no claim number, the unit and the date decide.
    _match(keys, rows, stored, key, ~numbered[0], numbered[1])
    _match(keys, rows, stored, key, np.ones(len(rows), dtype=bool), ~numbered[1])
    # A row that was filtered out may have been stored without a product.
    unowned = stored["product"].isna().to_numpy() & ~numbered[1]
    _match(keys, rows, stored, key[1:], np.ones(len(rows), dtype=bool), unowned)
    return keys


def _match_lines(
    keys: Keys, rows: pd.DataFrame, stored: pd.DataFrame, new: Flags, old: Flags
) -> None:
    """A line is known by its claim and its line number; or else by the day it was posted."""
    lines = [
        one[["product", "claim", "serial", "line", "reported_date", "cost"]].assign(
            credit=one["cost"] < 0, amount=one["cost"].where(one["reported_date"].isna())
        )
        for one in (rows, stored)
    ]
    by_line = all(
        one["line"].notna().all()
        and not one.duplicated(["claim", "serial", "line", "credit"]).any()
        for one in (lines[0][new], lines[1][old])
    )
    place = ["credit", "line"] if by_line else ["credit", "reported_date", "amount"]
    key = ["claim", "serial", *place]
    keys.new[new] = np.flatnonzero(new)[positions(lines[0].loc[new, key], lines[0].loc[new, key])]
    _match(keys, lines[0], lines[1], key, new, old)

    def left() -> Flags:
        return new & ~np.isin(keys.new, keys.stored)

    # Its serial was corrected, unless the claim is for several units.
    if np.any(old & (keys.stored < 0)):
        single = [one.groupby("claim")["serial"].transform("nunique").eq(1) for one in lines]
        alone = left() & single[0].to_numpy(), old & single[1].to_numpy()
        _match(keys, lines[0], lines[1], ["product", "claim", *place], *alone)
    # A new status may bring a new posting date. After a credit note, the same sum is a new line.
    if not by_line:
        credited = rows["claim"].isin(rows["claim"][lines[0]["credit"]]).to_numpy()
        _match(keys, lines[0], lines[1], ["claim", "serial", "cost"], left() & ~credited, old)


def _match(
    keys: Keys, rows: pd.DataFrame, stored: pd.DataFrame, key: list[str], new: Flags, old: Flags
) -> None:
    """Among these rows, and those of the stored ones that have no number yet."""
    old = old & (keys.stored < 0)
    if new.any() and old.any():
        at = positions(rows.loc[new, key], stored.loc[old, key])
        keys.stored[old] = np.append(keys.new[new], -1)[at]
