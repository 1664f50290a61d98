"""The totals of a Nevada chart: running ones in its cells, and sums beside them."""

from collections.abc import Sequence
from itertools import pairwise

from lifecore.errors import InputError
from tasks.intake.files.cells import as_text
from tasks.intake.files.typed_columns import Unreadable, as_number
from tasks.intake.nevada.layout import Layout
from tasks.intake.nevada.lines import Line, Value

RISES_TO_DOUBT = 8
"""In a chart whose rows never fall, so many rises suggest running totals."""


def is_cumulative(lines: Sequence[Line], title: str, name: str) -> bool:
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
