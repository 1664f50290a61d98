"""How the hazard changes with age.

With x the log of age, the log of the curve is f(x) = b·terms(x):

    f(x) = b₀·x + Σₖ bₖ·(distance of x past knot k) + c·log(1 + (age/onset)^power) + g·borrowed(x)

The first term is a Weibull of shape 1 + b₀, the second bends it, the third is a late wear-out, and
the fourth is the curve of other products. A family of curves is a normal prior on b, which holds
the terms it does not use at 0.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import AGES, YOUNGEST, ReferenceCurve
from lifecore.adaptive.regression import Normal, regress
from lifecore.arrays import Floats
from lifecore.fleet.cells import Cells

_KNOTS = AGES[1:-1]
_PIVOT_AGE, _EARLIEST_ONSET = 12.0, 18.0
_UNUSED_SPREAD = 1e-4
_BORROWED_BENDS = 0.08, 0.3  # Past the ages that a reference has seen, a curve may stray more.


@dataclass(frozen=True)
class CurveFamily:
    weight: float
    coefficients: Normal
    borrowed: bool = False
    bent: bool = False
    """Whether the slope wanders with age, as no simple life distribution's does."""


@dataclass(frozen=True)
class AgeTerms:
    """The curve's terms: a line, its bends, any reference, and any wear-out with its gradients."""

    knots: Floats
    reference: ReferenceCurve | None = None
    wear_out: Floats | None = None
    """The log of the onset and of the power, round which wear-out is linearized."""

    @classmethod
    def up_to(cls, oldest: float) -> Self:
        return cls(_KNOTS[: np.searchsorted(_KNOTS, oldest)])

    def __call__(self, age: Floats) -> Floats:
        """Return the terms along a new last axis. Every bend is 0 at the age of one year."""
        x = np.log(np.maximum(age, YOUNGEST))
        side = np.where(self.knots < _PIVOT_AGE, -1, 1)
        terms = [x[..., None], np.maximum(side * (x[..., None] - np.log(self.knots)), 0)]
        if self.reference is not None:
            terms.append(self.reference.log_rate(age)[..., None])
        if self.wear_out is not None:
            terms.append(_wear_out_terms(x, self.wear_out))
        return np.concatenate(terms, axis=-1)

    def bending_prior(self, slope: float, spread: float, bend: float | Floats) -> Normal:
        """Return the prior of a curve whose slope wanders by `bend` each time the age doubles."""
        doublings = np.gradient(np.log2(_KNOTS))[: self.knots.size]
        unused = np.zeros((self.reference is not None) + 3 * (self.wear_out is not None))
        spreads = np.concatenate([[spread], bend * np.sqrt(doublings), unused])
        mean = np.eye(spreads.size)[0] * slope
        return Normal.independent(mean, np.maximum(spreads, _UNUSED_SPREAD))

    def loosest(self, prior: Prior) -> Normal:
        """Return a prior so flexible that no other effect is blamed for what age can explain."""
        return self.bending_prior(prior.slope, prior.steep_spread, prior.bends[-1][0])

    def families(self, prior: Prior, oldest: float) -> list[CurveFamily]:
        """List the families of curves that the model averages over, with their prior weights."""
        line, rest = (prior.slope, prior.slope_spread), 1 - prior.wear_out - prior.steep
        curves = [
            CurveFamily(weight * rest, self.bending_prior(*line, bend), bent=bend > 0)
            for bend, weight in prior.bends
        ]
        steep = self.bending_prior(prior.slope, prior.steep_spread, 0.0)
        curves.append(CurveFamily(prior.steep, steep))
        if self.wear_out is not None:
            late, onset_prior = self.bending_prior(*line, 0.0), _wear_out_prior(prior, oldest)
            late.mean[-3:] = np.append(1.0, onset_prior.mean[1:] - self.wear_out)
            late.covariance[-2:, -2:] = onset_prior.covariance[1:, 1:]
            curves.append(CurveFamily(prior.wear_out, late))
        share = 1 if self.reference is None else 1 - prior.alike
        families = [replace(curve, weight=curve.weight * share) for curve in curves if curve.weight]
        if self.reference is None:
            return families
        bends = np.where(self.knots < self.reference.oldest, *_BORROWED_BENDS)
        like = self.bending_prior(0.0, self.reference.slope_spread, bends)
        like.mean[1 + self.knots.size] = 1.0
        return [CurveFamily(prior.alike, like, borrowed=True), *families]


def fit_wear_out(cells: Cells, prior: Prior) -> Floats:
    """Fit a Weibull with a late wear-out, and return the logs of its onset and its power."""
    x = np.log(np.maximum(cells.age, YOUNGEST))

    def curve(coefficients: Floats) -> tuple[Floats, Floats]:
        terms = _wear_out_terms(x, coefficients[1:])
        values = coefficients[0] * x + terms[:, 0]
        terms[:, 0] = x
        return values, terms

    return regress(cells, curve, _wear_out_prior(prior, cells.age.max())).coefficients[1:]


def _wear_out_prior(prior: Prior, oldest: float) -> Normal:
    """Put the onset near the oldest age seen, since a much later one looks like no wear-out."""
    mean = np.array([prior.slope, np.log(max(0.7 * oldest, _EARLIEST_ONSET)), np.log(3.5)])
    return Normal.independent(mean, np.array([prior.slope_spread, 0.5, 0.4]))


def _wear_out_terms(x: Floats, wear_out: Floats) -> Floats:
    """Return log(1 + (age/onset)^power), and its gradients in the logs of onset and power."""
    power = np.exp(wear_out[1])
    past_onset = power * (x - wear_out[0])
    share = special.expit(past_onset)
    return np.stack([np.logaddexp(0, past_onset), -power * share, past_onset * share], axis=-1)
