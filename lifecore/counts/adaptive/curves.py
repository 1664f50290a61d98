"""The families of age curve that the adaptive method averages over.

They are the Weibull, Weibulls that bend by more and more, and a Weibull with a late wear-out. All
are written in one set of terms, in which each leaves the others' coefficients at zero.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from lifecore.age_curve import AgeBasis, AgeCurve, Cells, fit_any_curve
from lifecore.arrays import Floats
from lifecore.counts.adaptive.prior import Prior

_UNUSED = 1e-4
_EARLIEST_ONSET = 18.0


@dataclass(frozen=True)
class Terms:
    """The bent line's terms; then wear-out, log(1 + (age/onset)^power), and its two gradients."""

    basis: AgeBasis
    wear_out: Floats
    """The log of the onset and of the power, round which wear-out is linearized."""
    centre: Floats | float = 0.0
    """Subtracted from the terms, so that the level is the log-hazard of a typical unit."""

    def __call__(self, age: Floats) -> Floats:
        bent = self.basis(age)
        return np.concatenate([bent, _wear_out(bent[..., 0], self.wear_out)], axis=-1) - self.centre

    def centred_on(self, ages: Floats, exposure: Floats) -> Self:
        return replace(self, centre=np.average(self(ages), axis=0, weights=exposure))


@dataclass(frozen=True)
class CurvePrior:
    weight: float
    mean: Floats
    spreads: Floats


def curve_priors(terms: Terms, prior: Prior, oldest: float) -> list[CurvePrior]:
    """One for each family, from the straightest to the most bent, and wear-out last."""
    line = np.append(prior.slope, np.zeros(terms.basis.knots.size))
    priors = [
        CurvePrior(
            weight * (1 - prior.wear_out),
            np.append(line, np.zeros(3)),
            np.append(terms.basis.spreads(prior.slope_spread, bend), np.full(3, _UNUSED)),
        )
        for bend, weight in prior.bends
    ]
    if prior.wear_out:
        mean, spreads = _wear_out_prior(prior, oldest)
        own = np.concatenate([line, [1.0], mean[1:] - terms.wear_out])
        straight = terms.basis.spreads(prior.slope_spread, 0.0)
        priors.append(
            CurvePrior(prior.wear_out, own, np.concatenate([straight, [_UNUSED], spreads[1:]]))
        )
    return priors


def fit_wear_out(cells: Cells, log_age: Floats, prior: Prior, oldest: float) -> AgeCurve:
    """The coefficients are the early slope, and the logs of the onset and the power."""

    def log_hazard(coefficients: Floats) -> tuple[Floats, Floats]:
        terms = _wear_out(log_age, coefficients[1:])
        values = coefficients[0] * log_age + terms[:, 0]
        terms[:, 0] = log_age
        return values, terms

    return fit_any_curve(cells, log_hazard, *_wear_out_prior(prior, oldest))


def _wear_out_prior(prior: Prior, oldest: float) -> tuple[Floats, Floats]:
    """The onset lies somewhere round the oldest age seen: one much later looks like no wear-out."""
    mean = np.array([prior.slope, np.log(max(0.7 * oldest, _EARLIEST_ONSET)), np.log(3.5)])
    return mean, np.array([prior.slope_spread, 0.5, 0.4])


def _wear_out(log_age: Floats, wear_out: Floats) -> Floats:
    power = np.exp(wear_out[1])
    past_onset = power * (log_age - wear_out[0])
    share = special.expit(past_onset)
    return np.stack([np.logaddexp(0, past_onset), -power * share, past_onset * share], axis=-1)
