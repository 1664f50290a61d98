"""The period that each cell of a Nevada chart stands for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from lifecore.errors import InputError
from lifecore.names import ChartPeriod
from tasks.intake.files.cells import Cell, as_text
from tasks.intake.files.date_cells import read_days
from tasks.intake.files.number_cells import parse_number
from tasks.intake.nevada.layout import Layout, Shipment
from tasks.intake.nevada.periods import Label, Periods, named_period, number_in, spacing
from tasks.settings import DateOrder

ENDING = re.compile(r"\bw/e\b|\b(week|quarter|year)[ _-]?end", re.IGNORECASE)
BEYOND_CHANCE = 10
"""Where so many returns are due, it is no chance that there are none."""


@dataclass(frozen=True)
class Axes:
    periods: Periods
    shipped: Sequence[int]
    """The period of each shipment."""
    columns: Mapping[int, int]
    """By position, a column's calendar period, or its periods in service."""
    by_age: bool
    renumbered: bool = False
    """Its columns are calendar periods, but are headed 1, 2, 3."""


def find_axes(
    layout: Layout, asked: ChartPeriod | None, order: DateOrder | None, from_1904: bool
) -> Axes:
    heads = {at: layout.header.cells[at] for at in layout.periods}
    numbers = {at: number for at, cell in heads.items() if (number := number_in(cell))}
    by_age = len(numbers) == len(heads)
    cells = [row.cells[layout.ship] for row in layout.shipments] + [*heads.values()] * (not by_age)
    days = read_days(cells, layout.name, order, asked != "week", from_1904)

    def label(cell: Cell, row: Shipment) -> Label:
        if found := named_period(cell) or ((day := days[cell]) and Label(day)):
            return found
        raise InputError(
            f"{layout.place(row)}: {as_text(cell)!r} is not a month. Write it like 2024-07, or "
            "for other periods like 2024-07-01, 2024-W27, 2024-Q3 or 2024."
        )

    ships = [label(row.cells[layout.ship], row) for row in layout.shipments]
    dates = {} if by_age else {at: label(cell, layout.header) for at, cell in heads.items()}
    named = {one.period for one in (*ships, *dates.values())} | {n.period for n in numbers.values()}
    if len(stated := {period for period in (asked, *named) if period}) > 1:
        raise InputError(
            f"{layout.name} would go by {' and by '.join(sorted(stated))}. Give shipments and "
            "returns by the same period, and no other with --period."
        )

    def on(name: ChartPeriod) -> Axes:
        ending = bool(ENDING.search(layout.title)) and not any(one.period for one in ships)
        periods = Periods.holding(name, ships, ending)
        columns = {at: periods.of(one.day.date) for at, one in dates.items()}
        columns = columns or {at: number.value for at, number in numbers.items()}
        axes = Axes(periods, [periods.of(one.day.date) for one in ships], columns, by_age)
        return _renumbered(axes) if by_age and _starts_in_steps(layout, axes) else axes

    apart = spacing([*ships, *dates.values()]) or "month"
    if stated or apart in ("month", "week") or len(dates) > 1:
        axes = on(stated.pop() if stated else apart if apart == "week" else _of(dates, apart))
    else:
        axes = _ending_together(layout, on("month"), on(apart))
    _require_consecutive(layout, axes)
    return axes


def _of(columns: Mapping[int, Label], apart: ChartPeriod) -> ChartPeriod:
    """Calendar columns show their own period, if the shipments go by it too."""
    return apart if spacing(columns.values()) == apart else "month"


def _ending_together(layout: Layout, *readings: Axes) -> Axes:
    """Of shipments that are a quarter or a year apart, the reading in which the rows end in the
    same calendar period, or have filled all columns by then."""

    def fits(axes: Axes) -> bool:
        ends = []
        for row, shipped in zip(layout.shipments, axes.shipped, strict=True):
            start = shipped if axes.by_age else 0
            filled = [start + k for at, k in axes.columns.items() if row.cells[at] != ""]
            ends.append((max(filled, default=shipped), start + max(axes.columns.values())))
        last = max(end for end, _ in ends)
        return all(end >= min(last, widest) for end, widest in ends)

    if len(fitting := [axes for axes in readings if fits(axes)]) != 1:
        longer = readings[-1].periods.name
        raise InputError(
            f"{layout.name}: its shipments are a {longer} apart, so its columns may count months "
            f"or {longer}s. Say which with --period month or --period {longer}."
        )
    return fitting[0]


def _starts_in_steps(layout: Layout, axes: Axes) -> bool:
    """Whether each row is empty for as many columns as it was shipped after the first."""
    places, first = sorted(axes.columns, key=axes.columns.__getitem__), min(axes.shipped)
    before: list[Cell] = []
    starts: list[Cell] = []
    after: list[float] = []
    for row, shipped in zip(layout.shipments, axes.shipped, strict=True):
        cells, step = [row.cells[at] for at in places], shipped - first
        before += cells[:step] if step < len(cells) else [one for one in cells if one != ""]
        starts += cells[step : step + 1]
        after += [parse_number(cell, ".") or 0 for cell in cells[step : step + 2] if step]
    if len(before) < 3 or not after or any(parse_number(cell, ".") for cell in before):
        return False
    if set(before) == {""} and "" not in starts:
        return True
    # Zeros may be real. They are not if the oldest row has returns at those very ages.
    oldest = layout.shipments[axes.shipped.index(first)].cells
    early = [parse_number(oldest[at], ".") or 0 for at in places]
    due = sum(sum(early[: shipped - first]) for shipped in axes.shipped[: len(places)])
    return min(due, sum(after)) >= BEYOND_CHANCE


def _renumbered(axes: Axes) -> Axes:
    columns = {at: min(axes.shipped) + number for at, number in axes.columns.items()}
    return replace(axes, columns=columns, by_age=False, renumbered=True)


def _require_consecutive(layout: Layout, axes: Axes) -> None:
    name, header = axes.periods.name, layout.header.cells
    for left, right in pairwise(sorted(axes.columns, key=axes.columns.__getitem__)):
        if axes.columns[right] != axes.columns[left] + 1:
            raise InputError(
                f"{layout.name}: the columns {as_text(header[left])!r} and "
                f"{as_text(header[right])!r} are not consecutive {name}s. Give each {name} one "
                "column, even if it had no returns; or name another period with --period."
            )
