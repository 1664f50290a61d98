"""What `keep`, `credits` and the other rules of a mapping make of a file's rows."""

import unicodedata
from collections.abc import Collection, Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.records.kinds import REJECTED
from lifecore.records.wording import plural
from tasks.intake.files.cells import Cell, as_text, is_absent
from tasks.intake.files.file_table import FileTable
from tasks.intake.files.number_cells import is_zero
from tasks.intake.marks import RowRules
from tasks.intake.schema import COST_PART, EMPTY, FILTERED, MARKS, NO, YES, is_kept, is_marked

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


def marks(file: FileTable, rules: RowRules[int]) -> dict[str, pd.Series]:
    """Return the column of `MARKS` for each rule that the mapping has."""

    def kept(rule: Rule) -> Flags:
        return filtered_by(file, rule).isna().to_numpy()

    columns = {}
    for name, rule in rules.marking.items():
        mark = np.any([kept({at: values}) for at, values in rule.items()], axis=0).astype(np.int8)
        if name == "pending":
            mark[~kept(rules.statuses) & kept(rules.beside_status)] = 2
        columns[MARKS[name]] = pd.Series(np.array([NO, YES, REJECTED], object)[mark], dtype=object)
    return columns


def with_credits(
    columns: Mapping[str, pd.Series], file: FileTable, credits: Rule
) -> dict[str, pd.Series]:
    """Return the cost and its parts, with the other sign where a credit note is not negative."""
    cost = signed(columns["cost"], file, credits)
    turned = (cost != columns["cost"]) & cost.notna()
    parts = (name for name in columns if name.startswith(COST_PART))
    numbers = {name: pd.to_numeric(columns[name], errors="coerce") for name in parts}
    return {"cost": cost, **{name: part.mask(turned, -part) for name, part in numbers.items()}}


def signed(cost: pd.Series, file: FileTable, credits: Rule) -> pd.Series:
    def is_credit(values: Collection[str], cell: Cell) -> bool:
        filled = not is_absent(cell) and not is_zero(cell)
        return plainly(as_text(cell)) in values or ("*" in values and filled)

    marked = np.zeros(len(cost), dtype=bool)
    for at, values in credits.items():
        marked |= file.converted(at, partial(is_credit, set(map(plainly, values)))).astype(bool)
    taken_off = cost[marked].map(lambda one: -abs(one) if isinstance(one, float) else one)
    return cost.mask(marked, taken_off)


def notes_on_lines(
    table: str, file: FileTable, rules: RowRules[int], rows: pd.DataFrame
) -> Iterator[str]:
    kept, keep = is_kept(rows), rules.keep
    named = {} if kept.all() else {(at, one): "keep" for at in keep for one in keep[at]}
    for name, rule in rules.marking.items():
        named |= {(at, one): name for at in rule for one in rule[at]}
    for (at, value), name in named.items():
        if plainly(value) not in (plainly(as_text(cell)) for cell in file.distinct(at)):
            yield f"{file.name}: no row has {value!r} in {file.headers[at]!r}, which {name} names."
    if lost := (is_marked(rows, "pending") & ~kept).sum():
        yield f"{file.name}: keep leaves out {plural(lost, 'line')} that pending names."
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
    lines = rows.filter(["claim", "line", "serial", "cost", MARKS["recoveries"]])
    if len(twice := rows.index[lines.duplicated() & rows["line"].notna() & kept]):
        yield (
            f"Warning: {plural(len(twice), 'line repeats', 'lines repeat')} the number and cost of "
            f"another, the first in {file.origin(twice[0])[0]}. Each counts. "
            "Delete any that was exported twice."
        )


def plainly(text: str) -> str:
    """Without the case and punctuation in which one name may be typed."""
    return unicodedata.normalize("NFKC", text).casefold().strip().rstrip(" .")
