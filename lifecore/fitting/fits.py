"""Fits life families by maximum likelihood. Each fit has a status that says if it can be used."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lifecore.arrays import Floats, Ints, as_tuple
from lifecore.errors import WithheldError
from lifecore.fitting.curves import Curves
from lifecore.fitting.differences import rounding_in_information, uphill
from lifecore.fitting.families import FAMILIES, family_named
from lifecore.fitting.families.base import Family
from lifecore.fitting.life_table import LifeTable
from lifecore.fitting.likelihood import Likelihood
from lifecore.fitting.solver import Derivatives, maximize
from lifecore.fleet.fleet import Fleet

Status = Literal["ok", "too few failures", "no finite estimate", "not supported"]

# A direction in which the information is below this is flat: the maximum lies at infinity.
_FLAT_INFORMATION = 1e-3
# The fit to the coarse table ends well within this much log-likelihood of the maximum.
_COARSE_MARGIN = 2.0
_COARSE_TOLERANCE, _TOLERANCE_PER_SHORTFALL = 0.02, 0.05


@dataclass(frozen=True)
class Fit:
    """A fit is one family's estimate. Unless `ok`, it has a reason and no parameters.

    Attributes
    ----------
    family : str
    status : {"ok", "too few failures", "no finite estimate", "not supported"}
    ok : bool
    reason : str or None
    parameters, standard_errors : dict of float
        By the parameter's name, in the data's unit of age.
    log_likelihood, aic : float

    Examples
    --------
    >>> fitted = lifecore.fit(lifecore.LifeTable.from_lifetimes([10, 30]), "exponential")
    >>> fitted.share_failed([20]).round(3)  # 1 − 1/e at the mean life
    array([0.632])
    """

    family: str
    status: Status
    reason: str | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    log_likelihood: float = float("nan")
    _curve: Curves | None = field(default=None, repr=False, compare=False)

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    @property
    def aic(self) -> float:
        return 2 * FAMILIES[self.family].size - 2 * self.log_likelihood

    @property
    def curve(self) -> Curves:
        if self._curve is None:
            raise WithheldError(self.reason)
        return self._curve

    def share_failed(self, ages: ArrayLike) -> Floats:
        """Return the fitted share of units that fail by each age."""
        return -np.expm1(-self.curve.cumulative_hazard(np.asarray(ages, dtype=float)))


def fit(data: Fleet | LifeTable, family: str = "weibull") -> Fit:
    """Fit one family by maximum likelihood.

    Parameters
    ----------
    data : Fleet or LifeTable
        A fleet gives only the claims of its own cover. Fit each of its `other_covers` by itself.
    family : str
        One of "weibull", "lognormal", "loglogistic", "frechet", "exponential", "gamma",
        "inverse-gaussian", "limited-failure", "two-weibull" and "dead-on-arrival".

    Returns
    -------
    Fit

    Examples
    --------
    >>> table = lifecore.LifeTable.from_lifetimes([10, 20, 60])
    >>> round(lifecore.fit(table, "exponential").parameters["scale"], 3)
    30.0
    """
    return fit_families(data, (family,))[0]


@np.errstate(all="ignore")
def fit_families(data: Fleet | LifeTable, families: str | Iterable[str] = ()) -> tuple[Fit, ...]:
    """Fit the named families, or all. The best by AIC comes first, and those that failed last.

    When all are tried, a family of more than two parameters must also beat the simpler ones by
    BIC. By AIC alone it would win by chance on many plain fleets, and then extrapolate badly.

    Parameters
    ----------
    data : Fleet or LifeTable
        A fleet gives only the claims of its own cover. Fit each of its `other_covers` by itself.
    families : str or list of str
        Named as in `fit`. Default: all.

    Returns
    -------
    tuple of Fit

    Examples
    --------
    >>> [fit.family for fit in lifecore.fit_families(fleet, ["exponential", "weibull"])]
    ['weibull', 'exponential']
    """
    families = as_tuple(families)
    table = LifeTable.from_fleet(data) if isinstance(data, Fleet) else data
    chosen = [family_named(name) for name in dict.fromkeys(families or FAMILIES)]
    fits: list[Fit] = []
    fitter = cache(partial(_Fitter, table))
    for family in sorted(chosen, key=lambda family: family.size > 2):
        to_beat = -np.inf if families or family.size <= 2 else _bic_threshold(fits, family, table)
        fits.append(_refusal(family, table) or fitter().fit(family, to_beat))
    return tuple(sorted(fits, key=lambda fit: round(fit.aic, 6) if fit.ok else np.inf))


def _bic_threshold(fits: list[Fit], family: Family, table: LifeTable) -> float:
    """Return the log-likelihood at which a family's BIC equals the best of the simpler ones."""
    per_parameter = np.log(max(table.failure_count, 1)) / 2
    simpler = [(fit.log_likelihood, len(fit.parameters)) for fit in fits if fit.ok]
    ties = (value + per_parameter * (family.size - size) for value, size in simpler if size <= 2)
    return max(ties, default=-np.inf)


