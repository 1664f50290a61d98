"""In a limited failure population, only a share of the units can ever fail."""

import numpy as np
from scipy import special

from lifecore.arrays import Floats, log_sum
from lifecore.fitting.families.base import Family, log_hazard_from_tails, log_one_minus_exp
from lifecore.fitting.families.location_scale import WEIBULL


class LimitedFailure(Family):
    """F = p·W, where W is a Weibull's F. theta is W's two parameters and logit p."""

    name = "limited-failure"
    parameter_names = ("shape", "scale", "defective_share")

    def _log_survival(self, theta: Floats, z: Floats) -> Floats:
        return np.asarray(log_sum(theta[2] - np.exp(z), 0.0) - log_sum(theta[2], 0.0))

    def log_cumulative_hazard(self, theta: Floats, x: Floats) -> Floats:
        z = WEIBULL.log_cumulative_hazard(theta, x)
        log_cdf = special.log_expit(theta[2]) + log_one_minus_exp(z)
        return log_hazard_from_tails(log_cdf, self._log_survival(theta, z))

    def cumulative_hazard(self, theta: Floats, x: Floats) -> Floats:
        defective_failed = -np.expm1(-WEIBULL.cumulative_hazard(theta, x))
        return np.asarray(-np.log1p(-special.expit(theta[2]) * defective_failed))

    def log_hazard(self, theta: Floats, x: Floats) -> Floats:
        z = WEIBULL.log_cumulative_hazard(theta, x)
        log_density = special.log_expit(theta[2]) + theta[1] + z - np.exp(z)
        return np.asarray(log_density - self._log_survival(theta, z))

    def starts(self, intercept: float, slope: float, oldest: float) -> Floats:
        failed = -np.expm1(-np.exp(min(intercept, 0.0)))
        shares = np.minimum(failed * np.array([2.0, 3.0, 2.5, 8.0]), 0.9)
        intercepts = np.log(-np.log1p(-failed / shares))
        slopes = slope * np.array([2.5, 1.5, 1.2, 1.1])
        return np.array([intercepts, np.log(slopes), special.logit(shares)])

    def parameters(self, theta: Floats, centre: float) -> tuple[Floats, ...]:
        return *WEIBULL.parameters(theta, centre), special.expit(theta[2])
