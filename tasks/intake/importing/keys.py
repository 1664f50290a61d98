"""Which stored row each row of a file is another version of, and whether the two differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Ints
from lifecore.records.joins import any_in_group, positions, row_codes
from lifecore.records.tables import FAULT
from tasks.intake.files.upload import Upload
from tasks.intake.importing.lines import match_lines
from tasks.intake.importing.plan import ImportCounts
from tasks.intake.schema import MARKS, is_marked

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
    if period_of := upload.period_of:  # A whole period takes the place of a part of it.
        rows = rows.assign(failure_date=rows["failure_date"].map(period_of))
        stored = stored.assign(failure_date=stored["failure_date"].map(period_of, "ignore"))
    charted = upload.from_chart and upload.table == "failures"
    key = ["product", *(("cohort", "failure_date") if charted else KEYS[upload.table])]
    if (mark := MARKS["recoveries"]) in rows:  # A recovery never takes the place of its claim.
        key, stored = [*key, mark], stored.assign(**{mark: stored.get(mark)})
    numbered = [_numbered(rows), _numbered(stored)]
    keys = Keys(np.arange(len(rows)), np.full(len(stored), -1))
    if numbered[0].any() and numbered[1].any():
        keys.stored[:] = match_lines(upload, stored)
    plain = rows.loc[~numbered[0], key]
    keys.new[~numbered[0]] = np.flatnonzero(~numbered[0])[positions(plain, plain)]
    # Where either has no claim number, the unit and the date decide.
    _match(keys, rows, stored, key, ~numbered[0], numbered[1])
    _match(keys, rows, stored, key, np.ones(len(rows), dtype=bool), ~numbered[1])
    every = np.ones(len(rows), dtype=bool)
    if mark in key:  # Rows that were imported without the rule may be of either kind.
        unmarked, short = stored[mark].isna().to_numpy(), key[:-1]
        _match(keys, rows, stored, short, every, unmarked & ~numbered[1])
        _match(keys, rows, stored, short, ~numbered[0], unmarked)
    if "reported_date" in key:  # The approval of a failure that was pending has brought that date.
        undated = [name for name in key if name != "reported_date"]
        _match(keys, rows, stored, undated, every, is_marked(stored, "pending"))
    # A row that was filtered out may have been stored without a product.
    unowned = stored["product"].isna().to_numpy() & ~numbered[1]
    _match(keys, rows, stored, key[1:], every, unowned)
    return keys


def compare(
    table: str, old: pd.DataFrame, new: pd.DataFrame, keys: Keys
) -> tuple[ImportCounts, list[pd.DataFrame], pd.DataFrame]:
    """Compare the stored rows that a file replaces with those that take their place.

    Return the counts, the old and new rows that differ, and the old ones that have no successor.
    """
    if old.empty:
        return ImportCounts(table, added=len(new)), [new], old
    same = row_codes(old.drop(columns=FAULT), new.drop(columns=FAULT))
    is_new = np.arange(len(same)) >= len(old)
    group = np.unique(np.append(keys.stored, keys.new), return_inverse=True)[1]
    differs = any_in_group(group, np.bincount(same, np.where(is_new, 1, -1))[same] != 0)
    was, stays = any_in_group(group, ~is_new), any_in_group(group, is_new)
    counts = ImportCounts(
        table,
        added=int(np.sum(~was)),
        changed=int(np.sum(is_new & was & differs)),
        removed=int(np.sum(~stays)),
        unchanged=int(np.sum(is_new & ~differs)),
    )
    return counts, [old[differs[~is_new]], new[differs[is_new]]], old[~stays[~is_new]]


def _numbered(rows: pd.DataFrame) -> Flags:
    return rows["claim"].notna().to_numpy() if "claim" in rows else np.zeros(len(rows), dtype=bool)


def _match(
    keys: Keys, rows: pd.DataFrame, stored: pd.DataFrame, key: list[str], new: Flags, old: Flags
) -> None:
    """Match the `new` rows by `key` to those `old` ones that are not matched yet."""
    old = old & (keys.stored < 0)
    if new.any() and old.any():
        at = positions(rows.loc[new, key], stored.loc[old, key])
        keys.stored[old] = np.append(keys.new[new], -1)[at]
