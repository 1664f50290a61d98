"""In the inverse Gaussian family, a unit fails when its randomly growing wear reaches a limit."""

import numpy as np
from scipy import special

from lifecore.arrays import Floats
from lifecore.fitting.families.base import Family, log_hazard_from_tails


class InverseGaussian(Family):
    """theta = (log μ, log λ), with F = Φ(a) + exp(2λ/μ)·Φ(−b) and a, b = √(λ/t)·(t/μ ∓ 1)."""

    name = "inverse-gaussian"
    parameter_names = ("mean", "shape")

    def _arguments(self, theta: Floats, x: Floats) -> tuple[Floats, Floats]:
        root, ratio = np.exp((theta[1] - x) / 2), np.exp(x - theta[0])
        return root * (ratio - 1), root * (ratio + 1)

    def log_cumulative_hazard(self, theta: Floats, x: Floats) -> Floats:
        a, b = self._arguments(theta, x)
        # Both terms share the factor exp(−a²/2), which leaves scaled error functions.
        near, far = special.erfcx(np.abs(a) / np.sqrt(2)), special.erfcx(b / np.sqrt(2))
        log_tail = np.log((near - np.copysign(far, a)) / 2) - a * a / 2
        log_rest = np.log1p(-np.exp(log_tail))
        early = np.signbit(a)
        return log_hazard_from_tails(
            np.where(early, log_tail, log_rest), np.where(early, log_rest, log_tail)
        )

    def log_hazard(self, theta: Floats, x: Floats) -> Floats:
        a, _ = self._arguments(theta, x)
        log_density = (theta[1] - x - a * a - np.log(2 * np.pi)) / 2
        return np.asarray(log_density + self.cumulative_hazard(theta, x))

    def starts(self, intercept: float, slope: float, oldest: float) -> Floats:
        # One start has the moments of a lognormal on that line. Two lie toward an infinite mean.
        hazard = np.exp(min(intercept, 3.0))
        z = -special.ndtri_exp(-hazard)
        variance = (np.exp(hazard - z * z / 2) / (np.sqrt(2 * np.pi) * slope * hazard)) ** 2
        log_mean = variance / 2 - z * np.sqrt(variance)
        log_limit = 2 * np.log(-special.ndtri(-np.expm1(-hazard) / 2))
        log_shape = log_mean - np.log(np.expm1(variance))
        log_means = [log_mean, log_limit + 1, log_limit - 1]
        return np.array([log_means, [log_shape, log_limit, log_limit]])

    def parameters(self, theta: Floats, centre: float) -> tuple[Floats, ...]:
        return np.exp(theta[0] + centre), np.exp(theta[1] + centre)
