"""Where a Nevada chart keeps its ship months, units, returns and totals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from lifecore.errors import InputError
from tasks.intake.files.cells import Cell, as_text, is_absent, is_total
from tasks.intake.files.date_cells import parse_day
from tasks.intake.files.file_table import (
    HEADER_DEPTH,
    footnote_notes,
    footnotes_start,
    header_key,
    is_units_row,
)
from tasks.intake.files.grid import Grid, Row
from tasks.intake.files.headers import Headers
from tasks.intake.files.number_cells import parse_number
from tasks.intake.files.upload import read_days
from tasks.settings import FileSettings

AGE = re.compile(r"(?:months?|mis|mo|m|age)?_?(\d{1,3})_?(?:months?|mis|mo|m)?")
SHAPE = (
    "A chart has a row for each ship month, with the month, the units, and then the returns under "
    "calendar months (Jul 2024) or months in service (1, 2, 3)."
)


@dataclass(frozen=True)
class Shipment:
    row_number: int
    month: int
    """Months since the year 0."""
    cells: Row


@dataclass(frozen=True)
class Layout:
    header: Row
    title: str
    """The words in and above the header."""
    units: int
    periods: dict[int, int]
    """By position, a column's calendar month, or its months in service."""
    by_age: bool
    total: int | None
    shipments: Sequence[Shipment]
    total_row: tuple[int, Row] | None
    notes: Sequence[str]


def find_layout(grid: Grid, settings: FileSettings) -> Layout:
    top = _header_row(grid)
    end = footnotes_start(grid, top)
    width = max(map(len, grid.rows[top:end]))
    header, *rows = (row + ("",) * (width - len(row)) for row in grid.rows[top:end])
    above = grid.rows[top - 1] if top else ()
    labels = [own or upper for own, upper in zip_longest(header, above[:width], fillvalue="")]
    numbers = list(grid.row_numbers[top + 1 : end])
    if len(rows) > 1 and is_units_row(rows[0], rows[1]):
        rows, numbers = rows[1:], numbers[1:]
    totals = [at for at, row in enumerate(rows) if any(map(is_total, row))]
    total_row = (numbers.pop(totals[-1]), rows.pop(totals[-1])) if totals else None

    places = [at for at, cell in enumerate(header) if _is_period(cell)]
    total = next((at for at, cell in enumerate(labels) if is_total(cell)), None)
    others = [
        at
        for at in range(width)
        if at not in (*places, total) and any(row[at] != "" for row in rows)
    ]
    ship, units = _ship_and_units(grid.name, labels, rows, others, settings)
    unused = [at for at in others if at not in (ship, units)]
    for at in unused:
        if places[0] < at < places[-1] or labels[at] == "" or re.search(r"\d", as_text(labels[at])):
            raise InputError(
                f"{grid.name}: column {at + 1}, {as_text(labels[at])!r}, "
                f"is not headed by a month. {SHAPE}"
            )

    by_age = all(_age(header[at]) is not None for at in places)
    cells = [row[ship] for row in rows] + ([] if by_age else [header[at] for at in places])
    days = read_days(cells, grid.name, settings, monthly=True)

    def month(cell: Cell, number: int) -> int:
        if not (day := days[cell]):
            raise InputError(
                f"{grid.name} row {number}: {as_text(cell)!r} is not a month. "
                "Write it like 2024-07."
            )
        return 12 * day.date.year + day.date.month - 1

    periods = {
        at: (_age(header[at]) or 0) if by_age else month(header[at], grid.row_numbers[top])
        for at in places
    }
    _require_consecutive(grid.name, header, periods)
    shipments = [
        Shipment(n, month(row[ship], n), row) for n, row in zip(numbers, rows, strict=True)
    ]
    title = " ".join(as_text(cell) for row in grid.rows[: top + 1] for cell in row)
    names = ", ".join(repr(as_text(labels[at])) for at in unused)
    notes = [
        *grid.notes,
        *footnote_notes(grid, end),
        *([f"{grid.name}: did not use {names}."] if unused else []),
    ]
    return Layout(header, title, units, periods, by_age, total, shipments, total_row, notes)


def _age(cell: Cell) -> int | None:
    number = parse_number(cell, ".")
    match = AGE.fullmatch(header_key(as_text(cell if number is None else number)))
    return int(match[1]) if match else None


def _is_date(cell: Cell) -> bool:
    return bool(parse_day(cell, "dmy") or parse_day(cell, "mdy") or parse_day(cell, "ymd"))


def _is_period(cell: Cell) -> bool:
    return _age(cell) is not None or _is_date(cell)


def _header_row(grid: Grid) -> int:
    """The first row that names periods, and is as wide as the rows of shipments need."""
    for index, row in enumerate(grid.rows[:HEADER_DEPTH]):
        words = [cell for cell in row if not _is_period(cell)]
        below = grid.rows[index + 1 : index + 3]
        if 2 <= len(words) < len(row) and any(_is_date(cell) for own in below for cell in own):
            return index
    raise InputError(f"{grid.name} is not a Nevada chart: no row is headed by months. {SHAPE}")


def _ship_and_units(
    name: str,
    labels: Sequence[Cell],
    rows: Sequence[Row],
    others: Sequence[int],
    settings: FileSettings,
) -> tuple[int, int]:
    """By their headers, or else as the first column of dates and the one other column."""
    if not rows or len(others) < 2:
        raise InputError(f"{name} lacks the ship months or the units shipped. {SHAPE}")
    headers = Headers("cohorts", settings.file_columns)
    meanings = {at: headers.meaning(as_text(labels[at])) or (3, "") for at in others}
    ranked = sorted(others, key=lambda at: meanings[at][0])
    for at in others:
        if meanings[at][1] == "product" and len({row[at] for row in rows}) > 1:
            raise InputError(
                f"{name} holds several products. Give each a file or sheet of its own."
            )

    def dates(at: int) -> tuple[int, int]:
        cells = [row[at] for row in rows if not is_absent(row[at]) and _is_date(row[at])]
        # 20000 could be a spreadsheet's date, but is more likely a quantity.
        return sum(not as_text(cell).isdigit() for cell in cells), len(cells)

    named = [at for at in ranked if meanings[at][1] == "in_service"]
    ship = named[0] if named else max(others, key=dates)
    rest = [at for at in ranked if at != ship and meanings[at][1] != "product"]
    units = [at for at in rest if meanings[at][1] == "units"] or rest
    if len(units) != 1 and not (units and meanings[units[0]][0] < meanings[units[1]][0]):
        raise InputError(
            f"{name}: the column of units shipped is unclear. "
            'Name it with --column "units=Your header".'
        )
    return ship, units[0]


def _require_consecutive(name: str, header: Row, periods: dict[int, int]) -> None:
    order = sorted(periods, key=periods.__getitem__)
    for left, right in pairwise(order):
        if periods[right] != periods[left] + 1:
            raise InputError(
                f"{name}: the columns {as_text(header[left])!r} and {as_text(header[right])!r} are "
                "not consecutive months. Give each month one column, even if it had no returns."
            )
