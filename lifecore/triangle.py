"""Exposure and failures by batch and period: a Nevada chart with its units at risk."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet import Fleet


@dataclass(frozen=True)
class Triangle:
    """Batches × periods. On the date clock the periods are the calendar months observed."""

    exposure: Floats
    """Time at risk, added over units, less the share that late reports still hide."""
    failures: Floats
    age: Floats
    """The age of the batch in the middle of its time in the period."""
    months: Ints
    """The calendar month of each period, with 0 the month that follows now."""

    @property
    def oldest_age(self) -> float:
        return float(self.age[self.exposure > 0].max(initial=0.25))

    @classmethod
    def by_month(cls, fleet: Fleet, batch_of_cohort: Ints) -> Self:
        calendar, cohorts = fleet.calendar, fleet.cohorts
        assert calendar is not None
        observed = cohorts.observed_to > cohorts.observed_from
        first = (cohorts.observed_from - cohorts.age)[observed].min(initial=0.0)
        months = np.arange(int(first) - 3, 2)
        edges = calendar.start_of(months)
        inside = (edges[1:] > first + 1e-9) & (edges[:-1] < 0)
        edges = np.minimum(np.append(edges[:-1][inside], 0.0), 0.0)
        return cls._between(fleet, batch_of_cohort, -cohorts.age, edges, months[:-1][inside])

    @classmethod
    def by_age(cls, fleet: Fleet, batch_of_cohort: Ints, bins: int) -> Self:
        """For the age clock: the periods are spans of age that hold like numbers of failures."""
        failures = fleet.failures
        order = np.argsort(failures.upper)
        rank = np.searchsorted(
            np.cumsum(failures.count[order]), np.arange(1, bins) / bins * fleet.failure_count
        )
        inner = failures.upper[order][rank] if order.size else np.empty(0)
        edges = np.unique([0.0, *inner, fleet.oldest_age])
        start = np.zeros(fleet.cohorts.units.size)
        return cls._between(fleet, batch_of_cohort, start, edges, np.arange(edges.size - 1))

    @classmethod
    def _between(
        cls, fleet: Fleet, batch: Ints, start: Floats, edges: Floats, months: Ints
    ) -> Self:
        cohorts, failed = fleet.cohorts, fleet.failures
        batches, periods = int(batch.max(initial=0)) + 1, edges.size - 1
        if periods == 0:
            nothing = np.zeros((batches, 0))
            return cls(nothing, nothing, nothing, months)

        def place(cohort: Ints, time: Floats) -> tuple[Ints, Ints]:
            period = np.clip(
                np.searchsorted(edges, time - 1e-9 * np.abs(edges).max()) - 1, 0, periods - 1
            )
            return batch[cohort] * periods + period, period

        def tally(cells: Ints, weights: Floats | Ints) -> Floats:
            return total_by(cells, weights, batches * periods).reshape(batches, periods)

        exit_cohort, exit_age, leaving = fleet.exits()
        failed_age = (failed.lower + failed.upper) / 2
        cohort = np.concatenate([np.arange(batch.size), exit_cohort, failed.cohort])
        time = start[cohort] + np.concatenate([cohorts.observed_from, exit_age, failed_age])
        change = np.concatenate(
            [cohorts.units, -leaving, -failed.count * (not fleet.repaired)]
        ).astype(float)
        time = np.clip(time, edges[0], edges[-1])
        cells, period = place(cohort, time)
        net = tally(cells, change)
        exposure = tally(cells, change * (edges[period + 1] - time))
        exposure += (np.cumsum(net, axis=1) - net) * np.diff(edges)
        failures = tally(place(failed.cohort, start[failed.cohort] + failed_age)[0], failed.count)
        exposure = np.where(exposure > 1e-6 * np.diff(edges), exposure, 0.0)
        # A failure shows some exposure, even in a unit's first moment.
        exposure = np.maximum(exposure, 0.01 * failures * np.diff(edges))

        weight = cohorts.units + 1e-9
        entry = total_by(batch, weight * start, batches) / (
            total_by(batch, weight, batches) + 1e-300
        )
        ages = np.maximum(edges - entry[:, None], 0)
        return cls(exposure, failures, (ages[:, 1:] + ages[:, :-1]) / 2, months)


def build_months(fleet: Fleet) -> tuple[Ints, Ints]:
    """The distinct months in which cohorts were shipped, and the place of each among them."""
    assert fleet.calendar is not None
    return np.unique(fleet.calendar.month_of(fleet.cohorts.in_service), return_inverse=True)
