"""How the hazard changes with age, learnt by comparing units within the same calendar month.

With x the log of age, the log of the curve is f(x) = b·terms(x):

    f(x) = b₀·x + Σₖ bₖ·(distance of x past knot k) + c·log(1 + (age/onset)^power)

The first term is a Weibull of shape 1 + b₀, the second bends it, and the third is a late
wear-out. A family of curves is a normal prior on b, which holds the terms it does not use at 0.

Cell i has d failures in a time at risk E. Given the total of each month t, its failures are
multinomial, and whatever the calendar did cancels:

    log L(b) = Σᵢ dᵢ·f(xᵢ) − Σₜ (Σ_{i in t} dᵢ)·log Σ_{i in t} Eᵢ·exp f(xᵢ)

The posterior is taken as normal round its mode, and its evidence by Laplace's method.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from lifecore.adaptive.prior import Prior
from lifecore.arrays import Floats, Ints
from lifecore.errors import WithheldError
from lifecore.fitting.solver import maximize
from lifecore.fleet.cells import Cells

_KNOTS = np.array([1.2, 3, 6, 12, 18, 24, 36, 48, 72, 96, 144, 192, 288, 432, 648, 972])
_YOUNGEST = 0.25
_PIVOT = 12.0
_UNUSED = 1e-4
_EARLIEST_ONSET = 18.0
# A faint wear-out is approached in zigzags, and may take a hundred steps.
_ITERATIONS = 400


@dataclass(frozen=True)
class AgeTerms:
    """The line and its bends; and with `wear_out`, that term and its two gradients."""

    knots: Floats
    wear_out: Floats | None = None
    """The log of the onset and of the power, round which wear-out is linearized."""
    centre: Floats | float = 0.0
    """Subtracted from the terms, so that the curve is 1 for a typical unit."""

    @classmethod
    def up_to(cls, oldest: float) -> Self:
        return cls(_KNOTS[: np.searchsorted(_KNOTS, oldest)])

    def __call__(self, age: Floats) -> Floats:
        """The terms, along a new last axis. Bends open away from the age of one year."""
        x = np.log(np.maximum(age, _YOUNGEST))
        side = np.where(self.knots < _PIVOT, -1, 1)
        terms = [x[..., None], np.maximum(side * (x[..., None] - np.log(self.knots)), 0)]
        if self.wear_out is not None:
            terms.append(_wear_out(x, self.wear_out))
        return np.asarray(np.concatenate(terms, axis=-1) - self.centre)

    def bent_prior(self, slope: float, spread: float, bend: float) -> tuple[Floats, Floats]:
        """Means and standard deviations, for a slope that wanders by `bend` as age doubles."""
        doublings = np.gradient(np.log2(_KNOTS))[: self.knots.size]
        bends = np.maximum(bend, _UNUSED) * np.sqrt(doublings)
        return np.append(slope, np.zeros(bends.size)), np.append(spread, bends)

    def families(self, prior: Prior, oldest: float) -> list[tuple[float, Floats, Floats]]:
        """Weight, means and standard deviations: from the straightest curve on, wear-out last."""
        line = prior.slope, prior.slope_spread
        bent = [(w * (1 - prior.wear_out), *self.bent_prior(*line, b)) for b, w in prior.bends]
        if self.wear_out is None:
            return bent
        unused = np.full(3, _UNUSED)
        families = [(w, np.append(m, np.zeros(3)), np.append(s, unused)) for w, m, s in bent]
        (mean, spreads), late = self.bent_prior(*line, 0.0), _wear_out_prior(prior, oldest)
        mean = np.concatenate([mean, [1.0], late[0][1:] - self.wear_out])
        return [*families, (prior.wear_out, mean, np.hstack([spreads, _UNUSED, late[1][1:]]))]


@dataclass(frozen=True)
class AgeCurve:
    """The normal approximation to the coefficients' posterior, given each period's total."""

    coefficients: Floats
    covariance: Floats
    log_evidence: float
    expected: Floats
    """For each cell, its share of the period's failures."""
    period_exposure: Floats
    """For each period, Σ E·exp f."""
    period_terms: Floats
    """For each period, the mean terms under those weights."""


def fit_age_curve(
    cells: Cells, terms: Floats, mean: Floats, spreads: Floats, start: Floats | None = None
) -> AgeCurve:
    """Fit f = terms·b, under independent normal priors. Raises if the fit does not finish."""
    return _fit(cells, lambda b: (terms @ b, terms), mean, spreads, start)


def fit_wear_out(cells: Cells, prior: Prior) -> Floats:
    """The logs of the onset and the power, fitted beside a straight line."""
    x = np.log(np.maximum(cells.age, _YOUNGEST))

    def curve(coefficients: Floats) -> tuple[Floats, Floats]:
        terms = _wear_out(x, coefficients[1:])
        values = coefficients[0] * x + terms[:, 0]
        terms[:, 0] = x
        return values, terms

    return _fit(cells, curve, *_wear_out_prior(prior, cells.age.max())).coefficients[1:]


@np.errstate(all="ignore")
def _fit(
    cells: Cells,
    curve: Callable[[Floats], tuple[Floats, Floats]],
    mean: Floats,
    spreads: Floats,
    start: Floats | None = None,
) -> AgeCurve:
    """`curve` takes the coefficients to each cell's f and its gradient."""
    totals = cells.by_period(cells.failures)
    precision = np.diag(spreads**-2.0)

    def at(coefficients: Floats) -> tuple[float, Floats, Floats, tuple[Floats, Floats, Floats]]:
        values, terms = curve(coefficients)
        weight = cells.time_at_risk * np.exp(values)
        exposure = cells.by_period(weight)
        divisor = np.maximum(exposure, 1e-300)
        means = cells.by_period(weight[:, None] * terms) / divisor[:, None]
        expected = weight * (totals / divisor)[cells.period]
        pull = precision @ (coefficients - mean)
        value = (
            cells.failures @ values - totals @ np.log(divisor) - pull @ (coefficients - mean) / 2
        )
        gradient = (cells.failures - expected) @ terms - pull
        information = (terms.T * expected) @ terms - (means.T * totals) @ means + precision
        return float(value), gradient, information, (expected, exposure, means)

    def evaluate(theta: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        value, gradient, information, _parts = at(theta[:, 0])
        return np.array([value]), gradient[:, None], information[:, :, None]

    found = maximize(evaluate, (mean if start is None else start)[:, None], 1, 0.01, _ITERATIONS)
    if not found.converged[0]:
        raise WithheldError("The fit of how the risk changes with age did not converge.")
    value, _, information, parts = at(found.theta[:, 0])
    volume = np.linalg.slogdet(information * np.outer(spreads, spreads))[1] / 2
    return AgeCurve(found.theta[:, 0], np.linalg.inv(information), value - volume, *parts)


def _wear_out_prior(prior: Prior, oldest: float) -> tuple[Floats, Floats]:
    """The onset lies somewhere round the oldest age seen: one much later looks like no wear-out."""
    mean = np.array([prior.slope, np.log(max(0.7 * oldest, _EARLIEST_ONSET)), np.log(3.5)])
    return mean, np.array([prior.slope_spread, 0.5, 0.4])


def _wear_out(x: Floats, wear_out: Floats) -> Floats:
    power = np.exp(wear_out[1])
    past_onset = power * (x - wear_out[0])
    share = special.expit(past_onset)
    return np.stack([np.logaddexp(0, past_onset), -power * share, past_onset * share], axis=-1)
