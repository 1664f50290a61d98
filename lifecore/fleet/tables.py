"""The tables of a fleet: its cohorts, failures and removals, all as ages."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lifecore.arrays import Days, Flags, Floats, Ints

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
