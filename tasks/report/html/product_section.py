"""One product's section of the report: its money first, and the engineer's charts last."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from lifecore.records.wording import plural
from tasks.report import words
from tasks.report.charts import fans
from tasks.report.charts.canvas import Chart
from tasks.report.charts.cost_by_age import cost_by_age_chart
from tasks.report.charts.fit_charts import fit_charts
from tasks.report.diff.changes import Shift, model_changes
from tasks.report.html.balance import balance_charts, balance_tiles
from tasks.report.html.breakdown import build_topic, cause_topic
from tasks.report.html.commands import report_command
from tasks.report.html.figures import Figures, Scope
from tasks.report.html.notices import URGENT
from tasks.report.html.page import Notice, Section, Tile, Topic, more_tables
from tasks.report.html.past_record import PastRecord, record_chart, record_table
from tasks.report.results import Results
from tasks.report.stored import StoredResults
from tasks.report.tables import forecast_tables, group_tables, life_tables, recall_tables
from tasks.report.tables.table import ReportTable
from tasks.store.runs import Run

_WORTH_SAYING = 0.005


@dataclass(frozen=True)
class Background:
    """What other runs say of a product."""

    previous: Run | None
    shift: Shift | None
    backtest: Run | None


def product_section(
    figures: Figures, name: str, notices: Sequence[Notice], background: Background | None
) -> Section:
    """Without a `background`, the section is brief: it has tables, and no charts."""
    results, scope, in_brief = figures.results, Scope("product", name), background is None
    own = [replace(one, product=None) for one in notices]
    topics = [cause_topic(figures, scope, in_brief), build_topic(figures, scope, in_brief)]
    topics += _for_the_engineer(results, name, background) if background else ()
    notes = Topic("Notes", notices=[one for one in own if one.kind not in URGENT], is_folded=True)
    sentences = [_lead(results, name), *group_tables.membership(results, name)]
    sentences += [f"For its charts, run `{report_command(results, name)}`."] * in_brief
    return Section(
        name,
        tiles=[*balance_tiles(figures, scope), *_tiles(figures, name)],
        lead=" ".join([*_on_reserve(results, name), *sentences]),
        notices=[one for one in own if one.kind in URGENT],
        charts=() if in_brief else list(balance_charts(figures, scope)),
        topics=[*topics, notes],
    )


def _tiles(figures: Figures, name: str) -> Iterator[Tile]:
    for row in figures.rows("accrual_rates", Scope("product", name)):
        if row["cost_per_unit"] is not None:
            cost = f"{words.cents(row['cost_per_unit'])} {figures.results.currency or ''}".rstrip()
            ends = words.ends(row, "cost_", words.cents)
            yield Tile("Accrual for a new unit", cost, f"90% interval {ends}")


def _on_reserve(results: Results, name: str) -> Iterator[str]:
    basis = results.reserve_basis.get(name, {})
    if basis.get("reason") and results.has_reserve and name in results.headlines:
        yield f"It is left out of the reserve. {basis['reason']}"
    if basis.get("reserve") and (share := basis["extrapolated_share"] or 0) >= _WORTH_SAYING:
        yield f"Of its reserve, {share:.0%} falls at ages that no unit has reached."


def _for_the_engineer(whole: StoredResults, name: str, background: Background) -> list[Topic]:
    results = StoredResults(whole.store, whole.run, [name])
    own = results.products.get(name)
    drawn, trouble = _charts(results, name)
    records = [PastRecord.of_runs(results, name)]
    if background.backtest:
        backtest = StoredResults(whole.store, background.backtest)
        records.append(PastRecord.of_backtest(backtest, name))
    tables = [life_tables.life(results, name), life_tables.samples(results, name)]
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
    return [
        Topic("For the engineer", [*drawn, *record_chart(records), *tables], trouble),
        more_tables(recall_tables.batches(whole, name), *details, _basis(results, name)),
    ]


def _charts(results: StoredResults, name: str) -> tuple[list[Chart], list[Notice]]:
    """One product's numerical trouble must not cost the others their report."""
    drawn: list[Chart] = []
    try:
        drawn += _fan(results, name)
        drawn += cost_by_age_chart(results, name)
        drawn += fit_charts(results, name)
    except (ArithmeticError, ValueError) as error:
        message = f"Some of its charts could not be drawn: {type(error).__name__}: {error}"
        return drawn, [Notice("note", None, message)]
    return drawn, []


def _lead(results: Results, name: str) -> str:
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
