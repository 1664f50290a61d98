"""Defines what every life family provides."""

from abc import ABC, abstractmethod

import numpy as np

from lifecore.arrays import Floats

_STEP = 1e-6


class Family(ABC):
    """A family of life distributions is evaluated for many parameter vectors at once.

    `theta` has one row for each parameter and one column for each vector; its values are free
    of constraints. `x` is a column of centred log-ages. Results are ages × vectors.
    """

    name: str
    parameter_names: tuple[str, ...]
    smooth = False
    """It is True if log H has no sharp bend, so that a few ages tell two close curves apart."""

    @property
    def size(self) -> int:
        return len(self.parameter_names)

    @abstractmethod
    def log_cumulative_hazard(self, theta: Floats, x: Floats) -> Floats:
        """Return log H, where H = −log(survival)."""

    @abstractmethod
    def log_hazard(self, theta: Floats, x: Floats) -> Floats:
        """Return log dH/dx, the log of the hazard per unit of log-age."""

    @abstractmethod
    def starts(self, intercept: float, slope: float, oldest: float) -> Floats:
        """Return starting vectors for data with log H ≈ intercept + slope·x, up to x = oldest."""

    @abstractmethod
    def parameters(self, theta: Floats, centre: float) -> tuple[Floats, ...]:
        """Return the values that go with `parameter_names`, in the data's unit of age."""

    def cumulative_hazard(self, theta: Floats, x: Floats) -> Floats:
        return np.exp(self.log_cumulative_hazard(theta, x))

    def hazard_gradient(self, theta: Floats, x: Floats) -> tuple[Floats, tuple[Floats, ...]]:
        """Return H, and its derivative by each parameter."""
        hazard = self.cumulative_hazard(theta, x)
        shifts = _STEP * np.eye(self.size)[:, :, None]
        moved = (self.cumulative_hazard(theta + shift, x) for shift in shifts)
        return hazard, tuple((other - hazard) / _STEP for other in moved)


def log_one_minus_exp(log_value: Floats) -> Floats:
    """Return log(1 − exp(−v)) from log v, also where v underflows."""
    return np.where(log_value < -36, log_value, np.log(-np.expm1(-np.exp(log_value))))


def log_hazard_from_tails(log_cdf: Floats, log_survival: Floats) -> Floats:
    """Return log H, taken from whichever tail holds it accurately."""
    from_cdf = np.where(log_cdf < -36, log_cdf, np.log(-np.log1p(-np.exp(log_cdf))))
    return np.where(log_cdf < -0.7, from_cdf, np.log(-log_survival))
