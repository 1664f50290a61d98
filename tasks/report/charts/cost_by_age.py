"""What a claim costs at each age: as seen, and as the model assumes."""

from collections.abc import Iterator

import numpy as np

from tasks.report.charts import plots
from tasks.report.charts.canvas import Chart
from tasks.report.results import Results
from tasks.report.words import in_currency

_GUIDE = (
    "Each point is the mean cost of the claims at that age, at today's prices. Larger points have "
    "more claims. The line is the mean that the model assumes, with its 90% interval. Both follow "
    "the mix of failure modes at each age. At ages never seen, the line is an assumption."
)


def cost_by_age_chart(results: Results, product: str) -> Iterator[Chart]:
    if not (rows := results.rows("cost_by_age", product=product, mode=None)):
        return
    names = (
        "age_from",
        "age_to",
        "claims",
        "cost_seen",
        "cost_assumed",
        "cost_lower",
        "cost_upper",
    )
    bands = {name: np.array([row[name] for row in rows], dtype=float) for name in names}
    unseen_from = min((row["age_from"] for row in rows if row["is_extrapolated"]), default=None)
    age = "Months in service" if results.products[product]["clock"] == "dates" else "Age"
    title = f"Cost of a claim by age{in_currency(results.currency)}"
    yield Chart(title, plots.cost_by_age(bands, unseen_from, age), _GUIDE)
