"""A table of hundreds of products, cut to the few that matter."""

from collections.abc import Iterable, Sequence

from lifecore.records.wording import plural
from lifecore.reserving.balances import NO_PRODUCT
from tasks.report.results import Record, Results

_ALL_SHOWN_UP_TO, _LARGEST, _FOR_EACH_REASON = 20, 8, 3
IN_WORKBOOK, IN_CSV = "The workbook has them all.", "--format csv gives them all."


def has_many_products(results: Results) -> bool:
    return len(results.products) > _ALL_SHOWN_UP_TO


def prominent_products(results: Results) -> set[str]:
    """Return the largest products, and the first few that moved most or need attention."""

    def size(name: str) -> tuple[float, float]:
        reserve = results.reserve_basis.get(name, {}).get("reserve")
        return reserve or 0, results.products[name]["failures"] or 0

    by_size = sorted(results.products, key=size, reverse=True)
    withheld = {row["product"] for row in results.notes if row["kind"] == "withheld"}
    moved = sorted(results.movement, key=lambda row: -abs(row["change_in_estimate"]))
    reasons = (
        [row["product"] for row in moved if row["change_in_estimate"]],
        [row["product"] for row in results.alerts],
        [finding.product for finding in results.findings],
        [name for name in by_size if name in withheld],
    )
    firsts = (list(dict.fromkeys(filter(None, names)))[:_FOR_EACH_REASON] for names in reasons)
    return set(by_size[:_LARGEST]).union(*firsts)


def column_sums(rows: Sequence[Record], columns: Sequence[str]) -> Record:
    """Add up the known values of each column. A column in which none is known stays unknown."""
    known = {name: [row[name] for row in rows if row[name] is not None] for name in columns}
    return {name: sum(values) if values else None for name, values in known.items()}


def few_rows(
    results: Results, rows: Iterable[Record], summed: Sequence[str] = (), where: str = IN_WORKBOOK
) -> tuple[list[Record], list[str]]:
    """Return the rows to show, with the company's last, and a remark if they are not all.

    The columns that are `summed` get one row for all the other products, so that they still add
    up. `where` tells the reader how to see every product.
    """
    listed = list(rows)
    own = [row for row in listed if row["product"]]
    company = [row for row in listed if not row["product"]]
    if not has_many_products(results):
        return own + company, []
    chosen = prominent_products(results) | {NO_PRODUCT}
    shown = [row for row in own if row["product"] in chosen]
    rest = [row for row in own if row["product"] not in chosen]
    if not rest:
        return own + company, []
    remark = f"These are {len(shown):,} of {len(own):,} products. {where}"
    if summed:
        label = {"product": plural(len(rest), "other"), "level": rest[0].get("level")}
        shown.append(dict.fromkeys(rest[0]) | label | column_sums(rest, summed))
    return shown + company, [remark]
