"""The rows of the summary's table: one for each group or product, and few enough for a page."""

from collections.abc import Iterable, Sequence

from lifecore.records.wording import plural
from lifecore.reserving.by_group import NO_GROUP, By
from tasks.report import words
from tasks.report.results import Record, Results
from tasks.report.tables.close_tables import HEADINGS
from tasks.report.tables.prominent import column_sums
from tasks.report.xlsx.sheet import WHOLE, Bars

MOST_ROWS, _MOST_BARS = 20, 10


def rows_by(results: Results) -> By:
    """Return what a row stands for. Some of a group's products give no row for the group."""
    is_whole = results.identity.all_products and not results.only
    has_groups = any(row["product_group"] for row in results.product_groups.values())
    return "product_group" if is_whole and has_groups else "product"


def of_groups(products: Iterable[Record], summed: Sequence[str]) -> list[Record]:
    """Return a row for each group of these products' rows."""
    members: dict[str, list[Record]] = {}
    for row in products:
        members.setdefault(row["product_group"] or NO_GROUP, []).append(row)
    return [_together(rows, summed) | {"product_group": group} for group, rows in members.items()]


def largest(rows: Iterable[Record], by: By, size: str, summed: Sequence[str]) -> list[Record]:
    """Give the rows a `name` and put the largest first. Of too many, the smallest become one."""
    named: list[Record] = [
        row | {"name": words.product_label(row[by], HEADINGS[by])} for row in rows
    ]
    named.sort(key=lambda row: (row[size] is None, -abs(row[size] or 0), row["name"]))
    if len(named) > MOST_ROWS:
        rest = named[MOST_ROWS - 1 :]
        label = {"name": plural(len(rest), f"other {HEADINGS[by]}"), by: None}
        named[MOST_ROWS - 1 :] = [_together(rest, summed) | label]
    return named


def bars_of(rows: Sequence[Record], by: By, title: str, main: str, beside: Sequence[str]) -> Bars:
    """Return the chart of the largest rows' `main` column, with the columns `beside` it first.

    A lone bar would show nothing, so it gets its bounds beside it.
    """
    count = sum(row[main] is not None for row in rows)
    columns = [*beside, main]
    if count == 1 and not beside and rows[0]["lower"] is not None:
        columns = ["lower", main, "upper"]
    which = f" of the {_MOST_BARS} largest {HEADINGS[by]}s" if count > _MOST_BARS else ""
    return Bars(f"{title}{which or f' by {HEADINGS[by]}'}", columns, main, min(count, _MOST_BARS))


def rounded_alike(values: Iterable[float | None], small_format: str) -> str:
    """Return one number format for all the values: whole numbers, unless they are all small."""
    return WHOLE if any(abs(value or 0) >= words.ROUNDED_FROM for value in values) else small_format


def signed(number_format: str) -> str:
    """Return the format with a plus sign before a rise."""
    return f"+{number_format};-{number_format};0"


def _together(rows: Sequence[Record], summed: Sequence[str]) -> Record:
    """Add rows up. Any other column is kept only if they agree on it, and bounds never are."""
    shared = {
        key: value if all(row.get(key) == value for row in rows) else None
        for key, value in rows[0].items()
    }
    if len(rows) > 1:
        shared |= {"lower": None, "upper": None}
    sums = column_sums(rows, summed)
    return shared | {key: None if total is None else round(total, 2) for key, total in sums.items()}
