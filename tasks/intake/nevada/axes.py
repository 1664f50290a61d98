"""The period that each cell of a Nevada chart stands for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from math import gcd

from lifecore.errors import InputError
from lifecore.names import ChartPeriod
from lifecore.records.periods import MONTHS_IN
from tasks.intake.files.cells import Cell, as_text, is_absent
from tasks.intake.files.date_cells import read_days
from tasks.intake.files.number_cells import parse_number
from tasks.intake.nevada.layout import Layout, Shipment, refuse_fiscal
from tasks.intake.nevada.periods import Label, Periods, named_period, number_in, period_in, spacing
from tasks.settings import Spelling

WEEK_ENDING = re.compile(r"\bw/?e\b|\b(week|period)[ _-]?end|\bwoche bis\b", re.IGNORECASE)
OF_AGES = re.compile(r"(?<![a-z])([mwqy]is|age)(?![a-z])|in[ _-]service", re.IGNORECASE)
IN_SERVICE = re.compile(r"(\w+)[ _-]in[ _-]service", re.IGNORECASE)
UNLIKELY = 0.01
SPELLING = "Write periods like 2024-07, 2024-07-01, 2024-W27, 2024-Q3, 2024-H2 or 2024."


@dataclass(frozen=True)
class ChartOptions:
    """What a chart may not show itself."""

    cumulative: bool | None = None
    as_of: date | None = None
    """The last day of the records. The periods after it are left out."""
    period: ChartPeriod | None = None


@dataclass(frozen=True)
class Axes:
    periods: Periods
    shipped: Sequence[int]
    """The period of each shipment."""
    columns: Mapping[int, int]
    """By position, a column's calendar period, or its periods in service."""
    by_age: bool
    notes: Sequence[str] = ()
    is_triangle: bool = False
    """Its ages are in months and its periods longer, as in an actuary's triangle."""

    def calendar(self, shipped: int) -> dict[int, int]:
        """Return by position the calendar period of each cell in the row of a shipment."""
        return {at: k + shipped if self.by_age else k for at, k in self.columns.items()}


def find_axes(layout: Layout, options: ChartOptions, settings: Spelling, from_1904: bool) -> Axes:
    heads = {at: layout.header.cells[at] for at in layout.periods}
    numbers = {at: number for at, cell in heads.items() if (number := number_in(cell))}
    by_age = len(numbers) == len(heads)
    hint = period_in(as_text(layout.header.cells[layout.ship]))
    cells = [row.cells[layout.ship] for row in layout.shipments]
    cells += [] if by_age else heads.values()
    days = read_days(cells, layout.name, settings, (options.period or hint) != "week", from_1904)

    def label(cell: Cell, row: Shipment) -> Label:
        if found := named_period(cell) or ((day := days[cell]) and Label(day)):
            return found
        refuse_fiscal([cell], layout.place(row))
        raise InputError(f"{layout.place(row)}: {as_text(cell)!r} is not a month. {SPELLING}")

    ships = [label(row.cells[layout.ship], row) for row in layout.shipments]
    dates = {} if by_age else {at: label(cell, layout.header) for at, cell in heads.items()}
    named = {one.period for one in (*ships, *dates.values())} | {n.period for n in numbers.values()}
    named |= {period_in(word) for word in IN_SERVICE.findall(layout.title) if by_age}
    apart = spacing([*ships, *dates.values()]) or "month"
    step = gcd(*(number.value for number in numbers.values()))
    in_months = by_age and len(heads) > 1 and step > 1 and step == MONTHS_IN.get(apart)
    if in_months:
        named = named - {"month"} | {apart}
    if len(stated := {period for period in (options.period, *named) if period}) > 1:
        raise InputError(
            f"{layout.name} would go by {' and by '.join(sorted(stated))}. Give shipments and "
            "returns by the same period, and no other with --period."
        )

    def on(name: ChartPeriod) -> Axes:
        ending = name == "week" and not ships[0].period and bool(WEEK_ENDING.search(layout.title))
        periods = Periods.holding(name, ships, ending)
        columns = {at: periods.of(one.day.date) for at, one in dates.items()}
        columns = columns or {at: number.value for at, number in numbers.items()}
        axes = Axes(periods, [periods.of(one.day.date) for one in ships], columns, by_age)
        reread = _from_months if in_months else _by_calendar
        return reread(layout, axes, options.as_of) if by_age else axes

    _refuse_numbered(layout, ships, apart, options.period or hint)
    if hint == "week" and apart != "week" and by_age and not stated:
        raise InputError(
            f"{layout.name} speaks of weeks, but its shipments are not whole weeks apart. "
            "Say what its columns count, with --period week or --period month."
        )
    if stated or apart in ("month", "week"):
        axes = on(stated.pop() if stated else apart)
        if options.period not in (None, hint) and not any(named) and apart not in ("month", "week"):
            _refuse_shorter(layout, axes, on(apart))
    elif len(dates) > 1:
        axes = on(apart if spacing(dates.values()) == apart else "month")
    else:
        if apart == "half-year" and hint != apart:  # Such shipments may have returns by quarter.
            by_quarter = _fits(layout, on("quarter")) and not _fits(layout, on(apart))
            apart = "quarter" if hint == "quarter" or by_quarter else apart
        axes = _month_or_longer(layout, on("month"), on(apart), hint, options.as_of)
    _require_consecutive(layout, axes)
    return axes


