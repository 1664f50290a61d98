"""What `keep` and `credits` make of a file's rows."""

import unicodedata
from collections.abc import Collection, Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from lifecore.records.wording import plural
from tasks.intake.files.cells import Cell, as_text, is_absent
from tasks.intake.files.file_table import FileTable
from tasks.intake.files.number_cells import is_zero
from tasks.intake.schema import EMPTY, FILTERED, is_kept

Rule = Mapping[int, Collection[str]]
"""For the position of a column, some of its values."""


def filtered_by(file: FileTable, keep: Rule) -> pd.Series:
    def reason(header: str, kept: Collection[str], cell: Cell) -> str | None:
        return None if plainly(as_text(cell)) in kept else _left_out_for(header, cell)

    reasons = np.full(len(file.row_numbers), None)
    for at, values in keep.items():
        own = file.converted(at, partial(reason, file.headers[at], set(map(plainly, values))))
        reasons = np.where(pd.isna(reasons), own, reasons)
    return pd.Series(reasons, dtype=object)


def _left_out_for(header: str, cell: Cell) -> str:
    return f"{header} = {as_text(cell) or EMPTY}"


def signed(cost: pd.Series, file: FileTable, credits: Rule) -> pd.Series:
    def marks(values: Collection[str], cell: Cell) -> bool:
        filled = not is_absent(cell) and not is_zero(cell)
        return plainly(as_text(cell)) in values or ("*" in values and filled)

    marked = np.zeros(len(cost), dtype=bool)
    for at, values in credits.items():
        marked |= file.converted(at, partial(marks, set(map(plainly, values)))).astype(bool)
    taken_off = cost[marked].map(lambda one: -abs(one) if isinstance(one, float) else one)
    return cost.mask(marked, taken_off)


def notes_on_lines(table: str, file: FileTable, keep: Rule, rows: pd.DataFrame) -> Iterator[str]:
    kept = is_kept(rows)
    for at, values in keep.items() if not kept.all() else ():
        present = {plainly(as_text(cell)) for cell in file.distinct(at)}
        for value in (value for value in values if plainly(value) not in present):
            yield f"{file.name}: no row has {value!r} in {file.headers[at]!r}, which keep names."
    if table != "claims" or rows["claim"].isna().all():
        return
    if len(out := rows[~kept]):
        no_status = out[FILTERED].isin([_left_out_for(file.headers[at], "") for at in keep])
        doubtful = out["claim"][(out["cost"] < 0) | no_status].dropna()
        if len(doubtful) and (lost := doubtful.isin(rows["claim"][kept]).sum()):
            yield (
                f"Warning: of claims that count, keep leaves out {plural(lost, 'line')} with "
                "a credit note or no status. If they are real, add their value to it."
            )
    lines = rows[["claim", "line", "serial", "cost"]]
    if len(twice := rows.index[lines.duplicated() & rows["line"].notna() & kept]):
        yield (
            f"Warning: {plural(len(twice), 'line repeats', 'lines repeat')} the number and cost of "
            f"another, the first in {file.origin(twice[0])[0]}. Each counts. "
            "Delete any that was exported twice."
        )


def plainly(text: str) -> str:
    """Without the case and punctuation in which one name may be typed."""
    return unicodedata.normalize("NFKC", text).casefold().strip().rstrip(" .")
