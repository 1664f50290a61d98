"""A Nevada chart as ordinary cohorts and failures."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.records.bad_rows import Faults
from lifecore.records.tables import positions
from tasks.intake.files.cells import Cell, as_text
from tasks.intake.files.grid import read_grid
from tasks.intake.files.number_cells import likely_mark, shown_mark
from tasks.intake.files.upload import Unreadable, Upload, as_number
from tasks.intake.nevada.layout import Layout, Shipment, find_layout
from tasks.intake.schema import typed_table
from tasks.settings import FileSettings

Value = float | Unreadable | None
RISES_TO_DOUBT = 8
"""In a chart whose rows never fall, so many rises suggest running totals."""


@dataclass(frozen=True)
class Line:
    """A shipment, with its values by calendar month in order."""

    shipment: Shipment
    units: Value
    returns: dict[int, Value]
    total: Value

    @property
    def numbers(self) -> list[float]:
        return [value for value in self.returns.values() if isinstance(value, float)]


def read_nevada(
    path: Path,
    settings: FileSettings,
    product: str,
    cumulative: bool | None = None,
    as_of: date | None = None,
) -> tuple[Upload, Upload]:
    """The chart's cohorts and failures. Months after that of `as_of` are left out."""
    grid = read_grid(path, settings, product)
    layout = find_layout(grid, settings)
    numeric = [layout.units, *layout.periods]
    cells = {own.cells[at] for own in layout.shipments for at in numeric}
    mark = (
        settings.decimal_mark
        or shown_mark(cells)
        or likely_mark(cells, grid.delimiter, True, grid.name)
    )
    lines = [_line(shipment, layout, mark) for shipment in layout.shipments]
    if cumulative is None:
        cumulative = _is_cumulative(lines, layout.title, grid.name)
    _check_totals(lines, layout, mark, cumulative, grid.name)
    last = _last_month(lines, layout, as_of, grid.name)

    cohorts, failures, places, blanks = [], [], [], 0
    for line in lines:
        shipped, first = line.shipment.month, min(line.returns)
        place = f"{grid.name} row {line.shipment.row_number}"
        late_start = first > shipped + 1
        if cumulative and late_start:
            raise InputError(
                f"{place}: the running total starts in {_month(first)}, long after shipment. "
                "Add the columns for the months between."
            )
        name = {"product": product, "cohort": _month(shipped)}
        cohorts.append(
            name
            | {
                "units": line.units,
                "in_service": _month(shipped),
                "observed_from": _month(first) if late_start else None,
                "observed_to": _month(min(last, max(line.returns))),
            }
        )
        for month, count in _counts(line, last, cumulative, place).items():
            blanks += line.returns[month] is None
            failures.append(name | {"failure_date": _month(month), "count": count})
            places.append(f"{place}, returns of {_month(month)}")

    kind = "running totals" if cumulative else "returns in each month"
    axis = "months in service" if layout.by_age else "calendar month"
    notes = [*layout.notes, f"{grid.name}: read as {kind}, by {axis}, to {_month(last)}."]
    if blanks:
        notes.append(f"{grid.name}: {blanks:,} empty cells inside the chart count as no returns.")
    if later := sum(line.shipment.month > last for line in lines):
        notes.append(
            f"{grid.name}: {later} of its shipments come after {_month(last)}. "
            "To forecast them, give them in a --sales-plan."
        )
    rows = [f"{grid.name} row {line.shipment.row_number}" for line in lines]
    return (
        _upload("cohorts", path, cohorts, rows, notes),
        _upload("failures", path, failures, places, ()),
    )


def continuing(chart: Upload, stored: pd.DataFrame) -> Upload:
    """A chart's cohorts, observed for as long as it and the earlier charts cover together."""
    key = ["product", "cohort"]
    rows = Faults(chart.rows)
    own = positions(stored[key], chart.rows[key])
    start, end = (
        np.append(stored[name].to_numpy(), np.datetime64("NaT", "s"))[own]
        for name in ("observed_from", "observed_to")
    )
    rows.flag(
        rows["observed_from"] > end + np.timedelta64(1, "D"),
        "the stored returns of {cohort} end on {end}, and this chart starts on {observed_from}. "
        "Import the months between first",
        end=end,
    )
    since = np.where(own >= 0, np.minimum(start, rows["observed_from"]), rows["observed_from"])
    until = np.fmax(end, rows["observed_to"])
    return replace(chart, rows=rows.marked().assign(observed_from=since, observed_to=until))


def _month(month: int) -> str:
    return f"{month // 12}-{month % 12 + 1:02}"


