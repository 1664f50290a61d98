"""Write a stored forecast as the workbook of the month-end close."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from lifecore.errors import InputError
from lifecore.reserving.by_group import By
from lifecore.reserving.simple_methods import SIMPLE_METHODS
from tasks.checks.merging import merged
from tasks.report import xlsx
from tasks.report.audit.sheets import audit_sheets
from tasks.report.files import replace_file
from tasks.report.output import Row
from tasks.report.results import Record
from tasks.report.stored import StoredResults
from tasks.report.tables import (
    booking_tables,
    close_tables,
    group_tables,
    movement_words,
    other_claims_tables,
)
from tasks.report.words import BUILD_MONTH, product_label
from tasks.report.xlsx import DAY, MONEY, MONTH, NUMBER, PERCENT, PROSE, TEXT, WHOLE, Sheet
from tasks.store.runs import Run
from tasks.store.store import Store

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
_PRODUCT = {"product": ("Product", TEXT)}
_GROUP = {"product_group": ("Group", TEXT)}
_IN_GROUP = {
    "shared_model": ("Shares the model of", TEXT),
    "rate_ratio": ("Claim rate ratio", NUMBER),
    "rate_ratio_lower": ("Lower 90% bound", NUMBER),
    "rate_ratio_upper": ("Upper 90% bound", NUMBER),
    "price_ratio": ("Cost per claim ratio", NUMBER),
}
_OF_A_CAUSE = {
    "mode": ("Mode", TEXT),
    "claims": ("Claims to date", WHOLE),
    "cost": ("Cost to date", MONEY),
    "claims_to_come": ("Claims to come", NUMBER),
    "cost_to_come": ("Cost to come", MONEY),
}
_WARNINGS = {"kind": ("Kind", TEXT), "cost": ("At stake", MONEY), "message": ("Warning", PROSE)}
_RESERVE = {
    "part": ("Part", TEXT),
    "level": ("Level", PERCENT),
    "cost_expected": ("Expected cost", MONEY),
    "cost_lower": ("Lower bound", MONEY),
    "cost_upper": ("Upper bound", MONEY),
    "expected": ("Expected claims", NUMBER),
}
_ACCRUALS = {
    "cost_per_unit": ("Cost per unit", MONEY),
    "cost_lower": ("Lower 90% bound", MONEY),
    "cost_upper": ("Upper 90% bound", MONEY),
    "claims_per_unit": ("Claims per unit", "0.0000"),
}
_SIMPLE = {
    **{name: (name.capitalize(), MONEY) for name in ("reserve", *SIMPLE_METHODS)},
    "left_out": ("Left out", TEXT),
}
_CASH = {"period_end": ("Month", MONTH), "cost": ("Cost", MONEY), "claims": ("Claims", NUMBER)}
_RATES = {
    "built": ("Built", MONTH),
    "months_in_service": ("Months in service", WHOLE),
    "units": ("Units", WHOLE),
    "claims_per_1000": ("Claims per 1,000", NUMBER),
    "cost_per_unit": ("Cost per unit", MONEY),
    "is_projected": ("Projected", TEXT),
}
_ALERTS = {
    "batch": ("Batch", TEXT),
    "is_new": ("New", TEXT),
    "failures": ("Claims to date", WHOLE),
    "expected_if_typical": ("If typical", NUMBER),
    "ratio": ("Ratio", NUMBER),
    "excess_claims": ("Excess claims to come", NUMBER),
    "excess_cost": ("Excess cost to come", MONEY),
}
_COST_COLUMNS = {
    "cost_column": ("Kind of cost", TEXT),
    "cost": ("Cost to date", MONEY),
    "cost_to_come": ("Cost to come", MONEY),
}
_CAMPAIGNS = {
    "code": ("Campaign", TEXT),
    "units": ("Units", WHOLE),
    "done": ("Done", WHOLE),
    "cost_to_date": ("Cost to date", MONEY),
    "cost_pending": ("Pending", MONEY),
    "cost_expected": ("Cost to come", MONEY),
    "cost_lower": ("Lower 90% bound", MONEY),
    "cost_upper": ("Upper 90% bound", MONEY),
}
_RECOVERIES = {
    "mode": ("Mode", TEXT),
    "rate": ("Share repaid", PERCENT),
    "cost_to_date": ("Recovered", MONEY),
    "cost_on_past_claims": ("On past claims", MONEY),
    "cost_on_future_claims": ("On future claims", MONEY),
    "cost_expected": ("To recover", MONEY),
}
_RECONCILIATION = {
    "source_table": ("Table", TEXT),
    "step": ("Step", TEXT),
    "lines": ("Lines", WHOLE),
    "count": ("Count", WHOLE),
    "cost": ("Cost", MONEY),
}


def write_workbook(
    store: Store, run: Run, path: Path, products: Sequence[str] = (), since: date | None = None
) -> Path:
    """With `products` it holds only those, and no total. `since` starts the period of the note."""
    StoredResults(store, run).require(products)
    if run.identity.kind != "forecast":
        raise InputError(
            f"Only a forecast has a workbook, and this is {run}. Give --output an .html file."
        )
    results = StoredResults(store, run, products)
    sheets = chain(_sheets(results), list(audit_sheets(results, since)))
    write = partial(xlsx.write_sheets, sheets=sheets, currency=results.currency)
    replace_file(path, write, xlsx.is_ours, "a workbook as lifecore wrote it")
    return path


def _sheets(results: StoredResults) -> Iterator[Sheet]:
    def named(rows: Iterable[Record], by: By = "product") -> Iterator[Row]:
        """The company comes first."""
        ordered = sorted(rows, key=lambda row: row[by] is not None)
        return (row | {by: close_tables.name_of(results, row, by)} for row in ordered)

    if results.findings:
        yield Sheet("Warnings", _WARNINGS, map(asdict, merged(results.findings, results.currency)))
    warnings = (f"Warning: {message}" for message in results.warnings)
    to_book = _TO_BOOK
    if close := results.close_beside_the_model:
        to_book = _MODELLED if results.only else f"{_MODELLED} {booking_tables.summary(close)}"
    remarks = [*warnings, to_book, close_tables.meaning(results), *close_tables.caveats(results)]
    if "reserve_basis" not in results.store.published_tables(results.run):
        remarks = ["This run was stored without a reserve. Run `lifecore reserve` for its date."]
    yield Sheet("Reserve", _PRODUCT | _RESERVE, named(results.each("warranty_reserve")), remarks)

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
    columns = _PRODUCT | dates | money | {"scope": ("Scope", TEXT)} | further
    remarks = [*results.unlike_the_books, *movement_words.on_scope(results.movement)]
    yield Sheet(
        "Roll-forward", columns, named(results.movement), remarks if results.movement else none
    )

    if results.has_group_reserve:
        columns = _GROUP | _RESERVE | {"left_out": ("Left out", TEXT)}
        rows = named(results.each("group_reserve"), "product_group")
        yield Sheet("Reserve by group", columns, rows, [_TO_BOOK])
        rows = named(results.group_movement, "product_group")
        remarks = [movement_words.REGROUPED] if results.group_movement else none
        yield Sheet("Roll-forward by group", _GROUP | dates | money | further, rows, remarks)
    if members := results.product_groups.values():
        rows = _labelled(
            row | {"product_group": group and product_label(group, "group")}
            for row in members
            for group in [row["product_group"]]
        )
        remarks = [group_tables.RATIOS] * group_tables.has_ratios(results)
        yield Sheet("Product groups", _PRODUCT | _GROUP | _IN_GROUP, rows, remarks)

    simple = named(close_tables.simple_rows(results))
    yield Sheet("Simple methods", _PRODUCT | _SIMPLE, simple, [close_tables.SIMPLE])
    yield Sheet("Accruals", _PRODUCT | _ACCRUALS, _labelled(results.each("accrual_rates")))
    remarks = [_UNDISCOUNTED] * bool(results.discount_rate)
    yield Sheet("Monthly cash", _PRODUCT | _CASH, named(_cash(results)), remarks)
    yield Sheet(
        "Claim rates", _PRODUCT | _RATES, _labelled(results.each("claim_rates")), [BUILD_MONTH]
    )
    part = {"part_number": ("Part", TEXT)}
    yield Sheet("Parts", _PRODUCT | part | _OF_A_CAUSE, _labelled(results.each("parts")))
    yield Sheet("Modes", _PRODUCT | _OF_A_CAUSE, _labelled(results.each("modes")))
    if columns_of_cost := results.rows("cost_columns"):
        yield Sheet("Kinds of cost", _PRODUCT | _COST_COLUMNS, _labelled(columns_of_cost))
    if campaigns := results.rows("campaigns"):
        yield Sheet("Campaigns", _CAMPAIGNS, campaigns)
    if recovered := results.rows("part_recoveries"):
        remarks = [other_claims_tables.RECOVERIES]
        yield Sheet("Recoveries", _PRODUCT | part | _RECOVERIES, _labelled(recovered), remarks)
    yield Sheet("Alerts", _PRODUCT | _ALERTS, _labelled(results.alerts))
    lines = results.rows("reconciliation")
    none = ["Only a run of all products has one. `lifecore check --reconciliation` prints it."]
    yield Sheet("Reconciliation", _RECONCILIATION, lines, none * (not lines))
    columns = _PRODUCT | {"kind": ("Kind", TEXT), "message": ("Note", TEXT)}
    origin = [f"This is {results.run}, by lifecore {results.identity.code_version}."]
    yield Sheet("Notes", columns, _labelled(results.each("notes")), origin)


def _labelled(rows: Iterable[Record]) -> Iterator[Row]:
    """Call each product as the sheets with a total do, so that a look-up finds it in all."""
    return (row | {"product": row["product"] and product_label(row["product"])} for row in rows)


def _cash(results: StoredResults) -> list[Record]:
    """With the company's, if there is a total."""
    rows = results.rows("reserve_cash")
    sums: dict[date, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for row in (row for row in rows if results.reserve and row["cost"] is not None):
        sums[row["period_end"]] += row["cost"], row["claims"]
    return rows + [
        {"product": None, "period_end": month, "cost": round(cost, 2), "claims": claims}
        for month in sorted(sums)
        for cost, claims in [sums[month].tolist()]
    ]
