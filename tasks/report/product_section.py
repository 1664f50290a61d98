"""One product's part of the forecast report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from tasks.report import fans, fit_charts, forecast_sheets, life_sheets, recall_sheets, words
from tasks.report.changes import Shift, model_changes
from tasks.report.page import Chart, Link, Notice, Section
from tasks.report.past_record import PastRecord, record_chart, record_sheet
from tasks.report.sheet import Sheet
from tasks.report.stored import StoredResults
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
        records.append(
            PastRecord.of_backtest(StoredResults(whole.store, background.backtest), name)
        )
    sheets = [life_sheets.life(results, name)]
    details = [replace(life_sheets.fits(results, name), wide=True)]
    if own and own["clock"]:
        sheets.append(_since_last_run(results, name, background))
        sheets += [record_sheet(records)] * (own["clock"] == "dates")
    if name in results.headlines:
        sheets += [forecast_sheets.modes(results, name), forecast_sheets.reserve(results, name)]
        makers = forecast_sheets.methods, forecast_sheets.periods
        details += [replace(make(results, name), wide=True) for make in makers]
    return Section(
        name,
        name.anchor,
        _lead(results, name),
        notices=[replace(one, product=None) for one in notices if one.product == name] + trouble,
        charts=[*drawn, *record_chart(records)],
        sheets=[*sheets, life_sheets.samples(results, name), recall_sheets.batches(results, name)],
        details=[*details, _basis(results, name)],
    )


def _charts(results: StoredResults, name: str) -> tuple[list[Chart], list[Notice]]:
    """One product's numerical trouble must not cost the others their report."""
    drawn: list[Chart] = []
    try:
        rebuilt = fit_charts.Rebuilt.of(results, name)
        drawn += _fan(results, name, rebuilt)
        drawn += fit_charts.heat_map(rebuilt)
        drawn += fit_charts.probability_plots(rebuilt)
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
        f"{words.plural(own['failures'], 'failure')} so far among {own['units']:,} units, "
        f"of which {own['at_risk']:,} are still at risk."
    )
    if name not in results.headlines:
        return f"Its forecast is withheld. {so_far}"
    if not own["at_risk"] and not results.headlines[name]["expected"]:
        return f"No unit is at risk any more, so no failures are to come. {so_far}"
    ahead = words.outlook(results.headlines[name], f"in the next {words.span(own)}")
    return f"{ahead} {so_far}"


def _basis(results: StoredResults, name: str) -> Sheet:
    split = forecast_sheets.variance(results, name).remarks if name in results.headlines else ()
    return Sheet("Basis", (), [*forecast_sheets.basis(results), *split], wide=True)


def _fan(results: StoredResults, name: str, rebuilt: fit_charts.Rebuilt) -> Iterator[Chart]:
    fleet, title = rebuilt.fleet, "History and forecast"
    if fleet is None or not (fleet.failure_count or name in results.headlines):
        return
    scope = "period" if fleet.calendar else "cumulative"
    ahead = results.rows("forecasts", product=name, is_headline=True, scope=scope)
    title = title if ahead else "History"
    if fleet.calendar is None:
        if ahead:
            yield fans.age_fan(title, results.products[name], ahead)
        return
    chart = fans.monthly_fan(title, results.monthly_failures([name]), ahead, results.identity.as_of)
    if any(row["expected"] for row in results.each("reserves", product=name, part="unreported")):
        late = " The latest months look low, since some of their failures are not yet reported."
        chart = replace(chart, caption=chart.caption + late)
    yield chart


def _since_last_run(results: StoredResults, name: str, background: Background) -> Sheet:
    title = "Change since the last run"
    if background.previous is None:
        return Sheet(title, (), ["This is its first run."])
    before = StoredResults(results.store, background.previous, [name])
    was, now = before.products.get(name, {}), results.products[name]
    rows = [
        {"item": label, "before": was.get(column), "after": now[column]}
        for label, column in (("units at risk", "at_risk"), ("failures so far", "failures"))
    ]
    remarks = [f"Against {background.previous}."]
    if shift := background.shift:
        for label, one in (("failures", shift), ("cost", shift.of_cost())):
            rows += [{"item": f"expected {label}", **one.cells(), "periods": None}] if one else []
        remarks[0] += f" Expected values are for {shift.periods}, which both runs cover."
    remarks += [
        f"The {one.item} changed from {one.before or 'none'} to {one.after or 'none'}."
        for one in model_changes(before, results)
    ]
    return Sheet(title, rows, remarks)
