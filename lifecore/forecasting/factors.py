"""Attributes that act on the hazard, such as plant and market.

Each value multiplies the hazard of all modes by its ratio. The ratios come from a Poisson
regression with a free age curve and a free rate for each month. The log-ratios of one factor are
normal round 0, and their spread is averaged over by its evidence: a value with few failures is
drawn toward the others, and a factor that shows nothing toward no effect.

A *kind* is one combination of values. `has` is kinds × values: 1 where the kind has that value.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from lifecore.adaptive.by_group import cells_by_group
from lifecore.adaptive.regression import Normal, Regression, marginal_information, regress
from lifecore.arrays import Floats, Ints, number_columns, square_root, sum_equal_rows, total_by
from lifecore.errors import InputError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.streams import generator

EMPTY = "(empty)"
_SPREADS = np.array([0.01, 0.1, 0.2, 0.4, 0.8, 1.6])
_SPREAD_PRIOR = np.array([0.3, 0.15, 0.2, 0.2, 0.1, 0.05])
_LOOSE_SPREAD = 1.5  # So wide that it hardly shrinks a log-ratio.
_SPREAD_DRAWS = 100
_MOST_VALUES = 200
_RECENT_MONTHS = 6
_POOLING_WIDTH = 0.25  # Of log-ratios.
_Z = float(special.ndtri(0.95))

Values = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class FactorRatio:
    """The hazard of the units with one value of a factor, over that of the product's average unit.

    Attributes
    ----------
    factor, value : str
    ratio, lower, upper : float
        With its 90% interval.
    units, failures : int

    Examples
    --------
    >>> result = lifecore.forecast(fleet, factors="lot", replicates=500)
    >>> [ratio.value for ratio in result.factors if ratio.lower > 2]
    ['L5']
    """

    factor: str
    value: str
    ratio: float
    lower: float
    upper: float
    units: int
    failures: int


@dataclass(frozen=True)
class Factors:
    """The log-ratio of each pair of factor and value, and a square root of their covariance."""

    values: Values
    logs: Floats
    errors: Floats

    @classmethod
    def fit(cls, exposure: Exposure, names: Sequence[str]) -> Self | None:
        """Estimate the named factors, or return None if the fleet can show nothing of any."""
        fleet = exposure.fleet
        names = [name for name in names if name in fleet.attributes]
        if not (names and fleet.failure_count) or fleet.totals_only:
            return None
        values, prior, fit, has = factor_regression(exposure, names, _LOOSE_SPREAD)
        factor = np.array([names.index(name) for name, _ in values])
        posterior = _posterior(*marginal_information(prior, fit, len(values)), factor)
        # Each factor's ratios average to 1, over the failures that it would have with no effect.
        loose, same = fit.coefficients[-len(values) :], factor[:, None] == factor
        typical = fit.expected @ has / np.exp(loose) + 1e-300
        failing = typical * np.exp(posterior.mean)
        logs = posterior.mean - np.log(same @ failing / (same @ typical))
        centring = np.eye(factor.size) - same * failing / (same @ failing)
        return cls(values, logs, centring @ square_root(posterior.covariance))

    def ratios(self, fleet: Fleet) -> tuple[FactorRatio, ...]:
        kind, has = _kinds(fleet, self.values)
        sold = fleet.cohorts.units * ~fleet.cohorts.planned
        units = total_by(kind, sold, len(has)) @ has
        failures = total_by(kind[fleet.failures.cohort], fleet.failures.count, len(has)) @ has
        reach = _Z * np.linalg.norm(self.errors, axis=1)
        ratio, lower, upper = np.exp([self.logs, self.logs - reach, self.logs + reach]).tolist()
        return tuple(
            FactorRatio(name, value, ratio[n], lower[n], upper[n], int(units[n]), int(failures[n]))
            for n, (name, value) in enumerate(self.values)
        )

    def mix(self, fleet: Fleet) -> Floats:
        """Return two rows: the ratios of the units so far, close ones pooled, and their shares."""
        kind, has = _kinds(fleet, self.values)
        units = total_by(kind, fleet.cohorts.units * ~fleet.cohorts.planned, len(has))
        logs, units = (has @ self.logs)[units > 0], units[units > 0]
        keys = (np.round(logs / _POOLING_WIDTH),)
        _, total = sum_equal_rows(keys, units)
        _, moment = sum_equal_rows(keys, units * np.exp(logs))
        return np.array([moment / total, total / total.sum()])

    def acting_on(self, exposure: Exposure) -> Exposure:
        kind, _, ratios = self._with_plan(exposure.fleet)
        return exposure.scaled(ratios[kind])

    def count_errors(self, exposure: Exposure, expected: Floats) -> Floats:
        """Return how each error of the ratios moves the log of each column of `expected` counts."""
        kind, has, _ = self._with_plan(exposure.fleet)
        remaining, pooled = exposure.fleet.remaining, exposure.pool_of_cohort
        units = total_by(pooled * len(has) + kind, remaining, len(expected) * len(has))
        shares = units.reshape(len(expected), -1) @ has / np.maximum(exposure.survivors, 1)[:, None]
        return np.asarray((shares @ self.errors).T @ expected / (expected.sum(axis=0) + 1e-300))

    def _with_plan(self, fleet: Fleet) -> tuple[Ints, Floats, Floats]:
        """Return `_kinds` and their ratios. Planned units get the mix of the latest builds."""
        (kind, has), cohorts = _kinds(fleet, self.values), fleet.cohorts
        ratios = np.exp(has @ self.logs)
        if cohorts.planned.any() and not cohorts.planned.all():
            latest = cohorts.build[~cohorts.planned].max()
            recent = ~cohorts.planned & (cohorts.build > latest - _RECENT_MONTHS)
            mix = total_by(kind, (cohorts.units + 1e-9) * recent, len(has))
            kind = np.where(cohorts.planned, len(has), kind)
            has = np.vstack([has, np.average(has, axis=0, weights=mix * ratios)])
            ratios = np.append(ratios, np.average(ratios, weights=mix))
        return kind, has, ratios


def factor_regression(
    exposure: Exposure, names: Sequence[str], spread: float
) -> tuple[Values, Normal, Regression, Floats]:
    """Regress the failures on age and the factors, whose log-ratios have this prior spread.

    Returns the values, the prior and the fit, both with the log-ratios last, and each cell's `has`.
    """
    fleet = exposure.fleet
    labels = {name: _labels(fleet, name)[~fleet.cohorts.planned] for name in names}
    values = tuple((name, str(value)) for name in names for value in np.unique(labels[name]))
    if len(values) > _MOST_VALUES:
        raise InputError(
            f"{fleet.product}: the factors have {len(values):,} values, and may have "
            f"{_MOST_VALUES}. Group them, or look for bad ones with recall --scan."
        )
    kind, has = _kinds(fleet, values)
    cells, group, terms, spreads = cells_by_group(exposure, kind)
    spreads = np.append(spreads, np.full(len(values), spread))
    prior = Normal.independent(np.zeros(spreads.size), spreads)
    return values, prior, regress(cells, np.hstack([terms, has[group]]), prior), has[group]


def require_factors(names: Iterable[str], attributes: Collection[str]) -> None:
    """Raise `InputError` for a factor that is not among the `attributes` of any product."""
    for name in names:
        if name not in attributes:
            cure = f"Choose from: {', '.join(sorted(attributes))}."
            if not attributes:
                cure = "Add it as a column of the cohorts or units."
            raise InputError(f"factors: there is no attribute {name!r}. {cure}")


def _labels(fleet: Fleet, name: str) -> np.ndarray:
    values = fleet.attributes[name]
    return np.where(values.astype(bool), values, EMPTY).astype(str)[fleet.parents[1]]


def _kinds(fleet: Fleet, values: Values) -> tuple[Ints, Floats]:
    """Return the kind of each cohort, and `has`."""
    labels = {name: _labels(fleet, name) for name in dict(values)}
    codes = [np.unique(column, return_inverse=True)[1] for column in labels.values()]
    kind = number_columns(np.array(codes, dtype=float))
    first = np.unique(kind, return_index=True)[1]
    return kind, np.array([labels[name][first] == value for name, value in values], dtype=float).T


def _posterior(information: Floats, score: Floats, factor: Ints) -> Normal:
    """Return the posterior of the log-ratios, averaged over the spread of each factor."""

    def given(spreads: Floats) -> tuple[Floats, Floats, float]:
        covariance = np.linalg.inv(information + np.diag(spreads**-2.0))
        volume = np.linalg.slogdet(covariance)[1] / 2 - np.log(spreads).sum()
        return covariance @ score, covariance, float(score @ covariance @ score / 2 + volume)

    # Each factor's spreads are weighed with the others left loose, and then paired at random.
    rng, chosen = generator(None), []
    for number in range(factor.max() + 1):
        trials = (np.where(factor == number, spread, _LOOSE_SPREAD) for spread in _SPREADS)
        evidence = [given(spreads)[2] for spreads in trials]
        running = np.cumsum(special.softmax(evidence + np.log(_SPREAD_PRIOR)))[:-1]
        chosen.append(
            np.searchsorted(running, (rng.permutation(_SPREAD_DRAWS) + 0.5) / _SPREAD_DRAWS)
        )
    choices, times = np.unique(np.array(chosen).T, axis=0, return_counts=True)
    means, covariances, _ = zip(*(given(_SPREADS[row][factor]) for row in choices), strict=True)
    mean = np.average(means, axis=0, weights=times)
    between = [np.outer(each - mean, each - mean) for each in means]
    return Normal(mean, np.average(np.add(covariances, between), axis=0, weights=times))
