"""A file's columns as the values of a source table's columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.records.wording import plural
from tasks.intake.files.cells import Cell, as_text, is_absent, is_error
from tasks.intake.files.date_cells import Day, find_order, is_day, means_no_date, read_days
from tasks.intake.files.file_table import FileTable, Places
from tasks.intake.files.likeness import cell_at
from tasks.intake.files.number_cells import parse_number
from tasks.intake.files.totals import closest_sums
from tasks.intake.schema import (
    COLUMNS,
    COST_DECIMALS,
    HALF_A_CENT,
    cost_parts,
    is_date_as_text,
    no_dates,
)


@dataclass(frozen=True)
class Unreadable:
    """A cell that does not hold what its column needs. Typing the table makes its row bad."""

    cell: Cell

    def __str__(self) -> str:
        return as_text(self.cell)


def as_number(cell: Cell, mark: str, scale: float = 1) -> float | Unreadable | None:
    number = parse_number(cell, mark)
    if number and scale != 1:
        return round(number * scale, COST_DECIMALS)
    return number if number is not None or is_absent(cell) else Unreadable(cell)


def converted(file: FileTable, at: int, convert: Callable[[Cell], object]) -> pd.Series:
    """Not a method of the file, which `lifecore life` reads without loading pandas."""
    return pd.Series(file.converted(at, convert), dtype=object)


@dataclass(frozen=True)
class TypedColumns:
    table: str
    file: FileTable
    places: Places
    scales: Mapping[int, float]
    """For the position of a column, the number by which its own are multiplied."""
    notes: list[str] = field(default_factory=list)

    def all(self) -> dict[str, pd.Series]:
        if self.table == "units":  # A total under the serials counts them.
            self.notes.extend(self._against_totals(self.places["serial"][0], ".", counts=True))
        columns: dict[str, pd.Series] = {}
        for name, places in self.places.items():
            is_sum = name == "cost" and len(places) > 1
            columns |= self._costs() if is_sum else {name: self._column(name)}
        return columns

    @property
    def by_month(self) -> set[bool]:
        """Whether its failure dates name only months."""
        cells = self._filled("failure_date") if "failure_date" in self.places else ()
        return {day.is_month for cell in cells if (day := self._days[cell])}

    def _column(self, name: str) -> pd.Series:
        kind, places = COLUMNS[self.table].get(name, "text"), self.places[name]
        if kind == "date":
            return self._dates(name, self._days)
        if is_date_as_text(self.table, name):
            return self._dates(name, self._own_days(name))
        if name in ("usage", "warranty_usage"):
            return self._usages(name, places[0])
        if kind == "text":
            columns = (pd.Series(self.file.texts(at), dtype=object) for at in places)
            return reduce(lambda first, other: first.where(first != "", other), columns)
        return self._numbers(name, places[0])

    def _costs(self) -> dict[str, pd.Series]:
        """The sum of several columns, and each of them apart."""
        places = self.places["cost"]
        parts = [self._numbers("cost", at) for at in places]
        apart = cost_parts([self.file.headers[at] for at in places])
        sums = {name: _added([parts[at] for at in own]) for name, own in apart.items()}
        return {"cost": _added(parts), **sums}

    def _of_kind(self, *kinds: str) -> list[str]:
        return [name for name in self.places if COLUMNS[self.table].get(name) in kinds]

    @cached_property
    def _numeric(self) -> list[int]:
        names = self._of_kind("count", "number", "amount")
        return [at for name in names if name != "usage" for at in self.places[name]]

    def _numbers(self, name: str, at: int) -> pd.Series:
        """In a sum an empty cell adds nothing, so #N/A must not pass for one."""
        whole = COLUMNS[self.table][name] == "count" and at not in self.scales
        mark, in_sum = self.file.decimal_mark(at, whole, self._numeric), len(self.places[name]) > 1
        self.notes.extend(self._against_totals(at, mark))
        scale = self.scales.get(at, 1)
        return converted(
            self.file,
            at,
            lambda one: (
                Unreadable(one) if in_sum and is_error(one) else as_number(one, mark, scale)
            ),
        )

    def _against_totals(self, at: int, mark: str, counts: bool = False) -> Iterator[str]:
        """Warn where the file's totals and subtotals are not the sums, or `counts`, of its rows."""
        file = self.file
        cells = (cell_at(one.cells, at) if counts or one.states_sums else "" for one in file.totals)
        stated = np.array([parse_number(cell, mark) or 0 for cell in cells])
        if not stated.any():
            return
        values = file.converted(at, lambda cell: 1 if counts else parse_number(cell, mark) or 0)
        found = closest_sums(values.astype(float), [one.position for one in file.totals], stated)
        for row in np.flatnonzero((stated != 0) & (np.abs(stated - found) > HALF_A_CENT))[:5]:
            yield (
                f"Warning: {file.name} row {file.totals[row].number} gives {file.headers[at]!r} a "
                f"total of {stated[row]:,.2f}, but its rows add up to {found[row]:,.2f}. "
                "Check that none is missing."
            )

    def _usages(self, name: str, at: int) -> pd.Series:
        """Numbers as far as they can be read. What cannot be does not make its row bad."""
        try:
            mark = self.file.decimal_mark(at, False, [*self._numeric, at])
        except InputError as error:
            if name != "usage":
                raise
            self.notes.append(f"{error} Until then, {name} is not used.")
            return converted(self.file, at, lambda _: None)
        values = converted(
            self.file, at, lambda cell: as_number(cell, mark, self.scales.get(at, 1))
        )
        if name == "usage" and (unread := [v for v in values if isinstance(v, Unreadable)]):
            self.notes.append(
                f"{self.file.name}: there is no number in {plural(len(unread), 'cell')} of "
                f"{self.file.headers[at]!r}, such as {str(unread[0])!r}. "
                "Such claims count, without a reading."
            )
        return values

    def _filled(self, name: str) -> list[Cell]:
        none = no_dates(self.table, name, self.places)
        cells = dict.fromkeys(c for at in self.places[name] for c in self.file.distinct(at))
        return [cell for cell in cells if not is_absent(cell) and not means_no_date(cell, none)]

    @cached_property
    def _dated_cells(self) -> list[Cell]:
        return [cell for name in self._of_kind("date") for cell in self._filled(name)]

    @cached_property
    def _days(self) -> Mapping[Cell, Day | None]:
        file, monthly = self.file, "month" in COLUMNS[self.table]
        return read_days(self._dated_cells, file.name, file.settings, monthly, file.from_1904)

    def _own_days(self, name: str) -> Mapping[Cell, Day | None] | None:
        """If most cells are dates: in their own order of day and month, or else in the file's."""
        file, filled = self.file, self._filled(name)
        if 2 * sum(map(is_day, filled)) < len(filled):
            return None
        try:
            order = find_order(filled, file.name)
        except InputError:
            try:
                order = file.settings.date_order or find_order(
                    filled + self._dated_cells, file.name
                )
            except InputError as error:
                if name == "warranty_end":  # Without it the reserve would be for another cover.
                    raise
                self.notes.append(f"{error} Until then, {name} is kept as text.")
                return None
        settings = file.settings.model_copy(update={"date_order": order})
        return read_days(filled, file.name, settings, False, file.from_1904)

    def _dates(self, name: str, days: Mapping[Cell, Day | None] | None) -> pd.Series:
        """Of several columns, the first that is filled. Without `days`, as text."""
        values = {
            cell: _iso(cell, days[cell]) if days else as_text(cell) for cell in self._filled(name)
        }
        for at in self.places[name]:
            self.notes.extend(self._on_odd_dates(at, values))
        columns = (converted(self.file, at, values.get) for at in self.places[name])
        return reduce(lambda first, other: first.where(first.notna(), other), columns)

    def _on_odd_dates(self, at: int, values: Mapping[Cell, object]) -> Iterator[str]:
        cells, place = self.file.columns[at], f"{self.file.name}: in {self.file.headers[at]!r},"
        distinct = set(self.file.distinct(at))
        if none := {cell for cell in distinct - values.keys() if not is_absent(cell)}:
            shown = ", ".join(sorted(map(as_text, none))[:3])
            count = sum(map(cells.count, none))
            yield f"{place} {plural(count, 'cell')} of {shown} mean{'s' * (count == 1)} no date."
        days = [
            day for day in map(values.get, distinct) if isinstance(day, str) and day[:4].isdigit()
        ]
        if days and min(days) <= "1900-01-01":
            yield f"{place} the earliest date is {min(days)}, and is taken as written."


def _iso(cell: Cell, day: Day | None) -> str | Unreadable:
    return day.date.isoformat()[: 7 if day.is_month else 10] if day else Unreadable(cell)


def _added(parts: Sequence[pd.Series]) -> pd.Series:
    """Empty only where all parts are, and unreadable where any is."""
    numbers = [pd.to_numeric(part, errors="coerce") for part in parts]
    total = pd.concat(numbers, axis=1).sum(axis=1, min_count=1).round(COST_DECIMALS)
    for part, read in zip(parts, numbers, strict=True):
        if (wrong := part.notna() & read.isna()).any():
            total = total.astype(object).mask(wrong, part)
    return total
