"""The charts that set a product's fits against its data."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from tasks.report import words
from tasks.report.charts import plots
from tasks.report.charts.canvas import Chart
from tasks.report.charts.nevada import nevada_chart
from tasks.report.results import Record, Results, TableResults
from tasks.report.stored import StoredResults

_ON_PROBABILITY_PLOTS = (
    "Dots are the share of units that had failed by each age, from the data alone. On these axes a "
    "Weibull curve is a straight line. The solid line is the best fit, and dashed lines are the "
    "next best."
)


def fit_charts(stored: StoredResults, product: str) -> Iterator[Chart]:
    """A run from before these tables were stored has them rebuilt from its input."""
    results: Results = stored
    # A product whose computation failed has no clock, and would fail here again.
    own = stored.products.get(product, {"clock": "ages"})
    if own["clock"] and "nevada_cells" not in stored.store.published_tables(stored.run):
        from tasks.jobs.from_stored import rebuild_charts  # It loads all of the statistics.

        inputs = (*stored.each("inputs", product=product), *stored.each("inputs", product=None))
        tables = rebuild_charts(stored.identity, {row["product"]: row["records"] for row in inputs})
        results = TableResults(stored.identity, tables)
    if cells := results.rows("nevada_cells", product=product):
        yield nevada_chart(cells)
    points = results.each("probability_plots", product=product)
    for (mode, sample), rows in groupby(points, lambda row: (row["mode"], row["sample"])):
        if sample is None:
            label = "Age in months" if own["clock"] == "dates" else "Age"
            yield _probability_plot(list(rows), mode, label)
        else:
            yield _probability_plot(list(rows), f"sample {sample}", "Lifetime")


def _probability_plot(rows: Sequence[Record], name: str | None, label: str) -> Chart:
    lines: dict[str, plots.Line] = {}
    for family, group in groupby(rows, lambda row: words.family(row["family"]) or "data"):
        ages, shares = np.array([[row["age"], row["share_failed"]] for row in group]).T
        lines[family] = ages, shares
    points, start = lines.pop("data"), rows[0]["observed_from"]
    unseen = f"Few were seen before age {start or 0:.3g}, so the best fit fills that in."
    title = "Probability plot" + (f": {name}" if name else "")
    svg = plots.probability_plot(points, lines, label)
    return Chart(title, svg, _ON_PROBABILITY_PLOTS, unseen * bool(start and lines))
