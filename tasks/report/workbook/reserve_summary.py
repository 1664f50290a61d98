"""The summary of a run with a reserve: the figure to book, its interval and its movement."""

from collections.abc import Iterator
from dataclasses import replace

from lifecore.records.wording import plural, some
from lifecore.reserving.balances import NO_PRODUCT
from lifecore.reserving.by_group import NO_GROUP, By
from tasks.report import words
from tasks.report.results import USUAL_LEVEL, Record, Results
from tasks.report.tables import booking_tables, close_tables
from tasks.report.workbook.summary_rows import (
    bars_of,
    largest,
    of_groups,
    rounded_alike,
    rows_by,
    signed,
)
from tasks.report.xlsx.sheet import IS_TOTAL, MARKED, MONEY, TEXT, Columns, Figure, Sheet, Summary

_LINES = ("opening", "paid", "new_units", "change_in_estimate", "closing")
_SUMMED = (*_LINES, "movement", "reserve", "adjustment", "this_run")


def reserve_summary(results: Results) -> Summary:
    """Return the summary, without what `summary_of` adds to that of any run."""
    by, close = rows_by(results), results.close
    rows, total = _rows(results, by)
    form = rounded_alike((row["closing"] for row in [*rows, total or rows[0]]), MONEY)
    level = words.level_name((total or rows[0])["level"] or USUAL_LEVEL)
    columns = _columns(results, by, form, level)
    opening = ["opening"] * ("opening" in columns)
    chart = bars_of(rows, by, "Reserve", "closing", opening)

    lead = total or (rows[0] if len(rows) == 1 else None)
    label = "Reserve to book" if close and not close.booking else "Booked reserve"
    if not (close and total):
        label = "Reserve of these products" if len(rows) > 1 else "Reserve of this product"
    currency = words.in_currency(results.currency)
    headline = Figure(f"{label}{currency}" if lead else f"{label}: no total", None, form)
    figures = {}
    if lead:
        headline = Figure(headline.label, lead["closing"], form)
        figures["The figure and its interval"] = list(_figure(lead, columns, form, level))
        if close and opening:
            since = close.company["opening_as_of"]
            figures[f"Movement since {since}"] = list(_movement(lead, form))

    remarks = [close_tables.meaning(results), " ".join(_on_the_table(results, by))]
    marks = {IS_TOTAL: True, MARKED: close and "closing"}
    shown = [row | {"closing": "left out"} if row["closing"] is None else row for row in rows]
    table = Sheet("", columns, [*shown, total | marks] if total else shown, remarks)
    standing = list(_standing(results))
    return Summary("Warranty reserve", "", headline, standing, [], figures, chart, table)


def _balances(results: Results) -> list[Record]:
    """Return the close's rows of the workbook's products, with the company's if it is of all."""
    return booking_tables.balance_rows(results.close, results.only) if results.close else []


def _rows(results: Results, by: By) -> tuple[list[Record], Record | None]:
    """Return the rows of the groups or products, and that of their total if there is one."""
    balances = {row["product"]: row for row in _balances(results)}
    modelled = _modelled(results, "product")
    products: dict[str | None, Record] = {}
    for name in dict.fromkeys([*results.reserve_basis, *balances, *modelled]):
        row = dict.fromkeys((*_SUMMED, "lower", "upper", "level")) | modelled.get(name, {})
        row |= {"product": name, "product_group": name and results.group_of(name)}
        if balance := balances.get(name):
            row |= balance | {"movement": round(balance["closing"] - balance["opening"], 2)}
        elif not results.close:
            row |= {"closing": row["this_run"]}
        products[name] = row
    total, rows = products.pop(None, None), list(products.values())
    if by == "product_group":
        groups = _modelled(results, by)
        rows = [row | groups.get(row[by], {}) for row in of_groups(rows, _SUMMED)]
    named = total and total | {"name": close_tables.name_of(results, total)}
    return largest(rows, by, "closing", _SUMMED), named


def _modelled(results: Results, by: By) -> dict[str | None, Record]:
    """Return this run's own reserve of each group or product, with its bounds."""
    return {
        row[by]: {"this_run": row["cost_expected"], "level": row["level"]}
        | {"lower": row["cost_lower"], "upper": row["cost_upper"]}
        for row in results.at_usual_level(close_tables.RESERVE_TABLES[by], part="total")
    }


def _columns(results: Results, by: By, form: str, level: str) -> Columns:
    close, columns = results.close, {"name": (close_tables.HEADINGS[by].capitalize(), TEXT)}
    if close and close.company["opening_as_of"]:
        columns |= {"opening": ("Opening", form), "movement": ("Movement", signed(form))}
    closing = "Reserve" if not close else "Booked" if close.booking else "To book"
    columns["closing"] = closing, form
    if results.close_beside_the_model:
        columns |= {
            "adjustment": ("Of which adjustment", signed(form)),
            "reserve": ("Modelled", form),
        }
    return columns | {
        "lower": (f"Lower {level} bound", form),
        "upper": (f"Upper {level} bound", form),
    }


def _standing(results: Results) -> Iterator[str]:
    """Say whether the close is booked, and which products its figure does not hold."""
    held = {row["product"]: row["carried"] for row in _balances(results) if row["carried"]}
    if close := results.close:
        if results.only:
            close = replace(close, rows=[close.company | {"carried": sum(held.values())}])
        # What was accepted is mostly the warnings, which follow in full.
        said = list(booking_tables.standing(close))
        yield from (own := [text for text in said if not text.startswith("Accepted:")])
        if accepted := len(said) - len(own):
            yield f"The sheet Balance lists what was accepted: {plural(accepted, 'open point')}."
        if not close.company["opening_as_of"]:
            yield "This is the first close, so there is no movement yet."
    without = [name for name, row in results.reserve_basis.items() if row["reserve"] is None]
    if left_out := [name for name in without if name not in held]:
        yield f"It holds no reserve for {some(left_out)}. The remarks under the table say why."


def _on_the_table(results: Results, by: By) -> Iterator[str]:
    if results.close and (opened := results.close.company["opening_as_of"]):
        yield f"The opening is the close of {opened}."
    if any(row["product"] == NO_PRODUCT for row in _balances(results)):
        label = NO_PRODUCT if by == "product" else NO_GROUP
        yield f"Adjustments that name no product stand under {label}."
    yield "The bounds are those of the model's reserve in this run, and do not add up."
    yield "Sums are shown rounded, and the cells keep the cents."


def _figure(row: Record, columns: Columns, form: str, level: str) -> Iterator[Figure]:
    """Yield what the figure is made of, and the interval of the model's part."""
    if "adjustment" in columns:
        yield Figure("Modelled", row["reserve"], form)
        yield Figure("Adjustments", row["adjustment"], signed(form))
    yield Figure(columns["closing"][0], row["closing"], form, is_total=True)
    if row["lower"] is None:
        return
    # They differ where a balance is carried forward, or the date is booked from another run.
    if "adjustment" in columns and abs(row["this_run"] - row["reserve"]) > 0.005:
        yield Figure("The model's reserve in this run", row["this_run"], form)
    yield Figure(f"The model's {level} interval, from", row["lower"], form)
    yield Figure(f"The model's {level} interval, to", row["upper"], form)


def _movement(row: Record, form: str) -> Iterator[Figure]:
    yield Figure("Opening", row["opening"], form)
    yield Figure("Paid", row["paid"] and -row["paid"], signed(form))
    yield Figure("Accrued for new units", row["new_units"], signed(form))
    yield Figure("Change in estimate", row["change_in_estimate"], signed(form))
    yield Figure("Closing", row["closing"], form, is_total=True)
