"""Two Weibulls compete, one for early failures and one for wear-out."""

import numpy as np

from lifecore.arrays import Floats, log_sum
from lifecore.fitting.families.base import Family
from lifecore.fitting.families.location_scale import WEIBULL


class TwoWeibull(Family):
    """H = H₁ + H₂. theta holds the parameters of one Weibull and then of the other."""

    name = "two-weibull"
    parameter_names = ("early_shape", "early_scale", "wear_out_shape", "wear_out_scale")

    def log_cumulative_hazard(self, theta: Floats, x: Floats) -> Floats:
        first, second = (WEIBULL.log_cumulative_hazard(half, x) for half in (theta[:2], theta[2:]))
        return log_sum(first, second)

    def log_hazard(self, theta: Floats, x: Floats) -> Floats:
        first, second = (WEIBULL.log_hazard(half, x) for half in (theta[:2], theta[2:]))
        return log_sum(first, second)

    def hazard_gradient(self, theta: Floats, x: Floats) -> tuple[Floats, tuple[Floats, ...]]:
        first, by_first = WEIBULL.hazard_gradient(theta[:2], x)
        second, by_second = WEIBULL.hazard_gradient(theta[2:], x)
        return first + second, (*by_first, *by_second)

    def starts(self, intercept: float, slope: float, oldest: float) -> Floats:
        early = slope * np.array([0.8, 0.5, 0.3, 0.5])
        late = slope * np.array([4.0, 2.5, 1.3, 6.0])
        early_intercept = intercept - np.array([0.1, 0.5, 1.5, 0.2])
        late_intercept = intercept + (slope - late) * oldest - np.array([1.0, 0.3, 0.0, 0.0])
        return np.array([early_intercept, np.log(early), late_intercept, np.log(late)])

    def parameters(self, theta: Floats, centre: float) -> tuple[Floats, ...]:
        ordered = np.where(theta[1] <= theta[3], theta, np.roll(theta, 2, axis=0))
        return *WEIBULL.parameters(ordered[:2], centre), *WEIBULL.parameters(ordered[2:], centre)
