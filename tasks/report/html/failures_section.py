"""The report's section on failures to come. A run without a reserve opens with it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from lifecore.records.wording import amount, plural
from tasks.report import words
from tasks.report.charts import fans
from tasks.report.charts.canvas import Chart
from tasks.report.diff.changes import Shift
from tasks.report.html.page import Section, Tile, more_tables
from tasks.report.results import Results
from tasks.report.stored import StoredResults
from tasks.report.tables import forecast_tables, group_tables
from tasks.report.tables.table import ReportTable


def failures_section(
    results: StoredResults,
    order: Sequence[str],
    moved: Mapping[str, Shift],
    flags: Mapping[str, str],
) -> Section:
    """Return the section that says how many units will fail, with the products in this `order`."""
    return Section(
        "Failure forecast",
        "failures",
        tiles=list(_tiles(results)),
        lead=_expectation(results),
        charts=list(_charts(results)),
        tables=[_overview(results, order, moved, flags)],
        topics=[
            more_tables(
                replace(forecast_tables.all_parts(results, whole=True), wide=True),
                *[group_tables.members(results)] * group_tables.has_ratios(results),
            )
        ],
    )


def _expectation(results: Results) -> str:
    if len(results.headlines) == 1:
        [(name, row)] = results.headlines.items()
        span = words.span(results.products[name])
        return words.expectation(row, f"of {name} in the next {span}", results.currency)
    if total := results.total:
        products, end = plural(total["products"], "product"), total["period_end"]
        scope = f"across {products} by the end of {end:%B %Y}"
        first = words.expectation(total, scope, results.currency)
        return " ".join([first, *forecast_tables.portfolio(results).remarks[1:]])
    if results.headlines:
        return forecast_tables.NO_TOTAL
    return "No product has a forecast."


def _tiles(results: Results) -> Iterator[Tile]:
    single = next(iter(results.headlines.values())) if len(results.headlines) == 1 else None
    if total := results.total or single:
        interval = f"{words.level_name(total['level'])} interval"
        expected = words.count(total["expected"])
        yield Tile("Expected failures", expected, f"{interval} {words.ends(total)}")
        if total["cost_expected"] is not None:
            ends = words.ends(total, "cost_", words.money)
            cost = amount(total["cost_expected"], results.currency)
            yield Tile("Their cost", cost, f"{interval} {ends}")
    at_risk, failed = (
        sum(one[name] or 0 for one in results.products.values()) for name in ("at_risk", "failures")
    )
    yield Tile("Units at risk", at_risk, f"in {plural(len(results.names), 'product')}")
    yield Tile("Failures so far", failed)


def _charts(results: StoredResults) -> Iterator[Chart]:
    if results.total is None:
        return
    dated = [name for name in results.headlines if results.products[name]["clock"] == "dates"]
    periods, running = (results.rows("portfolio", scope=one) for one in ("period", "cumulative"))
    yield fans.monthly_fan("Portfolio: history and forecast", results, dated, periods)
    yield fans.cumulative_fan("Portfolio", running, results.currency)


def _overview(
    results: Results, order: Sequence[str], moved: Mapping[str, Shift], flags: Mapping[str, str]
) -> ReportTable:
    table = forecast_tables.overview(results, whole=True)
    known = {row["product"]: row for row in table.rows}
    blank = dict.fromkeys(table.columns)
    rows: list[dict[str, object]] = [
        {
            "product": words.product_label(name),
            "group": (group := results.group_of(name)) and words.product_label(group, "group"),
            **{key: cell for key, cell in known.get(name, blank).items() if key != "product"},
            "change": moved[name].change if name in moved else None,
            "attention": flags.get(name) if name in known else "only lifetimes",
        }
        for name in order
    ]
    total, horizons = results.total, {results.products[one]["horizon"] for one in results.headlines}
    if (
        total
        and len(order) > 1
        and horizons == {total["step"]}
        and total["products"] == len(results.headlines)
    ):
        rows.append({"product": words.ALL_PRODUCTS} | words.bounds(total, results.currency))
    change = "Change is in expected failures since the last run, over the periods that both cover."
    return ReportTable(table.title, rows, [*table.remarks, *[change] * bool(moved)], wide=True)
