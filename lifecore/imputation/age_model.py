"""How a mode's claims depend on age, from claims whose age may be unknown.

In month t, the units of age a have Poisson claims with the mean E(t, a)·exp(f(a) + ηₜ). E counts
failed units too, so exp f is the density of claims, and no hazard. A group of claims has the sum of
the means of the cells that it may have come from. Where only monthly totals are known, f shows in
how they follow the shipments, and stays uncertain as far as the calendar effect η can explain that.

The priors of f and η are averaged over a few sizes, by their evidence.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy import sparse, special

from lifecore.adaptive.age_curve import AgeTerms
from lifecore.adaptive.prior import Prior
from lifecore.adaptive.regression import Normal, log_posterior, posterior_mode
from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.usage import Usage
from lifecore.imputation.monthly_summary import ClaimGroups, Times

_MOVES = (
    *((0.0, 0.0, 0.0, 0.35), (0.02, 0.04, 0.0, 0.1), (0.06, 0.0, 0.0, 0.15)),
    *((0.0, 0.04, 0.25, 0.1), (0.06, 0.15, 0.25, 0.2), (0.12, 0.35, 0.25, 0.1)),
)
"""Each row holds sizes of the calendar's drift, noise and season, and their prior weight."""
_LEVEL_SPREAD, _LEAST_NOISE = 5.0, 0.003
_ITERATIONS, _ROUGH_TOLERANCE = 100, 0.25
_PRIOR_UNIT_MONTHS = 50.0  # With no claims, the level is that of half a claim in this time.
AgeModels = dict[tuple[str, ...], "ImputationAgeModel"]


@dataclass(frozen=True)
class ImputationAgeModel:
    """The claim rate of some modes by age. `theta` holds f's coefficients, then each month's η."""

    claims: ClaimGroups
    terms: AgeTerms
    design: Floats
    prior: Normal
    theta: Floats
    level_weights: Floats
    """The weights on the past η that give the level to come."""
    errors: Floats
    """Coefficients × standard normals: the error that would vanish if all ages were known."""

    @classmethod
    def fit(cls, claims: ClaimGroups, times: Times) -> Self:
        ages, months = claims.summary.ages[0], claims.summary.cells.months
        terms, usual = AgeTerms.up_to(ages.max(initial=0.0)), Prior()
        design, size = terms(ages), 1 + terms.knots.size
        level = np.log((claims.counts.sum() + 0.5) / (times[1].sum() + _PRIOR_UNIT_MONTHS))
        # 1. Average the priors of f and η by their evidence, and find the mode under that average.
        line = usual.slope, usual.slope_spread
        curves = [(weight, terms.bending_prior(*line, bend)) for bend, weight in usual.bends]
        curves.append((usual.steep, terms.bending_prior(usual.slope, usual.steep_spread, 0.0)))
        calendars = [(move[3], *_eta_prior(months, *move[:3])) for move in _MOVES]
        mean = np.append(curves[0][1].mean, np.full(months.size, level))
        priors, links, evidence, likelihood = [], [], [], _Likelihood(claims, times, design)
        for (curve_weight, curve), (calendar_weight, calendar, link) in product(curves, calendars):
            priors.append(Normal.joined(curve, Normal(mean[size:], calendar)).covariance)
            links.append(link)
            log = _log_evidence(likelihood, Normal(mean, priors[-1]), likelihood.last_theta(mean))
            evidence.append(log + np.log(curve_weight * calendar_weight))
        weights = special.softmax(evidence)
        prior = Normal(mean, np.tensordot(weights, priors, 1))
        start = likelihood.last_theta(mean)
        theta = posterior_mode(likelihood, prior, start, _ITERATIONS).theta[:, 0]
        # 2. Keep only the error that is due to unknown ages. The methods allow for the rest.
        precision = log_posterior(likelihood, prior, theta)[2]
        covariance = np.linalg.inv(precision)
        precision[:size, :size] += _missing_information(claims, times, design, theta)
        values, axes = np.linalg.eigh(covariance - np.linalg.inv(precision))
        errors = (axes * np.sqrt(values.clip(0)))[:, -size:]
        errors = errors * np.sign(errors[0] + 1e-300)  # An eigenvector's sign is up to rounding.
        level_weights = np.linalg.solve(prior.covariance[size:, size:], weights @ np.array(links))
        return cls(claims, terms, design, prior, theta, level_weights, errors)

    def log_rate(self, ages: Floats, theta: Floats | None = None) -> Floats:
        """Return the log of the claims a unit-month, at the level to come. `theta` may be 2-D."""
        of_age, past = np.split(self.theta if theta is None else theta, [1 + self.terms.knots.size])
        return np.asarray(self.terms(ages) @ of_age + self.level_weights @ past)

    def claims_by(self, ages: Floats, theta: Floats | None = None) -> Floats:
        """Return the expected claims of one unit up to each of these ages."""
        grid = np.append(0.0, np.geomspace(0.1, max(ages.max(initial=0.0), 1.0), 60))
        rates = np.exp(self.log_rate((grid[1:] + grid[:-1]) / 2, theta))
        return np.asarray(np.interp(ages, grid, np.append(0.0, np.cumsum(rates * np.diff(grid)))))

    def refitted(self, at_risk: tuple[Floats, Floats], usage: Usage | None) -> Floats:
        """Return the coefficients that the same claims would give with other times at risk."""
        if not self.claims.counts.any():
            return self.theta
        likelihood = _Likelihood(self.claims, self.claims.time_at_risk(at_risk, usage), self.design)
        return posterior_mode(likelihood, self.prior, self.theta, _ITERATIONS).theta[:, 0]


