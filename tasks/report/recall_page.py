"""The report of a recall run."""

from collections.abc import Callable, Iterator, Sequence

from tasks.report import charts, fit_charts, recall_sheets, words
from tasks.report.fans import month_numbers
from tasks.report.notices import notices_of, opening_notices
from tasks.report.page import Chart, Page, Section, Tile
from tasks.report.recall_sheets import odds
from tasks.report.results import Record, Results

_MOST_COHORTS = 200


def recall_page(results: Results) -> Page:
    notices = notices_of(results)
    answers = results.rows("recall_answers")
    if not answers:
        return Page(Section("Recall risk", notices=opening_notices(notices, (), {})))
    [answer] = answers
    name = answer["product"]
    opening = Section(
        f"Recall risk: {name}",
        lead=answer["summary"],
        tiles=list(_tiles(results, answer)),
        notices=notices,
        charts=list(_charts(results, answer)),
        sheets=[
            recall_sheets.risk(results, answer),
            recall_sheets.decision(answer),
            recall_sheets.comparison(answer),
            recall_sheets.batches(results, name),
            recall_sheets.cohorts(results, _MOST_COHORTS),
        ],
        details=[recall_sheets.timing(results, answer), recall_sheets.curve(results)],
    )
    whole = fit_charts.Rebuilt.of(results, name)
    drawn = [*fit_charts.heat_map(whole), *fit_charts.probability_plots(whole)]
    return Page(opening, [Section("The whole product", "whole", charts=drawn)] * bool(drawn))


def _tiles(results: Results, answer: Record) -> Iterator[Tile]:
    span = words.span(results.products[answer["product"]])
    for row in results.rows("recall_risk", is_headline=True):
        passing = f"Chance of over {words.plural(row['threshold'], 'failure')}"
        yield Tile(passing, odds(row["probability"]), f"in the next {span}")
        bound = f"95% upper bound: {row['upper_95']:,}"
        yield Tile("Expected failures", words.count(row["expected"]), bound)
    yield Tile("Units at risk", answer["at_risk"], answer["selection"])
    if answer["ratio"] is not None:
        ends = f"90%: {words.ends(answer, 'ratio_', words.rough)}"
        yield Tile("Rate against the rest", f"{answer['ratio']:.1f} ×", ends)
    if answer["recall_cheaper"] is not None:
        costs = f"{words.money(answer['recall_cost'])} against {words.money(answer['wait_cost'])}"
        yield Tile("Chance recall is cheaper", odds(answer["recall_cheaper"]), costs)


def _charts(results: Results, answer: Record) -> Iterator[Chart]:
    curve, timing = results.rows("recall_curve"), results.rows("recall_timing")
    if not curve:
        return
    own, threshold = results.products[answer["product"]], answer["threshold"]
    lines = _lines(curve, lambda row: row["threshold"])
    yield Chart(
        "Chance of more than any number of failures",
        charts.chances(lines, f"Failures in the next {words.span(own)}", threshold, monthly=False),
        "The thick line is the headline, and the dotted line the threshold. "
        "Where the methods part, the answer rests on the model.",
    )
    if monthly := own["clock"] == "dates":
        lines = _lines(timing, lambda row: month_numbers([row["period_end"]])[0])
    else:
        lines = _lines(timing, lambda row: row["step"] * own["period_length"])
    yield Chart(
        f"Chance of having passed {words.plural(threshold, 'failure')}",
        charts.chances(lines, "By the end of" if monthly else "Age gained", None, monthly),
        "Each method is drawn with its best family.",
    )


def _lines(rows: Sequence[Record], place: Callable[[Record], float]) -> dict[str, charts.Line]:
    return {
        method: ([place(row) for row in own], [row["probability"] for row in own])
        for method, own in recall_sheets.by_method(rows).items()
    }
