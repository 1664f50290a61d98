"""How a mode's claims depend on age, from claims whose age may be unknown.

In month t, the units of age a have Poisson claims with the mean E(t, a)·exp(f(a) + ηₜ). E counts
failed units too, so exp f is the density of claims, and no hazard. A sort of claims has the sum of
the means of the cells that it may have come from. Where only monthly totals are known, f shows in
how they follow the shipments, and what the calendar effect η may explain instead stays in doubt.

The priors of f and η are averaged over a few sizes, by their evidence.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy import sparse, special

from lifecore.adaptive.age_curve import AgeTerms
from lifecore.adaptive.prior import Prior
from lifecore.adaptive.regression import Normal
from lifecore.arrays import Floats, Ints, total_by
from lifecore.fitting.solver import maximize
from lifecore.fleet.usage import Usage
from lifecore.imputation.monthly_summary import ClaimGroups

_MOVES = (
    *((0.0, 0.0, 0.0, 0.35), (0.02, 0.04, 0.0, 0.1), (0.06, 0.0, 0.0, 0.15)),
    *((0.0, 0.04, 0.25, 0.1), (0.06, 0.15, 0.25, 0.2), (0.12, 0.35, 0.25, 0.1)),
)
"""The calendar's drift, noise and season, and their weight."""
_LEVEL_SPREAD, _LEAST_NOISE = 5.0, 0.003
_ITERATIONS, _ROUGHLY = 100, 0.25
_FIRST_TIME = 50.0
"""With no claims, the level is that of half a claim in so many unit-months."""

Times = tuple[sparse.csr_array, Floats]


@dataclass(frozen=True)
class ImputationAgeModel:
    """Its coefficients are those of age, and then η of each month."""

    claims: ClaimGroups
    terms: AgeTerms
    prior: Normal
    theta: Floats
    lasting: Floats
    """The level to come is this times the past η."""
    errors: Floats
    """Coefficients × standard normals: the doubt that would go if every claim's age were known."""

    @classmethod
    def fit(cls, claims: ClaimGroups, times: Times) -> Self:
        ages, months = claims.sketch.ages[0], claims.sketch.cells.months
        terms, usual = AgeTerms.up_to(ages.max(initial=0.0)), Prior()
        design, size = terms(ages), 1 + terms.knots.size
        level = np.log((claims.counts.sum() + 0.5) / (times[1].sum() + _FIRST_TIME))
        curves = [(w, terms.bent(usual.slope, usual.slope_spread, b)) for b, w in usual.bends]
        curves.append((usual.steep, terms.bent(usual.slope, usual.steep_spread, 0.0)))
        calendars = [(move[3], *_calendar(months, *move[:3])) for move in _MOVES]
        theta = mean = np.append(curves[0][1].mean, np.full(months.size, level))
        priors, links, evidence, likelihood = [], [], [], _Likelihood(claims, times, design)
        for (a, curve), (b, calendar, link) in product(curves, calendars):
            priors.append(Normal.joined(curve, Normal(mean[size:], calendar)).covariance)
            found = _evidence(likelihood, Normal(mean, priors[-1]), likelihood.last(theta))
            links.append(link)
            evidence.append(found + np.log(a * b))
        weights = special.softmax(evidence)
        prior = Normal(mean, np.tensordot(weights, priors, 1))
        theta = _climb(likelihood, prior, likelihood.last(theta))
        precision = likelihood(theta)[2] + prior.precision[0]
        covariance = np.linalg.inv(precision)
        precision[:size, :size] += _missing(claims, times, design, theta)
        values, axes = np.linalg.eigh(covariance - np.linalg.inv(precision))
        errors = (axes * np.sqrt(values.clip(0)))[:, -size:]
        lasting = np.linalg.solve(prior.covariance[size:, size:], weights @ np.array(links))
        return cls(claims, terms, prior, theta, lasting, errors * np.sign(errors[0] + 1e-300))

    def log_rate(self, ages: Floats, theta: Floats | None = None) -> Floats:
        """Of the claims of one unit in a month, at the level to come. `theta` may have columns."""
        of_age, past = np.split(self.theta if theta is None else theta, [1 + self.terms.knots.size])
        return np.asarray(self.terms(ages) @ of_age + self.lasting @ past)

    def up_to(self, ages: Floats, theta: Floats | None = None) -> Floats:
        """The claims of one unit by these ages."""
        grid = np.append(0.0, np.geomspace(0.1, max(ages.max(initial=0.0), 1.0), 60))
        rates = np.exp(self.log_rate((grid[1:] + grid[:-1]) / 2, theta))
        return np.asarray(np.interp(ages, grid, np.append(0.0, np.cumsum(rates * np.diff(grid)))))

    def refitted(self, at_risk: tuple[Floats, Floats], usage: Usage | None) -> Floats:
        """The coefficients that the same claims would give with other times at risk."""
        if not self.claims.counts.any():
            return self.theta
        times = self.claims.time_at_risk(at_risk, usage)
        return _climb(_Likelihood(self.claims, times, self._design), self.prior, self.theta)

    @cached_property
    def _design(self) -> Floats:
        return self.terms(self.claims.sketch.ages[0])


