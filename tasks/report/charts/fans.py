"""History, and the fan of the forecast that follows it."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from lifecore.arrays import Floats
from tasks.report.charts import plots
from tasks.report.charts.canvas import Chart
from tasks.report.results import Record
from tasks.report.stored import StoredResults

_MOST_MONTHS = 120


def month_numbers(days: Iterable[date]) -> Floats:
    """Months since January 1970."""
    return np.array(list(days), dtype="datetime64[M]").astype(float)


def monthly_fan(
    title: str, results: StoredResults, products: Sequence[str], ahead: Sequence[Record]
) -> Chart:
    """Draw the products' failures by month, and after them the forecast.

    `ahead` holds the rows of each period at every level. It is empty if they were withheld.
    """
    actuals, as_of = results.monthly_failures(products), results.identity.as_of
    months, counts = month_numbers(actuals), np.array(list(actuals.values()), dtype=float)
    x = month_numbers(dict.fromkeys(row["period_end"] for row in ahead))
    now = x[0] if x.size else month_numbers([as_of])[0] + 1
    first = max(months.min(initial=now - 1), now - _MOST_MONTHS)
    past = np.arange(first, now)
    history = (months == past[:, None]) @ counts
    begun = (x == now) * counts[months == now].sum()
    expected, bands = _bands(ahead, begun)
    guide = "Failures on record in each month, and then the forecast with its intervals."
    remarks = ["The first month ahead includes its failures so far."] * bool(begun.any())
    if months.min(initial=now) < first:
        remarks.append(f"The last {_MOST_MONTHS // 12} years are shown.")
    if any(row["expected"] for row in results.each("reserves", part="unreported")):
        guide += " The latest months look low, since some of their failures are not yet reported."
    svg = plots.fan((past, history), (x, expected), bands, "Failures a month", monthly=True)
    return Chart(title, svg, guide, " ".join(remarks))


def cumulative_fan(title: str, ahead: Sequence[Record], currency: str | None) -> Chart:
    """The running total of cumulative rows on the date clock: the cost, if there is one."""
    prefix = "" if ahead[0]["cost_expected"] is None else "cost_"
    x = month_numbers(dict.fromkeys(row["period_end"] for row in ahead))
    expected, bands = _bands(ahead, np.zeros(x.size), prefix)
    noun = "Cost" if prefix else "Failures"
    svg = plots.fan(([], []), (x, expected), bands, f"{noun} from now on", monthly=True)
    heading = f"{title}: cumulative {noun.lower()}" + f" ({currency})" * bool(prefix and currency)
    return Chart(heading, svg, "The total from the as-of date to the end of each month.")


def age_fan(title: str, product: Record, ahead: Sequence[Record]) -> Chart:
    """`ahead` holds cumulative rows."""
    nothing = {"lower": 0, "expected": 0, "upper": 0}
    rows = [*(row | nothing for row in ahead if row["step"] == 1), *ahead]
    x = np.arange(product["horizon"] + 1.0) * product["period_length"]
    expected, bands = _bands(rows, np.full(x.size, product["failures"]))
    svg = plots.fan(([], []), (x, expected), bands, "Failures in all", monthly=False)
    return Chart(title, svg, "With no calendar, the forecast is added to all the failures so far.")


def _bands(rows: Sequence[Record], base: Floats, prefix: str = "") -> tuple[Floats, plots.Bands]:
    def column(name: str, level: float | None) -> Floats:
        values: Floats = np.array([row[prefix + name] for row in rows if row["level"] == level])
        return base + values

    levels = sorted({row["level"] for row in rows})
    bands = {level: (column("lower", level), column("upper", level)) for level in levels}
    return column("expected", levels[0] if levels else None), bands
