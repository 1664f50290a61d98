"""Which stored claim line each line of a file is another version of, where claims have numbers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Ints
from lifecore.errors import InputError
from lifecore.records.joins import positions, row_codes
from lifecore.records.wording import plural
from tasks.intake.files.upload import Upload
from tasks.intake.schema import DOCUMENT, is_kept

CLAIM = ["product", "claim", "serial"]
POSTING = ["reported_date", "cost"]
ANOTHER_REPAIR = np.timedelta64(90, "D")
"""Failure dates further apart than this are not a date and its correction."""


def match_lines(upload: Upload, stored: pd.DataFrame) -> Ints:
    """Return for each stored line the position of the file's line that replaces it, or -1.

    Each step pairs lines that the steps before have left, and asks for less agreement than those.
    """
    new, old = _described(upload.rows, stored)
    partner = np.full(len(old), -1)
    free = [side["claim"].notna().to_numpy(copy=True) for side in (new, old)]

    def pair(key: list[str], *flags: str, of_old: Any = True) -> None:
        """Pair, in order, the free lines that have all `flags` and agree in `key`."""
        ours, theirs = (
            np.flatnonzero(left & side[[*flags]].to_numpy(bool).all(axis=1) & wanted)
            for side, left, wanted in zip((new, old), free, (True, of_old), strict=True)
        )
        if ours.size and theirs.size:
            codes = np.split(row_codes(new[key].iloc[ours], old[key].iloc[theirs]), [ours.size])
            turns = (pd.Series(side).groupby(side).cumcount() for side in codes)
            at = positions(
                *(pd.DataFrame({"code": c, "turn": t}) for c, t in zip(codes, turns, strict=True))
            )
            partner[theirs[at >= 0]] = ours[at[at >= 0]]
            free[0][ours[at[at >= 0]]] = free[1][theirs[at >= 0]] = False

    document = [*CLAIM, DOCUMENT, "credit"]
    pair([*document, "line", *POSTING])
    pair([*document, "line"], "numbered")
    # Where line numbers say nothing, a line goes by its day and amount.
    pair([*document, *POSTING], "unnumbered")
    # Its amount was corrected, if the file has as many lines of that claim and day.
    pair([*document, "reported_date", "of_day"], "unnumbered", "posted")
    # A new status brought a new posting date.
    old["kept"] = ~old["kept"]
    pair([*document, "cost", "kept"], "unnumbered")
    # Its date was corrected, if it is the one line of a document.
    pair(document, "unnumbered", "whole document")

    # Its serial was corrected, unless the claim is for several units.
    place = ["claim", DOCUMENT, "credit", "line"]
    pair(["product", *place, "failure_date"], "numbered", "one unit")
    pair(["product", *place, "reported_date"], "numbered", "one unit", "posted")
    pair(["product", *place, "failure_date", *POSTING], "one unit")
    pair(["product", *place, *POSTING], "one unit", "posted")
    # Products may number their claims alike, so it takes more to move a line to another.
    in_file = old["product"].isin(new["product"]).to_numpy() | upload.by_serial
    pair([*place, "failure_date", *POSTING], "one unit", of_old=in_file)
    pair([*place, *POSTING], "one unit", "posted", of_old=in_file)
    for fact in ("reported_date", "cost") if upload.by_serial else ("reported_date",):
        pair([*place, "failure_date", fact], "numbered", "one unit", of_old=in_file)
    return partner


def _described(rows: pd.DataFrame, stored: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the file's lines and the stored ones, with what tells them apart.

    A line is `numbered` if its number alone does. That of a credit note does not if the claim has a
    charge of the same number, since each credit note then starts at line 1. The documents of a
    claim are compared only if all are known.
    """
    names = [*CLAIM, "line", "failure_date", *POSTING, DOCUMENT]
    sides = (side.reindex(columns=names).assign(kept=is_kept(side)) for side in (rows, stored))
    lines = pd.concat(sides, ignore_index=True)
    claim, is_new = row_codes(lines[CLAIM]), np.arange(len(lines)) < len(rows)
    line, credit = row_codes(lines[["line"]]), (lines["cost"] < 0).to_numpy()
    unknown = _any_of(claim, lines[DOCUMENT].isna())
    document = np.where(unknown, -1, row_codes(lines[[DOCUMENT]]))
    has_line, number = lines["line"].notna().to_numpy(), row_codes(lines[["claim"]])

    place = _codes(claim, line)
    restarts = _any_of(claim, has_line & _any_of(place, credit) & _any_of(place, ~credit))
    numbered = has_line & (_size(is_new, place, document, credit) == 1)
    numbered &= ~(credit & unknown & restarts)
    units = _size(is_new, number, line, credit), _size(is_new, claim, line, credit)
    lines = lines.assign(
        credit=credit,
        numbered=numbered,
        unnumbered=_any_of(_codes(claim, credit), ~numbered),
        posted=lines["reported_date"].notna(),
        of_day=_size(is_new, claim, document, credit, row_codes(lines[["reported_date"]])),
    )
    lines[DOCUMENT], lines["one unit"] = document, units[0] == units[1]
    lines["whole document"] = ~unknown & (_size(is_new, claim, document) == 1) & credit
    return lines[is_new].copy(), lines[~is_new].copy()


