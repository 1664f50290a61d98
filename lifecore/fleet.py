"""A product's cohorts, failures and removals, all as ages."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lifecore.arrays import Days, Flags, Floats, Ints, total_by
from lifecore.calendar import Calendar
from lifecore.delay import ReportDelay

Labels = NDArray[Any]


@dataclass(frozen=True)
class _Rows:
    def take(self, rows: Flags) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))


@dataclass(frozen=True)
class Cohorts(_Rows):
    name: Labels
    units: Ints
    age: Floats
    """Age now. Negative for units that have yet to enter service."""
    observed_from: Floats
    """Age from which a failure would be on record."""
    observed_to: Floats
    """Age up to which a failure would be on record: now, or the end of cover or of records."""
    cover: Floats
    """Age at which the warranty ends. Infinite without one."""
    planned: Flags
    in_service: Days
    """The recorded date. NaT on the age clock."""


@dataclass(frozen=True)
class Failures(_Rows):
    """Failures at ages in (lower, upper], or at exactly that age where the two are equal."""

    cohort: Ints
    lower: Floats
    upper: Floats
    count: Ints
    mode: Labels
    cost: Floats


@dataclass(frozen=True)
class Removals(_Rows):
    cohort: Ints
    age: Floats
    count: Ints


@dataclass(frozen=True)
class Fleet:
    """One product as known on one day. Build it with `make_fleet`; one that exists is valid.

    On the date clock ages are months. On the age clock there is no calendar.
    """

    product: str
    cohorts: Cohorts
    failures: Failures
    removals: Removals
    calendar: Calendar | None = None
    attributes: Mapping[str, Labels] = field(default_factory=dict)
    delay: ReportDelay = field(default_factory=ReportDelay.none)
    repaired: bool = False
    """True if a unit stays at risk after a failure, as old as it was."""
    notes: tuple[str, ...] = ()

    @property
    def failure_count(self) -> int:
        return int(self.failures.count.sum())

    @property
    def oldest_age(self) -> float:
        """The oldest age at which any unit was observed."""
        ages = (
            self.cohorts.observed_to[self.survivors > 0],
            self.failures.upper,
            self.removals.age,
        )
        return float(np.concatenate(ages).max(initial=0.0))

    @property
    def survivors(self) -> Floats:
        """For each cohort, the units that have neither failed for good nor been removed."""
        size = self.cohorts.units.size
        gone = total_by(self.removals.cohort, self.removals.count, size)
        if not self.repaired:
            gone += total_by(self.failures.cohort, self.failures.count, size)
        return np.maximum(self.cohorts.units - gone, 0.0)

    @property
    def at_risk(self) -> Floats:
        """For each cohort, the survivors that are sold and still under cover."""
        return self.survivors * (~self.cohorts.planned & (self.cohorts.age < self.cohorts.cover))

    @property
    def failure_times(self) -> Floats:
        """When each failure happened, as a time from now: the middle of its interval."""
        failures = self.failures
        return (failures.lower + failures.upper) / 2 - self.cohorts.age[failures.cohort]

    def select(self, chosen: Flags) -> Self:
        """The fleet of the chosen cohorts."""
        number = np.cumsum(chosen) - 1
        failures = self.failures.take(chosen[self.failures.cohort])
        removals = self.removals.take(chosen[self.removals.cohort])
        return replace(
            self,
            cohorts=self.cohorts.take(chosen),
            failures=replace(failures, cohort=number[failures.cohort]),
            removals=replace(removals, cohort=number[removals.cohort]),
            attributes={name: values[chosen] for name, values in self.attributes.items()},
        )

    def sold(self) -> Self:
        """The fleet without its planned sales."""
        return self.select(~self.cohorts.planned)

    def counting(self, counted: Flags) -> Self:
        """The fleet in which only these failures count. The others compete, as removals."""
        others = self.failures.take(~counted & (not self.repaired))
        removals = Removals(
            np.concatenate([self.removals.cohort, others.cohort]),
            np.concatenate([self.removals.age, (others.lower + others.upper) / 2]),
            np.concatenate([self.removals.count, others.count]),
        )
        return replace(self, failures=self.failures.take(counted), removals=removals)

    def exits(self) -> tuple[Ints, Floats, Floats]:
        """Cohort, age and number of the units whose observation ends with no failure.

        With late reports, each such unit is spread over the delays that its report might take.
        """
        cohorts = self.cohorts
        cohort = np.concatenate([np.arange(cohorts.units.size), self.removals.cohort])
        age = np.concatenate([cohorts.observed_to, self.removals.age])
        count = np.concatenate([self.survivors, self.removals.count])
        seen = np.minimum(age[:, None], cohorts.age[cohort, None] - self.delay.delays)
        seen = np.maximum(seen, cohorts.observed_from[cohort, None])
        weights: Floats = count.astype(float)[:, None] * self.delay.shares
        return np.repeat(cohort, self.delay.delays.size), seen.ravel(), weights.ravel()
