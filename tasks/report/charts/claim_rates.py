"""Claims per 1,000 units by build month, with a line for each of the usual ages."""

from collections.abc import Iterator

import numpy as np

from tasks.report.charts import plots
from tasks.report.charts.canvas import Chart
from tasks.report.charts.fans import month_numbers
from tasks.report.results import Results
from tasks.report.words import BUILD_MONTH

_AGES = (1, 3, 6, 12)
_SMALLEST = 0.1
"""Of the usual month's units. A smaller month is all chance, and would set the scale."""


def claim_rate_charts(results: Results, product: str) -> Iterator[Chart]:
    found = {
        age: results.rows("claim_rates", product=product, months_in_service=age) for age in _AGES
    }
    sizes = [row["units"] for row in found[1]]
    fewest = _SMALLEST * np.median(sizes) if sizes else 0
    found = {age: [row for row in rows if row["units"] >= fewest] for age, rows in found.items()}
    small = " Months with very few units are left out." * (len(found[1]) < len(sizes))
    currency = f" ({results.currency})" if results.currency else ""
    measures = (
        ("claims_per_1000", "Claims per 1,000", ""),
        ("cost_per_unit", "Cost per unit", currency),
    )
    for column, label, unit in measures:
        lines = {
            age: (
                month_numbers(row["built"] for row in rows),
                np.array([row[column] for row in rows], dtype=float),
                np.array([row["is_projected"] for row in rows]),
            )
            for age, rows in found.items()
            if any(row[column] for row in rows)
        }
        if lines:
            yield Chart(
                f"{label}{unit}, by build month",
                plots.by_build(lines, label),
                "Each point shows what one month's units claimed in their first 1, 3, 6 or 12 "
                "months in service. Hollow points are projected: some of their claims are still to "
                f"come. {BUILD_MONTH}{small}",
            )
