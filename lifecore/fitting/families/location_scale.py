"""In these families, z = theta[0] + exp(theta[1])·x has a standard distribution at log-age x."""

from abc import abstractmethod

import numpy as np
from scipy import special

from lifecore.arrays import Floats, log_sum
from lifecore.fitting.families.base import Family, log_one_minus_exp

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class LocationScale(Family):
    """A subclass gives only the standard distribution of z."""

    parameter_names: tuple[str, ...] = ("mu", "sigma")
    smooth = True

    @abstractmethod
    def standard(self, z: Floats) -> tuple[Floats, Floats]:
        """Return H and dH/dz, by the fastest route."""

    @abstractmethod
    def log_standard_hazard(self, z: Floats) -> Floats:
        """Return log dH/dz, accurate in both tails."""

    @abstractmethod
    def log_standard_cumulative(self, z: Floats) -> Floats:
        """Return log H, accurate in both tails."""

    @abstractmethod
    def standard_quantile(self, hazard: Floats) -> Floats:
        """Return the z at which H has the given value."""

    def log_slope(self, theta: Floats) -> Floats:
        return np.asarray(theta[1])

    def _z(self, theta: Floats, x: Floats) -> Floats:
        return np.asarray(theta[0] + np.exp(self.log_slope(theta)) * x)

    def log_cumulative_hazard(self, theta: Floats, x: Floats) -> Floats:
        return self.log_standard_cumulative(self._z(theta, x))

    def log_hazard(self, theta: Floats, x: Floats) -> Floats:
        return self.log_standard_hazard(self._z(theta, x)) + self.log_slope(theta)

    def cumulative_hazard(self, theta: Floats, x: Floats) -> Floats:
        return self.standard(self._z(theta, x))[0]

    def hazard_gradient(self, theta: Floats, x: Floats) -> tuple[Floats, tuple[Floats, ...]]:
        spread = np.exp(self.log_slope(theta)) * x
        hazard, rate = self.standard(spread + theta[0])
        spread *= rate
        return hazard, (rate, spread)[: self.size]

    def starts(self, intercept: float, slope: float, oldest: float) -> Floats:
        z = self.standard_quantile(np.exp(np.array([min(intercept, 3.0)])))
        log_slope = np.log(slope) + self.log_standard_cumulative(z) - self.log_standard_hazard(z)
        return np.array([z, log_slope])[: self.size]

    def parameters(self, theta: Floats, centre: float) -> tuple[Floats, ...]:
        sigma = np.exp(-self.log_slope(theta))
        return centre - theta[0] * sigma, sigma

    def pivots(self, estimate: Floats, replicates: Floats) -> Floats:
        """Return generalized pivotal quantities: μ** = μ̂ + (μ̂ − μ*)σ̂/σ* and σ** = σ̂²/σ*.

        Equation 9 of Tian, Meng, Nordman and Meeker, "Predicting the Number of Future Events".
        """
        ratio = np.exp(self.log_slope(estimate) - self.log_slope(replicates))
        intercept = estimate[0] + (estimate[0] - replicates[0]) * ratio
        return np.array([intercept, self.log_slope(estimate) + np.log(ratio)])[: self.size]


class Weibull(LocationScale):
    name = "weibull"
    parameter_names: tuple[str, ...] = ("shape", "scale")

    def standard(self, z: Floats) -> tuple[Floats, Floats]:
        hazard = np.exp(z)
        return hazard, hazard

    def log_standard_hazard(self, z: Floats) -> Floats:
        return z

    def log_standard_cumulative(self, z: Floats) -> Floats:
        return z

    def standard_quantile(self, hazard: Floats) -> Floats:
        return np.log(hazard)

    def parameters(self, theta: Floats, centre: float) -> tuple[Floats, ...]:
        mu, sigma = super().parameters(theta, centre)
        return (1 / sigma, np.exp(mu))[-self.size :]


WEIBULL = Weibull()


class Exponential(Weibull):
    name = "exponential"
    parameter_names = ("scale",)

    def log_slope(self, theta: Floats) -> Floats:
        return np.asarray(np.zeros_like(theta[0]))


class Lognormal(LocationScale):
    name = "lognormal"

    def standard(self, z: Floats) -> tuple[Floats, Floats]:
        hazard = _normal_hazard(z)
        return hazard, np.exp(hazard - z * z / 2 - _LOG_ROOT_TWO_PI)

    def log_standard_hazard(self, z: Floats) -> Floats:
        return np.asarray(_normal_hazard(z) - z * z / 2 - _LOG_ROOT_TWO_PI)

    def log_standard_cumulative(self, z: Floats) -> Floats:
        result: Floats = np.log(_normal_hazard(z))
        far = z < -9
        result[far] = special.log_ndtr(z[far])
        return result

    def standard_quantile(self, hazard: Floats) -> Floats:
        return np.asarray(-special.ndtri_exp(-hazard))


def _normal_hazard(z: Floats) -> Floats:
    """Return −log Φ(−z), by a faster formula where most units survive."""
    young = z.max(initial=0.0) < 1
    return np.asarray(-np.log1p(-special.ndtr(z)) if young else -special.log_ndtr(-z))


class Loglogistic(LocationScale):
    name = "loglogistic"

    def standard(self, z: Floats) -> tuple[Floats, Floats]:
        odds = np.exp(z)
        return np.log1p(odds), odds / (1 + odds)

    def log_standard_hazard(self, z: Floats) -> Floats:
        return -log_sum(-z, 0.0)

    def log_standard_cumulative(self, z: Floats) -> Floats:
        return np.where(z < -36, z, np.log(log_sum(z, 0.0)))

    def standard_quantile(self, hazard: Floats) -> Floats:
        return np.log(np.expm1(hazard))


class Frechet(LocationScale):
    """Log-age has the largest extreme value distribution: F = exp(−exp(−z))."""

    name = "frechet"

    def standard(self, z: Floats) -> tuple[Floats, Floats]:
        tail = np.exp(-z)
        cdf = np.exp(-tail)
        return -np.log1p(-cdf), tail * cdf / (1 - cdf)

    def log_standard_hazard(self, z: Floats) -> Floats:
        return -z - np.exp(-z) - log_one_minus_exp(-z)

    def log_standard_cumulative(self, z: Floats) -> Floats:
        tail = np.exp(-z)
        hazard = np.where(z < 0, -np.log1p(-np.exp(-tail)), -log_one_minus_exp(-z))
        return np.where(tail > 36, -tail, np.log(hazard))

    def standard_quantile(self, hazard: Floats) -> Floats:
        return -np.log(-np.log(-np.expm1(-hazard)))
