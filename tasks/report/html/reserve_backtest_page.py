"""The report of a backtest of the reserve."""

from collections.abc import Iterator, Sequence

import numpy as np

from tasks.report import words
from tasks.report.charts import plots
from tasks.report.charts.canvas import Chart
from tasks.report.charts.fans import month_numbers
from tasks.report.html.notices import anchors_of, notices_of, urgent_notices
from tasks.report.html.page import Page, Section
from tasks.report.results import Record, Results
from tasks.report.tables import reserve_backtest_tables as tables
from tasks.report.tables.backtest_tables import subject
from tasks.report.tables.table import ReportTable


def reserve_backtest_page(results: Results, chosen: Sequence[str], most: int) -> Page:
    """Unless some are `chosen`, the products that have paid most get a section."""
    scores = results.rows(tables.SCORES, is_headline=True)
    paid = {row["product"]: row["cost_actual"] for row in scores}
    largest = sorted(results.names, key=lambda name: -paid.get(name, -1))[:most]
    verdicts, notices = tables.verdicts(results), notices_of(results)
    of_product = dict(zip(results.names, verdicts[-len(results.names) :], strict=True))
    opening = Section(
        "Backtest of the reserve",
        lead=" ".join([verdicts[0], *tables.scope(results)]),
        notices=urgent_notices(notices),
        charts=list(_errors(results.rows(tables.SCORES, product=subject(results)))),
        tables=[
            tables.methods(results),
            tables.by_product(results),
            ReportTable("Each product", (), verdicts[1:], wide=True),
        ],
    )
    anchors = anchors_of(dict.fromkeys(chosen) or largest)
    sections = [
        Section(
            name,
            anchor,
            lead=of_product[name].removeprefix(f"{name}: "),
            notices=[notice for notice in notices if notice.product == name],
            charts=list(_charts(results.rows(tables.CASES, product=name), results.currency)),
            tables=[tables.by_date(results, name)],
        )
        for name, anchor in anchors.items()
    ]
    return Page(opening, sections, anchors={"product": anchors})


def _errors(scores: Sequence[Record]) -> Iterator[Chart]:
    if errors := {row["method"]: row["error"] for row in scores if row["error"] is not None}:
        yield Chart(
            "Error of each method",
            plots.bars(errors, [f"{error:.0%}" for error in errors.values()]),
            "The sum of the misses, over the sum paid. Lower is better. The reserve is blue.",
        )


def _charts(cases: Sequence[Record], currency: str | None) -> Iterator[Chart]:
    if not (booked := [row for row in cases if row["is_headline"]]):
        return
    months = month_numbers(row["origin"] for row in booked)
    columns = ("cost_lower", "cost_upper", "cost_actual")
    lower, upper, paid = np.array([[row[name] for row in booked] for name in columns])
    yield Chart(
        f"Past reserves against what was paid{words.in_currency(currency)}",
        plots.record(months, lower, upper, paid, "90% interval", "Cost"),
        "Each bar is the part of a past reserve that was due by now, and each point what was paid. "
        "A point under its bar is a reserve that was too high.",
    )
    ratios: dict[str, list[tuple[float, float]]] = {}
    for row, month in zip(cases, month_numbers(row["origin"] for row in cases), strict=True):
        if row["cost_actual"] and row["cost_expected"]:
            method = "reserve" if row["is_headline"] else row["method"]
            ratios.setdefault(method, []).append((month, row["cost_expected"] / row["cost_actual"]))
    if ratios:
        yield Chart(
            "Each method over what was paid",
            plots.over_paid({method: np.array(points).T for method, points in ratios.items()}),
            "At 1 a method was right. Above that it ran high, and below it low.",
        )
