"""The totals of a Nevada chart: running ones in its cells, and sums beside them."""

import re
from collections.abc import Sequence

from lifecore.errors import InputError
from lifecore.records.running_totals import CountSeries
from tasks.intake.files.cells import as_text
from tasks.intake.files.running_totals import ASK
from tasks.intake.files.typed_columns import Unreadable, as_number
from tasks.intake.nevada.layout import Layout
from tasks.intake.nevada.lines import Line, Value


def is_cumulative(lines: Sequence[Line], last: int, layout: Layout, is_triangle: bool) -> bool:
    """Go by the title, or else by the column of totals. If only the shape suggests it, ask."""
    values = CountSeries.of_lists([line.numbers for line in lines])
    if values.dip:  # Zeros may fill the periods before shipment, and those to come.
        rows = [
            [v for p, v in own.returns.items() if v or own.shipped < p <= last] for own in lines
        ]
        values = CountSeries.of_lists([[v for v in row if isinstance(v, float)] for row in rows])
    words = re.sub(r"(non|not|nicht)[ -]?[ck]umul", "", layout.title.casefold())
    titled = re.search(r"[ck]umul|running total", words)
    # Actuaries mostly keep running totals, so in their triangles a few rises are enough to ask.
    shaped = values.seem_running_totals() or (is_triangle and values.climb)
    if titled and (shaped or not values.dip):
        return True
    if totals := [line for line in lines if isinstance(line.total, float) and line.numbers]:
        return not all(line.total == sum(line.numbers) for line in totals) and all(
            line.total == line.numbers[-1] for line in totals
        )
    if titled or shaped:
        raise InputError(f"By its {'title' if titled else 'shape'}, {layout.name} {ASK}")
    return False


def check_totals(lines: Sequence[Line], layout: Layout, mark: str, cumulative: bool) -> None:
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
        check(line.total, parts, layout.place(line.shipment))
    if row := layout.total_row:
        # Under running totals, a column's total may or may not carry the rows that have ended.
        for at in (layout.units, *(() if cumulative else layout.periods)):
            column = [as_number(shipment.cells[at], mark) for shipment in layout.shipments]
            line_of = "row" if layout.crosswise else "column"
            place = f"{layout.place(row)}, {line_of} {as_text(layout.header.cells[at]) or at + 1}"
            check(as_number(row.cells[at], mark), column, place)
