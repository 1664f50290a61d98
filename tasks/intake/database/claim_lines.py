"""The SQL that adds up the lines of each claim, as they stood on a date."""

from datetime import date

import sqlalchemy as sa

from tasks.dialects.adapter import Column
from tasks.dialects.grouping import GroupingAdapter
from tasks.intake.database.columns import is_no_date, nulls_last
from tasks.intake.database.relations import UNREAD, known_on
from tasks.intake.schema import HALF_A_CENT, OF_FIRST_LINE

DATES = ("failure_date", "reported_date")
LINES = "lines__"
REVERSED = "reversed__"


def whole_lines(connection: sa.Connection, lines: sa.Subquery) -> tuple[sa.Subquery, bool]:
    """The lines with what they lack, and whether any claim number occurs twice."""
    if "claim" not in lines.c:
        return lines, False
    claim = lines.c["claim"]
    lacking = sa.or_(*(lines.c[name].is_(None) for name in ("serial", *DATES) if name in lines.c))
    counts = (
        sa.func.count(claim) - sa.func.count(claim.distinct()),
        sa.func.count(sa.case((lacking, claim))),
    )
    several, incomplete = connection.execute(sa.select(*counts)).one()
    return _completed(lines) if several and incomplete else lines, bool(several)


def _completed(lines: sa.Subquery) -> sa.Subquery:
    """A line without a serial or a date takes its claim's, so that it never comes before that."""
    claim = [lines.c[name] for name in ("product", "claim") if name in lines.c]
    serial = lines.c["serial"]
    least, most = (end(serial).over(partition_by=claim) for end in (sa.func.min, sa.func.max))
    found: dict[str, Column] = {"serial": sa.case((least == most, least))}
    for name in (name for name in DATES if name in lines.c):
        found[name] = sa.func.min(lines.c[name]).over(partition_by=claim)
    numbered = lines.c["claim"].is_not(None)
    columns = (
        sa.func.coalesce(column, sa.case((numbered, found[name])), type_=column.type).label(name)
        if name in found
        else column
        for name, column in lines.c.items()
    )
    return sa.select(*columns).subquery()


def claims_on(
    adapter: GroupingAdapter, lines: sa.Subquery, as_of: date, several: bool
) -> sa.Subquery:
    """A row for each claim, without its number. With `several`, also its `LINES` and whether it is
    `REVERSED`."""
    lines = known_on(lines, DATES, as_of)
    names = [column.name for column in lines.c if column.name not in ("claim", "line")]
    if not several:
        return sa.select(*(lines.c[name] for name in names)).subquery()
    key = [name for name in ("product", "claim", "serial") if name in lines.c]
    place = sa.func.row_number().over(
        partition_by=[lines.c[n] for n in key], order_by=_order(adapter, lines)
    )
    # A line without a number is a claim of its own.
    ranked = sa.select(lines, place.label("place")).subquery()
    alone = sa.case((ranked.c["claim"].is_(None), ranked.c["place"]), else_=0)
    ranked = sa.select(ranked, alone.label("alone")).subquery()
    values = [(ranked.c[n] if n in key else _of_claim(ranked, n)).label(n) for n in names]
    undone: Column = sa.literal_column("0")
    if "cost" in ranked.c:
        cost = ranked.c["cost"]
        netted = (sa.func.min(cost) < 0) & (sa.func.abs(sa.func.sum(cost)) < HALF_A_CENT)
        if (unread := ranked.c.get(UNREAD + "cost")) is not None:
            netted &= sa.func.count(unread) == 0
        undone = sa.case((netted, 1), else_=0)
    query = sa.select(*values, sa.func.count().label(LINES), undone.label(REVERSED))
    return query.group_by(*(ranked.c[name] for name in (*key, "alone"))).subquery()


def _order(adapter: GroupingAdapter, lines: sa.Subquery) -> list[Column]:
    """The first line is the first to be posted that is no credit note."""
    order: list[Column] = []
    if "cost" in lines.c:
        order.append(sa.case((lines.c["cost"] < 0, 1), else_=0))
    if "reported_date" in lines.c:
        order += nulls_last(lines.c["reported_date"])
    if "line" in lines.c:
        order += [*nulls_last(adapter.length(lines.c["line"])), lines.c["line"]]
    if "cost" in lines.c:
        order += nulls_last(-lines.c["cost"])
    rest = (name for name in OF_FIRST_LINE if name in lines.c and name != "reported_date")
    return order + [one for name in rest for one in nulls_last(lines.c[name])]


def _of_claim(lines: sa.Subquery, name: str) -> Column:
    column = lines.c[name]
    if name not in OF_FIRST_LINE:
        return sa.func.sum(column) if name == "cost" else sa.func.min(column)
    choices = [sa.func.min(sa.case((lines.c["place"] == 1, column))), sa.func.min(column)]
    if name in DATES:
        # What is no date comes first, so that it is reported.
        choices.insert(0, sa.func.min(sa.case((is_no_date(column, "____-__%"), column))))
    return sa.func.coalesce(*choices, type_=column.type)
