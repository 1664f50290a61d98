"""The reserve of the company, a group or a product: as tiles, in words, in charts and as rows."""

from collections.abc import Iterable, Iterator, Mapping

from lifecore.records.wording import amount, some
from lifecore.reserving.balances import NO_PRODUCT
from lifecore.reserving.by_group import NO_GROUP, By
from tasks.report import words
from tasks.report.charts.canvas import Chart
from tasks.report.charts.reserve_charts import history_chart, waterfall_chart
from tasks.report.html.figures import Figures, Scope
from tasks.report.html.page import Tile
from tasks.report.results import Record
from tasks.report.tables.close_tables import HEADINGS, name_of
from tasks.report.tables.movement_words import KEY, MOVEMENT, REGROUPED, on_scope
from tasks.report.tables.table import ReportTable

_LINES = {name: label for name, label in MOVEMENT.items() if name != "closing"}


def is_the_models(row: Record) -> bool:
    """Tell whether a balance is the run's own reserve, with nothing adjusted or carried forward."""
    return bool(abs((row["balance"] or 0) - (row["cost_expected"] or 0)) < 0.005)


def interval(row: Record) -> str:
    return f"{words.level_name(row['level'])} interval {words.ends(row, 'cost_', words.money)}"


def balance_tiles(figures: Figures, scope: Scope) -> Iterator[Tile]:
    row, results = figures.balance(scope), figures.results
    if row["balance"] is None:
        return
    close, currency = results.close, results.currency
    label = (
        "Booked reserve" if close and close.booking else "Reserve to book" if close else "Reserve"
    )
    detail = "" if row["cost_expected"] is None else interval(row)
    if detail and not is_the_models(row):
        detail = f"The model gives {words.money(row['cost_expected'])} ({detail})"
    yield Tile(label, amount(row["balance"], currency), detail)
    if row.get("opening_as_of"):
        whole, estimate = row["closing"] - row["opening"], row["change_in_estimate"]
        detail = f"change in estimate {words.signed(estimate)}"
        yield Tile(
            f"Since {row['opening_as_of']}", "+" * (whole > 0) + amount(whole, currency), detail
        )
    if row.get("current") and row["balance"]:
        share = f"{row['current'] / row['balance']:.0%} of the reserve"
        yield Tile("Due within 12 months", amount(row["current"], currency), share)


def balance_charts(figures: Figures, scope: Scope) -> Iterator[Chart]:
    currency = figures.results.currency
    if (row := figures.balance(scope))["balance"] is not None:
        yield from history_chart(figures.history(scope), currency)
        yield from waterfall_chart(row, currency)


def left_out(figures: Figures, scope: Scope) -> str:
    """Name the products that the model's reserve does not hold, to end a sentence about it."""
    basis = figures.results.reserve_basis
    names = [name for name in figures.products(scope) if basis.get(name, {}).get("reason")]
    return f", without {some(names)}" * bool(names)


def balance_table(figures: Figures, by: By, total: Scope, flags: Mapping[str, str]) -> ReportTable:
    """Return a row for each group or product within a total, the largest first.

    `flags` says for some of them why they need attention.
    """
    results, balances = figures.results, figures.balances[by]
    names: Iterable[str] = figures.groups
    if by == "product":
        # The books may hold a product that is gone, and adjustments that name none.
        gone = (name for name in balances if name and name not in results.products)
        names = [name for name in figures.products(total) if name in results.products]
        names += (name for name in gone if total.name in (None, figures.group_of(name)))
    found: list[Record] = [figures.balance(Scope(by, name)) | {by: name} for name in names]
    found.sort(key=lambda row: -(row["balance"] or 0))
    whole = figures.balance(total)
    is_modelled = all(map(is_the_models, (*found, whole)))
    labelled = [(name_of(results, row, by), row) for row in found]
    labelled.append((words.ALL_PRODUCTS if total.name else name_of(results, {by: None}, by), whole))
    rows = [
        {HEADINGS[by]: label}
        | ({"group": _group(figures, row[by])} if by == "product" and not total.name else {})
        | _cells(row, is_modelled, whole.get("level", 0.9))
        | {"attention": None if row is whole else flags.get(row[by])}
        for label, row in labelled
    ]
    title, remarks = f"Reserve by {HEADINGS[by]}", []
    if opened := whole.get("opening_as_of"):
        title += f", and its movement since {opened}"
        remarks.append(KEY.replace("closing", "reserve"))
        remarks += (
            on_scope([row for row in found if "scope" in row]) if by == "product" else [REGROUPED]
        )
    if by == "product_group" and NO_PRODUCT in figures.balances["product"]:
        remarks.append(f"Adjustments that name no product stand under {NO_GROUP}.")
    return ReportTable(f"{title}{words.in_currency(results.currency)}", rows, remarks, wide=True)


def _group(figures: Figures, product: str) -> str | None:
    return words.product_label(figures.group_of(product), "group") if figures.groups else None


def _cells(row: Record, is_modelled: bool, level: float) -> dict[str, object]:
    cells: dict[str, object] = {
        "reserve": words.money(row["balance"]),
        "the model's": None if is_modelled else words.money(row["cost_expected"]),
        f"{words.level_name(level)} interval": words.ends(row, "cost_", words.money),
    }
    moved = bool(row.get("opening_as_of"))
    return cells | {
        label: words.money(row[name] if moved else None) for name, label in _LINES.items()
    }
