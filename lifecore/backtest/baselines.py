"""The two forecasts that a spreadsheet would give, for a backtest to beat.

Both give expected failures by period, and the number of failures that those rest on. Their
intervals allow for chance and for the sampling error of that number.
"""

from collections.abc import Callable

import numpy as np

from lifecore.arrays import Floats, total_by
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure

_RECENT_MONTHS = 12
_TAIL_AGES = 3


def run_rate(exposure: Exposure) -> tuple[Floats, float]:
    """The last 12 months' failures per unit-month, carried forward."""
    fleet = exposure.fleet
    cells = Cells.by_month(exposure, fleet.failures, np.zeros_like(fleet.cohorts.build))
    recent = cells.months[cells.period] > cells.months.max(initial=-_RECENT_MONTHS) - _RECENT_MONTHS
    failures = max(float(cells.failures[recent].sum()), 0.5)
    rate = failures / max(cells.time_at_risk[recent].sum(), 1e-300)
    chances = exposure.chances(exposure.gains(lambda age: rate * age))
    return exposure.survivors @ chances[:, 1:], failures


def chain_ladder(exposure: Exposure) -> tuple[Floats, float]:
    """A factor for each build month times one for each month of age, fitted to the margins.

    On a full triangle this is the classical chain ladder. Ages past the oldest seen take the
    rate of the last three, and build months not yet seen the mean factor.
    """
    months, build = exposure.fleet.builds
    cells = Cells.by_month(exposure, exposure.fleet.failures, build)
    row, age = cells.group, np.floor(cells.age + 1e-9).astype(np.int64)
    time, failures = cells.time_at_risk, cells.failures
    ages = int(age.max(initial=0)) + 1
    factors = np.ones(months.size)
    for _ in range(50):
        by_age = total_by(age, time * factors[row], ages)
        rates = total_by(age, failures, ages) / np.maximum(by_age, 1e-300)
        fitted = total_by(row, time * rates[age], months.size)
        observed = total_by(row, failures, months.size)
        factors = np.divide(observed, fitted, out=np.ones(months.size), where=fitted > 1e-12)
    tail = np.average(rates[-_TAIL_AGES:], weights=by_age[-_TAIL_AGES:] + 1e-300)
    reached = np.append(0.0, np.cumsum(rates))

    def cumulative(at: Floats) -> Floats:
        return np.asarray(
            np.interp(at, np.arange(ages + 1), reached) + tail * np.maximum(at - ages, 0)
        )

    gains = exposure.gains(cumulative) * factors[build[exposure.pools], None]
    return exposure.survivors @ exposure.chances(gains)[:, 1:], max(float(failures.sum()), 0.5)


BASELINES: dict[str, Callable[[Exposure], tuple[Floats, float]]] = {
    "run-rate": run_rate,
    "chain-ladder": chain_ladder,
}
