"""The report of a recall run."""

from collections.abc import Callable, Iterator, Sequence

from lifecore.records.wording import amount, plural
from tasks.report import words
from tasks.report.charts import plots
from tasks.report.charts.canvas import Chart
from tasks.report.charts.fans import month_numbers
from tasks.report.charts.fit_charts import fit_charts
from tasks.report.html.notices import notices_of, urgent_notices
from tasks.report.html.page import Page, Section, Tile, more_tables
from tasks.report.results import Record, Results
from tasks.report.stored import StoredResults
from tasks.report.tables import recall_tables
from tasks.report.tables.recall_tables import odds

_MOST_COHORTS = 200


def recall_page(results: StoredResults) -> Page:
    notices = notices_of(results)
    answers = results.rows("recall_answers")
    if not answers:
        return Page(Section("Recall risk", notices=urgent_notices(notices)))
    [answer] = answers
    name = answer["product"]
    opening = Section(
        f"Recall risk: {name}",
        lead=answer["summary"],
        tiles=list(_tiles(results, answer)),
        notices=[notice for notice in notices if notice.kind not in ("warning", "campaign")],
        charts=list(_charts(results, answer)),
        tables=[
            recall_tables.risk(results, answer),
            recall_tables.decision(results, answer),
            recall_tables.campaign(results),
            recall_tables.comparison(answer),
            recall_tables.batches(results, name),
            recall_tables.cohorts(results, _MOST_COHORTS),
        ],
        topics=[more_tables(recall_tables.timing(results, answer), recall_tables.curve(results))],
    )
    drawn = list(fit_charts(results, name))
    return Page(opening, [Section("The whole product", "whole", charts=drawn)] * bool(drawn))


def _tiles(results: Results, answer: Record) -> Iterator[Tile]:
    span = words.span(results.products[answer["product"]])
    for row in results.rows("recall_risk", is_headline=True):
        passing = f"Chance of over {plural(row['threshold'], 'failure')}"
        yield Tile(passing, odds(row["probability"]), f"in the next {span}")
        bound = f"95% upper bound: {row['upper_95']:,}"
        yield Tile("Expected failures", words.count(row["expected"]), bound)
    yield Tile("Units at risk", answer["at_risk"], answer["selection"])
    if answer["ratio"] is not None:
        ends = f"90%: {words.ends(answer, 'ratio_', words.rough)}"
        yield Tile("Rate against the rest", f"{answer['ratio']:.1f} ×", ends)
    if answer["recall_cheaper"] is not None:
        waiting = amount(answer["wait_cost"], results.currency)
        costs = f"{words.money(recall_tables.cost_with_recall(results, answer))} against {waiting}"
        yield Tile("Chance recall is cheaper", odds(answer["recall_cheaper"]), costs)


def _charts(results: Results, answer: Record) -> Iterator[Chart]:
    curve, timing = results.rows("recall_curve"), results.rows("recall_timing")
    if not curve:
        return
    own, threshold = results.products[answer["product"]], answer["threshold"]
    lines = _lines(curve, lambda row: row["threshold"])
    yield Chart(
        "Chance of more than any number of failures",
        plots.chances(lines, f"Failures in the next {words.span(own)}", threshold, monthly=False),
        "The thick line is the headline, and the dashed line the threshold. "
        "Where the methods part, the answer rests on the model.",
    )
    if monthly := own["clock"] == "dates":
        lines = _lines(timing, lambda row: month_numbers([row["period_end"]])[0])
    else:
        lines = _lines(timing, lambda row: row["step"] * own["period_length"])
    yield Chart(
        f"Chance of having passed {plural(threshold, 'failure')}",
        plots.chances(lines, "By the end of" if monthly else "Age gained", None, monthly),
        "Each method is drawn with its best family.",
    )


def _lines(rows: Sequence[Record], place: Callable[[Record], float]) -> dict[str, plots.Line]:
    return {
        method: ([place(row) for row in own], [row["probability"] for row in own])
        for method, own in recall_tables.by_method(rows).items()
    }