def _refuse_numbered(
    layout: Layout, ships: Sequence[Label], apart: ChartPeriod, said: ChartPeriod | None
) -> None:
    """Under Ship week or Ship quarter, 2024-02 is not February."""
    months = len(ships) > 1 and all(one.day.is_month for one in ships)
    if months and (said == "week" or (said in ("quarter", "half-year") and apart == "month")):
        raise InputError(
            f"{layout.name} goes by {said}, but its shipments are written like months. {SPELLING} "
            "If they are months, say so in their header."
        )


def _from_months(layout: Layout, axes: Axes, as_of: date | None) -> Axes:
    """Read ages in months, such as 12, 24 and 36 under years, as the periods 1, 2 and 3."""
    name, months = axes.periods.name, MONTHS_IN[axes.periods.name]
    reading = (
        f"the column for {months} months is taken as the {name} after that of shipment. If it is "
        f"the {name} of shipment itself, as in an actuary's triangle, head the columns 0, 1, 2 and "
        "give --convention mid-period."
    )
    axes = replace(axes, columns={at: age // months for at, age in axes.columns.items()})
    if _runs_past(layout, axes, as_of):
        raise InputError(f"{layout.name} would have returns after --as-of, since {reading}")
    return replace(axes, notes=[reading], is_triangle=True)


def _fits(layout: Layout, axes: Axes) -> bool:
    """Tell whether the rows end in the same calendar period, or have filled all columns by then."""
    ends = []
    for row, shipped in zip(layout.shipments, axes.shipped, strict=True):
        periods = axes.calendar(shipped)
        filled = [period for at, period in periods.items() if row.cells[at] != ""]
        ends.append((max(filled, default=shipped), max(periods.values())))
    last = max(end for end, _ in ends)
    return all(end >= min(last, widest) for end, widest in ends)


def _refuse_shorter(layout: Layout, told: Axes, apart: Axes) -> None:
    name = apart.periods.name
    if len(layout.shipments) > 2 and _fits(layout, apart) and not _fits(layout, told):
        raise InputError(
            f"{layout.name}: its shipments are {name}s apart, and its rows end together only if "
            f"its columns count {name}s too. Give --period {name}, or write 0 in the empty cells."
        )


def _month_or_longer(
    layout: Layout, monthly: Axes, longer: Axes, hint: ChartPeriod | None, as_of: date | None
) -> Axes:
    """Of shipments that are quarters or more apart, choose the reading that fits the rows."""
    # Two rows may end together by chance.
    possible = not _runs_past(layout, longer, as_of)
    by_month, by_longer = _fits(layout, monthly), _fits(layout, longer)
    shown = possible and by_longer and not by_month and len(layout.shipments) > 2
    if hint == longer.periods.name or (shown and hint != "month"):
        return longer
    if not shown and (hint == "month" or not possible or (by_month and not by_longer)):
        return monthly
    name = longer.periods.name
    raise InputError(
        f"{layout.name}: its shipments are whole {name}s apart, so its columns may count months or "
        f"{name}s. Say which with --period month or --period {name}."
    )


def _runs_past(layout: Layout, axes: Axes, as_of: date | None) -> bool:
    """Whether returns would lie after the as-of date."""
    return as_of is not None and any(
        parse_number(row.cells[at], ".") and period > axes.periods.of(as_of)
        for row, shipped in zip(layout.shipments, axes.shipped, strict=True)
        for at, period in axes.calendar(shipped).items()
    )


def _by_calendar(layout: Layout, axes: Axes, as_of: date | None) -> Axes:
    """Numbered columns are calendar periods if each row starts as many columns later as it was
    shipped after the first, and does not end that much earlier."""
    places, first = sorted(axes.columns, key=axes.columns.__getitem__), min(axes.shipped)
    before: list[Cell] = []
    starts: list[Cell] = []
    beyond: list[Cell] = []
    for row, shipped in zip(layout.shipments, axes.shipped, strict=True):
        cells, step = [row.cells[at] for at in places], shipped - first
        before += cells[:step]
        starts += cells[step : step + 1]
        beyond += cells[max(len(cells) - step, 0) :]
    headed = " ".join(as_text(layout.header.cells[at]) for at in places)
    told = OF_AGES.search(headed) or IN_SERVICE.search(layout.title)
    if told or _returns(before) or not _returns(beyond):
        return axes
    columns = {at: first + number for at, number in axes.columns.items()}
    note = (
        f"each row starts one column later, so the columns are calendar {axes.periods.name}s, and "
        f"the first is {axes.periods.label(min(columns.values()))}. If not, head them with "
        "their dates, or with MIS 1, MIS 2 and so on."
    )
    calendar = replace(axes, columns=columns, by_age=False, notes=[note])
    every = [row.cells[at] for row in layout.shipments for at in places]
    by_chance = (1 - len(before) / len(every)) ** _returns(every)
    stepped = len(before) > 2 and all(map(is_absent, before)) and not any(map(is_absent, starts))
    # As months in service, returns would be lost, or they would shun one corner of the chart.
    lost = _runs_past(layout, axes, as_of) and (
        len(before) > 2 or not _runs_past(layout, calendar, as_of)
    )
    if not (stepped or lost or (by_chance < UNLIKELY and not (as_of and "" not in before))):
        return axes
    if _runs_past(layout, calendar, as_of) or all(map(is_absent, starts)):
        raise InputError(
            f"{layout.name}: each row starts one column later, so the columns seem to be calendar "
            f"{axes.periods.name}s, but it is unclear which. Head them with their dates; or if "
            "they are months in service, with MIS 1, MIS 2 and so on."
        )
    return calendar


def _returns(cells: Sequence[Cell]) -> int:
    """The cells that have any."""
    return sum(bool(parse_number(cell, ".") or parse_number(cell, ",")) for cell in cells)


def _require_consecutive(layout: Layout, axes: Axes) -> None:
    name, header = axes.periods.name, layout.header.cells
    for left, right in pairwise(sorted(axes.columns, key=axes.columns.__getitem__)):
        if axes.columns[right] != axes.columns[left] + 1:
            raise InputError(
                f"{layout.name}: the columns {as_text(header[left])!r} and "
                f"{as_text(header[right])!r} are not consecutive {name}s. Give each {name} one "
                "column, even if it had no returns; or name another period with --period."
            )
