"""A life table holds all that a fit needs of a fleet: counts of units at distinct ages."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from lifecore.arrays import Floats, sum_equal_rows
from lifecore.errors import InputError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Failures

_COARSE_ROWS = 48


@dataclass(frozen=True)
class LifeTable:
    """A life table counts failures by interval of age, and the other units by age of exit.

    Build one with `from_rows` or `from_lifetimes`, to fit censored data that have no cohorts.

    Attributes
    ----------
    lower, upper, failures : ndarray
        The failures in (lower, upper]. Their age is exact where the two are equal.
    ages, flow : ndarray
        The units that leave observation unfailed at each age, less those that come under
        observation there. Units observed from new need no entry.
    failure_count, oldest_age : float

    Examples
    --------
    >>> table = lifecore.LifeTable.from_rows([5, 0, 12], [5, 3, np.nan], count=[1, 2, 97])
    >>> table.failure_count, table.oldest_age
    (3.0, 12.0)
    """

    lower: Floats
    upper: Floats
    failures: Floats
    ages: Floats
    flow: Floats

    @classmethod
    def _pooled(
        cls, lower: Floats, upper: Floats, failures: Floats, ages: Floats, flow: Floats
    ) -> Self:
        (lower, upper), failures = sum_equal_rows((lower, upper), failures)
        (ages,), flow = sum_equal_rows((ages[ages > 0],), flow[ages > 0])
        return cls(lower, upper, failures, ages, flow)

    @classmethod
    def from_fleet(cls, fleet: Fleet) -> Self:
        return cls.from_exposure(Exposure.of(fleet), fleet.failures)

    @classmethod
    def from_exposure(cls, exposure: Exposure, failures: Failures) -> Self:
        """Build the table of the exposure on record, in which only `failures` count as such."""
        (start, end, units), count = exposure.by_age(), failures.count.astype(float)
        # A failed unit does not leave unfailed. A repaired one comes back under observation.
        until = failures.upper if exposure.fleet.repaired else failures.age
        ages = np.concatenate([end, start, until])
        flow = np.concatenate([units, -units, -count])
        return cls._pooled(failures.lower, failures.upper, count, ages, flow)

    @classmethod
    def from_rows(
        cls, lower: ArrayLike, upper: ArrayLike, count: ArrayLike = 1, truncated_at: ArrayLike = 0
    ) -> Self:
        """Build a table of units that failed in (lower, upper].

        If `upper` is NaN they still run at `lower`. They came under observation at `truncated_at`.
        """
        try:
            low, high, units, entry = np.broadcast_arrays(
                *(np.atleast_1d(np.asarray(v, float)) for v in (lower, upper, count, truncated_at))
            )
        except ValueError as error:
            raise InputError(f"The columns must be numbers of equal length: {error}") from None
        failed = np.isfinite(high)
        valid = np.isfinite(low + units) & (entry >= 0) & (low >= entry) & (units >= 0)
        valid &= ~(high < low) & ~(high <= 0)
        if not valid.all():
            raise InputError(
                f"Row {np.argmin(valid) + 1}: ages must satisfy 0 ≤ truncated_at ≤ lower ≤ upper, "
                "a failure must have an age above 0, and a count must not be negative."
            )
        ages, flow = np.append(low[~failed], entry), np.append(units[~failed], -units)
        return cls._pooled(low[failed], high[failed], units[failed], ages, flow)

    @classmethod
    def from_lifetimes(cls, lifetimes: ArrayLike) -> Self:
        """Build the table of a complete sample, in which every unit has failed."""
        return cls.from_rows(lifetimes, lifetimes)

    @property
    def failure_count(self) -> float:
        return float(self.failures.sum())

    @property
    def oldest_age(self) -> float:
        return float(max(self.upper.max(initial=0.0), self.ages.max(initial=0.0)))

    @cached_property
    def centre(self) -> float:
        """Return a typical log-age of failure. Families work with log-ages less this."""
        if self.failures.size == 0:
            return float(np.log(self.oldest_age))
        middle = self.lower / 2 + self.upper / 2
        return float(np.average(np.log(middle), weights=self.failures))

    def coarse(self) -> Self:
        """Merge neighbouring rows at their mean ages, for a quick search for starting values."""

        def merged(weights: Floats, *ages: Floats) -> list[Floats]:
            if weights.size <= _COARSE_ROWS:
                return [*ages, weights]
            shares = np.linspace(0, 1, _COARSE_ROWS, endpoint=False) ** 2
            starts = np.unique((shares * weights.size).astype(int))
            totals = np.add.reduceat(weights, starts)
            return [*(np.add.reduceat(weights * age, starts) / totals for age in ages), totals]

        leaving = merged(self.flow[self.flow > 0], self.ages[self.flow > 0])
        entering = merged(self.flow[self.flow < 0], self.ages[self.flow < 0])
        lower, upper, failures = merged(self.failures, self.lower, self.upper)
        ages, flow = (np.append(*pair) for pair in zip(leaving, entering, strict=True))
        return type(self)(lower, upper, failures, ages, flow)

    def time_on_test(self, shapes: Floats) -> Floats:
        """Return the log of Σ (age/exp(centre))^shape over all units, for each Weibull shape."""
        ages = np.append(self.ages, self.lower / 2 + self.upper / 2)
        powers = (np.log(ages) - self.centre)[:, None] * shapes
        top = powers.max(axis=0)
        total = np.append(self.flow, self.failures) @ np.exp(powers - top)
        return np.asarray(top + np.log(np.maximum(total, 1e-300)))
