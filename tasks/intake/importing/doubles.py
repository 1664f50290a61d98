"""New claim lines that may be stored ones after all, and would then count twice."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.records.joins import positions
from lifecore.records.wording import plural
from tasks.intake.files.upload import Upload
from tasks.intake.schema import DOCUMENT, is_kept, is_marked

ANOTHER_REPAIR = np.timedelta64(90, "D")
"""Failure dates further apart than this are not a date and its correction."""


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
    new, old = (
        side.assign(credit=side["cost"] < 0, recovery=is_marked(side, "recoveries"))
        for side in (new, old)
    )

    def like(key: list[str]) -> pd.DataFrame:
        """Put beside each new line a stored one that agrees with it in `key`, if there is one."""
        key = [*key, "recovery"]
        at = positions(old.reindex(columns=key), new.reindex(columns=key))
        stored = old.iloc[at[at >= 0]].set_axis(new.index[at >= 0])
        return new[at >= 0].join(stored.add_suffix(" was"))

    twins = like(["product", "serial", "failure_date", "reported_date", "cost"])
    twins = twins[twins["cost"].notna() & (twins["claim"] != twins["claim was"])]
    reposted = like(["product", "claim", "serial", "cost", "line"])
    if DOCUMENT in new and DOCUMENT in old:
        reposted = reposted[reposted[DOCUMENT].isna() | reposted[f"{DOCUMENT} was"].isna()]
    doubts = {
        "the unit, dates and amount": twins if len(twins) > len(new) / 2 else twins[:0],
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
    posted_together = pairs["reported_date"] == pairs["reported_date was"]
    a_date_agrees = (gap == pd.Timedelta(0)) | posted_together
    elsewhere = (pairs["product"] != pairs["product was"]) & (not upload.by_serial)
    reused = ((gap > ANOTHER_REPAIR) | elsewhere) & ~a_date_agrees
    return pairs[:0] if reused.any() else pairs
