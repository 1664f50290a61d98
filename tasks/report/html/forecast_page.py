"""The report of a forecast run: the reserve, what needs attention, and then each product."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

from lifecore.records.wording import amount, plural, some
from tasks.report import words
from tasks.report.charts import fans
from tasks.report.charts.canvas import Chart
from tasks.report.diff.changes import Shift, shifts
from tasks.report.html.notices import URGENT, in_order, links_to, notices_of, opening_notices
from tasks.report.html.page import Link, Notice, Page, Section, Tile
from tasks.report.html.product_section import Background, product_section
from tasks.report.results import Record
from tasks.report.stored import StoredResults, last_seen, newest_first
from tasks.report.tables import (
    booking_tables,
    close_tables,
    forecast_tables,
    group_tables,
    movement_tables,
    other_claims_tables,
)
from tasks.report.tables.table import ReportTable
from tasks.store.runs import Run


def forecast_page(
    results: StoredResults, chosen: Sequence[str], most: int, since: date | None = None
) -> Page:
    store = results.store
    previous = last_seen(store, newest_first(store, "forecast", results.run), results.names)
    moved = _shifts(results, previous)
    notices = notices_of(results, moved.values())
    order = in_order(results.names, notices, _sizes(results))
    links = links_to(dict.fromkeys(chosen) or order[:most])
    backtests = last_seen(store, newest_first(store, "backtest"), list(links))
    listed = opening_notices(notices, order, links)
    movement = movement_tables.movement(results)
    of_groups = movement_tables.movement(results, "product_group")
    opening = Section(
        "Warranty forecast",
        lead=_lead(results, notices),
        tiles=list(_tiles(results, notices)),
        foremost=[
            close_tables.reserve(results, "product_group", explained=False),
            close_tables.reserve(results),
            *booking_tables.of_run(results),
            *of_groups[:1],
            *movement[:1],
            *(booking_tables.note_tables(results.period(since), since) if since else ()),
        ],
        notices=listed,
        charts=list(_charts(results)),
        tables=[
            *of_groups[1:],
            *movement[1:],
            movement_tables.drivers(results),
            other_claims_tables.campaigns(results),
            other_claims_tables.recoveries(results),
            close_tables.simple_reserves(results),
            close_tables.accruals(results),
            other_claims_tables.cost_columns(results),
            _overview(results, order, links, moved, notices),
        ],
        details=[
            replace(forecast_tables.all_parts(results, whole=True), wide=True),
            *[group_tables.members(results)] * group_tables.has_ratios(results),
            _all_notices(notices if set(notices) - set(listed) else ()),
        ],
    )
    sections = []
    for name, link in links.items():
        background = Background(previous.get(name), moved.get(name), backtests.get(name))
        sections.append(product_section(results, link, notices, background))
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
    attention = "Read the warnings above." if results.findings else "No product needs attention."
    if urgent:
        attention = f"{plural(len(urgent), 'product needs', 'products need')} attention."
    left_out = [name for name, one in results.reserve_basis.items() if one["reason"]]
    # A total of 0 would mislead if it held only the products on which nothing more is owed.
    if not (total := results.reserve) or (left_out and not total["cost_expected"]):
        none = "There is no reserve. " * bool(results.reserve_basis)
        return f"{none}{_expectation(results)} {attention}"
    lead = (
        f"The reserve is {amount(total['cost_expected'], results.currency)} "
        f"({words.level_name(total['level'])} interval {words.ends(total, 'cost_', words.money)})"
    )
    if left_out:
        lead += f", without {some(left_out)}"
    if not results.identity.all_products:
        lead += f", for {some(results.names)} alone"
    if close := results.close_beside_the_model:
        return f"{lead}. {booking_tables.summary(close)} {attention}"
    return f"{lead}. {attention}"


def _expectation(results: StoredResults) -> str:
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
        return "There is no total: it needs products with dates, and a method that simulates them."
    return "No product has a forecast."


def _money_tile(label: str, row: Record, currency: str | None) -> Tile:
    ends = f"{words.level_name(row['level'])}: {words.ends(row, 'cost_', words.money)}"
    return Tile(label, amount(row["cost_expected"], currency), ends)


def _tiles(results: StoredResults, notices: Sequence[Notice]) -> Iterator[Tile]:
    currency = results.currency
    if results.reserve:
        yield _money_tile("Reserve", results.reserve, currency)
    for row in (row for row in results.movement if row["product"] is None):
        whole, estimate = (
            "+" * (one > 0) + amount(one, currency)
            for one in (row["closing"] - row["opening"], row["change_in_estimate"])
        )
        yield Tile(f"Since {row['opening_as_of']}", whole, f"change in estimate: {estimate}")
    single = next(iter(results.headlines.values())) if len(results.headlines) == 1 else None
    if not results.reserve and (total := results.total or single):
        level = words.level_name(total["level"])
        yield Tile(
            "Expected failures", words.count(total["expected"]), f"{level}: {words.ends(total)}"
        )
        if total["cost_expected"] is not None:
            yield _money_tile("Expected cost", total, currency)
    at_risk = sum(one["at_risk"] or 0 for one in results.products.values())
    yield Tile("Units at risk", at_risk, f"in {plural(len(results.names), 'product')}")
    alerts = sum(one.kind == "alert" for one in notices)
    withheld = sum(row["kind"] == "withheld" for row in results.notes)
    new = f"{sum(one.is_new for one in notices)} new; " * bool(alerts)
    detail = f"{new}{withheld or 'no'} forecast{'s' * (withheld > 1)} withheld"
    yield Tile("Batch alerts", alerts, detail)


def _charts(results: StoredResults) -> Iterator[Chart]:
    if results.total is None or len(results.names) == 1:
        return
    dated = [name for name in results.headlines if results.products[name]["clock"] == "dates"]
    periods, running = (results.rows("portfolio", scope=one) for one in ("period", "cumulative"))
    yield fans.monthly_fan("Portfolio: history and forecast", results, dated, periods)
    yield fans.cumulative_fan("Portfolio", running, results.currency)


def _overview(
    results: StoredResults,
    order: Sequence[str],
    links: Mapping[str, Link],
    moved: Mapping[str, Shift],
    notices: Sequence[Notice],
) -> ReportTable:
    table = forecast_tables.overview(results, whole=True)
    known = {row["product"]: row for row in table.rows}
    blank = dict.fromkeys(table.columns)
    flagged = ("alert", "warning", "rise")
    flags = {one.product: one.kind for one in reversed(notices) if one.kind in flagged}
    rows = [
        {
            "product": links.get(name, name),
            "group": results.group_of(name),
            **{key: cell for key, cell in known.get(name, blank).items() if key != "product"},
            "change": moved[name].change if name in moved else None,
            "flag": flags.get(name) if name in known else "only lifetimes",
        }
        for name in order
    ]
    remarks = [_expectation(results)] * bool(results.reserve) + list(table.remarks)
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
