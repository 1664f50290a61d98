"""A Nevada chart as ordinary cohorts and failures."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.records.bad_rows import Faults
from lifecore.records.joins import positions, taken
from lifecore.records.periods import period_around
from lifecore.records.wording import plural
from lifecore.reserving.timing import is_month_end
from tasks.intake.files.cells import as_text
from tasks.intake.files.choices import Choices
from tasks.intake.files.grid import Grid
from tasks.intake.files.measures import on_scale, scale_of
from tasks.intake.files.number_cells import likely_mark, shown_mark
from tasks.intake.files.running_totals import as_counts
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
    header = as_text(layout.header.cells[layout.units])
    scale = choices.mapping.scale.get(header) or scale_of("nevada", grid.name, header, layout.title)
    mark = (
        choices.mapping.decimal_mark
        or shown_mark(cells)
        or likely_mark(cells, grid.delimiter, scale == 1, grid.name)
    )
    whole = list(read_lines(layout, axes, mark, scale))
    if options.as_of and _ends_in_part(whole, axes.periods, options.as_of):
        axes = replace(axes, periods=replace(axes.periods, end=options.as_of))
    last = _last_period(whole, axes, options.as_of, grid.name)
    cumulative = options.cumulative
    if cumulative is None:
        cumulative = is_cumulative(whole, last, layout, axes.is_triangle)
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
            places.append(place if cumulative else f"{place}, returns of {periods.label(period)}")

    unknown = sum(len(line.returns) for line in whole) - sum(len(line.returns) for line in lines)
    found = _notes(lines, axes, last, cumulative, blanks, unknown)
    notes = [*layout.notes, *(f"{grid.name}: {note}" for note in found)]
    notes += [on_scale(grid.name, header, scale)] if scale != 1 else []
    if options.as_of and options.as_of < periods.last_day(last):
        notes.append(f"Warning: {periods.label(last)} counts as a whole month, despite --as-of.")
    shipments = _upload("cohorts", grid.file, cohorts, rows)
    returns = _upload("failures", grid.file, failures, places)
    returns = replace(returns, period_of=None if periods.name == "month" else periods.of)
    return replace(shipments, notes=notes), as_counts(returns) if cumulative else returns


def continuing(chart: Upload, stored: pd.DataFrame) -> Upload:
    """A chart's cohorts, observed for as long as it and the earlier charts cover together."""
    key = ["product", "cohort"]
    rows = Faults(chart.rows)
    own = positions(stored[key], chart.rows[key])
    start, end = taken(stored["observed_from"], own), taken(stored["observed_to"], own)
    rows.flag(
        rows["observed_from"] > end + np.timedelta64(1, "D"),
        "the stored returns of {cohort} end on {end}, and this chart starts on {observed_from}. "
        "Import the months between first",
        end=end,
    )
    next_day = rows["observed_to"] + np.timedelta64(1, "D")
    in_part = period_around(next_day, rows["in_service"], rows["chart_period"])[0] < next_day
    older = "the stored returns of {cohort} go on to {end}, beyond this chart. Use --replace"
    rows.flag(in_part & (next_day <= end), older, end=end)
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


def _ends_in_part(lines: Sequence[Line], periods: Periods, as_of: date) -> bool:
    """Tell whether the last returns are of the period that holds the as-of date, and can count up
    to it. It must end a month, unless the chart is by week; and their units must be older."""
    filled = [(p, line.shipped) for line in lines for p, value in line.returns.items() if value]
    period, shipped = max(filled, default=(0, 0))
    ends_month = is_month_end(as_of)
    return shipped < period == periods.of(as_of) and (ends_month or periods.name == "week")


def _last_period(lines: Sequence[Line], axes: Axes, as_of: date | None, name: str) -> int:
    """The one in which the chart's records end."""
    periods, widest = axes.periods, max(max(line.returns) for line in lines)
    ends = [
        max((period for period, value in line.returns.items() if value is not None), default=0)
        for line in lines
    ]
    if as_of:
        in_part = periods.name == "month" or periods.end
        return min(periods.of(as_of) if in_part else periods.of(as_of + timedelta(1)) - 1, widest)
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
    """Values by period. Zeros are kept, so that they replace what an earlier chart said."""
    if cumulative and min(line.returns) > line.shipped + 1:
        raise InputError(
            f"{place}: the running total starts in {periods.label(min(line.returns))}, long after "
            f"shipment. Add the columns for the {periods.name}s between."
        )
    counts: dict[int, float | Unreadable] = {}
    for period, value in line.returns.items():
        possible = period > line.shipped or (period == line.shipped and value is not None)
        if period <= last and (possible or value):
            if_empty = counts.get(period - 1, 0.0) if cumulative else 0.0
            counts[period] = if_empty if value is None else value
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
    yield from axes.notes
    if blanks:
        yield f"No returns are counted for {plural(blanks, 'empty cell')} inside the chart."
    if unknown:
        cells = plural(unknown, "cell is not known, so its", "cells are not known, so their")
        yield f"{cells} shipments are not observed then."
    if cut := sum(bool(v) for line in lines for period, v in line.returns.items() if period > last):
        yield f"--as-of leaves out {plural(cut, 'cell')} with returns after {end}."
    if later := sum(line.shipped > last for line in lines):
        yield f"{later} of its shipments come after {end}. To forecast them, give a --sales-plan."


def _upload(
    table: str, file: str, rows: Sequence[Mapping[str, object]], places: Sequence[str]
) -> Upload:
    def origin(row: int) -> tuple[str, str]:
        return places[row], json.dumps(rows[row], default=str, ensure_ascii=False)

    frame = typed_table(table, pd.DataFrame(rows, dtype=object))
    return Upload(table, file, frame, origin, monthly=True, from_chart=True)
