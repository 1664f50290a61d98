"""The Nevada chart: each cohort's failures in each period, against those that a fit expects."""

from collections.abc import Sequence

import numpy as np

from lifecore.fitting.nevada import Nevada
from tasks.report import words
from tasks.report.charts import axes
from tasks.report.charts.axes import Axis, month_name
from tasks.report.charts.canvas import INK, Chart, Plot
from tasks.report.charts.fans import month_numbers
from tasks.report.results import Record

_GUIDE = (
    "Each cell sets actual failures against those that the best fit expects. Pale cells are within "
    "chance. A red row means that units which entered service together fail too often, and a red "
    "column is a bad time."
)
_SHADES = ("#2f79b5", "#7db6d6", "#cfe3ef", "#eff1f3", "#fbd9c6", "#ee9576", "#c43b3c")
_SHADE_FROM = (-3.5, -2.5, -1.5, 1.5, 2.5, 3.5)
"""The deviance residuals at which one shade gives way to the next."""
_MOST_NUMBERED = 13


def nevada_chart(cells: Sequence[Record]) -> Chart:
    dated = cells[0]["entered"] is not None
    nevada = _of_cells(cells, dated)
    plot, residuals = Plot(*_axes(nevada, dated), grid=False), nevada.residuals
    row, column = np.nonzero(~np.isnan(residuals))
    shade = np.digitize(residuals[row, column], _SHADE_FROM)
    for number, colour in enumerate(_SHADES):
        down, across = row[shade == number], column[shade == number]
        plot.boxes(across, across + 1, down, down + 1, colour)
    for name, number in (("fewer", 0), ("as expected", 3), ("more failures", 6)):
        plot.key(name, _SHADES[number])
    is_numbered = max(residuals.shape) <= _MOST_NUMBERED and nevada.actual.max() < 1e3
    cohorts, periods = (
        [*map(month_name if dated else _age, at)] for at in (nevada.rows, nevada.edges)
    )
    for down, across, number in zip(row.tolist(), column.tolist(), shade, strict=True):
        actual, expected = f"{nevada.actual[down, across]:.0f}", nevada.expected[down, across]
        if is_numbered:
            plot.label(across + 0.5, down + 0.5, actual, colour="#fff" if number in (0, 6) else INK)
        # Of a large chart's cells, most hold no failure and expect none.
        if actual != "0" or expected >= 0.5 or is_numbered:
            place = f"{cohorts[down]} at {periods[across]}"
            plot.tip(
                across + 0.5, down + 0.5, f"{place}: {actual}, expected {words.count(expected)}"
            )
    caption = f"The best fit is: {words.family(cells[0]['family'])}."
    return Chart("Nevada chart: actual against expected", plot.svg(), _GUIDE, caption)


def _of_cells(cells: Sequence[Record], dated: bool) -> Nevada:
    names = (
        ("entered", "period_start", "period_end") if dated else ("cohort_age", "age_from", "age_to")
    )
    groups, starts, ends = (
        (month_numbers if dated else np.array)([cell[name] for cell in cells]) for name in names
    )
    (rows, row), (edges, column) = (np.unique(at, return_inverse=True) for at in (groups, starts))
    counts = np.zeros((2, rows.size, edges.size))
    counts[:, row, column] = [[cell[name] for cell in cells] for name in ("failures", "expected")]
    return Nevada(counts[0], counts[1], rows, np.append(edges, ends.max() + dated))


def _axes(nevada: Nevada, dated: bool) -> tuple[Axis, Axis]:
    """Return axes that count cells, from the left and from the top."""
    rows, columns = nevada.actual.shape
    if not dated:
        across = {
            at + 0.0: _age(nevada.edges[at]) for at in range(0, columns + 1, -(-columns // 6))
        }
        down = {at + 0.5: _age(nevada.rows[at]) for at in range(0, rows, -(-rows // 8))}
        return Axis(0, columns, across, "Age at failure"), Axis(rows, 0, down, "Age now")

    def ticks(starts: Sequence[float]) -> dict[float, str]:
        first, width = starts[0], starts[1] - starts[0] if len(starts) > 1 else 1
        months = axes.month_axis(first, first + len(starts) * width - 1).ticks
        return {(month - first + 0.5) / width: label for month, label in months.items()}

    return (
        Axis(0, columns, ticks(nevada.edges[:-1].tolist()), "Failed in"),
        Axis(rows, 0, ticks(nevada.rows.tolist()), "Entered service in"),
    )


def _age(age: float) -> str:
    rounded = float(f"{age:.3g}")
    return f"{rounded:,g}" if rounded < 1e4 else axes.short(rounded)
