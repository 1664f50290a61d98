"""One table of times, with a status or as intervals, as cohorts and failures on the age clock."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.names import GROUP
from lifecore.records.bad_rows import Faults
from lifecore.records.groups import sole_groups, stated_groups
from lifecore.records.life_table import histories_as_cohorts, life_table_as_cohorts
from lifecore.records.tables import FAULT
from lifecore.records.wording import column_key
from tasks.intake.files.cells import Cell, as_text, is_error
from tasks.intake.files.choices import Choices
from tasks.intake.files.file_table import FileTable
from tasks.intake.files.grid import Grid
from tasks.intake.files.life_columns import find_life_columns, find_unit
from tasks.intake.files.life_status import State, read_states, states_in_modes
from tasks.intake.files.measures import Measures
from tasks.intake.files.number_cells import likely_mark, shown_mark
from tasks.intake.files.typed_columns import Unreadable, as_number, converted
from tasks.intake.files.upload import Upload, attributes_of, of_product, on_unused
from tasks.intake.schema import SIZES, rules_of, typed_table
from tasks.settings import Settings

OPEN_ENDS = frozenset({"*", ".", "inf", "+inf", "-inf", "infinity", "∞"})


def read_life_data(
    grid: Grid, choices: Choices, product: str | None, failed: Sequence[str], settings: Settings
) -> tuple[Upload, Upload]:
    """`failed` holds the values of the status that mark a failure, if the user named them."""
    file, places, free, notes = find_life_columns(grid, choices, product)
    measures = Measures("life_data", file, {n: [places[n]] for n in places}, choices.mapping.scale)
    table = LifeColumns(file, places, failed, measures.scales)
    rows = of_product(table.rows(), "product" in places, product, file)
    good, running = rows[FAULT].isna(), table.states == "running"
    as_cohorts, alive = life_table_as_cohorts, running[good].to_numpy()
    others = [*free, places["mode"]] if "mode" in places else free
    if (unit := find_unit(file, others, rows[good], alive)) is not None:
        as_cohorts, rows["cohort"] = histories_as_cohorts, converted(file, unit, as_text)
        free = [at for at in free if at != unit]
        found = f"{file.name}: {file.headers[unit]!r} names units that have a row for each repair."
        for at in (at for at in free if column_key(file.headers[at]) == GROUP):
            stated = stated_groups([rows.assign(**{GROUP: converted(file, at, as_text)})])
            settings = settings.in_groups(sole_groups(stated))
        if not rows["product"][good].isin(rules_of(settings, rows).repeat_claims).all():
            raise InputError(f'{found} To count these, set repeat_claims = "all" in lifecore.toml.')
        notes.append(found)
    attributes = attributes_of("life_data", file, free)
    groups = pd.DataFrame(
        {name: converted(file, at, as_text) for name, at in attributes.items()}, rows.index
    )
    cohorts, failures = as_cohorts(rows[good], groups[good], alive)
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

    notes += [*measures.notes, *table.notes(rows[good])]
    if attributes:
        kept = ", ".join(repr(file.headers[at]) for at in attributes.values())
        notes.append(f"{file.name}: kept as attributes: {kept}.")
    notes += on_unused(file, free, attributes)
    return (
        upload("cohorts", cohorts, alone[running[~good]], notes),
        upload("failures", failures, alone[~running[~good]], ()),
    )


@dataclass(frozen=True)
class LifeColumns:
    file: FileTable
    places: Mapping[str, int]
    failed: Sequence[str]
    scales: Mapping[int, float]

    def rows(self) -> pd.DataFrame:
        """Typed as failures. The `age` of a running unit is that at which it was last seen."""
        states, upper = self.states, self._times("age")
        lower = self._times("age_from") if "age_from" in self.places else upper.map(lambda _: None)
        running = states == "running"
        lower = lower.mask((states == "failed by") & (lower == upper), None)
        by_then = (states == "failed by") | (self._is_intervals & lower.isna())
        columns = {
            "age": upper.mask(running & upper.isna(), lower),
            "age_from": lower.mask(by_then, 0.0).mask(running | (lower == upper), None),
        }
        for name in self.places.keys() & {"product", "mode"}:
            columns[name] = converted(self.file, self.places[name], as_text)
        if (at := self.places.get("count")) is not None:
            mark, scale = self.file.decimal_mark(at, at not in self.scales), self.scales.get(at, 1)
            columns["count"] = converted(self.file, at, lambda cell: as_number(cell, mark, scale))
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
            how = "an interval without an end, or with -1 for it, is a running unit"
        yield f"{self.file.name}: {failed:,.0f} failed and {alive:,.0f} are running; {how}."

    @property
    def _is_intervals(self) -> bool:
        return "age_from" in self.places and not self._meanings

    @cached_property
    def _meanings(self) -> Mapping[str, State | None]:
        if (at := self.places.get("status")) is not None:
            # R's Surv has 2 for a left-censored unit, and its time in the first column.
            if "age_from" in self.places and {"2", "3"} <= set(self.file.texts(at)):
                raise InputError(
                    f"{self.file.name}: the codes 2 and 3 beside intervals are not read. Drop the "
                    "status, and leave the open end of each interval empty."
                )
            return read_states(self.file, at, self.failed)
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
        scale = self.scales.get(self.places[name], 1)

        def time(cell: Cell) -> object:
            if is_error(cell):
                return Unreadable(cell)
            is_open = as_text(cell).casefold() in OPEN_ENDS
            return None if is_open else as_number(_bare(cell), self._mark, scale)

        times = converted(self.file, self.places[name], time)
        ends_interval = name == "age" and "age_from" in self.places
        return times.mask(times == -scale, None) if ends_interval else times  # -1 is an open end.


def _bare(cell: Cell) -> Cell:
    return cell.removesuffix("+").strip() if isinstance(cell, str) and cell != "+" else cell
