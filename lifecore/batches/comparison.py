"""A batch's failure rate against the rest, at equal ages and in equal months."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lifecore.age_curve import AgeBasis, AgeCurve, Cells, fit_age_curve
from lifecore.arrays import Flags, Floats, Ints
from lifecore.fleet import Fleet
from lifecore.triangle import Triangle, build_months

# Loose on purpose: an age curve that cannot bend would blame its misfit on a batch.
_SLOPE_SPREAD, _BEND_SPREAD = 2.0, 1.5
_LOG_RATIO_SPREAD = 3.0
_AGE_BINS = 40
_DRAWS = 10_000


@dataclass(frozen=True)
class Comparison:
    failures: int
    expected_if_typical: float
    _log_error: float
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


def compare_batch(fleet: Fleet, members: Flags) -> Comparison | None:
    """Poisson regression on the batch, with a free level for each month and a free age curve.

    None if the other units give no yardstick.
    """
    own = members[fleet.failures.cohort]
    failures = int(fleet.failures.count[own].sum())
    if fleet.failure_count == 0 or not np.any(fleet.cohorts.observed_to[~members] > 0):
        return None
    cells, group, spreads = cells_by_group(fleet, members.astype(np.int64))
    inside = group == 1
    cells = replace(cells, terms=np.column_stack([cells.terms, inside]))
    curve = fit_plain(cells, np.append(spreads, _LOG_RATIO_SPREAD))
    fitted = curve.expected[inside].sum()
    if fitted < 1e-9:
        return None
    variance = curve.covariance[-1, -1] - 1 / (fitted + _LOG_RATIO_SPREAD**-2)
    typical = fitted / np.exp(curve.coefficients[-1])
    return Comparison(failures, float(typical), float(np.sqrt(max(variance, 0.0))))


def cells_by_group(fleet: Fleet, group_of_cohort: Ints) -> tuple[Cells, Ints, Floats]:
    """The fleet's cells with the groups kept apart, each cell's group, and the terms' spreads.

    On the age clock the periods are spans of age, and so stand in for the age curve.
    """
    if fleet.calendar is None:
        triangle = Triangle.by_age(fleet, group_of_cohort, _AGE_BINS)
        cells = Cells.of(triangle, np.empty((*triangle.exposure.shape, 0)))
        return cells, cells.batch, np.empty(0)
    months, month = build_months(fleet)
    keys, batch = np.unique(group_of_cohort * months.size + month, return_inverse=True)
    triangle, basis = Triangle.by_month(fleet, batch), AgeBasis.up_to(fleet.oldest_age)
    cells = Cells.of(triangle, basis(triangle.age))
    return cells, keys[cells.batch] // months.size, basis.spreads(_SLOPE_SPREAD, _BEND_SPREAD)


def fit_plain(cells: Cells, spreads: Floats) -> AgeCurve:
    return fit_age_curve(cells, np.zeros(spreads.size), spreads)
