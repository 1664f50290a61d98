"""A file of lifetimes as complete samples."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lifecore.arrays import Floats, Ints
from lifecore.errors import InputError
from lifecore.lifetimes.complete import CompleteSample
from lifecore.records.wording import column_key
from tasks.intake.files.cells import as_text
from tasks.intake.files.file_table import FileTable, table_of
from tasks.intake.files.grid import Grid, read_grid
from tasks.intake.files.life_censoring import FLEET_HEADER, refuse_censoring
from tasks.intake.files.life_status import is_status, plain_key
from tasks.intake.files.number_cells import is_number, parse_number
from tasks.settings import FileSettings

MAX_LIFETIMES = 5_000_000
SHEET = "lifetimes"
LABELS = ("product", "sample")
COUNT_HEADER = re.compile(r"counts?|freq|frequency|quantity|qty|number_in_state")
LIFETIME_HEADER = re.compile(r"life_?times?")
DURATION_HEADER = re.compile(
    r"(.*_)?(life|life_?times?|times?|ttf|age|duration|hours|minutes|days|months|years|cycles"
    r"|miles|mileage|km)(_.*)?"
)
IDENTIFIER_HEADER = re.compile(r"(.*_)?(id|no|number|serial|index|unit|specimen)")


@dataclass(frozen=True)
class FileSample:
    labels: dict[str, str]
    """Its product and sample, as far as the file has these columns."""
    lifetimes: Floats


@dataclass(frozen=True)
class LifeFile:
    samples: tuple[FileSample, ...]
    notes: tuple[str, ...]


def read_life_file(
    path: Path,
    settings: FileSettings,
    column: str | None = None,
    samples: Sequence[str] = (),
    products: Sequence[str] = (),
) -> LifeFile:
    """The file's samples, or the named ones. A file that shows censoring is refused."""
    known = {"lifetime", "count", *LABELS}
    if column and not column.isdecimal():
        known.add(plain_key(column))

    def is_known(header: str) -> bool:
        return plain_key(header) in known or bool(FLEET_HEADER.fullmatch(plain_key(header)))

    grid = read_grid(path, settings, SHEET)
    table = table_of(grid, settings, is_known)
    if not table.row_numbers:
        raise InputError(f"{table.name} has no lifetimes under its header. Export it again.")

    named = _named_column(table, column) if column else None
    keys = {i: plain_key(header) for i, header in enumerate(table.headers) if i != named}
    labels = {key: i for i, key in keys.items() if key in LABELS}
    counts = [i for i, key in keys.items() if COUNT_HEADER.fullmatch(key)]
    grouping = {*labels.values(), *counts}
    candidates = _candidates(table, grouping) if named is None else [named]
    refuse_censoring(table, candidates[0] if len(candidates) == 1 else None, grouping)
    if len(candidates) != 1:
        raise InputError(
            f"{table.name}: cannot tell which column holds the lifetimes. "
            f"Choose one with --column: {_listing(table)}. "
            'If its commas are decimal marks, give --decimal-mark ",".'
        )

    if not any(map(is_known, table.headers)):
        _refuse_values_above_header(grid, table)

    notes = list(table.notes)
    blank = table.row_numbers[-1] - table.row_numbers[0] + 1 - len(table.row_numbers)
    if blank and len(table.headers) == 1:
        notes.append(
            f"Rows without a lifetime were skipped: {blank:,}. None may be a running unit."
        )
    used = table.headers[candidates[0]]
    if len(table.headers) > len(grouping) + 1 or plain_key(used) not in ("", "lifetime"):
        notes.append(f"The lifetimes are read from column {used or candidates[0] + 1!r}.")
    lifetimes, repeats = _lifetimes(table, candidates[0]), _repeats(table, counts)
    names = {label: table.texts(i) for label, i in labels.items()}
    if not counts and len(set(names.get("sample", ()))) == lifetimes.size > 1:
        del names["sample"]
        notes.append("Each row has its own `sample`, so these name units, not samples.")
    found = []
    for group, rows in _groups(table, names, {"product": products, "sample": samples}).items():
        own = dict(zip(names, group, strict=True))
        found.append(_checked(table, own, np.repeat(lifetimes[rows], repeats[rows])))
    return LifeFile(tuple(found), tuple(notes))


def _refuse_values_above_header(grid: Grid, table: FileTable) -> None:
    """In a file with no header, a mistyped value passes for one, and all above it for a title."""
    if table.row_numbers[0] > 2 and any(table.headers) and all(map(is_number, grid.rows[0])):
        raise InputError(
            f"{table.name}: {table.headers[0]!r} is not a number, and has numbers above and "
            "below it. Correct it. If it is the header, delete the rows above it."
        )


