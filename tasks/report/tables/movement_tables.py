"""What there is to say about the reserve's movement: its lines, their causes and its drivers."""

from collections import defaultdict
from collections.abc import Mapping
from math import isnan

from lifecore.accounts.run_off import Development
from lifecore.names import BY_BUILD_MONTH
from lifecore.reserving.balances import NO_PRODUCT
from lifecore.reserving.by_group import By
from lifecore.reserving.roll_forward import LINES
from tasks.report import words
from tasks.report.results import Record, Results
from tasks.report.tables.close_tables import HEADINGS, IN_TITLE, largest, name_of
from tasks.report.tables.movement_words import (
    FURTHER_SPLIT,
    KEY,
    MOVEMENT,
    REGROUPED,
    SPLIT,
    on_scope,
)
from tasks.report.tables.table import ReportTable

DRIVERS = (
    "Expected is what the close before had due by now, and paid what was posted. Both are for "
    "ordinary claims inside cover, and so is the change of a part or a build month, before any "
    "discount. The same change shows under its product, its part and its month, so do not add "
    "them. Where nothing is expected, the product could not be compared with the close before."
)
_CAUSES = (
    "A positive figure raises the reserve. Claim rate is the effect of more or fewer claims than "
    "were allowed for; cost per claim is that of prices and of the mix of failure modes."
)
_UNRESERVED = (
    "Payments never reserved for are part of what was paid: claims outside cover, repeats that the "
    "reserve leaves out, and those on a product that had no reserve."
)
_KINDS = {
    "product": "product",
    "part_number": "part",
    "mode": "mode",
    BY_BUILD_MONTH: "build month",
}
_MOST_DRIVERS = 3


def movement(results: Results, by: By = "product") -> list[ReportTable]:
    """Return the roll-forward, and then the causes of its change in estimate."""
    moved = results.movement if by == "product" else results.group_movement
    if not moved:
        return []
    found, rest = largest(results, moved, "closing", LINES, by)
    currency = words.in_currency(results.currency)

    def cells(labels: Mapping[str, str]) -> list[dict[str, object]]:
        return [
            {HEADINGS[by]: name_of(results, row, by) + f" ({scope})" * bool(scope)}
            | {label: words.exact_sum(row[name]) for name, label in labels.items()}
            for row in found
            for scope in [row.get("scope")]
        ]

    split = {
        name: label
        for place, (name, label) in enumerate((SPLIT | FURTHER_SPLIT).items())
        if place < 2 or any(row[name] for row in moved)
    }
    title = f"Movement{IN_TITLE[by]} since {moved[0]['opening_as_of']}{currency}"
    remarks = [KEY, *on_scope(moved), *rest] if by == "product" else [KEY, REGROUPED]
    of_causes = f"The change in estimate{IN_TITLE[by] and ' of each group'}, by its cause"
    on_causes = [_CAUSES] + [_UNRESERVED] * ("change_in_unreserved" in split)
    return [
        ReportTable(title, cells(MOVEMENT), remarks, wide=True),
        ReportTable(f"{of_causes}{currency}", cells(split), on_causes, wide=len(split) > 3),
    ]


def driver_rows(results: Results, most: int) -> list[Record]:
    """Return the products, parts and build months that moved the estimate most, so many of each.

    A part is added up over the products that have it.
    """
    sums: dict[str, dict[str, Development]] = {kind: defaultdict(Development) for kind in _KINDS}
    for (product, kind, label), development in results.developments.items():
        if kind == BY_BUILD_MONTH:
            sums["product"][product] += development
        name = f"{product}, {label}" if kind == BY_BUILD_MONTH else label or "(none named)"
        sums[kind][name] += development
    rows = {kind: [_driver(kind, *pair) for pair in sums[kind].items()] for kind in sums}
    compared = {row["name"]: row for row in rows["product"]}
    # A product that lacks costs by origin at either close had nothing that was expected of it.
    rows["product"] = [
        compared.get(name, {"kind": "product", "name": name, "expected": None, "paid": row["paid"]})
        | {"change": row["change_in_estimate"]}
        for row in results.movement
        if (name := row["product"]) not in (None, NO_PRODUCT)
    ]
    ranked = (sorted(own, key=lambda row: -abs(row["change"]))[:most] for own in rows.values())
    return [row for own in ranked for row in own] if compared else []


def _driver(kind: str, name: str, own: Development) -> Record:
    expected = None if isnan(own.expected) else round(own.expected, 2)
    amounts = {"expected": expected, "paid": round(own.paid, 2), "change": round(own.change, 2)}
    return {"kind": _KINDS[kind], "name": name} | amounts


def drivers(results: Results) -> ReportTable:
    rows = [
        {"kind": row["kind"], "name": row["name"]}
        | {"expected": words.money(row["expected"]), "paid": words.money(row["paid"])}
        | {"change in estimate": words.signed(row["change"])}
        for row in driver_rows(results, _MOST_DRIVERS)
    ]
    title = f"What moved the estimate most{words.in_currency(results.currency)}"
    return ReportTable(title, rows, [DRIVERS] * bool(rows))