def _line(shipment: Shipment, layout: Layout, mark: str) -> Line:
    values = [as_number(cell, mark) for cell in shipment.cells]
    start = shipment.month if layout.by_age else 0
    returns = {start + layout.periods[at]: values[at] for at in layout.periods}
    total = None if layout.total is None else values[layout.total]
    return Line(shipment, values[layout.units], dict(sorted(returns.items())), total)


def _is_cumulative(lines: Sequence[Line], title: str, name: str) -> bool:
    steps = [after - before for line in lines for before, after in pairwise(line.numbers)]
    words = title.casefold().replace("-", "").replace("noncumul", "")
    if "cumul" in words or "running total" in words:
        return True
    if not any(steps) or min(steps) < 0:
        return False
    if totals := [line for line in lines if isinstance(line.total, float) and line.numbers]:
        return not all(line.total == sum(line.numbers) for line in totals) and all(
            line.total == line.numbers[-1] for line in totals
        )
    if sum(step > 0 for step in steps) >= RISES_TO_DOUBT or len(steps) > 4 * RISES_TO_DOUBT:
        raise InputError(
            f"{name}: no row ever falls, so the chart may hold running totals. "
            "Say which with --cumulative or --no-cumulative."
        )
    return False


def _check_totals(
    lines: Sequence[Line], layout: Layout, mark: str, cumulative: bool, name: str
) -> None:
    def check(stated: Value, parts: Sequence[Value], place: str) -> None:
        found = sum(part for part in parts if isinstance(part, float))
        readable = not any(isinstance(part, Unreadable) for part in parts)
        if isinstance(stated, float) and readable and stated != found:
            raise InputError(
                f"{place}: the total is {as_text(stated)}, but its cells give {as_text(found)}. "
                "Correct the cells or the total."
            )

    for line in lines:
        parts = line.numbers[-1:] if cumulative else [*line.returns.values()]
        check(line.total, parts, f"{name} row {line.shipment.row_number}")
    if layout.total_row:
        number, cells = layout.total_row
        # Under running totals, a column's total may or may not carry the rows that have ended.
        for at in (layout.units, *(() if cumulative else layout.periods)):
            column: list[Cell] = [shipment.cells[at] for shipment in layout.shipments]
            place = f"{name} row {number}, column {as_text(layout.header[at]) or at + 1}"
            check(as_number(cells[at], mark), [as_number(cell, mark) for cell in column], place)


def _last_month(lines: Sequence[Line], layout: Layout, as_of: date | None, name: str) -> int:
    """The month in which the chart's records end."""
    if as_of:
        return min(12 * as_of.year + as_of.month - 1, max(max(line.returns) for line in lines))
    ends = [
        max((month for month, value in line.returns.items() if value is not None), default=0)
        for line in lines
    ]
    if not any(ends):
        raise InputError(f"{name} holds no returns. Write 0 in the months that had none.")
    newest = max(range(len(lines)), key=lambda at: lines[at].shipment.month)
    if (
        layout.by_age
        and len(lines) > 1
        and len(layout.periods) > 1
        and ends[newest] == max(lines[newest].returns)
    ):
        raise InputError(
            f"{name}: even the newest shipment has a value in every column, so the month in which "
            "the records end is unclear. Give its last day with --as-of."
        )
    return max(ends)


def _counts(line: Line, last: int, cumulative: bool, place: str) -> dict[int, float | Unreadable]:
    """Returns by month. Zeros are kept, so that they replace what an earlier chart said."""
    counts: dict[int, float | Unreadable] = {}
    so_far = 0.0
    for month, value in line.returns.items():
        if cumulative and isinstance(value, float) and month <= last:
            if value < so_far:
                raise InputError(
                    f"{place}: the running total falls from {as_text(so_far)} to {as_text(value)} "
                    f"in {_month(month)}. Correct it, or use --no-cumulative."
                )
            value, so_far = value - so_far, value
        if month <= last and (
            month > line.shipment.month or value or (value == 0 and month == line.shipment.month)
        ):
            counts[month] = value or 0.0
    return counts


def _upload(
    table: str,
    path: Path,
    rows: Sequence[Mapping[str, object]],
    places: Sequence[str],
    notes: Sequence[str],
) -> Upload:
    def origin(row: int) -> tuple[str, str]:
        return places[row], json.dumps(rows[row], default=str, ensure_ascii=False)

    frame = typed_table(table, pd.DataFrame(rows, dtype=object))
    return Upload(table, path.name, frame, origin, notes, monthly=True, from_chart=True)
