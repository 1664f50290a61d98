"""Maximum-likelihood fits, each with a status that says whether it can be used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from lifecore.arrays import Floats
from lifecore.curves import Curves
from lifecore.errors import WithheldError
from lifecore.families import FAMILIES, family_named
from lifecore.families.base import Family
from lifecore.fleet import Fleet
from lifecore.life_table import LifeTable
from lifecore.likelihood import Likelihood
from lifecore.solver import maximize

Status = Literal["ok", "too few failures", "no finite estimate", "not supported"]

# A direction in which the information is below this is flat: the maximum lies at infinity.
_FLAT = 1e-3


@dataclass(frozen=True)
class Fit:
    """A family's fit. Unless `ok`, it has a reason and no parameters."""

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

    def share_failed(self, ages: Sequence[float] | Floats) -> Floats:
        """The fitted distribution function."""
        return -np.expm1(-self.curve.cumulative_hazard(np.asarray(ages, dtype=float)))


def fit(data: Fleet | LifeTable, family: str = "weibull") -> Fit:
    """Fit one family by maximum likelihood."""
    return fit_families(data, (family,))[0]


@np.errstate(all="ignore")
def fit_families(data: Fleet | LifeTable, families: Sequence[str] = ()) -> tuple[Fit, ...]:
    """Fit the named families, or all. The best by AIC comes first, and those that failed last.

    When all are tried, a family of more than two parameters must also beat the simpler ones by
    BIC. By AIC alone it would win by chance on many plain fleets, and then extrapolate badly.
    """
    table = LifeTable.from_fleet(data) if isinstance(data, Fleet) else data
    chosen = [family_named(name) for name in dict.fromkeys(families or FAMILIES)]
    line = _rough_line(table) if table.failure_count else (0.0, 1.0)
    fits = [_refusal(family, table) or _fit(family, table, *line) for family in chosen]
    if not families:
        fits = _without_unsupported(fits, table.failure_count)
    return tuple(sorted(fits, key=lambda one: round(one.aic, 6) if one.ok else np.inf))


def _refusal(family: Family, table: LifeTable) -> Fit | None:
    """What the data alone rule out."""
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


def _rough_line(table: LifeTable) -> tuple[float, float]:
    """Level and slope of the best Weibull among a range of shapes."""
    x = np.log(table.lower / 2 + table.upper / 2) - table.centre
    spread = np.sqrt(np.average(x * x, weights=table.failures))
    slopes = np.append(np.geomspace(0.1, 20, 12), 1 / max(spread, 1e-12))
    levels = np.log(table.failure_count) - table.time_on_test(slopes)
    trials = np.array([levels, np.log(slopes)])
    values = Likelihood(FAMILIES["weibull"], table).value(trials, np.zeros(slopes.size, np.int64))
    best = np.argmax(np.nan_to_num(values, nan=-np.inf))
    return float(levels[best]), float(slopes[best])


def _fit(family: Family, table: LifeTable, level: float, slope: float) -> Fit:
    likelihood = Likelihood(family, table)
    starts = family.starts(level, slope, np.log(table.oldest_age) - table.centre)
    if family.size <= 2:
        values = likelihood.value(starts, np.zeros(starts.shape[1], np.int64))
        starts = starts[:, [np.argmax(np.nan_to_num(values, nan=-np.inf))]]
    # A climb toward a maximum at infinity soon gains next to nothing, and is not followed further.
    rough = maximize(likelihood.evaluate, starts, starts.shape[1], 1e-4, 60)
    start = rough.theta[:, [np.argmax(np.where(rough.converged, rough.value, -np.inf))]]
    found = maximize(likelihood.evaluate, start, 1, 1e-11, 5)
    value, _, information = likelihood.derivatives(found.theta, np.zeros(1, np.int64))
    estimates = np.ravel(family.parameters(found.theta, table.centre))
    if not (
        found.converged[0]
        and np.isfinite([*information.ravel(), *estimates]).all()
        and np.linalg.eigvalsh(information[:, :, 0])[0] > _FLAT
    ):
        reason = (
            f"No finite estimate exists: the {family.name} likelihood keeps rising, or is flat, "
            "toward the edge of its parameters."
        )
        return Fit(family.name, "no finite estimate", reason)
    errors = _standard_errors(family, table.centre, found.theta, information[:, :, 0])
    return Fit(
        family.name,
        "ok",
        None,
        dict(zip(family.parameter_names, estimates.tolist(), strict=True)),
        dict(zip(family.parameter_names, errors.tolist(), strict=True)),
        float(value[0]),
        Curves(family, table.centre, found.theta),
    )


def _standard_errors(family: Family, centre: float, theta: Floats, information: Floats) -> Floats:
    """The delta method, from the observed information."""
    shift = 1e-6 * np.eye(family.size)
    above, below = (np.array(family.parameters(theta + s, centre)) for s in (shift, -shift))
    factors = (above - below) / 2e-6 @ np.linalg.cholesky(np.linalg.inv(information))
    result: Floats = np.hypot.reduce(factors, axis=1, initial=0.0)
    return result


def _without_unsupported(fits: list[Fit], failures: float) -> list[Fit]:
    def size(one: Fit) -> int:
        return FAMILIES[one.family].size

    def bic(one: Fit) -> float:
        return float(size(one) * np.log(failures) - 2 * one.log_likelihood)

    simple = min((bic(one) for one in fits if one.ok and size(one) <= 2), default=np.inf)
    reason = "The data do not support its extra parameters: a simpler family has a lower BIC."
    return [
        replace(Fit(one.family, "not supported", reason), log_likelihood=one.log_likelihood)
        if one.ok and size(one) > 2 and bic(one) >= simple
        else one
        for one in fits
    ]
