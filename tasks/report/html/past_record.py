"""How a product's intervals have held: in earlier runs, and in a backtest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.records.wording import plural
from tasks.report import words
from tasks.report.charts import plots
from tasks.report.charts.canvas import Chart
from tasks.report.charts.fans import month_numbers
from tasks.report.output import Figure, Row
from tasks.report.results import Record, Results, at_usual_level
from tasks.report.stored import StoredResults
from tasks.report.tables.table import ReportTable

_SPANS = (1, 3, 6, 12)
_FEWEST_TO_DRAW = 3


@dataclass(frozen=True)
class PastRecord:
    """Headline forecasts with their `origin`, `horizon`, bounds and `actual`, at one level."""

    source: str
    cases: Sequence[Record]

    @classmethod
    def of_runs(cls, results: StoredResults, product: str) -> Self:
        rows = results.past_forecasts(product)
        cases = [row | {"origin": row["as_of"], "horizon": row["step"]} for row in rows]
        return cls("earlier runs", at_usual_level(row for row in cases if row["step"] in _SPANS))

    @classmethod
    def of_backtest(cls, backtest: Results, product: str) -> Self:
        cases = backtest.at_usual_level("backtest_cases", product=product, is_headline=True)
        return cls("backtest", cases)

    def by_horizon(self) -> dict[int, list[Record]]:
        horizons = sorted({case["horizon"] for case in self.cases})
        return {one: [case for case in self.cases if case["horizon"] == one] for one in horizons}

    def rows(self) -> Iterator[Row]:
        for horizon, cases in self.by_horizon().items():
            below = sum(case["actual"] < case["lower"] for case in cases)
            above = sum(case["actual"] > case["upper"] for case in cases)
            held = f"{len(cases) - below - above:,} of {len(cases):,}"
            yield {
                "from": self.source,
                "ahead": plural(horizon, "month"),
                f"{words.level_name(cases[0]['level'])} held": Figure(held),
                "below": below,
                "above": above,
            }

    def chart(self, title: str, horizon: int) -> Chart:
        cases = self.by_horizon()[horizon]
        lower, upper, actual = np.array([[c["lower"], c["upper"], c["actual"]] for c in cases]).T
        months = month_numbers(case["origin"] for case in cases)
        label = f"{words.level_name(cases[0]['level'])} interval"
        guide = "Each bar is a past forecast's interval, and each point the failures that followed."
        caption = f"From the {self.source}, for the next {plural(horizon, 'month')}."
        return Chart(title, plots.record(months, lower, upper, actual, label), guide, caption)


def record_table(records: Sequence[PastRecord]) -> ReportTable:
    rows = [row for record in records for row in record.rows()]
    key = "Below and above count the actual failures that fell outside the interval."
    none = "None yet. It fills in as months pass, or at once with a backtest."
    return ReportTable("Past record of its intervals", rows, [key if rows else none])


def record_chart(records: Sequence[PastRecord]) -> Iterator[Chart]:
    """Of the source and horizon with most cases."""
    choices = [
        (len(cases), horizon, place)
        for place, record in enumerate(records)
        for horizon, cases in record.by_horizon().items()
    ]
    cases, horizon, place = max(choices, default=(0, 0, 0))
    if cases >= _FEWEST_TO_DRAW:
        yield records[place].chart("Past intervals against what happened", horizon)
