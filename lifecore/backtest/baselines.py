"""The forecasts that a spreadsheet would give, for a backtest to beat.

Two rules give expected failures by period, and the number of failures that those rest on. Their
intervals allow for chance and for the sampling error of that number. A third baseline widens the
run rate's by how far that rule has missed in the past.
"""

from collections.abc import Iterator

import numpy as np

from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.forecasting.distributions import Bounds, Exact, Simulated

_RECENT_MONTHS = 12
_TAIL_AGES = 3
_PAST_MONTHS, _FEWEST_FAILURES = 60, 3
_USUAL_ERROR, _DEGREES, _WILDEST = 0.4, 5, 8.0
_DRAWS = 10_000


def baselines(
    exposure: Exposure, horizons: Ints, levels: tuple[float, ...], rng: np.random.Generator
) -> Iterator[tuple[str, Bounds]]:
    """Each by its name, with the bounds of its running totals at these horizons."""
    rules = {"run-rate": run_rate(exposure), "chain-ladder": chain_ladder(exposure)}
    means = {name: np.cumsum(expected)[horizons - 1] for name, (expected, _) in rules.items()}
    for name, (_, evidence) in rules.items():
        exact = [Exact.gamma_poisson(mean, evidence) for mean in means[name]]
        yield name, Bounds.of(exact, means[name], levels)

    fleet, evidence, drawn = exposure.fleet, rules["run-rate"][1], []
    units = max(int(fleet.survivors.sum()), 1)
    for mean, spread in zip(means["run-rate"], past_errors(exposure, horizons), strict=True):
        miss = spread * rng.standard_t(_DEGREES, _DRAWS).clip(-_WILDEST, _WILDEST)
        factor = np.exp(miss) * rng.gamma(evidence, 1 / evidence, _DRAWS)
        if fleet.repaired:
            drawn.append(rng.poisson(np.minimum(mean * factor, 1e15)))
        else:
            drawn.append(rng.binomial(units, 1 - max(1 - mean / units, 0) ** factor))
    yield (
        "past-errors",
        Bounds.of(list(map(Simulated.of, drawn)), means["run-rate"], levels),
    )


def run_rate(exposure: Exposure) -> tuple[Floats, float]:
    """The last 12 months' failures per unit-month, carried forward."""
    failed, time = _by_month(exposure)[:, -_RECENT_MONTHS:].sum(axis=1)
    failures = max(float(failed), 0.5)
    rate = failures / max(time, 1e-300)
    chances = exposure.failure_probabilities(exposure.hazard_increments(lambda age: rate * age))
    return exposure.survivors @ chances[:, 1:], failures


def past_errors(exposure: Exposure, horizons: Ints) -> Floats:
    """For each horizon, the root mean square of the run rate's log errors beyond chance.

    Windows that overlap count as one, and a usual error counts as one more.
    """
    failed, time = np.cumsum(np.insert(_by_month(exposure), 0, 0.0, axis=1), axis=1)
    spreads = []
    for ahead in horizons:
        then = np.arange(1, failed.size - ahead)[-_PAST_MONTHS:]
        start = np.maximum(then - _RECENT_MONTHS, 0)
        seen = failed[then] - failed[start]
        rate = seen / np.maximum(time[then] - time[start], 1e-300)
        said, came = rate * (time[then + ahead] - time[then]), failed[then + ahead] - failed[then]
        squares = np.log((came + 0.5) / (said + 0.5)) ** 2 - 1 / (said + 1)
        squares = squares[seen >= _FEWEST_FAILURES]
        spreads.append((max(squares.sum(), 0) + ahead * _USUAL_ERROR**2) / (squares.size + ahead))
    return np.sqrt(spreads)


def chain_ladder(exposure: Exposure) -> tuple[Floats, float]:
    """A factor for each month of entry into service times one for each month of age.

    They are fitted to the margins, so on a full triangle this is the classical chain ladder. Ages
    past the oldest seen take the rate of the last three, and months of entry not yet seen the mean
    factor.
    """
    months, entry = exposure.fleet.entering_together()
    cells = Cells.by_month(exposure, exposure.fleet.failures, entry)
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

    gains = exposure.hazard_increments(cumulative) * factors[entry[exposure.pools], None]
    return exposure.survivors @ exposure.failure_probabilities(gains)[:, 1:], max(
        float(failures.sum()), 0.5
    )


def _by_month(exposure: Exposure) -> Floats:
    """Failures, and time at risk."""
    fleet = exposure.fleet
    cells = Cells.by_month(exposure, fleet.failures, np.zeros_like(fleet.cohorts.build))
    return np.array([cells.by_period(cells.failures), cells.by_period(cells.time_at_risk)])
