"""One product as it is known on one day, under one cover."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np

from lifecore.arrays import Flags, Floats, Ints, Memo, total_by
from lifecore.fleet.attrition import Attrition
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.estimate import Estimate
from lifecore.fleet.tables import LAST_MONTHS, Cohorts, Failures, Labels, Removals
from lifecore.fleet.usage import Usage

if TYPE_CHECKING:  # Life data is fitted without pandas, which is slow to load.
    import pandas as pd

    from lifecore.fleet.recipe import Recipe
    from lifecore.records.covers import Segment
    from lifecore.records.product import Records
    from lifecore.records.rules import Campaign, CoverRule


class ImputationError(Protocol):
    """How far results move with the errors in a fleet's imputed sale dates, usage or cohorts.

    The errors are independent standard normals. Each row of a result is the effect of one.
    """

    def of_counts(self, fleet: "Fleet", periods: int) -> Floats:
        """Errors × columns of the exposure: the change in the log of the failures to come."""

    def of_life(self, fleet: "Fleet", ages: Floats) -> Floats:
        """Errors × ages: the change in the log of the cumulative hazard."""

    def with_cohorts(self, change: Callable[[Cohorts], Cohorts]) -> Self:
        """Return the errors for a scenario whose cohorts were changed in this way after the fit."""


@dataclass(frozen=True, repr=False)
class Fleet:
    """One product as known on one day. Build it with `make_fleet`; one that exists is valid.

    On the date clock ages are months. On the age clock there is no calendar.

    Attributes
    ----------
    product : str
    failure_count : int
    oldest_age : float
        The oldest age at which any unit was observed.
    survivors : ndarray
        For each cohort, the units that have neither failed for good nor been removed.
    at_risk : ndarray
        Those of them that have left the maker, and whose months of cover are not over. Under a
        usage limit, only as many as are expected to be still within it. A unit counts once as
        long as any of the `covers` lasts.
    attributes : dict of ndarray
        The cohorts' further columns, as text.
    repaired : bool
        True if a unit stays at risk after a failure, as old as it was.
    notes : tuple of str
        What was left out or assumed in building it.
    estimates : tuple of Estimate
        What was estimated in building it: the sales lag, and the rate of usage.
    totals_only : bool
        True if the failures named no cohort, and were shared out among them.
    other_covers : tuple of Fleet
        The same units again for each part that has a cover of its own, with the claims on that
        part. `failure_count` and `survivors` do not count those claims.
    currency : str or None
        That of its costs, if `make_fleet` was told or the failures name one.

    Examples
    --------
    >>> fleet
    <Fleet of simulated as of 2023-12-31: 72,000 units, 901 failures>
    """

    product: str
    cohorts: Cohorts
    failures: Failures
    removals: Removals
    calendar: Calendar | None = None
    attributes: Mapping[str, Labels] = field(default_factory=dict)
    delay: ReportDelay = field(default_factory=ReportDelay.none)
    repaired: bool = False
    notes: tuple[str, ...] = ()
    estimates: tuple[Estimate, ...] = ()
    totals_only: bool = False
    usage: Usage | None = None
    imputation_error: ImputationError | None = None
    attrition: Attrition | None = None
    before_leaving_out: "Fleet | None" = None
    fault: str | None = None
    """Why no forecast may rest on its records, if a check on the whole source has found so."""
    records: "Records | None" = None
    """The whole product's, with the claims of every kind and cover."""
    segment: "Segment | None" = None
    """Which of those claims are its own. None if no part has its own cover."""
    other_covers: tuple["Fleet", ...] = ()
    unclaimed_covers: tuple["CoverRule", ...] = ()
    """The rules that reach its units, for parts that have had no claim."""
    campaigns: tuple["Campaign", ...] = ()
    currency: str | None = None
    recipe: "Recipe | None" = None
    """How it was built from its `records`."""
    weights: Floats | None = None
    """If it joins several products: for each of the user's cohorts, its product's hazard ratio."""

    def __repr__(self) -> str:
        when = f" as of {self.calendar.as_of}" if self.calendar else ""
        units = self.cohorts.units[~self.cohorts.planned].sum()
        failures = self.failures_of_all_covers
        return f"<Fleet of {self.product}{when}: {units:,} units, {failures:,} failures>"

    @property
    def covers(self) -> tuple["Fleet", ...]:
        """One fleet for each of the product's covers, itself first."""
        return self, *self.other_covers

    @property
    def part(self) -> str:
        """The parts whose own cover it is. It is empty for the unit's cover."""
        return self.segment.name if self.segment else ""

    @property
    def claims(self) -> "pd.DataFrame":
        """The rows of its `records` that fall under its cover, of every kind and status."""
        assert self.records is not None
        claims = self.records.claims
        return claims[self.segment.claims] if self.segment else claims

    @cached_property
    def memo(self) -> Memo:
        """Results from its records, above all fits, which serve every horizon and scenario."""
        return Memo()

    @property
    def whole(self) -> "Fleet":
        """The fleet with all that has been posted, even in months that are left out of the fit."""
        return self.before_leaving_out or self

    @property
    def failure_count(self) -> int:
        return int(self.failures.count.sum())

    @property
    def failures_of_all_covers(self) -> int:
        return sum(fleet.failure_count for fleet in self.covers)

    @property
    def whole_costs(self) -> Floats:
        """What each failure would have cost if its cover had paid for everything."""
        failures = self.failures
        paid = self.cohorts.share_paid(failures.cohort, failures.lower, failures.upper)
        return np.asarray(failures.cost / paid)

    @cached_property
    def oldest_age(self) -> float:
        of_survivors = self.cohorts.observed_to[self.remaining > 0]
        ages = np.concatenate([of_survivors, self.failures.upper, self.removals.age])
        return float(ages.max(initial=0.0))

    @property
    def survivors(self) -> Floats:
        return self.by_parent(self.remaining)

    @property
    def at_risk(self) -> Floats:
        units = self.side_by_side([fleet._within_limits for fleet in self.covers]).max(axis=0)
        # Rounded as a running total, the cohorts are whole units and add up to the fleet's.
        return np.diff(np.cumsum(units).round(), prepend=0.0)

    @property
    def _within_limits(self) -> Floats:
        units, ages = self.under_cover, self.cohorts.age
        if self.usage:
            [median] = (one.estimate for one in self.estimates if one.name == "usage per month")
            units = units * self.usage.units_within(ages, self.cohorts.usage_limit, median)
        return self.by_parent(units)

    def side_by_side(self, of_covers: Sequence[np.ndarray]) -> np.ndarray:
        """Stack an array for each of the `covers`, which has a row for each of the user's cohorts.

        A batch that goes by estimated sale dates may lack a cohort in one cover. That row is 0.
        """
        numbers = [fleet.cohorts.parent[fleet.parents[0]] for fleet in self.covers]
        every = np.unique(np.concatenate(numbers))
        stacked = np.zeros((len(numbers), every.size, *of_covers[0].shape[1:]), of_covers[0].dtype)
        for layer, own, values in zip(stacked, numbers, of_covers, strict=True):
            layer[np.searchsorted(every, own)] = values
        return stacked

    @property
    def cohort_names(self) -> Labels:
        """The names of the user's cohorts, in the order of `at_risk`."""
        cohorts = [fleet.cohorts for fleet in self.covers]
        first = np.unique(np.concatenate([one.parent for one in cohorts]), return_index=True)[1]
        return np.concatenate([one.name for one in cohorts])[first]

    @cached_property
    def remaining(self) -> Floats:
        """The survivors of each of the `cohorts`."""
        size = self.cohorts.units.size
        gone = total_by(self.removals.cohort, self.removals.count, size)
        if not self.repaired:
            gone += total_by(self.failures.cohort, self.failures.count, size)
        return np.maximum(self.cohorts.units - gone, 0.0)

    @property
    def under_cover(self) -> Floats:
        return self.remaining * (~self.cohorts.planned & (self.cohorts.age < self.cohorts.cover))

    @cached_property
    def parents(self) -> tuple[Ints, Ints]:
        """The first row of `cohorts` for each user's cohort, and each row's index among those."""
        return np.unique(self.cohorts.parent, return_index=True, return_inverse=True)[1:]

    def by_parent(self, values: Floats) -> Floats:
        """Add up values along the rows of `cohorts` into totals for each of the user's cohorts."""
        return np.add.reduceat(values, self.parents[0]) if len(values) else values

    @property
    def labels(self) -> dict[str, Labels]:
        """The attributes of each of the `cohorts`."""
        place = self.parents[1]
        return {name: values[place] for name, values in self.attributes.items()}

    @cached_property
    def has_last_months(self) -> bool:
        """Whether there are dates, and a cover long enough to tell its last months from others."""
        ends = np.isfinite(self.cohorts.cover) & (self.cohorts.cover > 2 * LAST_MONTHS - 1)
        return self.calendar is not None and bool(ends.any())

    @cached_property
    def builds(self) -> tuple[Ints, Ints]:
        """The distinct build months, and the index of each cohort among them."""
        return np.unique(self.cohorts.build, return_inverse=True)

    def entering_together(self, *keys: Ints | Flags | Floats) -> tuple[Ints, Ints]:
        """Group the cohorts by their month of entry and `keys`.

        Returns the first cohort of each group, and the group of each cohort.
        """
        group = np.zeros(self.cohorts.units.size, dtype=np.int64)
        for key in (*keys, self.cohorts.month):
            values, place = np.unique(key, return_inverse=True)
            _, first, group = np.unique(
                group * values.size + place, return_index=True, return_inverse=True
            )
        return first, group

    def select(self, chosen: Flags) -> Self:
        """Return the fleet of the chosen cohorts, under this cover alone."""
        number, kept = np.cumsum(chosen) - 1, np.unique(self.parents[1][chosen])
        failures = self.failures.take(chosen[self.failures.cohort])
        removals = self.removals.take(chosen[self.removals.cohort])
        return replace(
            self,
            cohorts=self.cohorts.take(chosen),
            failures=replace(failures, cohort=number[failures.cohort]),
            removals=replace(removals, cohort=number[removals.cohort]),
            attributes={name: values[kept] for name, values in self.attributes.items()},
            before_leaving_out=self.before_leaving_out and self.before_leaving_out.select(chosen),
            other_covers=(),
        )

    def with_all_covers(self, **changes: Any) -> Self:
        """Return the fleet with these fields changed in each of its covers."""
        others = tuple(replace(fleet, **changes) for fleet in self.other_covers)
        return replace(self, other_covers=others, **changes)

    def sold(self) -> Self:
        """Return the fleet without its planned sales."""
        if not self.cohorts.planned.any():
            return self
        others = tuple(fleet.sold() for fleet in self.other_covers)
        return replace(self.select(~self.cohorts.planned), other_covers=others)

    def counting(self, counted: Flags) -> Self:
        """Return the fleet in which only these failures count. The others compete, as removals."""
        others = self.failures.take(~counted & (not self.repaired))
        competing = Removals(others.cohort, others.age, others.count, others.time)
        removals = Removals.joined([self.removals, competing])
        failures = self.failures.take(counted)
        usage = self.usage and self.usage.of_modes(failures.modes)
        return replace(self, failures=failures, removals=removals, usage=usage)
