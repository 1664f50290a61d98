"""A product's cohorts, failures and removals, all as ages."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from lifecore.arrays import Days, Flags, Floats, Ints, Memo, total_by
from lifecore.fleet.attrition import Attrition
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.estimate import Estimate
from lifecore.fleet.usage import Usage

if TYPE_CHECKING:  # Life data is fitted without pandas, which is slow to load.
    import pandas as pd

    from lifecore.records.covers import Segment
    from lifecore.records.product import Records
    from lifecore.records.rules import Campaign, CoverRule

Labels = NDArray[Any]
UNKNOWN = "unknown"
LAST_MONTHS = 3
"""So many months before cover ends may see a rush of claims."""


@dataclass(frozen=True)
class ColumnTable:
    """A table whose fields are its columns: arrays of the same length."""

    def take(self, rows: Flags | Ints) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    @classmethod
    def none(cls) -> Self:
        return cls(*(np.zeros(0, dtype=np.int64) for _ in fields(cls)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, c.name) for p in parts]) for c in fields(cls)))


@dataclass(frozen=True)
class Cohorts(ColumnTable):
    """Units that enter service together. Unknown sale dates spread a user's cohort over several."""

    parent: Ints
    """The index of the user's cohort that the units come from."""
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
    usage_limit: Floats
    """Usage at which the warranty ends, if that comes first. Infinite without a limit."""
    planned: Flags
    in_service: Days
    """The recorded date of entry, or else the imputed one. NaT on the age clock."""
    placed: Flags
    """Whether `in_service` was imputed, and stands for any day of its month."""
    month: Ints
    """The month of entry, with 0 the month that follows now. 0 on the age clock."""
    built: Days
    """The day of manufacture, or without one that of shipment or entry."""
    build: Ints
    """The month of `built`, counted like `month`."""
    months_since_shipment: Floats
    """The time since the units left the maker. Without a ship date, their age."""
    unit_cover: Floats
    """Where `cover` is a part's own, the age at which the unit's ends. Elsewhere NaN."""
    share_paid_later: Floats
    """The share of a claim's whole cost that is still paid after the age `unit_cover`."""

    def share_paid(self, rows: Ints, start: Floats, end: Floats) -> Floats | float:
        """Return the mean share that is paid of the cost of these rows' claims between two ages."""
        if np.all(self.share_paid_later == 1):
            return 1.0
        later = ((end - self.unit_cover[rows]) / np.maximum(end - start, 1e-9)).clip(0, 1)
        return np.asarray(1 - np.nan_to_num(later) * (1 - self.share_paid_later[rows]))

    @property
    def last_months(self) -> Floats:
        """Edges × cohorts: the ages 0, the start of each last month of cover, and its end."""
        left = np.arange(LAST_MONTHS, -1, -1)[:, None]
        # The last months never reach into the first half of the cover.
        return np.vstack([np.zeros(self.age.size), np.maximum(self.cover - left, self.cover / 2)])


@dataclass(frozen=True)
class Failures(ColumnTable):
    """Failures at ages in (lower, upper], or at exactly that age where the two are equal."""

    cohort: Ints
    lower: Floats
    upper: Floats
    count: Ints
    mode: Labels
    cost: Floats
    time: Floats
    """When it happened, counted from now: the middle of its day or month."""
    usage: Floats
    """The meter's reading. NaN without one."""
    guessed: Flags
    """Whether its age was imputed, for want of a sale date or a cohort."""
    off_centre: Floats
    """How far `age` lies from the middle of (lower, upper], to spread failures over a long span."""
    part_number: Labels
    serial: Labels
    """What tells its unit from the others of the cohort. None if that is not known."""
    pending: Flags
    """Whether it waits for approval, so that its `cost` is only what was claimed."""

    @property
    def age(self) -> Floats:
        return (self.lower + self.upper) / 2 + self.off_centre

    @cached_property
    def labels(self) -> Labels:
        """The mode of each failure, or `UNKNOWN` where it has none."""
        return np.where(self.mode.astype(bool), self.mode, UNKNOWN)

    @cached_property
    def modes(self) -> frozenset[str]:
        return frozenset(self.numbered_modes[1])

    @cached_property
    def numbered_modes(self) -> tuple[Ints, Labels]:
        """Each failure's index among the sorted distinct `labels`, and those labels."""
        place = {name: at for at, name in enumerate(sorted(set(self.labels)))}
        return np.fromiter(map(place.get, self.labels), np.int64), np.array([*place], dtype=object)

    def of_modes(self, modes: Collection[str]) -> Flags:
        number, names = self.numbered_modes
        return np.array([name in modes for name in names], dtype=bool)[number]

    def dividing_ages(self, bands: int) -> Floats:
        """Return the ages that divide the failures into so many bands of like size."""
        order = np.argsort(self.upper)
        targets = np.arange(1, bands) / bands * self.count.sum()
        rank = np.searchsorted(np.cumsum(self.count[order]), targets)
        return self.upper[order][rank] if order.size else np.empty(0)


@dataclass(frozen=True)
class Removals(ColumnTable):
    cohort: Ints
    age: Floats
    count: Ints
    time: Floats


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
