"""The values of a Nevada chart, shipment by shipment, and what its empty cells mean."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from lifecore.errors import InputError
from tasks.intake.files.cells import NO_VALUE, Cell, as_text, is_error
from tasks.intake.files.typed_columns import Unreadable, as_number
from tasks.intake.nevada.axes import Axes
from tasks.intake.nevada.layout import Layout, Shipment

Value = float | Unreadable | None
UNKNOWN = re.compile(r"n\.?/?[akd]\.?|k\.a\.|\?+|no data|unknown|unbekannt|inconnu", re.IGNORECASE)
"""Words for a count that is not known. A dash, like an empty cell, stands for none."""
DASHES = ("-", "–", "—")
BEYOND_CHANCE = 10
"""Where so many returns are due, it is no chance that there are none."""


@dataclass(frozen=True)
class Line:
    """A shipment, with its values by calendar period in order."""

    shipment: Shipment
    shipped: int
    units: Value
    returns: Mapping[int, Value]
    places: Mapping[int, int]
    """The position of each of `returns`."""
    total: Value

    @property
    def numbers(self) -> list[float]:
        return [value for value in self.returns.values() if isinstance(value, float)]

    def past(self, last: int) -> list[int]:
        """The periods in which it could have had returns."""
        return [period for period in self.returns if self.shipped < period <= last]


def read_lines(layout: Layout, axes: Axes, mark: str, scale: float) -> Iterator[Line]:
    for shipment, shipped in zip(layout.shipments, axes.shipped, strict=True):
        cells = shipment.cells
        # #N/A is often put in the periods to come, and is judged when the chart's end is known.
        for at in (layout.units, *layout.periods):
            if is_error(cells[at]) and (cells[at] not in ("#N/A", "#NV") or at == layout.units):
                raise _error_in(layout, shipment, at)
        values = [None if _is_unknown(c) or is_error(c) else as_number(c, mark) for c in cells]
        places = dict(sorted((period, at) for at, period in axes.calendar(shipped).items()))
        returns = {period: values[at] for period, at in places.items()}
        total = None if layout.total is None else values[layout.total]
        units = values[layout.units] and as_number(cells[layout.units], mark, scale)
        yield Line(shipment, shipped, units, returns, places, total)


def observed(line: Line, layout: Layout, last: int) -> Line:
    """Without the periods at its start and end whose counts are not known."""
    cells = {period: line.shipment.cells[line.places[period]] for period in line.past(last)}
    known = [period for period, cell in cells.items() if not _is_unknown(cell)]
    for period, cell in cells.items():
        if is_error(cell):
            raise _error_in(layout, line.shipment, line.places[period])
        if _is_unknown(cell) and (not known or known[0] < period < known[-1]):
            raise InputError(
                f"{layout.cell(line.shipment, line.places[period])}: {cell!r} is not a count. Only "
                "the first or last periods of a shipment can be unknown. Write 0 if it had none."
            )
    if len(known) == len(cells):
        return line
    first = known[0] if known[0] > min(cells) else min(line.returns)
    end = known[-1] if known[-1] < max(cells) else max(line.returns)
    # A value outside stays, so that it is counted or refused.
    kept = {p: value for p, value in line.returns.items() if first <= p <= end or value}
    return replace(line, returns=kept)


def refuse_empty_start(lines: Sequence[Line], layout: Layout, last: int) -> None:
    """If all is empty up to some period, the records may only have begun then."""
    filled = (p for line in lines for p in line.past(last) if line.returns[p] is not None)
    began = min(filled, default=last)
    returns, exposed, empty = Counter[int](), Counter[int](), Counter[int]()
    block = []
    for line in (line for line in lines if isinstance(line.units, float)):
        for period in line.past(last):
            age, value, units = period - line.shipped, line.returns[period], _whole(line.units)
            if period >= began:
                returns[age] += _whole(value)
                exposed[age] += units
            elif line.shipment.cells[line.places[period]] not in DASHES:
                empty[age] += units
                block.append(layout.cell(line.shipment, line.places[period]))
    due = sum(units * returns[age] / max(exposed[age], 1) for age, units in empty.items())
    if due >= BEYOND_CHANCE and len(block) > 1:
        raise InputError(
            f"{block[0]} and {len(block) - 1:,} more at the start of the chart are empty, where "
            f"later shipments suggest about {due:,.0f} returns. Write 0 in them if there were "
            "none, or n/a if there are no records."
        )


def _whole(value: Value) -> int:
    return int(value) if isinstance(value, float) and 0 < value < float("inf") else 0


def _is_unknown(cell: Cell) -> bool:
    return UNKNOWN.fullmatch(as_text(cell)) is not None


def _error_in(layout: Layout, shipment: Shipment, at: int) -> InputError:
    place, cell = layout.cell(shipment, at), shipment.cells[at]
    if cell == NO_VALUE:
        return InputError(
            f"{place} has a formula that was saved without its value. Open the workbook in a "
            "spreadsheet program, and save it again."
        )
    return InputError(f"{place} holds the error {cell}. Correct it, with 0 for no returns.")
