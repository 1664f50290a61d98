"""A batch's failure rate against the rest, at equal ages and in equal months."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from lifecore.adaptive.by_group import cells_by_group, regress_about_zero
from lifecore.arrays import Flags, Floats
from lifecore.fleet.exposure import Exposure
from lifecore.recall.inspections import has_inspections, spread_over_inspections

_LOG_RATIO_SPREAD = 3.0
_DRAWS = 10_000


@dataclass(frozen=True)
class Comparison:
    """A batch's failures against those of the other units, at equal ages and in equal months.

    Attributes
    ----------
    failures : int
    expected_if_typical : float
        Its failures, had it failed like the others.
    ratio : float
        The one over the other. `interval(level)` gives its confidence interval.

    Examples
    --------
    >>> [alert] = lifecore.scan_batches(fleet)
    >>> lower, upper = alert.comparison.interval(0.9)
    >>> 1 < lower < alert.comparison.ratio < upper
    True
    """

    failures: int
    expected_if_typical: float
    _log_error: float = field(repr=False)
    """The error of `expected_if_typical`, as the standard deviation of its logarithm."""

    @property
    def ratio(self) -> float:
        return self.failures / self.expected_if_typical

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The exact Poisson limits, widened on the log scale for the error of the yardstick."""
        tail = (1 - level) / 2
        yardstick = special.ndtri(1 - tail) * self._log_error
        centre = self.failures or 0.5
        lower = special.gammaincinv(self.failures, tail) if self.failures else 0.0
        upper = special.gammaincinv(self.failures + 1, 1 - tail)
        low = np.exp(-np.hypot(np.log(centre / lower), yardstick)) if lower else 0.0
        high = np.exp(np.hypot(np.log(upper / centre), yardstick))
        scale = centre / self.expected_if_typical
        return float(scale * low), float(scale * high)

    @property
    def shrunk_ratio(self) -> float:
        """The ratio to forecast with: half a typical failure is added, so no evidence means 1."""
        return (self.failures + 0.5) / (self.expected_if_typical + 0.5)

    def draws(self, rng: np.random.Generator) -> Floats:
        """Draws round `shrunk_ratio`, from its gamma posterior and the uncertain yardstick."""
        counts = rng.gamma(self.failures + 0.5, size=_DRAWS)
        typical = self.expected_if_typical * rng.lognormal(0, self._log_error, _DRAWS)
        return counts / (typical + 0.5)


def compare_batch(exposure: Exposure, members: Flags) -> Comparison | None:
    """Poisson regression on the batch, with a free rate for each month and a free age curve.

    None if the other units give no yardstick.
    """
    fleet = exposure.fleet
    own = members[fleet.failures.cohort]
    failures = int(fleet.failures.count[own].sum())
    if has_inspections(fleet):
        exposure = Exposure.of(spread_over_inspections(fleet))
    others = np.any(fleet.cohorts.observed_to[~members] > 0)
    if fleet.totals_only or not (fleet.failure_count and others):
        return None
    cells, group, terms, spreads = cells_by_group(exposure, members.astype(np.int64))
    inside = group == 1
    terms, spreads = np.column_stack([terms, inside]), np.append(spreads, _LOG_RATIO_SPREAD)
    curve = regress_about_zero(cells, terms, spreads)
    fitted = curve.expected[inside].sum()
    if fitted < 1e-9:
        return None
    variance = curve.covariance[-1, -1] - 1 / (fitted + _LOG_RATIO_SPREAD**-2)
    typical = fitted / np.exp(curve.coefficients[-1])
    return Comparison(failures, float(typical), float(np.sqrt(max(variance, 0.0))))
