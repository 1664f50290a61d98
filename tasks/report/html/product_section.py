"""One product's part of the forecast report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from lifecore.records.wording import amount, plural
from tasks.report import words
from tasks.report.charts import fans
from tasks.report.charts.canvas import Chart
from tasks.report.charts.claim_rates import claim_rate_charts
from tasks.report.charts.cost_by_age import cost_by_age_chart
from tasks.report.charts.fit_charts import fit_charts
from tasks.report.diff.changes import Shift, model_changes
from tasks.report.html.page import Link, Notice, Section
from tasks.report.html.past_record import PastRecord, record_chart, record_table
from tasks.report.stored import StoredResults
from tasks.report.tables import (
    close_tables,
    forecast_tables,
    group_tables,
    life_tables,
    recall_tables,
)
from tasks.report.tables.table import ReportTable
from tasks.store.runs import Run


@dataclass(frozen=True)
class Background:
    """What other runs say of a product."""

    previous: Run | None
    shift: Shift | None
    backtest: Run | None


def product_section(
    whole: StoredResults, name: Link, notices: Sequence[Notice], background: Background
) -> Section:
    results = StoredResults(whole.store, whole.run, [name])
    own = results.products.get(name)
    drawn, trouble = _charts(results, name)
    records = [PastRecord.of_runs(results, name)]
    if background.backtest:
        backtest = StoredResults(whole.store, background.backtest)
        records.append(PastRecord.of_backtest(backtest, name))
    tables = [*close_tables.causes(results, name), life_tables.life(results, name)]
    details = [replace(life_tables.fits(results, name), wide=True)]
    if own and own["clock"]:
        tables.append(_since_last_run(results, name, background))
        tables += [record_table(records)] * (own["clock"] == "dates")
    if name in results.headlines:
        parts = (
            *(forecast_tables.modes, forecast_tables.parts_of, forecast_tables.effects),
            *(forecast_tables.factors, forecast_tables.estimates),
        )
        tables += [make(results, name) for make in parts]
        makers = forecast_tables.methods, forecast_tables.periods
        details += [replace(make(results, name), wide=True) for make in makers]
    return Section(
        name,
        name.anchor,
        " ".join([_lead(results, name), *group_tables.membership(results, name)]),
        notices=[replace(one, product=None) for one in notices if one.product == name] + trouble,
        charts=[*drawn, *record_chart(records)],
        tables=[*tables, life_tables.samples(results, name), recall_tables.batches(results, name)],
        details=[*details, _basis(results, name)],
    )


def _charts(results: StoredResults, name: str) -> tuple[list[Chart], list[Notice]]:
    """One product's numerical trouble must not cost the others their report."""
    drawn: list[Chart] = []
    try:
        drawn += _fan(results, name)
        drawn += claim_rate_charts(results, name)
        drawn += cost_by_age_chart(results, name)
        drawn += fit_charts(results, name)
    except (ArithmeticError, ValueError) as error:
        message = f"Some of its charts could not be drawn: {type(error).__name__}: {error}"
        return drawn, [Notice("note", None, message)]
    return drawn, []


def _lead(results: StoredResults, name: str) -> str:
    own = results.products.get(name)
    if own is None:
        return "It has only lifetimes, so there are life intervals but no forecast."
    if own["clock"] is None:
        return "Its forecast is withheld."
    so_far = (
        f"{plural(own['failures'], 'failure')} so far among {own['units']:,} units, "
        f"of which {own['at_risk']:,} are still at risk."
    )
    if name not in results.headlines:
        return f"Its forecast is withheld. {so_far}"
    if not own["at_risk"] and not results.headlines[name]["expected"]:
        return f"No unit is at risk any more, so no failures are to come. {so_far}"
    ahead = words.expectation(
        results.headlines[name], f"in the next {words.span(own)}", results.currency
    )
    reserve = results.reserve_basis.get(name, {}).get("reserve")
    if reserve is not None:
        ahead = f"Its reserve is {amount(reserve, results.currency)}. {ahead}"
    return f"{ahead} {so_far}"


def _basis(results: StoredResults, name: str) -> ReportTable:
    split = forecast_tables.variance(results, name).remarks if name in results.headlines else ()
    return ReportTable("Basis", (), [*forecast_tables.basis(results), *split], wide=True)


def _fan(results: StoredResults, name: str) -> Iterator[Chart]:
    own = results.products.get(name, {})
    if not (own.get("failures") or name in results.headlines):
        return
    scope = "period" if own["clock"] == "dates" else "cumulative"
    ahead = results.rows("forecasts", product=name, is_headline=True, scope=scope)
    title = "History and forecast" if ahead else "History"
    if own["clock"] == "dates":
        yield fans.monthly_fan(title, results, [name], ahead)
    elif ahead:
        yield fans.age_fan(title, own, ahead)


def _since_last_run(results: StoredResults, name: str, background: Background) -> ReportTable:
    title = "Change since the last run"
    if background.previous is None:
        return ReportTable(title, (), ["This is its first run."])
    before = StoredResults(results.store, background.previous, [name])
    was, now = before.products.get(name, {}), results.products[name]
    rows = [
        {"item": label, "before": was.get(column), "after": now[column]}
        for label, column in (("units at risk", "at_risk"), ("failures so far", "failures"))
    ]
    remarks = [f"Against {background.previous}."]
    if shift := background.shift:
        for label, one in (
            ("failures", shift),
            (f"cost{words.in_currency(results.currency)}", shift.of_cost()),
        ):
            rows += [{"item": f"expected {label}", **one.cells(), "periods": None}] if one else []
        remarks[0] += f" Expected values are for {shift.periods}, which both runs cover."
    for change in model_changes(before, results):
        old, new = (words.family(one) or "none" for one in (change.before, change.after))
        remarks += [f"The {change.item} changed from {old} to {new}."] * (old != new)
    return ReportTable(title, rows, remarks)
