"""The report of a forecast run: the portfolio, what needs attention, and then each product."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from tasks.report import words
from tasks.report.charts import fans
from tasks.report.charts.canvas import Chart
from tasks.report.diff.changes import Shift, shifts
from tasks.report.html.notices import URGENT, in_order, links_to, notices_of, opening_notices
from tasks.report.html.page import Link, Notice, Page, Section, Tile
from tasks.report.html.product_section import Background, product_section
from tasks.report.stored import StoredResults, last_seen, newest_first
from tasks.report.tables import forecast_tables
from tasks.report.tables.table import ReportTable
from tasks.store.runs import Run


def forecast_page(results: StoredResults, chosen: Sequence[str], most: int) -> Page:
    store = results.store
    previous = last_seen(store, newest_first(store, "forecast", results.run), results.names)
    moved = _shifts(results, previous)
    notices = notices_of(results, moved.values())
    order = in_order(results.names, notices, _sizes(results))
    links = links_to(dict.fromkeys(chosen) or order[:most])
    backtests = last_seen(store, newest_first(store, "backtest"), list(links))
    listed = opening_notices(notices, order, links)
    opening = Section(
        "Warranty forecast",
        lead=_lead(results, notices),
        tiles=list(_tiles(results, notices)),
        notices=listed,
        charts=list(_charts(results)),
        tables=[_overview(results, order, links, moved, notices)],
        details=[
            replace(forecast_tables.reserve_parts(results), wide=True),
            _all_notices(notices if set(notices) - set(listed) else ()),
        ],
    )
    sections = [
        product_section(
            results,
            link,
            notices,
            Background(previous.get(name), moved.get(name), backtests.get(name)),
        )
        for name, link in links.items()
    ]
    return Page(opening, sections)


def _shifts(results: StoredResults, previous: Mapping[str, Run]) -> dict[str, Shift]:
    moved: dict[str, Shift] = {}
    for run in set(previous.values()):
        own = [name for name, seen in previous.items() if seen == run]
        moved |= shifts(*(StoredResults(results.store, one, own) for one in (run, results.run)))
    return moved


def _sizes(results: StoredResults) -> dict[str, float]:
    """Expected cost where all forecasts have one, else expected failures; or failures so far."""
    headlines = results.headlines
    costed = all(row["cost_expected"] is not None for row in headlines.values())
    sizes = {
        name: row["cost_expected" if costed else "expected"] for name, row in headlines.items()
    }
    return {name: one["failures"] or 0 for name, one in results.products.items()} | sizes


def _lead(results: StoredResults, notices: Sequence[Notice]) -> str:
    urgent = {one.product for one in notices if one.kind in URGENT} - {None}
    attention = "No product needs attention."
    if urgent:
        attention = (
            f"{words.plural(len(urgent), 'product')} need{'s' * (len(urgent) == 1)} attention."
        )
    if len(results.headlines) == 1:
        [(name, row)] = results.headlines.items()
        span = words.span(results.products[name])
        return f"{words.expectation(row, f'of {name} in the next {span}')} {attention}"
    if total := results.total:
        products, end = words.plural(total["products"], "product"), total["period_end"]
        remarks = forecast_tables.portfolio(results).remarks[1:]
        first = words.expectation(total, f"across {products} by the end of {end:%B %Y}")
        return " ".join([first, *remarks, attention])
    if results.headlines:
        return f"There is no total: it needs joint draws on the date clock. {attention}"
    return f"No product has a forecast. {attention}"


def _tiles(results: StoredResults, notices: Sequence[Notice]) -> Iterator[Tile]:
    single = next(iter(results.headlines.values())) if len(results.headlines) == 1 else None
    if total := results.total or single:
        level = words.level_name(total["level"])
        yield Tile(
            "Expected failures", words.count(total["expected"]), f"{level}: {words.ends(total)}"
        )
        if total["cost_expected"] is not None:
            ends = words.ends(total, "cost_", words.money)
            yield Tile("Expected cost", words.money(total["cost_expected"]), f"{level}: {ends}")
    at_risk = sum(one["at_risk"] or 0 for one in results.products.values())
    yield Tile("Units at risk", at_risk, f"in {words.plural(len(results.names), 'product')}")
    alerts, withheld = (sum(one.kind == kind for one in notices) for kind in ("alert", "withheld"))
    yield Tile(
        "Batch alerts", alerts, f"{withheld or 'no'} forecast{'s' * (withheld > 1)} withheld"
    )


def _charts(results: StoredResults) -> Iterator[Chart]:
    if results.total is None or len(results.names) == 1:
        return
    dated = [name for name in results.headlines if results.products[name]["clock"] == "dates"]
    periods, running = (results.rows("portfolio", scope=one) for one in ("period", "cumulative"))
    history, as_of = results.monthly_failures(dated), results.identity.as_of
    yield fans.monthly_fan("Portfolio: history and forecast", history, periods, as_of)
    yield fans.cumulative_fan("Portfolio", running)


def _overview(
    results: StoredResults,
    order: Sequence[str],
    links: Mapping[str, Link],
    moved: Mapping[str, Shift],
    notices: Sequence[Notice],
) -> ReportTable:
    table = forecast_tables.overview(results, with_costs=True)
    known = {row["product"]: row for row in table.rows}
    blank = dict.fromkeys(table.columns)
    flags = {one.product: one.kind for one in reversed(notices) if one.kind in ("alert", "rise")}
    rows = [
        {
            **known.get(name, blank),
            "product": links.get(name, name),
            "change": moved[name].change if name in moved else None,
            "flag": flags.get(name) if name in known else "only lifetimes",
        }
        for name in order
    ]
    remarks = list(table.remarks)
    if moved:
        remarks.append(
            "Change is in expected failures since the last run, over the periods that both cover."
        )
    if len(links) < len(order):
        remarks.append(
            f"{len(links):,} of {len(order):,} products have charts below. "
            "The command lifecore report --product NAME draws any other."
        )
    return ReportTable(table.title, rows, remarks, wide=True)


def _all_notices(notices: Sequence[Notice]) -> ReportTable:
    rows = [{"kind": one.kind, "product": one.product, "message": one.message} for one in notices]
    return ReportTable("All alerts and notes", rows, wide=True)