def _calendar(months: Ints, drift: float, noise: float, season: float) -> tuple[Floats, Floats]:
    """The covariance of η in these months, and that with the level to come."""
    since = months - months.min(initial=0)
    lasting = _LEVEL_SPREAD**2 + drift**2 * np.minimum.outer(since, since)
    angle = 2 * np.pi * np.subtract.outer(months, months) / 12
    waves = season**2 * (np.cos(angle) + np.cos(2 * angle) / 4)
    noises = max(noise, _LEAST_NOISE) ** 2 * np.eye(months.size)
    return lasting + waves + noises, lasting.diagonal()


class _Likelihood:
    """Value, score and information. It remembers them for the last coefficients."""

    def __init__(self, claims: ClaimGroups, times: Times, design: Floats) -> None:
        self._claims, self._times, self._design = claims, times, design
        self._seen = total_by(claims.period, claims.counts, len(times[1]))
        self._last: tuple[Floats, tuple[float, Floats, Floats]] | None = None

    def last(self, otherwise: Floats) -> Floats:
        """The last coefficients, if they had a value."""
        return self._last[0] if self._last and np.isfinite(self._last[1][0]) else otherwise

    def __call__(self, theta: Floats) -> tuple[float, Floats, Floats]:
        if self._last is None or not np.array_equal(theta, self._last[0]):
            self._last = theta.copy(), self._at(theta)
        return self._last[1]

    def _at(self, theta: Floats) -> tuple[float, Floats, Floats]:
        design, claims, counts, size = self._design, self._claims, self._claims.counts, theta.size
        dense = design.shape[1]
        rate, level = np.exp(design @ theta[:dense]), theta[dense:]
        (of_sort, sort_terms), (of_period, terms) = (_means(t, rate, design) for t in self._times)
        expected = of_period * np.exp(level)
        value = counts @ np.log(of_sort) + self._seen @ level - expected.sum()
        score = np.append(counts @ sort_terms - expected @ terms, self._seen - expected)
        apart, cross = sort_terms - terms[claims.period], terms.T * expected
        information = np.zeros((size, size))
        information[:dense, :dense] = cross @ terms + (apart.T * counts) @ apart
        information[:dense, dense:], information[dense:, :dense] = cross, cross.T
        np.fill_diagonal(information[dense:, dense:], expected)
        return float(value), score, information


@np.errstate(all="ignore")
def _climb(
    likelihood: _Likelihood, prior: Normal, start: Floats, tolerance: float = 0.01
) -> Floats:
    """The mode of the posterior."""

    def evaluate(theta: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        value, slope, curvature = _posterior(likelihood, prior, theta[:, 0])
        return np.array([value]), slope[:, None], curvature[:, :, None]

    return maximize(evaluate, start[:, None], 1, tolerance, _ITERATIONS).theta[:, 0]


def _evidence(likelihood: _Likelihood, prior: Normal, start: Floats) -> float:
    """Its log, by Laplace's method from the last point of a short climb: a weight needs no more."""
    mode = _climb(likelihood, prior, start, _ROUGHLY)
    near = likelihood.last(mode)
    value, slope, curvature = _posterior(likelihood, prior, near)
    volume = np.linalg.slogdet(curvature)[1] + prior.precision[1]
    return float(value + (slope @ (mode - near) - volume) / 2)


def _posterior(
    likelihood: _Likelihood, prior: Normal, theta: Floats
) -> tuple[float, Floats, Floats]:
    (value, score, information), precision = likelihood(theta), prior.precision[0]
    pull = precision @ (theta - prior.mean)
    return value - float(pull @ (theta - prior.mean)) / 2, score - pull, information + precision


def _missing(claims: ClaimGroups, times: Times, design: Floats, theta: Floats) -> Floats:
    """The information on the age curve that the claims' ages would add."""
    rate = np.exp(design @ theta[: design.shape[1]])
    total, terms = _means(times[0], rate, design)
    by_age = times[0].T @ (claims.counts / total) * rate
    return np.asarray((design.T * by_age) @ design - (terms.T * claims.counts) @ terms)


def _means(time: sparse.csr_array | Floats, rate: Floats, design: Floats) -> tuple[Floats, Floats]:
    """For each row of times by age: its claims, and their mean terms."""
    sums = time @ np.column_stack([rate, rate[:, None] * design])
    total = np.maximum(sums[:, 0], 1e-300)
    return total, sums[:, 1:] / total[:, None]