def _codes(*columns: Any) -> Ints:
    return row_codes(pd.DataFrame(dict(enumerate(columns))))


def _size(*columns: Any) -> Ints:
    """Count for each row the rows that agree with it in all these columns."""
    group = _codes(*columns)
    return np.bincount(group)[group]


def _any_of(group: Ints, flags: Any) -> Flags:
    return np.asarray(np.bincount(group, flags)[group] > 0)


def check_new_lines(
    upload: Upload, added: Flags, staying: pd.DataFrame, add: bool
) -> Iterator[str]:
    """Refuse a file whose new lines are probably stored ones that stay, and warn if they may be.

    With `add`, the user has said that they are further lines.
    """
    new = upload.rows[added & is_kept(upload.rows)].dropna(subset="claim")
    old = staying[is_kept(staying)].dropna(subset="claim")
    if new.empty or old.empty:
        return
    new, old = (side.assign(credit=side["cost"] < 0) for side in (new, old))

    def like(key: list[str]) -> pd.DataFrame:
        """Put beside each new line a stored one that agrees with it in `key`, if there is one."""
        at = positions(old.reindex(columns=key), new.reindex(columns=key))
        stored = old.iloc[at[at >= 0]].set_axis(new.index[at >= 0])
        return new[at >= 0].join(stored.add_suffix(" was"))

    twins = like(["product", "serial", "failure_date", *POSTING]).dropna(subset="cost")
    twins = twins[twins["claim"] != twins["claim was"]]
    reposted = like([*CLAIM, "cost", "line"])
    if DOCUMENT in new and DOCUMENT in old:
        reposted = reposted[reposted[DOCUMENT].isna() | reposted[f"{DOCUMENT} was"].isna()]
    doubts = {
        "the unit, dates and amount": twins[: len(twins) * (len(twins) > len(new) / 2)],
        "the line number and amount": reposted.dropna(subset="line"),
        "the number, but not the unit,": _on_other_units(like(["claim", "line", "credit"]), upload),
    }
    for shared, lines in doubts.items():
        if len(lines) and not add:
            first = lines.iloc[0]
            raise InputError(
                f"{upload.origin(lines.index[0])[0]}: a new line has {shared} of a stored line, of "
                f"claim {first['claim was']} on unit {first['serial was']}. The file has "
                f"{plural(len(lines), 'such line')}, which might count twice. Nothing was "
                "imported. If both count, import with --add. If not, import the whole record with "
                "--replace."
            )
    if again := len({*reposted.index, *twins.index}):
        yield (
            f"Warning: {plural(again, 'new line has', 'new lines have')} the amount of an earlier "
            "line of the same claim or repair, and both count. If they are the same line, import "
            "the whole record with --replace."
        )


def _on_other_units(pairs: pd.DataFrame, upload: Upload) -> pd.DataFrame:
    """Return the new lines whose number is stored for another unit, unless numbers are reused.

    That shows in a number that came back for another repair, or for another product on other days.
    """
    pairs = pairs[pairs["serial"] != pairs["serial was"]]
    gap = (pairs["failure_date"] - pairs["failure_date was"]).abs()
    a_date_agrees = (gap == pd.Timedelta(0)) | (
        pairs["reported_date"] == pairs["reported_date was"]
    )
    elsewhere = (pairs["product"] != pairs["product was"]) & (not upload.by_serial)
    reused = ((gap > ANOTHER_REPAIR) | elsewhere) & ~a_date_agrees
    return pairs[:0] if reused.any() else pairs
