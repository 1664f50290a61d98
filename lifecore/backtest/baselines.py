"""Gives the forecasts that a spreadsheet would, for a backtest to beat.

The run rate and the chain ladder each return the expected failures by period, and the number of
past failures that those rest on. Their intervals allow for chance and for the sampling error of
that number. A third baseline widens the run rate's by how far it has missed in the past.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.distributions import Bounds, Exact, Simulated

_RECENT_MONTHS = 12
_TAIL_AGES = 3
_PAST_MONTHS, _FEWEST_FAILURES = 60, 3
_PRIOR_LOG_ERROR, _T_DEGREES, _T_LIMIT = 0.4, 5, 8.0  # A log error is a clipped Student's t.
_DRAWS = 10_000


def baselines(
    covers: Sequence[Exposure], horizons: Ints, levels: tuple[float, ...], rng: np.random.Generator
) -> Iterator[tuple[str, Bounds]]:
    """Yield each baseline's name, and the bounds of its running totals at the horizons.

    It is worked out for each of the product's covers, and these are added up.
    """
    rates, ladders = (
        [(np.cumsum(expected)[horizons - 1], seen) for expected, seen in map(rule, covers)]
        for rule in (run_rate, chain_ladder)
    )
    for name, each in (("run-rate", rates), ("chain-ladder", ladders)):
        terms = ([Exact.gamma_poisson(mean, seen) for mean in means] for means, seen in each)
        exact = [Exact.of_sum(of_covers) for of_covers in zip(*terms, strict=True)]
        yield name, Bounds.of(exact, np.sum([means for means, _ in each], axis=0), levels)

    drawn = np.zeros((horizons.size, _DRAWS), dtype=np.int64)
    spreads = np.array([past_errors(exposure, horizons) for exposure in covers])
    for at in range(horizons.size):
        error = rng.standard_t(_T_DEGREES, _DRAWS).clip(-_T_LIMIT, _T_LIMIT)
        for exposure, (means, seen), spread in zip(covers, rates, spreads[:, at], strict=True):
            factor = np.exp(spread * error) * rng.gamma(seen, 1 / seen, _DRAWS)
            drawn[at] += _draw_failures(exposure.fleet, means[at], factor, rng)
    expected = np.sum([means for means, _ in rates], axis=0)
    yield "past-errors", Bounds.of(list(map(Simulated.of, drawn)), expected, levels)


def _draw_failures(fleet: Fleet, mean: float, factor: Floats, rng: np.random.Generator) -> Ints:
    if fleet.repaired:
        return np.asarray(rng.poisson(np.minimum(mean * factor, 1e15)))
    units = max(int(fleet.survivors.sum()), 1)
    return rng.binomial(units, 1 - max(1 - mean / units, 0) ** factor)


def run_rate(exposure: Exposure) -> tuple[Floats, float]:
    """Carry forward the last 12 months' failures per unit-month."""
    failed, time = _by_month(exposure)[:, -_RECENT_MONTHS:].sum(axis=1)
    failures = max(float(failed), 0.5)
    rate = failures / max(time, 1e-300)
    increments = exposure.hazard_increments(lambda age: rate * age)
    return exposure.survivors @ exposure.failure_probabilities(increments)[:, 1:], failures


def past_errors(exposure: Exposure, horizons: Ints) -> Floats:
    """Return for each horizon the root mean square of the run rate's log errors beyond chance.

    Windows that overlap count as one, and the prior error counts as one more.
    """
    failed, time = np.cumsum(np.insert(_by_month(exposure), 0, 0.0, axis=1), axis=1)
    mean_squares = []
    for horizon in horizons:
        origin = np.arange(1, failed.size - horizon)[-_PAST_MONTHS:]
        start = np.maximum(origin - _RECENT_MONTHS, 0)
        recent = failed[origin] - failed[start]
        rate = recent / np.maximum(time[origin] - time[start], 1e-300)
        forecast = rate * (time[origin + horizon] - time[origin])
        actual = failed[origin + horizon] - failed[origin]
        squares = np.log((actual + 0.5) / (forecast + 0.5)) ** 2 - 1 / (forecast + 1)
        squares = squares[recent >= _FEWEST_FAILURES]
        total = max(squares.sum(), 0) + horizon * _PRIOR_LOG_ERROR**2
        mean_squares.append(total / (squares.size + horizon))
    return np.sqrt(mean_squares)


def chain_ladder(exposure: Exposure) -> tuple[Floats, float]:
    """Forecast with a factor for each month of entry into service times a rate for each age.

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
        within = np.interp(at, np.arange(ages + 1), reached)
        return np.asarray(within + tail * np.maximum(at - ages, 0))

    increments = exposure.hazard_increments(cumulative) * factors[entry[exposure.pools], None]
    expected = exposure.survivors @ exposure.failure_probabilities(increments)[:, 1:]
    return expected, max(float(failures.sum()), 0.5)


def _by_month(exposure: Exposure) -> Floats:
    """Return two rows by calendar month: the fleet's failures, and its time at risk."""
    fleet = exposure.fleet
    cells = Cells.by_month(exposure, fleet.failures, np.zeros_like(fleet.cohorts.build))
    return np.array([cells.by_period(cells.failures), cells.by_period(cells.time_at_risk)])
