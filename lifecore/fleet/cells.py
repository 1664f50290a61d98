"""The exposure on record by group of cohorts and period: a Nevada chart with its time at risk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.spells import typical_ages
from lifecore.fleet.tables import Failures


@dataclass(frozen=True)
class Cells:
    """A cell is one group of cohorts in one period. Those with time at risk are held, by period."""

    group: Ints
    period: Ints
    time_at_risk: Floats
    failures: Floats
    age: Floats
    """The age of the group in the middle of its time in the period, or its `typical_ages`."""
    groups: int
    months: Ints
    """The calendar month of each period, with 0 the month that follows now."""
    of_failure: Ints | None = None
    """The cell of each of the failures that were counted."""

    @classmethod
    def by_month(
        cls,
        exposure: Exposure,
        failures: Failures,
        group_of_cohort: Ints,
        slope: float | None = None,
    ) -> Self:
        """Make cells of calendar months. With a `slope`, their ages are `typical_ages` for it."""
        calendar = exposure.fleet.calendar
        assert calendar is not None
        first = exposure.first_time
        months = np.arange(int(first) - 3, 2)
        edges = calendar.start_of(months)
        inside = (edges[1:] > first + 1e-9) & (edges[:-1] < 0)
        edges = np.append(edges[:-1][inside], 0.0)
        months = months[:-1][inside]
        return cls._between(exposure, failures, group_of_cohort, edges, months, slope)

    @classmethod
    def by_age(
        cls, exposure: Exposure, failures: Failures, group_of_cohort: Ints, bins: int
    ) -> Self:
        """Make cells on the age clock, whose periods are bands of age with like failure counts."""
        edges = np.unique([0.0, *failures.dividing_ages(bins), exposure.fleet.oldest_age])
        return cls._between(exposure, failures, group_of_cohort, edges, np.arange(edges.size - 1))

    @classmethod
    def merged(cls, parts: Sequence[Self]) -> tuple[Self, Ints]:
        """Join cells that share their groups and periods, and return the part that each came from.

        In `of_failure`, the failures of each part follow those of the part before.
        """
        order = np.argsort(np.concatenate([part.period for part in parts]), kind="stable")
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])[order]
            for name in ("group", "period", "time_at_risk", "failures", "age")
        }
        sizes = [part.group.size for part in parts]
        source, moved = np.repeat(np.arange(len(parts)), sizes), np.append(np.argsort(order), 0)
        before = np.cumsum(sizes) - sizes
        places = moved[np.hstack([p.of_failure + n for p, n in zip(parts, before, strict=True)])]
        return replace(parts[0], **columns, of_failure=places), source[order]

    @classmethod
    def _between(
        cls,
        exposure: Exposure,
        failures: Failures,
        group_of: Ints,
        edges: Floats,
        months: Ints,
        slope: float | None = None,
    ) -> Self:
        fleet, groups, widths = exposure.fleet, int(group_of.max(initial=0)) + 1, np.diff(edges)
        nothing = np.zeros((2, groups, 0))
        recorded = partial(exposure.recorded, group_of, edges, failures)
        true_time, failed = recorded() if months.size else nothing
        true_time = np.where(true_time > 1e-6 * widths, true_time, 0.0)
        # A failure shows some time at risk, even in a unit's first moment.
        time = np.maximum(true_time, 0.01 * failed * widths)
        units = fleet.cohorts.units + 1e-9
        age_now = total_by(group_of, units * fleet.cohorts.age * bool(fleet.calendar), groups)
        age_now /= total_by(group_of, units, groups) + 1e-300
        period, group = np.nonzero(time.T)
        age = np.maximum(edges[[period, period + 1]] + age_now[group], 0).mean(axis=0)
        if slope is not None and months.size:
            typical = typical_ages(lambda hazard: recorded(hazard)[0], true_time, slope)
            age = np.where(typical[group, period] > 0, typical[group, period], age)
        key_of_failure = exposure.spans_of(failures, edges) * groups + group_of[failures.cohort]
        of_failure = np.searchsorted(period * groups + group, key_of_failure)
        time_at_risk, failed = time[group, period], failed[group, period]
        return cls(group, period, time_at_risk, failed, age, groups, months, of_failure)

    @cached_property
    def _period_starts(self) -> tuple[Ints, Ints]:
        return np.unique(self.period, return_index=True)

    def by_period(self, values: Floats) -> Floats:
        """Add up one value, or one row of values, for each cell into totals for each period."""
        periods, starts = self._period_starts
        totals = np.zeros((self.months.size, *values.shape[1:]))
        totals[periods] = np.add.reduceat(values, starts) if starts.size else 0
        return totals

    def by_group(self, values: Floats) -> Floats:
        return total_by(self.group, values, self.groups)
