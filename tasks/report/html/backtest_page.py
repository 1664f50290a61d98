"""The report of a backtest."""

from collections import Counter
from collections.abc import Iterator, Sequence

from lifecore.records.wording import plural
from tasks.report import words
from tasks.report.charts import plots
from tasks.report.charts.canvas import Chart
from tasks.report.html.notices import notices_of, urgent_notices
from tasks.report.html.page import Page, Section, Tile, more_tables
from tasks.report.html.past_record import PastRecord
from tasks.report.results import Record, Results
from tasks.report.tables import backtest_tables


def backtest_page(results: Results, chosen: Sequence[str], most: int) -> Page:
    subject = backtest_tables.subject(results)
    whole = results.at_usual_level("backtest_scores", product=subject, horizon=None)
    methods = Counter(row["method"] for row in results.each("backtest_cases", is_headline=True))
    leading = sorted(
        (row for row in whole if row["family"] in backtest_tables.LEADING),
        key=lambda row: (-methods[row["method"]], row["score"]),
    )
    scores = backtest_tables.scores(results, subject)
    by_product = backtest_tables.by_product(results)
    opening = Section(
        "Backtest",
        lead=" ".join([*map(_verdict, leading[:1]), backtest_tables.scope(results)]),
        tiles=list(_tiles(leading[0])) if leading else (),
        notices=urgent_notices(notices_of(results)),
        charts=list(_charts(leading)) if leading else (),
        tables=[*scores[:1], by_product],
        topics=[more_tables(*scores[1:])],
    )
    worst_first = sorted(by_product.rows, key=lambda row: -float(str(row["score"])))
    names = list(dict.fromkeys(chosen)) or [str(row["product"]) for row in worst_first[:most]]
    records = {name: PastRecord.of_backtest(results, name) for name in names}
    drawn = [
        one.chart(f"Past intervals: {name}", max(one.by_horizon()))
        for name, one in records.items()
        if one.cases
    ]
    return Page(opening, [Section("Product by product", "products", charts=drawn)] * bool(drawn))


def _verdict(row: Record) -> str:
    return (
        f"The {words.level_name(row['level'])} intervals of the {row['method']} method held the "
        f"actual count in {row['coverage']:.0%} of {plural(row['cases'], 'past forecast')}."
    )


def _tiles(row: Record) -> Iterator[Tile]:
    held, above, below = (words.percent(row[name]) for name in ("coverage", "above", "below"))
    yield Tile("Intervals that held", held, f"aim: {words.level_name(row['level'])}")
    yield Tile("Actual above the interval", above, "the forecast was too low")
    yield Tile("Actual below the interval", below, "the forecast was too high")
    yield Tile("Interval score", f"{row['score']:.2f}", "lower is better")


def _charts(rows: Sequence[Record]) -> Iterator[Chart]:
    coverage, score = ({row["method"]: row[name] for row in rows} for name in ("coverage", "score"))
    yield Chart(
        "How often the intervals held",
        plots.bars(coverage, [f"{share:.0%}" for share in coverage.values()], rows[0]["level"]),
        "Short of the aim, a method's intervals are too narrow. The headline method is blue.",
    )
    yield Chart(
        "Interval score",
        plots.bars(score, [f"{value:.2f}" for value in score.values()]),
        "The width of an interval, plus a penalty for each miss. Lower is better.",
    )
