"""Where a Nevada chart keeps its shipments, units, returns and totals."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from lifecore.errors import InputError
from lifecore.records.wording import column_key
from tasks.intake.files.cells import Cell, as_text, cell_name, is_absent, is_total
from tasks.intake.files.choices import Choices
from tasks.intake.files.grid import Grid, Row
from tasks.intake.files.headers import Headers
from tasks.intake.files.margins import HEADER_DEPTH, footnote_notes, footnotes_start, is_units_row
from tasks.intake.files.number_cells import is_number
from tasks.intake.nevada.periods import is_fiscal, is_label, named_period, number_in

SHAPE = (
    "A chart has a row for each ship month, with the month, the units, and then the returns under "
    "calendar months (Jul 2024) or months in service (1, 2, 3). Or by week, or longer periods."
)


@dataclass(frozen=True)
class Shipment:
    number: int
    """Of its row in the file, or if the chart is transposed, of its column."""
    cells: Row


@dataclass(frozen=True)
class Layout:
    name: str
    header: Shipment
    title: str
    """The words in and above the header."""
    ship: int
    units: int
    periods: Sequence[int]
    total: int | None
    shipments: Sequence[Shipment]
    total_row: Shipment | None
    notes: Sequence[str]
    crosswise: Sequence[int] = ()
    """If the chart is transposed, the row of the file that each position stands for."""

    def place(self, row: Shipment) -> str:
        letters = cell_name(1, row.number - 1)[:-1]
        return f"{self.name} {f'column {letters}' if self.crosswise else f'row {row.number}'}"

    def cell(self, row: Shipment, at: int) -> str:
        where = (self.crosswise[at], row.number - 1) if self.crosswise else (row.number, at)
        return f"{self.name} cell {cell_name(*where)}"


def find_layout(grid: Grid, choices: Choices) -> Layout:
    try:
        return _by_rows(grid, choices)
    except InputError:
        with suppress(InputError):
            return _by_columns(grid, choices)
        for row in grid.rows[:HEADER_DEPTH]:
            refuse_fiscal(row if sum(map(is_fiscal, row)) > 1 else (), grid.name)
        raise


def refuse_fiscal(cells: Iterable[Cell], place: str) -> None:
    for cell in filter(is_fiscal, cells):
        raise InputError(
            f"{place}: {as_text(cell)!r} is a fiscal year or one of its periods. When does the "
            "fiscal year start? Write the first day of each year or period instead, as 2024-04-01."
        )


def _by_columns(grid: Grid, choices: Choices) -> Layout:
    """The ship periods head the columns, and a row of units comes before those of returns."""
    starts = enumerate(grid.rows[:HEADER_DEPTH])
    top = next((at for at, row in starts if sum(map(is_label, row[1:])) > 1), 0)
    end = footnotes_start(grid, top)
    columns = enumerate(zip_longest(*grid.rows[top:end], fillvalue=""), 1)
    filled = {number: cells for number, cells in columns if set(cells) != {""}}
    found = _by_rows(Grid(grid.name, [*filled.values()], [*filled], notes=grid.notes), choices)
    if found.ship or not all(is_label(row.cells[0]) for row in found.shipments):
        raise InputError(f"{grid.name} has no ship periods above its columns. {SHAPE}")
    above = " ".join(as_text(cell) for row in grid.rows[:top] for cell in row)
    note = f"{grid.name}: read with a column for each shipment."
    return replace(
        found,
        title=f"{above} {found.title}",
        notes=[*found.notes, *footnote_notes(grid, end), note],
        crosswise=grid.row_numbers[top:end],
    )


def _by_rows(grid: Grid, choices: Choices) -> Layout:
    top = _header_row(grid)
    end = footnotes_start(grid, top)
    width = max(map(len, grid.rows[top:end]))
    header, *rows = (
        Shipment(number, row + ("",) * (width - len(row)))
        for number, row in zip(grid.row_numbers[top:end], grid.rows[top:end], strict=True)
    )
    above = grid.rows[top - 1][:width] if top else ()
    labels = [own or upper for own, upper in zip_longest(header.cells, above, fillvalue="")]
    if len(rows) > 1 and is_units_row(rows[0].cells, rows[1].cells):
        rows = rows[1:]
    totals = [at for at, row in enumerate(rows) if any(map(is_total, row.cells))]
    total_row = rows.pop(totals[-1]) if totals else None

    places = [at for at, cell in enumerate(header.cells) if _is_period(cell)]
    total = next((at for at, cell in enumerate(labels) if is_total(cell)), None)
    filled = (at for at in range(width) if any(row.cells[at] != "" for row in rows))
    others = [at for at in filled if at not in (*places, total)]
    ship, units = _ship_and_units(grid.name, labels, [row.cells for row in rows], others, choices)
    unused = [at for at in others if at not in (ship, units)]
    for at in unused:
        if column_key(as_text(labels[at])) in map(column_key, choices.mapping.ignore):
            continue
        if places[0] < at < places[-1] or labels[at] == "" or re.search(r"\d", as_text(labels[at])):
            raise InputError(
                f"{grid.name}: column {at + 1}, {as_text(labels[at])!r}, "
                f"is not headed by a month. {SHAPE}"
            )
    title = " ".join(as_text(cell) for row in grid.rows[: top + 1] for cell in row)
    names = ", ".join(repr(as_text(labels[at])) for at in unused)
    notes = [*grid.notes, *footnote_notes(grid, end)]
    notes += [f"{grid.name}: did not use {names}."] if unused else []
    return Layout(grid.name, header, title, ship, units, places, total, rows, total_row, notes)


def _is_period(cell: Cell) -> bool:
    return number_in(cell) is not None or is_label(cell)


def _header_row(grid: Grid) -> int:
    """The first row that names periods, and is as wide as the rows of shipments need."""
    for index, row in enumerate(grid.rows[:HEADER_DEPTH]):
        words = [cell for cell in row if not _is_period(cell)]
        below = grid.rows[index + 1 : index + 3]
        # A year may stand in a title, or above its months.
        years = [named_period(cell) if as_text(cell).isdigit() else None for cell in row]
        only_years = len(words) + sum(map(bool, years)) == len(row)
        in_title = only_years and not any(left and right for left, right in pairwise(years))
        labelled = any(is_label(cell) or is_fiscal(cell) for own in below for cell in own)
        ages = [number.value for cell in row if (number := number_in(cell))]
        labelled |= ages[:3] in ([0, 1, 2], [1, 2, 3], [3, 6, 9], [6, 12, 18], [12, 24, 36])
        if 2 <= len(words) < len(row) and labelled and not in_title:
            return index
    seen = ", ".join(map(as_text, max(grid.rows, key=len)[:4]))
    raise InputError(f"{grid.name} is not a Nevada chart: no months head it, but {seen}. {SHAPE}")


def _ship_and_units(
    name: str, labels: Sequence[Cell], rows: Sequence[Row], others: Sequence[int], choices: Choices
) -> tuple[int, int]:
    """By their headers, or else as the first column of dates and the one other column."""
    if not rows or len(others) < 2:
        raise InputError(f"{name} lacks the ship months or the units shipped. {SHAPE}")
    headers = Headers(choices)
    meanings = {at: headers.meaning(as_text(labels[at])) or (3, "") for at in others}
    ranked = sorted(others, key=lambda at: meanings[at][0])
    for at in others:
        if meanings[at][1] == "product" and len({row[at] for row in rows}) > 1:
            raise InputError(
                f"{name} holds several products. Give each a file or sheet of its own."
            )

    def dates(at: int) -> tuple[int, int, int, int]:
        cells = [as_text(row[at]) for row in rows if not is_absent(row[at]) and is_label(row[at])]
        # 20000 could be a spreadsheet's date and 2000 a year, but each is more likely a quantity.
        numbers = {int(cell) for cell in cells if cell.isdigit()}
        running = sum(number + 1 in numbers for number in numbers)
        return sum(not cell.isdigit() for cell in cells), running, len(cells), len(set(cells))

    named = [at for at in ranked if meanings[at][1] == "in_service"]
    ship = named[0] if named else max(others, key=dates)
    rest = [at for at in ranked if at != ship and meanings[at][1] != "product"]
    units = [at for at in rest if meanings[at][1] == "units"] or rest
    if len(units) != 1 and not (units and meanings[units[0]][0] < meanings[units[1]][0]):
        raise InputError(
            f"{name}: the column of units shipped is unclear. "
            'Name it with --column "units=Your header".'
        )
    # Labels that cannot be read are no units, even if the units could pass for years.
    if not named and not any(is_number(r[units[0]]) and not is_fiscal(r[units[0]]) for r in rows):
        return units[0], ship
    return ship, units[0]
