"""Compares a batch's failure rate with that of the other units."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from lifecore.adaptive.by_group import cells_by_group, regress_about_zero
from lifecore.arrays import Flags, Floats
from lifecore.fleet.exposure import Exposure
from lifecore.recall.inspections import has_inspections, spread_over_inspections
from lifecore.recall.repeats import RepeatClaims

_LOG_RATIO_PRIOR_SD = 3.0
_DRAWS = 10_000


@dataclass(frozen=True)
class Comparison:
    """A batch's failures are set against the other units', at equal ages and in equal months.

    Attributes
    ----------
    failures : int
    expected_if_typical : float
        The failures that the batch would have had at the other units' rates.
    ratio : float
        `failures` over `expected_if_typical`. `interval(level)` gives its confidence interval.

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
    """This is the standard error of the logarithm of `expected_if_typical`."""
    _dispersion: float = field(default=1.0, repr=False)
    """The variance of `failures` is so many times a Poisson count's, as repaired units differ."""

    @property
    def ratio(self) -> float:
        return self.failures / self.expected_if_typical

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """Return the ratio's exact Poisson limits, widened for the error of the expected count."""
        tail = (1 - level) / 2
        log_margin = special.ndtri(1 - tail) * self._log_error
        count = self.failures / self._dispersion
        centre = count or 0.5
        lower = special.gammaincinv(count, tail) if count else 0.0
        upper = special.gammaincinv(count + 1, 1 - tail)
        low = np.exp(-np.hypot(np.log(centre / lower), log_margin)) if lower else 0.0
        high = np.exp(np.hypot(np.log(upper / centre), log_margin))
        scale = self._dispersion * centre / self.expected_if_typical
        return float(scale * low), float(scale * high)

    @property
    def shrunk_ratio(self) -> float:
        """Return the ratio to forecast with. Half a failure is added to both of its counts."""
        return (self.failures + 0.5) / (self.expected_if_typical + 0.5)

    def draws(self, rng: np.random.Generator) -> Floats:
        """Draw the ratio from its gamma posterior, allowing for the error of the expected count."""
        counts = rng.gamma((self.failures + 0.5) / self._dispersion, self._dispersion, _DRAWS)
        typical = self.expected_if_typical * rng.lognormal(0, self._log_error, _DRAWS)
        return counts / (typical + 0.5)


def over_covers(comparisons: Iterable[Comparison | None]) -> Comparison | None:
    """Add up a batch's comparisons under the covers that have one. Their errors are independent."""
    each = [one for one in comparisons if one]
    if len(each) < 2:
        return each[0] if each else None
    typical = np.array([one.expected_if_typical for one in each])
    error = np.linalg.norm(typical * [one._log_error for one in each]) / typical.sum()
    counts = [one.failures or one.expected_if_typical for one in each]
    dispersion = np.average([one._dispersion for one in each], weights=counts)
    failures = sum(one.failures for one in each)
    return Comparison(failures, float(typical.sum()), float(error), float(dispersion))


def compare_batch(exposure: Exposure, members: Flags) -> Comparison | None:
    """Compare the `members` with the other cohorts, or return None if the data do not allow it.

    The batch is one term of a Poisson regression, with a free rate for each month and an age curve.
    """
    fleet = exposure.fleet
    failures = int(fleet.failures.count[members[fleet.failures.cohort]].sum())
    if has_inspections(fleet):
        exposure = Exposure.of(spread_over_inspections(fleet))
    others_observed = np.any(fleet.cohorts.observed_to[~members] > 0)
    if fleet.totals_only or not (fleet.failure_count and others_observed):
        return None
    cells, group, terms, prior_sds = cells_by_group(exposure, members.astype(np.int64))
    inside = group == 1
    prior_sds = np.append(prior_sds, _LOG_RATIO_PRIOR_SD)
    fit = regress_about_zero(cells, np.column_stack([terms, inside]), prior_sds)
    fitted = fit.expected[inside].sum()
    if fitted < 1e-9:
        return None
    variance = fit.covariance[-1, -1] - 1 / (fitted + _LOG_RATIO_PRIOR_SD**-2)
    typical = fitted / np.exp(fit.coefficients[-1])
    of_rest = of_batch = 0.0
    if fleet.repaired:
        repeats = RepeatClaims.of(fleet, fleet.failures, members.astype(np.int64))
        of_rest, of_batch = repeats.frailty_variances(range(1, 2))
    log_error = float(np.sqrt(max(variance, 0.0) + of_rest))
    return Comparison(
        failures, float(typical), log_error, 1 + float(of_batch * (failures or typical))
    )