def _eta_prior(months: Ints, drift: float, noise: float, season: float) -> tuple[Floats, Floats]:
    """Return the covariance of η in these months, and its covariance with the level to come."""
    since = months - months.min(initial=0)
    lasting = _LEVEL_SPREAD**2 + drift**2 * np.minimum.outer(since, since)
    angle = 2 * np.pi * np.subtract.outer(months, months) / 12
    waves = season**2 * (np.cos(angle) + np.cos(2 * angle) / 4)
    noises = max(noise, _LEAST_NOISE) ** 2 * np.eye(months.size)
    return lasting + waves + noises, lasting.diagonal()


class _Likelihood:
    """The log-likelihood with its score and information. It remembers its last evaluation."""

    def __init__(self, claims: ClaimGroups, times: Times, design: Floats) -> None:
        self._claims, self._times, self._design = claims, times, design
        self._seen = total_by(claims.period, claims.counts, len(times[1]))
        self._last: tuple[Floats, tuple[float, Floats, Floats]] | None = None

    def last_theta(self, otherwise: Floats) -> Floats:
        """Return the coefficients last evaluated, if their likelihood was finite."""
        return self._last[0] if self._last and np.isfinite(self._last[1][0]) else otherwise

    def __call__(self, theta: Floats) -> tuple[float, Floats, Floats]:
        if self._last is None or not np.array_equal(theta, self._last[0]):
            self._last = theta.copy(), self._evaluate(theta)
        return self._last[1]

    def _evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        design, claims, counts, size = self._design, self._claims, self._claims.counts, theta.size
        dense = design.shape[1]
        rate, level = np.exp(design @ theta[:dense]), theta[dense:]
        (of_group, group_terms), (of_period, terms) = (_means(t, rate, design) for t in self._times)
        expected = of_period * np.exp(level)
        value = counts @ np.log(of_group) + self._seen @ level - expected.sum()
        score = np.append(counts @ group_terms - expected @ terms, self._seen - expected)
        gap, cross = group_terms - terms[claims.period], terms.T * expected
        information = np.zeros((size, size))
        information[:dense, :dense] = cross @ terms + (gap.T * counts) @ gap
        information[:dense, dense:], information[dense:, :dense] = cross, cross.T
        np.fill_diagonal(information[dense:, dense:], expected)
        return float(value), score, information


def _log_evidence(likelihood: _Likelihood, prior: Normal, start: Floats) -> float:
    """Apply Laplace's method at the last point of a short climb, which is enough for a weight."""
    mode = posterior_mode(likelihood, prior, start, _ITERATIONS, _ROUGH_TOLERANCE).theta[:, 0]
    near = likelihood.last_theta(mode)
    value, gradient, curvature = log_posterior(likelihood, prior, near)
    log_det = np.linalg.slogdet(curvature)[1] + prior.precision_and_log_det[1]
    return float(value + (gradient @ (mode - near) - log_det) / 2)


def _missing_information(
    claims: ClaimGroups, times: Times, design: Floats, theta: Floats
) -> Floats:
    """Return the information on the age curve that the claims' ages would add."""
    rate = np.exp(design @ theta[: design.shape[1]])
    total, terms = _means(times[0], rate, design)
    by_age = times[0].T @ (claims.counts / total) * rate
    return np.asarray((design.T * by_age) @ design - (terms.T * claims.counts) @ terms)


def _means(time: sparse.csr_array | Floats, rate: Floats, design: Floats) -> tuple[Floats, Floats]:
    """Return the expected claims of each row of times by age, and their mean terms."""
    sums = time @ np.column_stack([rate, rate[:, None] * design])
    total = np.maximum(sums[:, 0], 1e-300)
    return total, sums[:, 1:] / total[:, None]
