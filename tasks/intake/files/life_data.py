"""One table of times, with a status or as intervals, as cohorts and failures on the age clock."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.records.bad_rows import Faults
from lifecore.records.life_table import as_cohorts
from lifecore.records.tables import FAULT
from tasks.intake.files.cells import Cell, as_text, is_absent, is_error
from tasks.intake.files.choices import Choices
from tasks.intake.files.file_table import FileTable, header_key, table_of
from tasks.intake.files.grid import Grid
from tasks.intake.files.headers import Headers, Match, among
from tasks.intake.files.life_status import State, find_status, read_states, states_in_modes
from tasks.intake.files.life_words import is_status, plain_key
from tasks.intake.files.lookalikes import IDENTIFIER, looks_like
from tasks.intake.files.number_cells import is_number, likely_mark, shown_mark
from tasks.intake.files.typed_columns import Unreadable, as_number, converted
from tasks.intake.files.upload import Upload, attributes_of, of_product, stop_or_warn
from tasks.intake.schema import SIZES, typed_table

OPEN_ENDS = frozenset({"*", ".", "inf", "+inf", "-inf", "infinity", "∞"})
LATE_ENTRY = re.compile(r"(.*_)?(trunc\w*|entry|entered|enter|tl|observed_from)(_.*)?")
SURELY_INSPECTIONS = "age_from last_inspected last_inspection"


def read_life_data(
    grid: Grid, choices: Choices, product: str | None, failed: Sequence[str]
) -> tuple[Upload, Upload]:
    """`failed` holds the values of the status that mark a failure, if the user named them."""
    headers = Headers(choices)
    file = table_of(grid, choices.mapping, lambda one: bool(headers.meaning(one) or is_status(one)))
    match = headers.match(file)
    named = [at for at, header in enumerate(file.headers) if header and at not in match.used]
    free = [at for at in named if header_key(file.headers[at]) not in headers.ignored]
    places = {name: at for name, (at,) in match.places.items()}
    if "status" not in places and (status := find_status(file, free)) is not None:
        places["status"] = status
    free = [at for at in free if at not in places.values()]
    _require(file, places, match, free, product)
    table = LifeTable(file, places, failed)
    rows = of_product(table.rows(), "product" in places, product, file)
    attributes = attributes_of("life_data", file, free)
    groups = pd.DataFrame(
        {name: converted(file, at, as_text) for name, at in attributes.items()}, rows.index
    )

    good, running = rows[FAULT].isna(), table.states == "running"
    cohorts, failures = as_cohorts(rows[good], groups[good], running[good].to_numpy())
    alone = rows[~good].assign(cohort=[f"row {file.row_numbers[at]}" for at in rows.index[~good]])

    def upload(name: str, own: pd.DataFrame, bad: pd.DataFrame, notes: Sequence[str]) -> Upload:
        blank = typed_table(name, pd.DataFrame(index=bad.index))
        shown = {one: bad[one] for one in ("product", "cohort", "age", FAULT)}
        frame = pd.concat(
            [typed_table(name, own), blank.assign(**shown, **{SIZES[name]: bad["count"]})]
        )
        numbers, frame = frame.index.to_numpy(), frame.reset_index(drop=True)
        return Upload(
            name, grid.file, frame, lambda at: file.origin(numbers[at]), notes, whole=True
        )

    notes = [*file.notes, *match.notes, *table.notes(rows[good])]
    notes += stop_or_warn(_doubts(file, places, free), choices)
    if unused := [file.headers[at] for at in free if at not in attributes.values()]:
        notes.append(f"{file.name}: did not use {', '.join(map(repr, unused))}.")
    return (
        upload("cohorts", cohorts, alone[running[~good]], notes),
        upload("failures", failures, alone[~running[~good]], ()),
    )


@dataclass(frozen=True)
class LifeTable:
    file: FileTable
    places: Mapping[str, int]
    failed: Sequence[str]

    def rows(self) -> pd.DataFrame:
        """Typed as failures. The `age` of a running unit is that at which it was last seen."""
        states, upper = self.states, self._times("age")
        lower = self._times("age_from") if "age_from" in self.places else upper.map(lambda _: None)
        running = states == "running"
        by_then = (states == "failed by") | (self._is_intervals & lower.isna())
        columns = {
            "age": upper.mask(running & upper.isna(), lower),
            "age_from": lower.mask(by_then, 0.0).mask(running | (lower == upper), None),
        }
        for name in self.places.keys() & {"product", "mode"}:
            columns[name] = converted(self.file, self.places[name], as_text)
        if (at := self.places.get("count")) is not None:
            mark = self.file.decimal_mark(at, whole=True)
            columns["count"] = converted(self.file, at, lambda cell: as_number(cell, mark))
        rows = Faults(typed_table("failures", pd.DataFrame(columns)))
        rows.flag(states.isna(), "the status is empty. Say whether the unit failed")
        rows.require("age", "count", *self.places.keys() & {"product"})
        rows.flag(
            (states == "failed between") & ~rows.has("age_from"),
            "the interval has no start. Add it",
        )
        rows.flag(
            rows["age_from"] > rows["age"], "the interval from {age_from} ends at {age}. Correct it"
        )
        rows.flag(
            ~running & (rows["age"] == 0) & (rows["count"] > 0),
            "a failure at age 0 has no likelihood. Give an interval from 0 in which it failed",
        )
        return rows.marked()

    @cached_property
    def states(self) -> pd.Series:
        ends = pd.Series(self.file.texts(self.places["age"]), dtype=object)
        plus = ends.str.endswith("+").astype(bool)
        if self._meanings:
            at = self.places.get("status", self.places.get("mode", 0))
            return converted(self.file, at, lambda text: self._meanings[as_text(text)]).mask(
                plus, "running"
            )
        if not self._is_intervals and not plus.any():
            raise InputError(
                f"{self.file.name} has no column that says which units failed. Name it with "
                '--column "status=Your header". If all of them did, use `lifecore life`.'
            )
        running = plus | (self._is_intervals & self._times("age").isna())
        return pd.Series(np.where(running, "running", "failed"), dtype=object)

    def notes(self, good: pd.DataFrame) -> Iterator[str]:
        running = self.states[good.index] == "running"
        failed, alive = good["count"][~running].sum(), good["count"][running].sum()
        how = "a time with + is a running unit"
        if self._meanings:
            failing = [t for t, state in self._meanings.items() if state not in (None, "running")]
            how = f"a failure is {' or '.join(map(repr, sorted(failing))) or 'no row'}"
        elif self._is_intervals:
            how = "an interval without an end is a running unit"
        yield f"{self.file.name}: {failed:,.0f} failed and {alive:,.0f} are running; {how}."

    @property
    def _is_intervals(self) -> bool:
        return "age_from" in self.places and not self._meanings

    @cached_property
    def _meanings(self) -> Mapping[str, State | None]:
        if "status" in self.places:
            return read_states(self.file, self.places["status"], self.failed)
        if self.failed:
            raise InputError(
                f'--failed needs a status in {self.file.name}. Name it: --column "status=Header".'
            )
        return states_in_modes(self.file, self.places["mode"]) if "mode" in self.places else {}

    @cached_property
    def _mark(self) -> str:
        file, places = self.file, [self.places[n] for n in ("age", "age_from") if n in self.places]
        cells = {_bare(cell) for at in places for cell in file.columns[at]}
        given = file.settings.decimal_mark or shown_mark(cells)
        return given or likely_mark(cells, file.delimiter, False, file.name)

    def _times(self, name: str) -> pd.Series:
        def time(cell: Cell) -> object:
            if is_error(cell):
                return Unreadable(cell)
            is_open = as_text(cell).casefold() in OPEN_ENDS
            return None if is_open else as_number(_bare(cell), self._mark)

        return converted(self.file, self.places[name], time)


def _bare(cell: Cell) -> Cell:
    return cell.removesuffix("+").strip() if isinstance(cell, str) and cell != "+" else cell


def _require(
    file: FileTable,
    places: Mapping[str, int],
    match: Match,
    free: Sequence[int],
    product: str | None,
) -> None:
    if "age" not in places:
        headers = ", ".join(filter(None, file.headers)) or "no header"
        raise InputError(
            f"{file.name} has no column of times. It has {headers}. "
            'Name it with --column "age=Your header", and the start of an interval as age_from.'
        )
    if "product" not in places and not product:
        raise InputError(f"{file.name} has no column product. Add it, or give --product NAME.")
    late = [file.headers[at] for at in free if LATE_ENTRY.fullmatch(plain_key(file.headers[at]))]
    # Beside a status, R's start and stop bound the time in which a unit was watched.
    if {"age_from", "status"} <= places.keys() and "age_from" not in match.chosen:
        start = file.headers[places["age_from"]]
        late += [start] * (not among(start, SURELY_INSPECTIONS))
    if late:
        raise InputError(
            f"{file.name}: {late[0]!r} may be the age from which a unit was watched, and life data "
            "cannot hold that. Import such units with dates and observed_from. If it is the last "
            f'age at which a unit was seen to work, say so with --column "age_from={late[0]}".'
        )


def _doubts(file: FileTable, places: Mapping[str, int], free: Sequence[int]) -> Iterator[str]:
    for at in free:
        header, cells = file.headers[at], {c for c in file.columns[at] if not is_absent(c)}
        if not cells or not all(map(is_number, cells)) or set(map(as_text, cells)) == {"1"}:
            continue
        if "count" not in places and (looks_like(header, "count") or _is_tally(file, places, at)):
            yield (
                f"{file.name}: {header!r} looks like a count, but each row would count as 1. "
                f'Say so with --column "count={header}".'
            )
        elif looks_like(header, "count") or is_status(header):
            yield (
                f"{file.name}: {header!r} looks like a second count, which would be lost. "
                "Give failed and running units rows of their own, with a status."
            )


def _is_tally(file: FileTable, places: Mapping[str, int], at: int) -> bool:
    """Whole numbers from small to large, in a table that never repeats a time."""
    texts, rows = set(file.texts(at)), len(file.row_numbers)
    if not all(map(str.isdecimal, texts)) or IDENTIFIER.fullmatch(plain_key(file.headers[at])):
        return False
    numbers = sorted(map(int, texts))
    times = set(zip(*(file.columns[own] for own in places.values()), strict=True))
    return len(times) == rows and 0 < numbers[0] <= 3 < len(numbers) < numbers[-1] - 1