def _named_column(table: FileTable, column: str) -> int:
    for key in (column_key, plain_key):
        matches = [i for i, header in enumerate(table.headers) if key(header) == key(column)]
        if len(matches) == 1:
            return matches[0]
    if column.isdecimal() and 1 <= int(column) <= len(table.headers):
        return int(column) - 1
    raise InputError(
        f"{table.name} has no single column {column!r}. "
        f"Give --column a header or a position: {_listing(table)}."
    )


def _listing(table: FileTable) -> str:
    return ", ".join(f"{i} ({h})" if h else str(i) for i, h in enumerate(table.headers, 1))


def _candidates(table: FileTable, grouping: Collection[int]) -> list[int]:
    """The columns that look most like lifetimes."""
    keys = {i: plain_key(header) for i, header in enumerate(table.headers) if i not in grouping}
    numeric = [i for i in keys if any(map(is_number, table.columns[i][:1000]))]
    measured = [i for i in numeric if not IDENTIFIER_HEADER.fullmatch(keys[i])]
    plain = [i for i in measured if not is_status(table.headers[i])]
    return (
        [i for i in keys if LIFETIME_HEADER.fullmatch(keys[i])]
        or [i for i in plain if DURATION_HEADER.fullmatch(keys[i])]
        or plain
        or measured
        or list(keys)
    )


def _lifetimes(table: FileTable, column: int) -> Floats:
    values = np.array(table.numbers(column), dtype=float)
    for index in np.flatnonzero(~(np.isfinite(values) & (values > 0))).tolist():
        cure = (
            "Correct it. If it marks a unit that is still running, use `lifecore import` and "
            "`lifecore forecast`."
            if values[index]
            else "For a failure within the first hour or day, give its age in smaller units."
        )
        raise InputError(
            f"{table.name} row {table.row_numbers[index]}: the lifetime "
            f"{as_text(table.columns[column][index])} is not a positive, finite number. {cure}"
        )
    return values


def _repeats(table: FileTable, counts: Sequence[int]) -> Ints:
    if not counts:
        return np.ones(len(table.row_numbers), dtype=np.int64)
    if len(counts) > 1:
        raise InputError(f"{table.name} has {len(counts)} columns of counts. Keep one.")
    mark, repeats = table.decimal_mark(counts[0], whole=True), []
    for row, cell in zip(table.row_numbers, table.columns[counts[0]], strict=True):
        count = 1.0 if cell == "" else parse_number(cell, mark)
        if count is None or count < 0 or not count.is_integer():
            raise InputError(
                f"{table.name} row {row}: the count {as_text(cell)!r} is not a whole number of "
                "units. Correct it, or name this column with --column if it holds the lifetimes."
            )
        repeats.append(count)
    if sum(repeats) > MAX_LIFETIMES:
        raise InputError(
            f"{table.name}: the counts add up to {sum(repeats):.4g} lifetimes, and the limit is "
            f"{MAX_LIFETIMES:,}. Use `lifecore import` and `lifecore forecast` for so many."
        )
    return np.array(repeats, dtype=np.int64)


def _groups(
    table: FileTable, names: dict[str, list[str]], wanted: dict[str, Sequence[str]]
) -> dict[tuple[str, ...], list[int]]:
    """The rows of each wanted sample, in the file's order."""
    for label, choices in wanted.items():
        present = dict.fromkeys(names.get(label, ()))
        for choice in choices:
            if choice not in present:
                cure = f"It has: {', '.join(present)}." if present else f"Leave out --{label}."
                raise InputError(f"{table.name} has no {label} {choice!r}. {cure}")
    groups = defaultdict(list)
    for index, row in enumerate(table.row_numbers):
        own = {label: texts[index] for label, texts in names.items()}
        for label, name in own.items():
            if not name and any(names[label]):
                raise InputError(f"{table.name} row {row} has no {label}. Fill it in.")
        if all(not wanted[label] or name in wanted[label] for label, name in own.items()):
            groups[tuple(own.values())].append(index)
    if not groups:
        raise InputError(f"{table.name} has no such sample of that product. Leave out --product.")
    return groups


def _checked(table: FileTable, labels: dict[str, str], lifetimes: Floats) -> FileSample:
    try:
        CompleteSample.of(lifetimes)
    except InputError as error:
        place = "".join(f", {label} {name!r}" for label, name in labels.items())
        others = f" Other samples can be chosen with --{[*labels][-1]}." if labels else ""
        raise InputError(f"{table.name}{place}: {error}{others}") from None
    return FileSample(labels, lifetimes)
