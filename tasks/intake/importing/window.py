"""Which stored rows a file replaces: those that it repeats, and those that its window lacks."""

from typing import Literal

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.records.joins import positions, row_codes
from lifecore.records.tables import FAULT
from tasks.intake.files.upload import Upload
from tasks.intake.importing.keys import Keys
from tasks.intake.importing.stored import Stored
from tasks.intake.schema import DOCUMENT, is_kept, is_mark_or_part, joined

Mode = Literal["update", "add", "replace"]
EVENT_DATES = {"failures": "failure_date", "claims": "failure_date", "removals": "removal_date"}
FEW = 0.1
"""Beside the numbered lines that a file repeats, so many may be missing, and were deleted."""


def covered(upload: Upload, rows: pd.DataFrame, keys: Keys, mode: Mode, stored: Stored) -> Flags:
    """Flag the stored `rows` that the file repeats, and the events that were deleted from it."""
    repeated = keys.stored >= 0
    if mode == "replace":
        return np.ones(len(rows), dtype=bool)
    if upload.whole:
        return _on_ages(upload, rows, mode)
    has_window = mode == "update" and upload.table in EVENT_DATES and not upload.from_chart
    if has_window and upload.table in stored.source.columns:
        return repeated | _deleted(upload, rows, keys, stored)
    return repeated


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


def _deleted(upload: Upload, rows: pd.DataFrame, keys: Keys, stored: Stored) -> Flags:
    """Flag the stored `rows` that the file would have if they still existed.

    A new or changed row is in any kind of file. Only the rows that it repeats unchanged show that
    it holds everything of their dates. A file that leaves that in doubt is refused.
    """
    file, event, read = upload.rows, EVENT_DATES[upload.table], len(rows)
    numbered = all("claim" in s and 2 * s["claim"].count() >= len(s) for s in (file, rows))
    file_unchanged, unchanged = _unchanged(file, rows)
    day = "reported_date" if file.filter(["reported_date"]).count().any() else event
    if numbered:
        first = file[day].where(file_unchanged).groupby(file["product"]).transform("min")
        file = file[file_unchanged | (~np.isin(keys.new, keys.stored) & (file[day] >= first))]
    unread = stored.unread_around(upload.table, file)
    rows, padding = joined(rows, unread), (0, len(unread))
    repeated, unchanged = np.pad(keys.stored >= 0, padding), np.pad(unchanged, padding)
    missing = _within_dates(file, rows, event) & ~repeated
    marks = pd.DataFrame(
        {
            "day": rows[day].fillna(rows[event]).to_numpy(),
            "event": rows[event].to_numpy(),
            "missing": missing,
            "lacking": missing & is_kept(rows),
            "unchanged": unchanged & repeated,
            "outside": ~missing & ~repeated,
        }
    )
    gone = np.zeros(len(rows), dtype=bool)
    products = rows["product"].where(rows["product"].isin(rows["product"][missing]))
    for product, marked in marks.groupby(products.to_numpy()):
        repeats, lacking = marked["unchanged"].sum(), marked["lacking"]
        if numbered and lacking.sum() > repeats:
            continue  # Lines with numbers can be told apart, so changed ones may come on their own.
        unseen = stored.unread(upload.table, [str(product)]) - np.sum(marked.index >= read)
        partial = bool(marked["outside"].any() or unseen)
        early = _before_window(marked, partial)
        too_many = lacking[~early].sum() > repeats * (FEW if numbered else 1)
        # Without a number, an early row may as well be one whose date the file corrects.
        if too_many or (not numbered and lacking[early].any()):
            raise InputError(
                f"{upload.file} overlaps the stored {upload.table} of {product}, but lacks "
                f"{lacking.sum():,} of those rows and repeats {repeats:,}. If it holds further "
                "rows, import it with --add. If it holds all of them, use --replace."
            )
        gone[marked.index[marked["missing"] & ~early]] = repeats > 0
    if gone[read:].any():
        stored.require_serials({*unread["serial"][gone[read:]]})
    return gone[:read]


def _unchanged(file: pd.DataFrame, stored: pd.DataFrame) -> tuple[Flags, Flags]:
    """Flag the rows that both have alike, unless another line of their claim is new or changed."""
    # A row is no other one for having been imported before these columns were.
    added = [name for name in (*file.columns, *stored.columns) if is_mark_or_part(name)]
    added += [FAULT, DOCUMENT, "submitted_date", "campaign"]
    sides = [rows.drop(columns=added, errors="ignore") for rows in (file, stored)]
    ours, theirs = np.split(row_codes(*sides), [len(file)])
    flags = [np.isin(ours, theirs), np.isin(theirs, ours)]
    if "claim" in file:
        touched = file.loc[~flags[0], ["product", "claim"]].dropna()
        for flag, rows in zip(flags, sides, strict=True):
            flag &= positions(touched, rows[["product", "claim"]]) < 0
    return flags[0], flags[1]


def _before_window(rows: pd.DataFrame, partial: bool) -> Flags:
    """Flag a product's stored rows that come before the stretch that the file holds in full.

    That starts after the last day by which the missing rows most outnumber the repeated ones, so
    that a stray older row does not extend it. A file that is only part of the record may also have
    been cut by the date of failure.
    """
    balance = (rows["unchanged"].astype(int) - rows["lacking"]).groupby(rows["day"]).sum().cumsum()
    lowest = balance.index[(balance == balance.min()) & (balance < int(partial))]
    before = rows["day"] <= lowest.max()
    first_event = rows["event"][rows["unchanged"] & ~before].min()
    return np.asarray(before | (partial & (rows["event"] < first_event)))


def _within_dates(file: pd.DataFrame, stored: pd.DataFrame, event: str) -> Flags:
    """Flag the stored rows between their product's first and last date in the file, or on ages."""

    def within(column: str) -> pd.Series:
        span = file.groupby("product")[column].agg(["min", "max"]).reindex(stored["product"])
        return stored[column].between(span["min"].to_numpy(), span["max"].to_numpy())

    spanned = within(event)
    if "reported_date" in file:
        reporting = file["product"][file["reported_date"].notna()]
        by_report = stored["reported_date"].notna() & stored["product"].isin(reporting)
        spanned = spanned.mask(by_report, within("reported_date"))
    aged = stored["age"].notna() & stored["product"].isin(file["product"])
    return (spanned | aged).to_numpy(bool)
