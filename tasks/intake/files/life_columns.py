"""Which column of life data is which, and those that must not be left unused."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.records.life_table import read_as_histories
from tasks.intake.files.cells import as_text, is_absent
from tasks.intake.files.choices import Choices
from tasks.intake.files.file_table import FileTable, table_of
from tasks.intake.files.grid import Grid
from tasks.intake.files.headers import Headers, among
from tasks.intake.files.life_status import RUNNING, code_of, find_status, is_status, plain_key
from tasks.intake.files.lookalikes import NO_COUNT, looks_like
from tasks.intake.files.number_cells import is_number
from tasks.intake.files.typed_columns import converted
from tasks.intake.files.unused import say_so
from tasks.intake.files.upload import require_product, stop_or_warn

LATE_ENTRY = re.compile(
    r"(.*_)?(trunc\w*|entry|entered|enter|t?start|begin|t0|tl|tr|observed_from)(_.*)?"
)
UNIT = re.compile(r"id|(unit|sys|system|item|engine|einheit|anlage)_?(id|no|nr|number|nummer)?")
SURELY_INSPECTIONS = "age_from last_inspected last_inspection xl lower"


def find_life_columns(
    grid: Grid, choices: Choices, product: str | None
) -> tuple[FileTable, dict[str, int], list[int], list[str]]:
    """The table, the position of each column found, those of the others, and notes."""
    headers = Headers(choices)
    file = table_of(grid, choices.mapping, lambda one: bool(headers.meaning(one) or is_status(one)))
    if not file.row_numbers:
        raise InputError(f"{file.name} has a header but no rows. Export it again.")
    match = headers.match(file)
    free = headers.free(file, match)
    places = {name: at for name, (at,) in match.places.items()}
    if "status" not in places and (status := find_status(file, free)) is not None:
        places["status"] = status
    free = [at for at in free if at not in places.values()]
    if "age" not in places:
        raise InputError(
            f"{file.name} has no column of times. It has {file.listed_headers}. "
            'Name it with --column "age=Your header", and the start of an interval as age_from.'
        )
    require_product(file, places, product)
    _refuse_late_entry(file, places, match.chosen, free)
    warnings = stop_or_warn(_doubts(file, places, match.chosen, free), choices)
    return file, places, free, [*file.notes, *match.notes(file), *warnings]


def find_unit(file: FileTable, free: list[int], rows: pd.DataFrame, running: Flags) -> int | None:
    """Find the column that names units with a row for each repair, and one for their age now."""
    for at in free:
        header, names = file.headers[at], converted(file, at, as_text)[rows.index]
        named = looks_like(header, "serial") or UNIT.fullmatch(plain_key(header))
        histories = read_as_histories(rows, names, running)
        if named and histories == "whole":
            return at
        if (named and histories) or (histories == "whole" and names.nunique() > 4):
            raise InputError(
                f"{file.name}: {header!r} repeats, as if a unit had a row for each repair. If so, "
                "head it Serial, and end each unit with one running row for its age now. If not, "
                f'add ignore = ["{header}"] to the mapping, files.life_data.'
            )
    return None


def _refuse_late_entry(
    file: FileTable, places: Mapping[str, int], chosen: Collection[str], free: Sequence[int]
) -> None:
    late = [
        file.headers[at]
        for at in free
        if LATE_ENTRY.fullmatch(plain_key(file.headers[at]))
        and any(is_number(cell) and as_text(cell) != "0" for cell in file.distinct(at))
    ]
    # Beside a status, R's start and stop bound the time in which a unit was watched.
    if {"age_from", "status"} <= places.keys() and "age_from" not in chosen:
        start = file.headers[places["age_from"]]
        if not among(start, SURELY_INSPECTIONS):
            late.append(start)
    if late:
        raise InputError(
            f"{file.name}: {late[0]!r} may limit the ages at which a unit was watched. Life data "
            "cannot hold that: import such units with dates and observed_from. If it is the last "
            f'age at which a unit was seen to work, say so with --column "age_from={late[0]}".'
        )


def _doubts(
    file: FileTable, places: Mapping[str, int], chosen: Collection[str], free: Sequence[int]
) -> Iterator[str]:
    if "count" in places and "count" not in chosen and _numbers_the_rows(file, places["count"]):
        header = file.headers[places["count"]]
        yield (
            f"{file.name}: {header!r} runs 1, 2, 3, so it may number the rows. If it counts units, "
            f'say so with --column "count={header}".'
        )
    for at in free:
        header, cells = file.headers[at], [c for c in file.distinct(at) if not is_absent(c)]
        if "status" not in places and any(RUNNING.fullmatch(code_of(as_text(c))) for c in cells):
            yield f"{file.name}: {header!r} seems to mark running units. {say_so('status', header)}"
        if not cells or not all(map(is_number, cells)) or set(map(as_text, cells)) == {"1"}:
            continue
        if "count" not in places and (looks_like(header, "count") or _is_tally(file, places, at)):
            yield (
                f"{file.name}: {header!r} looks like a count, but each row would count as 1. "
                + say_so("count", header)
            )
        elif looks_like(header, "count") or is_status(header):
            yield (
                f"{file.name}: {header!r} looks like a second count, which would be lost. "
                "Give failed and running units rows of their own, with a status."
            )


def _is_tally(file: FileTable, places: Mapping[str, int], at: int) -> bool:
    """Whole numbers, in a table that never repeats a time."""
    if NO_COUNT.fullmatch(plain_key(file.headers[at])) or _numbers_the_rows(file, at):
        return False
    times = set(zip(*(file.columns[own] for own in places.values()), strict=True))
    return len(times) == len(file.row_numbers) and all(map(str.isdecimal, file.texts(at)))


def _numbers_the_rows(file: FileTable, at: int) -> bool:
    texts = file.texts(at)
    return len(texts) > 3 and texts == [str(n + 1) for n in range(len(texts))]
