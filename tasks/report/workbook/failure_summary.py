"""The summary of a run without a reserve: the failures to expect."""

from collections.abc import Iterator

from lifecore.records.wording import some
from tasks.report import words
from tasks.report.results import USUAL_LEVEL, Record, Results
from tasks.report.tables import close_tables, forecast_tables
from tasks.report.workbook.summary_rows import bars_of, largest, of_groups, rounded_alike, rows_by
from tasks.report.xlsx.sheet import IS_TOTAL, MONEY, NUMBER, TEXT, WHOLE, Figure, Sheet, Summary

NOTHING_TO_BOOK = "There is no reserve, and so no figure to book."
_FORECAST = ("expected", "lower", "upper", "level", "cost_expected")
_SUMMED = ("at_risk", "failures", "expected", "cost_expected")


def failure_summary(results: Results) -> Summary:
    """Return the summary, without what `summary_of` adds to that of any run."""
    by, products = rows_by(results), list(_products(results))
    rows = largest(
        of_groups(products, _SUMMED) if by == "product_group" else products, by, "expected", _SUMMED
    )
    total = _total(results, products)
    forecast = [row for row in products if row["expected"] is not None]
    lead = total or (forecast[0] if len(forecast) == 1 else None)
    form = rounded_alike((row["expected"] for row in [*rows, *filter(None, [total])]), NUMBER)
    level = words.level_name(next((row["level"] for row in forecast), USUAL_LEVEL))
    columns = {
        "name": (close_tables.HEADINGS[by].capitalize(), TEXT),
        "at_risk": ("Units at risk", WHOLE),
        "failures": ("Failures so far", WHOLE),
        "span": ("In the next", WHOLE),
        "expected": ("Expected failures", form),
        "lower": (f"Lower {level} bound", WHOLE),
        "upper": (f"Upper {level} bound", WHOLE),
    }
    if any(costs := [row["cost_expected"] for row in rows]):
        columns["cost_expected"] = "Expected cost", rounded_alike(costs, MONEY)

    standing = [NOTHING_TO_BOOK]
    headline = Figure("Expected failures: no total" if forecast else "No forecast", None, form)
    figures = {}
    if lead:
        headline = Figure(f"Expected failures in the next {lead['span']}", lead["expected"], form)
        heading = lead["name"] if total else words.product_label(lead["product"])
        figures[heading] = [
            Figure(label, lead[key], own_format, is_total=key == "expected")
            for key, (label, own_format) in columns.items()
            if key not in ("name", "span") and lead[key] is not None
        ]
    chart = bars_of(rows, by, "Expected failures", "expected", [])
    table = Sheet("", columns, [*rows, total] if total else rows, list(_remarks(results, total)))
    return Summary("Failure forecast", "", headline, standing, [], figures, chart, table)


def _products(results: Results) -> Iterator[Record]:
    """Yield each product's record so far, and its forecast over the months of the total.

    One that has no dates, and each one if there is no total, is given over its own horizon.
    """
    total, common = results.total, {}
    if total:
        equal = {"is_headline": True, "scope": "cumulative", "period_end": total["period_end"]}
        common = {row["product"]: row for row in results.at_usual_level("forecasts", **equal)}
    for name, product in results.products.items():
        forecast = common.get(name) or results.headlines.get(name, {})
        span = words.span(product | {"horizon": forecast["step"]}) if forecast else None
        own = {key: forecast.get(key) for key in _FORECAST}
        yield product | own | {"span": span, "product_group": results.group_of(name)}


def _total(results: Results, products: list[Record]) -> Record | None:
    if not (total := results.total) or len(products) < 2:
        return None
    so_far = {key: sum(row[key] or 0 for row in products) for key in ("at_risk", "failures")}
    name = close_tables.name_of(results, {"product": None})
    span = words.span({"horizon": total["step"], "period_length": None})
    return total | so_far | {"name": name, "span": span, IS_TOTAL: True}


def _remarks(results: Results, total: Record | None) -> Iterator[str]:
    if without := [name for name in results.names if name not in results.headlines]:
        yield f"There is no forecast for {some(without)}. The sheet Notes may say why."
    if total:
        yield from forecast_tables.portfolio(results).remarks
    elif len(results.headlines) > 1 and not results.only:
        yield forecast_tables.NO_TOTAL
