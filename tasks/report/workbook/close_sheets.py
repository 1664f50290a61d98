"""The sheets of every close: the reserve, its movement, and where the claims come from."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import partial

from lifecore.reserving.by_group import By
from tasks.checks.merging import merged
from tasks.report.output import Row
from tasks.report.results import Record, at_usual_level
from tasks.report.stored import StoredResults
from tasks.report.tables import (
    booking_tables,
    close_tables,
    group_tables,
    movement_words,
    other_claims_tables,
)
from tasks.report.words import BUILD_MONTH, product_label
from tasks.report.workbook import columns
from tasks.report.workbook.columns import GROUP, PRODUCT
from tasks.report.workbook.failure_summary import NOTHING_TO_BOOK
from tasks.report.xlsx.sheet import DAY, IS_TOTAL, MARKED, MONEY, TEXT, Sheet

_TO_BOOK = (
    "Book the expected cost of the part called total. It is repeated for each level of the "
    "bounds, so do not add up the rows."
)
_MODELLED = (
    "These are the model's figures, repeated for each level of the bounds. The sheet Balance has "
    "what is booked."
)
_UNDISCOUNTED = (
    "These sums are not discounted, nor are those of parts, modes, campaigns and recoveries. The "
    "reserve is their present value, with each month's paid in the middle of that month."
)


def close_sheets(results: StoredResults) -> Iterator[Sheet]:
    """Yield the sheets that follow the summary, up to those for the auditor."""
    named = partial(_named, results)
    if results.findings:
        yield Sheet(
            "Warnings", columns.WARNINGS, map(asdict, merged(results.findings, results.currency))
        )
    warnings = [f"Warning: {message}" for message in results.warnings]
    to_book = _TO_BOOK if results.has_reserve else NOTHING_TO_BOOK
    if close := results.close_beside_the_model:
        to_book = _MODELLED if results.only else f"{_MODELLED} {booking_tables.summary(close)}"
    remarks = [*warnings, to_book, close_tables.meaning(results), *close_tables.caveats(results)]
    if "reserve_basis" not in results.store.published_tables(results.run):
        remarks = ["This run was stored without a reserve. Run `lifecore reserve` for its date."]
    yield Sheet("Reserve", PRODUCT | columns.RESERVE, _reserve(results, "product"), remarks)

    money = {name: (label.capitalize(), MONEY) for name, label in movement_words.MOVEMENT.items()}
    money |= {name: (f"Change from {label}", MONEY) for name, label in movement_words.SPLIT.items()}
    further = {
        name: (f"Change from {label}", MONEY)
        for name, label in movement_words.FURTHER_SPLIT.items()
    }
    dates = {"opening_as_of": ("From", DAY), "as_of": ("To", DAY)}
    none = [
        "There is no roll-forward yet. Run `lifecore reserve` for all products, once for this date "
        "and once for an earlier month's end."
    ]
    shown = PRODUCT | dates | money | {"scope": ("Scope", TEXT)} | further
    remarks = [*results.unlike_the_books, *movement_words.on_scope(results.movement)]
    yield Sheet(
        "Roll-forward", shown, named(results.movement), remarks if results.movement else none
    )

    if results.has_group_reserve:
        shown = GROUP | columns.RESERVE | {"left_out": ("Left out", TEXT)}
        rows = _reserve(results, "product_group")
        yield Sheet("Reserve by group", shown, rows, [*warnings, to_book])
        rows = named(results.group_movement, "product_group")
        remarks = [movement_words.REGROUPED] if results.group_movement else none
        yield Sheet("Roll-forward by group", GROUP | dates | money | further, rows, remarks)
    if members := results.product_groups.values():
        rows = _labelled(
            row | {"product_group": group and product_label(group, "group")}
            for row in members
            for group in [row["product_group"]]
        )
        remarks = [group_tables.RATIOS] * group_tables.has_ratios(results)
        yield Sheet("Product groups", PRODUCT | GROUP | columns.IN_GROUP, rows, remarks)

    simple = named(close_tables.simple_rows(results))
    yield Sheet("Simple methods", PRODUCT | columns.SIMPLE, simple, [close_tables.SIMPLE])
    yield Sheet("Accruals", PRODUCT | columns.ACCRUALS, _labelled(results.each("accrual_rates")))
    remarks = [_UNDISCOUNTED] * bool(results.discount_rate)
    yield Sheet("Monthly cash", PRODUCT | columns.CASH, named(_cash(results)), remarks)
    yield Sheet(
        "Claim rates",
        PRODUCT | columns.RATES,
        _labelled(results.each("claim_rates")),
        [BUILD_MONTH],
    )
    part = {"part_number": ("Part", TEXT)}
    yield Sheet("Parts", PRODUCT | part | columns.OF_A_CAUSE, _labelled(results.each("parts")))
    yield Sheet("Modes", PRODUCT | columns.OF_A_CAUSE, _labelled(results.each("modes")))
    if columns_of_cost := results.rows("cost_columns"):
        yield Sheet("Kinds of cost", PRODUCT | columns.COST_COLUMNS, _labelled(columns_of_cost))
    if campaigns := results.rows("campaigns"):
        yield Sheet("Campaigns", columns.CAMPAIGNS, campaigns)
    if recovered := results.rows("part_recoveries"):
        remarks = [other_claims_tables.RECOVERIES]
        yield Sheet(
            "Recoveries", PRODUCT | part | columns.RECOVERIES, _labelled(recovered), remarks
        )
    yield Sheet("Alerts", PRODUCT | columns.ALERTS, _labelled(results.alerts))
    lines = results.rows("reconciliation")
    none = ["Only a run of all products has one. `lifecore check --reconciliation` prints it."]
    yield Sheet("Reconciliation", columns.RECONCILIATION, lines, none * (not lines))
    shown = PRODUCT | {"kind": ("Kind", TEXT), "message": ("Note", TEXT)}
    origin = [f"This is {results.run}, by lifecore {results.identity.code_version}."]
    yield Sheet("Notes", shown, _labelled(results.each("notes")), origin)


def _named(results: StoredResults, rows: Iterable[Record], by: By = "product") -> Iterator[Row]:
    """Give each row its label. Those of the total come first, and stand out."""
    for row in sorted(rows, key=lambda row: row[by] is not None):
        yield row | {by: close_tables.name_of(results, row, by), IS_TOTAL: row[by] is None}


def _labelled(rows: Iterable[Record]) -> Iterator[Row]:
    """Call each product as the sheets with a total do, so that a look-up finds it in all."""
    return (row | {"product": row["product"] and product_label(row["product"])} for row in rows)


def _reserve(results: StoredResults, by: By) -> Iterator[Row]:
    """Return the parts of the reserve. The company's total is marked if it is the one to book."""
    rows = results.rows(close_tables.RESERVE_TABLES[by])
    if results.close and not results.close_beside_the_model and results.has_reserve:
        for row in at_usual_level(row for row in rows if not row[by] and row["part"] == "total"):
            row[MARKED] = "cost_expected"
    return _named(results, rows, by)


def _cash(results: StoredResults) -> list[Record]:
    """Return each product's cash by month, and the company's if there is a total."""
    rows = results.rows("reserve_cash")
    company = results.cash if results.reserve else []
    return rows + [month | {"cost": round(month["cost"], 2)} for month in company]
