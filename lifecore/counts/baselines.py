"""The two forecasts that a spreadsheet would give, for a backtest to beat.

Both give expected failures by period, and the number of failures that those rest on. Their
intervals allow for chance and for the sampling error of that number.
"""

from collections.abc import Callable

import numpy as np

from lifecore.arrays import Floats, total_by
from lifecore.counts.outlook import Outlook
from lifecore.fleet import Fleet
from lifecore.triangle import Triangle, build_months

_RECENT_MONTHS = 12
_TAIL_AGES = 3


def run_rate(fleet: Fleet, outlook: Outlook) -> tuple[Floats, float]:
    """The last 12 months' failures per unit-month, carried forward."""
    triangle = Triangle.by_month(fleet, np.zeros(fleet.cohorts.units.size, dtype=np.int64))
    recent = slice(-_RECENT_MONTHS, None)
    failures = max(float(triangle.failures[0, recent].sum()), 0.5)
    rate = failures / max(triangle.exposure[0, recent].sum(), 1e-300)
    return outlook.units @ outlook.chances(outlook.gains(lambda age: rate * age))[:, 1:], failures


def chain_ladder(fleet: Fleet, outlook: Outlook) -> tuple[Floats, float]:
    """A factor for each build month times one for each month of age, fitted to the margins.

    On a full triangle this is the classical chain ladder. Ages past the oldest seen take the
    rate of the last three, and build months not yet seen the mean factor.
    """
    months, batch = build_months(fleet)
    triangle = Triangle.by_month(fleet, batch)
    row, column = np.nonzero(triangle.exposure)
    age = np.floor(triangle.age[row, column] + 1e-9).astype(np.int64)
    exposure, failures = triangle.exposure[row, column], triangle.failures[row, column]
    ages = int(age.max(initial=0)) + 1
    factors = np.ones(months.size)
    for _ in range(50):
        by_age = total_by(age, exposure * factors[row], ages)
        rates = total_by(age, failures, ages) / np.maximum(by_age, 1e-300)
        fitted = total_by(row, exposure * rates[age], months.size)
        observed = total_by(row, failures, months.size)
        factors = np.divide(observed, fitted, out=np.ones(months.size), where=fitted > 1e-12)
    tail = np.average(rates[-_TAIL_AGES:], weights=by_age[-_TAIL_AGES:] + 1e-300)
    reached = np.append(0.0, np.cumsum(rates))

    def cumulative(at: Floats) -> Floats:
        return np.asarray(
            np.interp(at, np.arange(ages + 1), reached) + tail * np.maximum(at - ages, 0)
        )

    gains = outlook.gains(cumulative)[outlook.row_of_cohort] * factors[batch, None]
    return fleet.survivors @ outlook.chances(gains)[:, 1:], max(float(failures.sum()), 0.5)


BASELINES: dict[str, Callable[[Fleet, Outlook], tuple[Floats, float]]] = {
    "run-rate": run_rate,
    "chain-ladder": chain_ladder,
}
