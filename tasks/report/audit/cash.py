"""The cash of all products together, month by month."""

from collections.abc import Iterable
from datetime import date

from tasks.report.results import Record


def cash_by_month(rows: Iterable[Record]) -> list[Record]:
    """Add up the rows of `reserve_cash` that have a cost, and return one for each month in turn."""
    sums: dict[date, Record] = {}
    for row in (row for row in rows if row["cost"] is not None):
        month = sums.setdefault(row["period_end"], row | {"product": None, "cost": 0, "claims": 0})
        month["cost"] += row["cost"]
        month["claims"] += row["claims"]
    return [sums[month] for month in sorted(sums)]
