"""A Nevada chart as ordinary cohorts and failures."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.records.bad_rows import Faults
from lifecore.records.joins import positions
from lifecore.records.wording import plural
from tasks.intake.files.cells import as_text
from tasks.intake.files.choices import Choices
from tasks.intake.files.grid import Grid
from tasks.intake.files.number_cells import likely_mark, shown_mark
from tasks.intake.files.typed_columns import Unreadable
from tasks.intake.files.upload import Upload
from tasks.intake.nevada.axes import Axes, ChartOptions, find_axes
from tasks.intake.nevada.layout import find_layout
from tasks.intake.nevada.lines import Line, observed, read_lines, refuse_empty_start
from tasks.intake.nevada.periods import Periods
from tasks.intake.nevada.totals import check_totals, is_cumulative
from tasks.intake.schema import typed_table


def read_nevada(
    grid: Grid, choices: Choices, product: str, options: ChartOptions
) -> tuple[Upload, Upload]:
    """The chart's cohorts and failures."""
    layout = find_layout(grid, choices)
    axes = find_axes(layout, options, choices.mapping, grid.from_1904)
    cells = {own.cells[at] for own in layout.shipments for at in (layout.units, *layout.periods)}
    mark = (
        choices.mapping.decimal_mark
        or shown_mark(cells)
        or likely_mark(cells, grid.delimiter, True, grid.name)
    )
    whole = list(read_lines(layout, axes, mark))
    cumulative = options.cumulative
    if cumulative is None:
        cumulative = is_cumulative(whole, layout.title, grid.name)
    last = _last_period(whole, axes, options.as_of, grid.name)
    lines = [observed(line, layout, last) for line in whole]
    check_totals(whole, layout, mark, cumulative)
    if not cumulative:
        refuse_empty_start(lines, layout, last)

    periods, rows = axes.periods, [layout.place(line.shipment) for line in lines]
    cohorts, failures, places, blanks = [], [], [], 0
    for line, place in zip(lines, rows, strict=True):
        name = {"product": product, "cohort": periods.label(line.shipped)}
        cohorts.append(name | _cohort(line, periods, last))
        for period, count in _counts(line, periods, last, cumulative, place).items():
            blanks += line.returns[period] is None
            failures.append(name | {"failure_date": periods.last_day(period), "count": count})
            places.append(f"{place}, returns of {periods.label(period)}")

    unknown = sum(len(line.returns) for line in whole) - sum(len(line.returns) for line in lines)
    found = _notes(lines, axes, last, cumulative, blanks, unknown)
    notes = [*layout.notes, *(f"{grid.name}: {note}" for note in found)]
    return (
        _upload("cohorts", grid.file, cohorts, rows, notes),
        _upload("failures", grid.file, failures, places, ()),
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


def _cohort(line: Line, periods: Periods, last: int) -> dict[str, object]:
    first = min(line.returns)
    return {
        "units": line.units,
        "in_service": periods.first_day(line.shipped),
        "observed_from": periods.first_day(first) if first > line.shipped + 1 else None,
        "observed_to": periods.last_day(min(last, max(line.returns))),
        "chart_period": None if periods.name == "month" else periods.name,
    }


def _last_period(lines: Sequence[Line], axes: Axes, as_of: date | None, name: str) -> int:
    """The one in which the chart's records end."""
    periods, widest = axes.periods, max(max(line.returns) for line in lines)
    ends = [
        max((period for period, value in line.returns.items() if value is not None), default=0)
        for line in lines
    ]
    if as_of:
        by_month = periods.name == "month"
        last = periods.of(as_of) if by_month else periods.of(as_of + timedelta(1)) - 1
        return min(last, widest)
    if not any(ends):
        raise InputError(f"{name} holds no returns. Write 0 in the {periods.name}s that had none.")
    newest = max(range(len(lines)), key=lambda at: lines[at].shipped)
    several = len(lines) > 1 and len(axes.columns) > 1
    if axes.by_age and several and ends[newest] == max(lines[newest].returns):
        raise InputError(
            f"{name}: even the newest shipment has a value in every column, so the {periods.name} "
            "in which the records end is unclear. Give its last day with --as-of."
        )
    return max(ends)


def _counts(
    line: Line, periods: Periods, last: int, cumulative: bool, place: str
) -> dict[int, float | Unreadable]:
    """Returns by period. Zeros are kept, so that they replace what an earlier chart said."""
    if cumulative and min(line.returns) > line.shipped + 1:
        raise InputError(
            f"{place}: the running total starts in {periods.label(min(line.returns))}, long after "
            f"shipment. Add the columns for the {periods.name}s between."
        )
    counts: dict[int, float | Unreadable] = {}
    so_far = 0.0
    for period, value in line.returns.items():
        if cumulative and isinstance(value, float) and period <= last:
            if value < so_far:
                raise InputError(
                    f"{place}: the running total falls from {as_text(so_far)} to {as_text(value)} "
                    f"in {periods.label(period)}. Correct it, or use --no-cumulative."
                )
            value, so_far = value - so_far, value
        if period <= last and (
            period > line.shipped or value or (value == 0 and period == line.shipped)
        ):
            counts[period] = value or 0.0
    return counts


def _notes(
    lines: Sequence[Line], axes: Axes, last: int, cumulative: bool, blanks: int, unknown: int
) -> Iterator[str]:
    periods = axes.periods
    name, end = periods.name, periods.label(last)
    kind = "running totals" if cumulative else f"returns in each {name}"
    axis = f"{name}s in service" if axes.by_age else f"calendar {name}"
    yield f"read as {kind}, by {axis}, to {end}."
    if name != "month":
        yield f"the last {name} runs from {periods.first_day(last)} to {periods.last_day(last)}."
    if axes.renumbered:
        yield (
            f"each row starts one column later, so the columns are calendar {name}s, and the first "
            f"is {periods.label(min(axes.columns.values()))}. If not, head them with "
            "their dates, or with MIS 1, MIS 2 and so on."
        )
    if blanks:
        yield f"No returns are counted for {plural(blanks, 'empty cell')} inside the chart."
    if unknown:
        cells = plural(unknown, "cell is not known, so its", "cells are not known, so their")
        yield f"{cells} shipments are not observed then."
    if cut := sum(bool(v) for line in lines for period, v in line.returns.items() if period > last):
        yield f"--as-of leaves out {plural(cut, 'cell')} with returns after {end}."
    if later := sum(line.shipped > last for line in lines):
        yield (
            f"{later} of its shipments come after {end}. "
            "To forecast them, give them in a --sales-plan."
        )


def _upload(
    table: str,
    file: str,
    rows: Sequence[Mapping[str, object]],
    places: Sequence[str],
    notes: Sequence[str],
) -> Upload:
    def origin(row: int) -> tuple[str, str]:
        return places[row], json.dumps(rows[row], default=str, ensure_ascii=False)

    frame = typed_table(table, pd.DataFrame(rows, dtype=object))
    return Upload(table, file, frame, origin, notes, monthly=True, from_chart=True)
