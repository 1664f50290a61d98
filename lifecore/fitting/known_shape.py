"""Estimates the Weibull scale from few or no failures, given the shape. This is Weibayes."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from lifecore.arrays import Floats
from lifecore.errors import InputError, WithheldError
from lifecore.fitting.curves import Curves
from lifecore.fitting.families import FAMILIES
from lifecore.fitting.life_table import LifeTable
from lifecore.fitting.likelihood import Likelihood
from lifecore.fitting.solver import Derivatives, maximize
from lifecore.fleet.fleet import Fleet


@dataclass(frozen=True)
class Weibayes:
    """This is a Weibull of known shape, whose scale is estimated from the time on test.

    With r failures and T = Σ age^shape, 2T/scale^shape is bounded by χ² on 2r and 2r + 2.

    Attributes
    ----------
    shape, failures : float
    scale : float
        The maximum-likelihood scale. Infinite with no failures; see `scale_lower_bound`.

    Examples
    --------
    >>> round(lifecore.weibayes(lifecore.LifeTable.from_lifetimes([3, 4]), shape=2).scale ** 2, 3)
    12.5
    """

    shape: float
    failures: float
    _centre: float = field(repr=False)
    _log_exposure: float = field(repr=False)

    @property
    def estimate(self) -> Curves:
        """Return the maximum-likelihood curve, or with no failures that of half a failure."""
        return self._curves(np.array([max(self.failures, 0.5)]))

    @property
    def scale(self) -> float:
        return self._scale(self.failures)

    def scale_lower_bound(self, confidence: float = 0.95) -> float:
        """Return the one-sided lower confidence bound of the scale."""
        if not 0 < confidence < 1:
            raise InputError(f"A confidence must lie between 0 and 1, like 0.95: got {confidence}.")
        return self._scale(special.gammaincinv(self.failures + 1, confidence))

    def draws(self, size: int, rng: np.random.Generator) -> Curves:
        """Draw curves whose quantiles are the classical bounds, each side from its own χ²."""
        shares = (rng.permutation(size) + 0.5) / size
        failures = special.gammaincinv(np.maximum(self.failures + (shares > 0.5), 1e-300), shares)
        return self._curves(np.maximum(failures, 1e-100))

    @np.errstate(all="ignore")
    def _scale(self, failures: float) -> float:
        return float(np.exp(self._centre + (self._log_exposure - np.log(failures)) / self.shape))

    def _curves(self, failures: Floats) -> Curves:
        intercept = np.log(failures) - self._log_exposure
        theta = np.array([intercept, np.full(intercept.size, np.log(self.shape))])
        return Curves(FAMILIES["weibull"], self._centre, theta)


@np.errstate(all="ignore")
def weibayes(data: Fleet | LifeTable, shape: float) -> Weibayes:
    """Bound the scale of a Weibull whose shape is known.

    Parameters
    ----------
    data : Fleet or LifeTable
        A fleet gives only the claims of its own cover. Fit each of its `other_covers` by itself.
        It needs no failure.
    shape : float

    Returns
    -------
    Weibayes

    Examples
    --------
    >>> survived = lifecore.LifeTable.from_rows([1000], [np.nan], count=3)
    >>> round(lifecore.weibayes(survived, shape=2).scale_lower_bound(0.95))
    1001
    """
    if not 0 < shape < np.inf:
        raise InputError(f"A Weibull shape must be a number above 0: got {shape}.")
    table = LifeTable.from_fleet(data) if isinstance(data, Fleet) else data
    if table.oldest_age == 0:
        raise WithheldError("No unit has been in service yet.")
    failures = table.failure_count
    log_exposure = float(table.time_on_test(np.array([shape]))[0])
    if failures:
        # Where failures are known only to an interval, the exposure is the one at the maximum.
        likelihood = Likelihood(FAMILIES["weibull"], table, table.centre)

        def evaluate(intercept: Floats, problems: np.ndarray) -> Derivatives:
            theta = np.vstack([intercept, [[np.log(shape)]]])
            value, gradient, information = likelihood.derivatives(theta, problems)
            return value, gradient[:1], np.abs(information[:1, :1])

        top = maximize(evaluate, np.array([[np.log(failures) - log_exposure]]), 1, 1e-11, 20)
        if top.converged[0]:
            log_exposure = float(np.log(failures) - top.theta[0, 0])
    return Weibayes(shape, failures, table.centre, log_exposure)
