"""Serials and other numbers that a spreadsheet has respelt, such as 7 for 007, or 1.0 for 1."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from lifecore.errors import InputError
from lifecore.records.joins import look_up, positions
from lifecore.records.wording import plural
from tasks.intake.files.cells import plain_number
from tasks.intake.files.upload import Upload
from tasks.intake.schema import NAMES, is_kept

DIGITS_KEPT = 15
"""A spreadsheet turns all later digits of a number into zeros."""
MARKS = "0.,"
_THOUSANDS = re.compile(r"(?<=\d)(?=(\d{3})+$)")
_SCIENTIFIC = re.compile(r"[1-9](?:[.,](\d+)[eE]\+?|[eE]\+)(\d{1,2})")


def plain_numbers(names: pd.Series) -> pd.Series:
    plain = [plain_number(name) if isinstance(name, str) else None for name in names.tolist()]
    return pd.Series(plain, names.index, object)


def significant_digits(names: Collection[str]) -> set[str]:
    """Return what is left of each spelling of these names, once `MARKS` are trimmed from its ends.

    It is a quick first sieve: 7 lets 007 and 7.0 through, and 70 too. Inner marks may be zeros.
    """
    numbers = {plain for name in names if (plain := plain_number(name))[0].isdigit()}
    spellings = {*names, *numbers, *(_THOUSANDS.sub(",", number) for number in numbers)}
    spellings |= {name.replace(".", "0").replace(",", "0") for name in spellings}
    return {name.strip(MARKS) for name in spellings}


def written_out(upload: Upload) -> Upload:
    """Write out the numbers that are in scientific notation, and refuse any that have lost digits.

    A claim with a rounded serial is left to become an orphan, since it cannot be counted twice.
    """
    rows = upload.rows
    for column in (name for name in ("serial", "cohort", "claim", "line") if name in rows):
        names = rows[column].dropna().tolist()
        text = "".join(names)
        suspects = {*names} if "+" in text or "." in text or "," in text else set()
        parts = [found for name in suspects if (found := _SCIENTIFIC.fullmatch(name))]
        whole = {p[0]: p[0][0] + p[1] for p in parts if p[1] and len(p[1]) == int(p[2])}
        if whole:
            rows = rows.assign(**{column: rows[column].replace(whole)})
        if column not in (NAMES.get(upload.table), "claim", "line"):
            continue
        rounded = {found[0] for found in parts} - whole.keys() or _cut_short(names)
        if rounded and len(bad := rows[column][rows[column].isin(rounded) & is_kept(rows)]):
            raise InputError(
                f"{upload.origin(bad.index[0])[0]}: {column} {bad.iloc[0]} was rounded by a "
                "spreadsheet, so it cannot be told from others. Nothing was imported. Import the "
                "file as it was exported, or open that column as text."
            )
    return replace(upload, rows=rows)


def _cut_short(names: Collection[str]) -> set[str]:
    """Return the long numbers, if they all end in more zeros than chance would give them."""
    long = (name for name in names if len(name) > DIGITS_KEPT)
    ends = {name: name[DIGITS_KEPT:] for name in long if name.isdigit() and name[0] != "0"}
    return set() if "".join(ends.values()).strip("0") or len(ends) < 3 else set(ends)


def respelt(upload: Upload, column: str, known: pd.DataFrame, within: Sequence[str] = ()) -> Upload:
    """Give each unknown name in `column` the spelling that the same number has among `known`.

    Only rows that agree in `within` are compared. A name is left alone if its number has several
    spellings there, or if the file itself tells the two apart.
    """
    rows, key = upload.rows, [*within, column]
    if known.empty:
        return upload
    unknown = rows[column].notna().to_numpy() & (positions(known[key], rows[key]) < 0)
    if not unknown.any():
        return upload
    wanted = rows.loc[unknown, key].assign(number=plain_numbers(rows[column][unknown]))
    sieve, names = significant_digits({*wanted[column]}), known[column].tolist()
    may_fit = [isinstance(name, str) and name.strip(MARKS) in sieve for name in names]
    spellings = known.loc[may_fit, key]
    spellings = spellings.assign(number=plain_numbers(spellings[column])).drop_duplicates()
    if spellings.empty:
        return upload
    spellings = spellings.drop_duplicates([*within, "number"], keep=False)
    spellings = spellings[positions(rows[key], spellings[key]) < 0]
    found = pd.Series(look_up(spellings, column, wanted[[*within, "number"]]), wanted.index, object)
    # A spreadsheet turns 1.10 into 1.1, but a line 1.10 that follows a line 1.1 is the tenth.
    fraction = wanted["number"].str.contains(".", regex=False) & (found == wanted["number"])
    return with_spellings(upload, column, found[~fraction].dropna())


def with_spellings(upload: Upload, column: str, spellings: pd.Series) -> Upload:
    """Replace the names of the rows that label `spellings`, and say so in a note."""
    if spellings.empty:
        return upload
    names = upload.rows[column].copy()
    note = (
        f"{upload.file}: in {plural(len(spellings), 'row')}, {column} was matched to another "
        f"spelling, such as {names[spellings.index[0]]} for {spellings.iloc[0]}."
    )
    names.loc[spellings.index] = spellings
    return replace(upload, rows=upload.rows.assign(**{column: names}), notes=(*upload.notes, note))
