"""A file's units or cohorts, each beside the stored ones that have its serial or name."""

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.records.joins import positions
from tasks.intake.files.upload import Upload
from tasks.intake.importing.numbers import plain_numbers
from tasks.intake.schema import NAMES

DATES = ["in_service", "shipped", "built", "age"]


def namesakes(upload: Upload, stored: pd.DataFrame) -> pd.DataFrame:
    """Pair each row of the file with the stored rows of the same number that the file lacks.

    A pair has the file's columns and `row`, the product that the stored row `was`, and how that is
    `spelt`. It is `alike` if its dates and size agree, and `differs` if they cannot both be true.
    It is `held` if the file's row is stored too.
    """
    name, rows = NAMES[upload.table], upload.rows
    key, size = ["product", name], ["units"] if upload.table == "cohorts" else []
    old = stored[positions(rows[key], stored[key]) < 0]
    new = rows.assign(row=rows.index, held=positions(stored[key], rows[key]) >= 0)
    new, old = (
        side.filter([*key, *DATES, *size, "row", "held"]).dropna(subset=key).drop_duplicates(key)
        for side in (new if len(old) else new[:0], old)
    )
    new, old = (side.assign(number=plain_numbers(side[name])) for side in (new, old))
    old = old.rename(columns={"product": "was", name: "spelt"})
    # Most products have cohorts of the same names, so only those with one of the same size compare.
    related = new.merge(old, on=["number", *size])[["product", "was"]]
    itself = new[["product"]].assign(was=new["product"])
    pairs = new.merge(pd.concat([related, itself]).drop_duplicates())
    pairs = pairs.merge(old, on=["was", "number"], suffixes=("", " stored"))
    alike, differs = _compared(pairs[DATES], pairs[[f"{date} stored" for date in DATES]])
    moves = pairs["was"] != pairs["product"]
    if size:
        differs |= (moves & (pairs["units"] != pairs["units stored"])).to_numpy()
    pairs = pairs.assign(alike=alike & ~differs, differs=differs)
    _refuse_merged_spellings(upload, stored, pairs[pairs["held"] & pairs["alike"] & ~moves])
    return pairs[moves | ~pairs["held"]]


def _compared(new: pd.DataFrame, old: pd.DataFrame) -> tuple[Flags, Flags]:
    """Flag the rows whose dates agree, and those in which one differs. An age may have grown."""
    agrees, differs = np.zeros((2, len(new)), dtype=bool)
    for name, stored in zip(DATES, old, strict=True):
        ours, theirs = new[name].to_numpy(), old[stored].to_numpy()
        both = pd.notna(ours) & pd.notna(theirs)
        agrees |= both & (ours == theirs)
        differs |= both & (ours < theirs if name == "age" else ours != theirs)
    return agrees & ~differs, differs


def _refuse_merged_spellings(upload: Upload, stored: pd.DataFrame, pairs: pd.DataFrame) -> None:
    """Refuse a row that would overwrite a stored 7, though it has the dates of a stored 007."""
    if pairs.empty:
        return
    name = NAMES[upload.table]
    overwritten = stored.iloc[positions(stored[["product", name]], pairs[["product", name]])]
    for _, pair in pairs[_compared(pairs, overwritten[DATES])[1]].iterrows():
        raise InputError(
            f"{upload.origin(pair['row'])[0]}: {name} {pair[name]} has the dates of the stored "
            f"{pair['spelt']}, and the source holds both. Nothing was imported. Import the file as "
            "it was exported, or open that column as text. If the row is right, give --other-units."
        )
