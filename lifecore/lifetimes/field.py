"""Gives life intervals for censored field data, from the bootstrap of the count forecast."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, product
from math import prod

import numpy as np

from lifecore.arrays import Floats, as_tuple
from lifecore.errors import InputError, WithheldError
from lifecore.fitting.curves import Curves, solve_rising
from lifecore.fitting.families import WITH_PIVOTS
from lifecore.fitting.fits import Fit
from lifecore.fitting.known_shape import weibayes
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.naming import about_cover
from lifecore.forecasting.forecast import Forecast
from lifecore.forecasting.methods import AVERAGE
from lifecore.forecasting.mode_fits import ModeFits, family_label
from lifecore.lifetimes.by_usage import in_usage
from lifecore.lifetimes.curve_pool import CurvePool, LogHazard
from lifecore.lifetimes.interval import LifeInterval

_DRAWS = 2_000
# A unit's own chance swamps the error of the parameters, so its lifetime needs fewer draws.
_DRAWS_FOR_A_UNIT = 400
_TOLERANCE = 1e-6
_USUAL_MONTHS = (12.0, 36.0, 60.0)


@np.errstate(all="ignore")
def field_intervals(
    forecast: Forecast,
    quantiles: float | Iterable[float] = (0.01, 0.1, 0.5),
    ages: float | Iterable[float] = (),
) -> tuple[LifeInterval, ...]:
    """Bound quantiles of life, a new unit's lifetime, and the share failed and life left by age.

    The draws of all families that fit nearly as well are pooled by their Akaike weights. Where
    the rate of usage is known, each quantile comes in usage too, like "B10 in usage". A unit's
    life ends with its first failure on any part, under whichever cover.

    Parameters
    ----------
    forecast : Forecast
        Its bootstrap and its levels are used.
    quantiles : float or list of float
        Shares failed: 0.1 gives the B10 life.
    ages : float or list of float
        Default: ages that suit the fleet.

    Returns
    -------
    tuple of LifeInterval
        One for each target and level.

    Raises
    ------
    WithheldError
        Where the forecast has no bootstrap to give.

    Examples
    --------
    >>> result = lifecore.forecast(fleet, families="weibull", levels=0.9)
    >>> [row.target for row in lifecore.field_intervals(result, quantiles=0.1, ages=24)]
    ['B10', 'next lifetime', 'remaining life', 'share failing']
    """
    quantiles, ages = as_tuple(quantiles), as_tuple(ages)
    if not (all(0 < q < 1 for q in quantiles) and all(0 < age < np.inf for age in ages)):
        raise InputError("A quantile must lie between 0 and 1, and an age must be above 0.")
    if not forecast.fitted:
        raise WithheldError(forecast.reason)
    fleet, levels = forecast.fleet, forecast.levels
    method, family, best, draws = _draws([one.mode_fits for one in forecast.covers])
    rng = forecast.mode_fits.streams("life", "unknowns")
    draws = draws.with_imputation_error(fleet, rng)
    oldest = min(one.fleet.oldest_age for one in forecast.covers)
    centre = best.members[0][0].centre
    tails = (1 - np.array(levels)) / 2
    shares = np.concatenate([tails, 1 - tails])
    intervals: list[LifeInterval] = []

    def add(target: str, estimate: float, ends: Floats, reach: float, age: float | None) -> None:
        about = partial(LifeInterval, target, method, family, recommended=True, age=age)
        for level, lower, upper in zip(levels, *np.split(ends, 2), strict=True):
            bounds = float(lower), float(estimate), float(upper)
            intervals.append(about(level, *bounds, extrapolation=float(reach / oldest)))

    def percentiles(values: Floats) -> Floats:
        return np.asarray(np.sort(values)[np.ceil(shares * values.size - 1e-9).astype(int) - 1])

    def solve(curve: LogHazard, at: Floats, columns: int = 1, near: Floats | None = None) -> Floats:
        """Return the ages by which the shares `at` have failed, as shares × columns."""
        targets = np.repeat(np.log(-np.log1p(-at))[:, None], columns, axis=1)
        start = centre if near is None else np.log(near)
        start = np.where(np.isfinite(start), start, centre)
        return np.exp(solve_rising(curve, targets, start, _TOLERANCE))

    thinned = draws.thinned(max(len(draws) // _DRAWS_FOR_A_UNIT, 1))
    scales: list[tuple[str, LogHazard, LogHazard, int, float]]
    scales = [("", best.log_hazard, draws.log_hazard, len(draws), 1.0)]
    if (usage := fleet.usage) is not None:
        modes = [c.modes for one in forecast.covers for c in one.mode_fits.modes.values()]
        theta = usage.theta[:, None]
        thetas = theta + usage.errors @ rng.standard_normal((theta.size, len(thinned)))
        of_best = in_usage(best, replace(usage, theta=theta), modes)
        of_draws = in_usage(thinned, replace(usage, theta=thetas), modes)
        scales.append((" in usage", of_best, of_draws, len(thinned), float(np.exp(usage.theta[0]))))

    # Quantiles of life: the bounds are percentiles of each draw's own quantile.
    wanted = np.array(quantiles, dtype=float)
    for unit, at_estimate, at_draws, size, per_month in scales:
        estimates = solve(at_estimate, wanted)
        drawn = solve(at_draws, wanted, size, estimates)
        for share, (estimate,), values in zip(quantiles, estimates, drawn, strict=True):
            name = "median" if share == 0.5 else f"B{100 * share:g}"
            add(name + unit, estimate, percentiles(values), estimate / per_month, None)

    # One unit's life: the bounds are quantiles of the distribution averaged over the draws.
    reached, failing = np.array([0.0, *(ages or _typical_age(fleet))]), np.append(shares, 0.5)
    rows, failing = reached.repeat(failing.size)[:, None], np.tile(failing, reached.size)
    left = solve(_life_left(thinned, rows), failing)
    for age, (*ends, median) in zip(reached.tolist(), left.reshape(reached.size, -1), strict=True):
        target = "remaining life" if age else "next lifetime"
        add(target, median, np.array(ends), age + median, age or None)

    for age in ages or _usual_ages(fleet):
        at = np.log([[age]])
        estimate, values = (-np.expm1(-np.exp(pool.log_hazard(at)[0])) for pool in (best, draws))
        add("share failing", estimate[0], percentiles(values), age, age)
    return tuple(intervals)


def _life_left(pool: CurvePool, ages: Floats) -> LogHazard:
    """Return log H of the time left at each age, with survival averaged over the draws."""
    so_far = np.where(ages > 0, np.exp(pool.log_hazard(np.log(np.where(ages > 0, ages, 1)))), 0)

    def log_hazard(log_times: Floats) -> Floats:
        increment = np.exp(pool.log_hazard(np.logaddexp(np.log(ages), log_times))) - so_far
        failed = -np.expm1(-np.fmin(np.maximum(increment, 0), 800.0)).mean(axis=1, keepdims=True)
        return np.asarray(np.log(-np.log1p(-failed)))

    return log_hazard


def _draws(covers: Sequence[ModeFits]) -> tuple[str, str, CurvePool, CurvePool]:
    """Return the names of the method and the family, the best estimate, and the draws.

    The modes of all covers compete. Each choice of families in one goes with each in another.
    """
    first, options = covers[0], covers[0].options
    size = min(_DRAWS, options.replicates)
    mix = first.factors.mix(first.exposure.fleet) if first.factors else None
    pool = partial(CurvePool, mix=mix)
    if options.shape is not None:
        known = [weibayes(fits.tables[0], options.shape) for fits in covers]
        draws = [one.draws(size, f.streams("life")) for one, f in zip(known, covers, strict=True)]
        return "weibayes", "weibull", pool([[one.estimate for one in known]]), pool([draws])
    members, blended, weights = [], [], []
    for choices in product(*map(_choices, covers)):
        chosen, curves, shares = zip(*choices, strict=True)
        blended.append(tuple(chain(*chosen)))
        weights.append(prod(shares))
        numbers = np.arange(np.ceil(size * weights[-1] - 1e-6), dtype=int)
        members.append([replace(c, theta=c.theta[:, numbers % len(c)]) for c in chain(*curves)])
    best = blended[int(np.argmax(weights))]
    family = family_label(best) if len(blended) == 1 else AVERAGE
    return "bootstrap", family, pool([[fit.curve for fit in best]]), pool(members)


def _choices(fits: ModeFits) -> Iterator[tuple[tuple[Fit, ...], list[Curves], float]]:
    """Yield each choice of families that fits one cover well, with its draws and its weight."""
    try:
        blended, weights = fits.blend
    except WithheldError as error:
        raise WithheldError(about_cover(fits.exposure.fleet, str(error))) from None
    for chosen, weight in zip(blended, weights, strict=True):
        curves = [
            bootstrap.pivots() if fit.family in WITH_PIVOTS else bootstrap.replicates
            for fit, bootstrap in zip(chosen, fits.bootstraps(chosen), strict=True)
        ]
        yield chosen, curves, weight


def _typical_age(fleet: Fleet) -> list[float]:
    """Return the mean age of the units at risk, to two digits, if there are any."""
    at_risk = fleet.under_cover * (fleet.cohorts.age > 0)
    return [float(f"{np.average(fleet.cohorts.age, weights=at_risk):.2g}")] if at_risk.any() else []


def _usual_ages(fleet: Fleet) -> list[float]:
    """Return default ages for the share failing. The end of the newest units' cover is one."""
    cohorts = fleet.cohorts
    cover = cohorts.cover[np.lexsort([cohorts.cover, -cohorts.age])]
    cover = cover[np.isfinite(cover)]
    if fleet.calendar is None:
        return sorted({fleet.oldest_age, 2 * fleet.oldest_age, *cover[-1:].tolist()})
    return sorted({*_USUAL_MONTHS, *np.maximum(np.round(cover[-1:]), 1).tolist()})
