"""In the gamma family, a lifetime has the density tᵏ⁻¹e⁻ᵗ/Γ(k), with t = age/scale."""

import numpy as np
from scipy import special

from lifecore.arrays import Flags, Floats
from lifecore.fitting.families.base import Family, log_hazard_from_tails

_FEW_VALUES = 200


class Gamma(Family):
    """theta = (−log(mean)·k/√(1 + k), log k), which is well scaled for small and large shapes k."""

    name = "gamma"
    parameter_names = ("shape", "scale")

    def _shape_and_log_rate(self, theta: Floats) -> tuple[Floats, Floats]:
        shape = np.exp(theta[1])
        return shape, theta[0] * np.sqrt(1 + shape) / shape + theta[1]

    def _series(self, theta: Floats, x: Floats) -> tuple[Floats, Floats, Flags, Floats]:
        """Sum the series F = tᵏe⁻ᵗ/Γ(k + 1) · Σ tⁿ/((k + 1)…(k + n)).

        Where nearly all units survive, a few terms do, far faster than the general routine. Return
        the log of the first factor, the sum, flags for where they do not do, and log H there.
        """
        shape, log_rate = self._shape_and_log_rate(theta)
        log_age = log_rate + x
        age = np.exp(log_age)
        ratio = age / (shape + 1)
        log_lead = shape * log_age - age - special.gammaln(shape + 1)
        quick = (ratio < 0.3) & (log_lead < -1.2)
        if age.size < _FEW_VALUES:
            quick &= ratio < 1e-3  # Each term is a pass of its own, however few the values.
        largest, terms, last_term = np.max(age, where=quick, initial=0.0), 0, 1.0
        most_ratio, least_shape = np.max(ratio, where=quick, initial=0.0), np.fmin.reduce(shape)
        while last_term > 1e-14:
            terms += 1
            last_term *= min(most_ratio, largest / (least_shape + terms))
        series = np.ones_like(age)
        for factor in 1 / (shape + np.arange(terms - 1, 0, -1)[:, None]):
            series *= age
            series *= factor
            series += 1
        slow = ~quick
        if not slow.any():
            return log_lead, series, slow, np.empty(0)
        shapes = np.broadcast_to(shape, age.shape)
        return log_lead, series, slow, _log_cumulative_hazard(shapes[slow], age[slow])

    def log_cumulative_hazard(self, theta: Floats, x: Floats) -> Floats:
        log_lead, series, slow, general = self._series(theta, x)
        result: Floats = np.log(-np.log1p(-np.exp(log_lead) * series))
        tiny = log_lead < -600
        result[tiny] = log_lead[tiny] + np.log(series[tiny])
        result[slow] = general
        return result

    def cumulative_hazard(self, theta: Floats, x: Floats) -> Floats:
        log_lead, series, slow, general = self._series(theta, x)
        result: Floats = -np.log1p(-np.exp(log_lead) * series)
        result[slow] = np.exp(general)
        return result

    def log_hazard(self, theta: Floats, x: Floats) -> Floats:
        shape, log_rate = self._shape_and_log_rate(theta)
        log_density = shape * (log_rate + x) - np.exp(log_rate + x) - special.gammaln(shape)
        return np.asarray(log_density + self.cumulative_hazard(theta, x))

    def starts(self, intercept: float, slope: float, oldest: float) -> Floats:
        shapes = np.array([slope, slope**1.5, slope**2])
        at_centre = special.gammaincinv(shapes, -np.expm1(-np.exp(min(intercept, 3.0))))
        return np.array([np.log(at_centre / shapes) * shapes / np.sqrt(1 + shapes), np.log(shapes)])

    def parameters(self, theta: Floats, centre: float) -> tuple[Floats, ...]:
        shape, log_rate = self._shape_and_log_rate(theta)
        return shape, np.exp(centre - log_rate)


def _log_cumulative_hazard(shape: Floats, age: Floats) -> Floats:
    cdf = special.gammainc(shape, age)
    survival, old = 1 - cdf, cdf > 0.99
    survival[old] = special.gammaincc(shape[old], age[old])
    log_survival = np.log(survival)
    # Past the range of floats, the first terms of the asymptotic series take over.
    far = (shape - 1) * np.log(age) - age - special.gammaln(shape) - np.log1p((1 - shape) / age)
    log_survival = np.where(log_survival > -700, log_survival, far)
    return log_hazard_from_tails(np.log(cdf), log_survival)
