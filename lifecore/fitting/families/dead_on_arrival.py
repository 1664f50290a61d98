"""A share of the units fails at once, and the others follow a Weibull."""

import numpy as np

from lifecore.arrays import Floats, log_sum
from lifecore.fitting.families.base import Family
from lifecore.fitting.families.location_scale import WEIBULL


class DeadOnArrival(Family):
    """H = c + W after age 0, where W is a Weibull's H. theta is W's two parameters and log c."""

    name = "dead-on-arrival"
    parameter_names = ("shape", "scale", "dead_share")

    def log_cumulative_hazard(self, theta: Floats, x: Floats) -> Floats:
        return log_sum(WEIBULL.log_cumulative_hazard(theta, x), theta[2])

    def log_hazard(self, theta: Floats, x: Floats) -> Floats:
        return WEIBULL.log_hazard(theta, x)

    def starts(self, intercept: float, slope: float, oldest: float) -> Floats:
        slopes = slope * np.array([1.1, 3.0])
        intercepts = intercept + (slope - slopes) * oldest - np.array([0.0, 0.7])
        return np.array([intercepts, np.log(slopes), intercept - np.array([4.0, 0.3])])

    def parameters(self, theta: Floats, centre: float) -> tuple[Floats, ...]:
        return *WEIBULL.parameters(theta, centre), -np.expm1(-np.exp(theta[2]))