def _refusal(family: Family, table: LifeTable) -> Fit | None:
    """Return a failed fit if the data alone rule out an estimate, and otherwise None."""
    failures = table.failure_count
    needed = family.size if family.size <= 2 else 3 * family.size
    if failures == 0:
        return Fit(family.name, "too few failures", "There are no failures yet.")
    if failures < needed:
        reason = f"The {family.name} family needs {needed} failures, and there are {failures:g}."
        return Fit(family.name, "too few failures", reason)
    known_alive = max(table.lower.max(), table.ages[table.flow > 0].max(initial=0.0))
    if known_alive == 0 or (family.size > 1 and known_alive <= table.upper.min()):
        reason = (
            "No finite estimate exists: all failures may have come at one age, "
            "and no unit is known to have outlived it."
        )
        return Fit(family.name, "no finite estimate", reason)
    return None


class _Fitter:
    """A fitter fits families to one table with failures, and keeps what those fits share."""

    def __init__(self, table: LifeTable) -> None:
        self.table = table
        self.full = Likelihood(FAMILIES["weibull"], table, table.centre)
        self.coarse = Likelihood(FAMILIES["weibull"], table.coarse(), table.centre)
        self.line, self.best_value = self._weibull_line(), -np.inf

    def _weibull_line(self) -> tuple[float, float]:
        """Return the intercept and slope of log H for the best Weibull of a range of shapes."""
        table = self.table
        x = np.log(table.lower / 2 + table.upper / 2) - table.centre
        spread = np.sqrt(np.average(x * x, weights=table.failures))
        slopes = np.append(np.geomspace(0.1, 20, 12), 1 / max(spread, 1e-12))
        intercepts = np.log(table.failure_count) - table.time_on_test(slopes)
        values = self.full.value(np.array([intercepts, np.log(slopes)]), np.zeros(1, np.int64))
        best = np.argmax(np.nan_to_num(values, nan=-np.inf))
        return float(intercepts[best]), float(slopes[best])

    def fit(self, family: Family, to_beat: float) -> Fit:
        """Climb from each start on the coarse table, and then from the best on the full one."""
        table, likelihood, coarse = self.table, self.full.of(family), self.coarse.of(family)
        reason = "The data do not support its extra parameters: a simpler family has a lower BIC."
        unsupported = Fit(family.name, "not supported", reason)
        starts = family.starts(*self.line, np.log(table.oldest_age) - table.centre)
        # The more a family must gain to count, the sooner a climb that gains little is given up.
        shortfall = to_beat - self.best_value if to_beat > -np.inf else 0.0
        tolerance = max(_COARSE_TOLERANCE, shortfall * _TOLERANCE_PER_SHORTFALL)
        climbed = maximize(coarse.evaluate, starts, starts.shape[1], tolerance, 25).theta
        starts = np.hstack([starts, climbed])
        values = np.nan_to_num(likelihood.value(starts, np.zeros(1, np.int64)), nan=-np.inf)
        if values.max() < to_beat - _COARSE_MARGIN:
            return unsupported
        theta, value, information = _refine(likelihood, starts[:, [np.argmax(values)]])
        self.best_value = max(self.best_value, value)
        estimates = np.ravel(family.parameters(theta, table.centre))
        if information is None or not np.isfinite(estimates).all():
            reason = (
                f"No finite estimate exists: the {family.name} likelihood keeps rising, or is "
                "flat, toward the edge of its parameters."
            )
            return Fit(family.name, "no finite estimate", reason)
        if value <= to_beat:
            return unsupported
        errors = _standard_errors(family, table.centre, theta, information)
        return Fit(
            family=family.name,
            status="ok",
            parameters=dict(zip(family.parameter_names, estimates.tolist(), strict=True)),
            standard_errors=dict(zip(family.parameter_names, errors.tolist(), strict=True)),
            log_likelihood=value,
            _curve=Curves(family, table.centre, theta),
        )


def _refine(likelihood: Likelihood, start: Floats) -> tuple[Floats, float, Floats | None]:
    """Return theta at the maximum, its log-likelihood, and its information unless it is flat."""
    latest: list[Floats] = []

    def evaluate(theta: Floats, problems: Ints) -> Derivatives:
        latest[:] = likelihood.derivatives(theta, problems)
        return uphill(*latest)

    def information_if_curved() -> Floats | None:
        value, information = latest[0][0], latest[2][:, :, 0]
        flat = max(_FLAT_INFORMATION, rounding_in_information(value))
        curved = np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > flat
        return information if curved else None

    # A climb toward a maximum at infinity soon gains next to nothing, and is given up.
    top = maximize(evaluate, start, 1, 1e-4, 60)
    if top.converged[0] and information_if_curved() is None:
        return top.theta, float(top.value[0]), None
    top = maximize(evaluate, top.theta, 1, 1e-11, 5)
    return top.theta, float(top.value[0]), information_if_curved() if top.converged[0] else None


def _standard_errors(family: Family, centre: float, theta: Floats, information: Floats) -> Floats:
    """Return the standard errors of the named parameters, by the delta method."""
    shift = 1e-6 * np.eye(family.size)
    above, below = (np.array(family.parameters(theta + s, centre)) for s in (shift, -shift))
    factors = (above - below) / 2e-6 @ np.linalg.cholesky(np.linalg.inv(information))
    return np.asarray(np.hypot.reduce(factors, axis=1, initial=0.0))
