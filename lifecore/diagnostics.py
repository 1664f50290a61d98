"""What the data say without a model, to be set against a fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Flags, Floats, Ints, total_by
from lifecore.curves import Curves
from lifecore.fleet import Fleet
from lifecore.life_table import LifeTable

_MOST_ITERATIONS = 2_000
_TOLERANCE = 1e-9
_NO_FAILURES = 1e-4
_WELL_OBSERVED = 0.1
# Ages are compared to this many decimals of the oldest, so that rounding errors break no tie.
_DECIMALS = 12


@dataclass(frozen=True)
class Steps:
    """The share failed by each age at which it rises, of the units that reach `start`."""

    ages: Floats
    share_failed: Floats
    exact: Flags
    """True where the step is at that very age, and False where it is at some age up to it."""
    start: float
    """The youngest age with a tenth as many units at risk as the most. 0 without late entries."""

    def plotting_positions(self, fit: Curves | None = None) -> Floats:
        """The middle of an exact step, and the top of any other.

        With `fit`, the share that it gives to the ages before `start` is added. Both follow Meeker
        and Escobar, "Statistical Methods for Reliability Data".
        """
        before = np.append(0.0, self.share_failed[:-1])
        shares = np.where(self.exact, (before + self.share_failed) / 2, self.share_failed)
        unseen = -np.expm1(-fit.cumulative_hazard(np.array([self.start]))) if fit else 0.0
        return unseen + (1 - unseen) * shares


def nonparametric(table: LifeTable) -> Steps:
    """The maximum-likelihood distribution function under censoring and left truncation.

    Each round shares every failure among the cells of its interval by their masses, and takes
    hazard = failures / units at risk. Where no intervals overlap, the first round is the
    Kaplan-Meier estimate; otherwise the rounds converge to Turnbull's.
    """
    if not table.failure_count:
        return Steps(np.empty(0), np.empty(0), np.empty(0, dtype=bool), 0.0)
    oldest = table.oldest_age
    lower, upper, ages = (
        np.round(values / oldest, _DECIMALS) for values in (table.lower, table.upper, table.ages)
    )
    ends, exact = _cells(lower, upper, ages, table.flow)
    last = np.searchsorted(ends, upper, side="right") - 1
    first = np.minimum(np.searchsorted(ends, lower, side="right"), last)
    outlasting = np.append(np.cumsum(table.flow[::-1])[::-1], 0.0)[np.searchsorted(ages, ends)]

    def covering(weights: Floats) -> Floats:
        marks = total_by(first, weights, ends.size + 1) - total_by(last + 1, weights, ends.size + 1)
        return np.maximum(np.cumsum(marks)[:-1], 0)

    alone = first == last
    certain = total_by(last, table.failures * alone, ends.size)
    failed = certain + covering(table.failures * ~alone / (last - first + 1))
    for _ in range(_MOST_ITERATIONS):
        at_risk = np.maximum(outlasting + np.cumsum(failed[::-1])[::-1], failed)
        hazard = failed / (at_risk * (1 + 1e-14) + 1e-300)
        alive = np.append(1.0, np.cumprod(1 - hazard))
        within = np.maximum(alive[first] - alive[last + 1], 1e-200)
        shared = certain + alive[:-1] * hazard * covering(table.failures * ~alone / within)
        moved, failed = np.abs(shared - failed).max(), shared
        if moved < _TOLERANCE:
            break
    start = _first_well_observed(table)
    rises = (failed > _NO_FAILURES) & (ends > np.round(start / oldest, _DECIMALS))
    return Steps(ends[rises] * oldest, 1 - np.cumprod(1 - hazard[rises]), exact[rises], start)


def _first_well_observed(table: LifeTable) -> float:
    """Chance in a tiny risk set would shift every later step, so such early ages are left out."""
    entries = np.append(0.0, table.ages[table.flow < 0])
    ages, units = np.append(table.ages, table.upper), np.append(table.flow, table.failures)
    gone = np.cumsum(total_by(np.searchsorted(entries, ages), units, entries.size + 1))[:-1]
    at_risk = units.sum() - gone
    return float(entries[np.argmax(at_risk >= _WELL_OBSERVED * at_risk.max())])


def _cells(lower: Floats, upper: Floats, ages: Floats, flow: Floats) -> tuple[Floats, Flags]:
    """The right ends of the innermost intervals, and which of those intervals are points.

    Mass lies only between a left end (of a failure's interval, or a unit's exit) and the right end
    that next follows it (of a failure's interval, or a unit's entry).
    """
    points = upper[lower == upper]
    rights = np.unique(np.append(upper, ages[flow < 0]))
    opens = np.unique(np.concatenate([lower[lower < upper], ages[flow > 0]]))
    following = np.searchsorted(rights, opens, side="right")
    ends = np.union1d(rights[following[following < rights.size]], points)
    return ends, np.isin(ends, points)


@dataclass(frozen=True)
class Nevada:
    """Actual and expected failures, as groups of cohorts × periods."""

    actual: Floats
    expected: Floats
    rows: Floats
    """Where each group starts: a month of entry, or on the age clock the cohorts' age now."""
    edges: Floats
    """Of the periods: calendar months, with 0 the one that follows now, or ages."""

    @property
    def residuals(self) -> Floats:
        """Poisson deviance residuals, near standard normal under the fit. NaN with no exposure."""
        actual, expected = self.actual, np.maximum(self.expected, 1e-12)
        deviance = actual * np.log(np.maximum(actual, 1e-300) / expected) - (actual - expected)
        values = np.sign(actual - expected) * np.sqrt(2 * np.maximum(deviance, 0))
        return np.where((self.expected > 1e-9) | (actual > 0), values, np.nan)

    @classmethod
    def of(cls, fleet: Fleet, modes: Sequence[Curves], most: int = 40) -> Self:
        """Against the fits of the competing `modes`, in about `most` rows and columns or fewer.

        A cell expects the cumulative hazard that its units gained while they were at risk in it.
        """
        fleet = fleet.select(fleet.cohorts.observed_to > fleet.cohorts.observed_from)
        cohorts, calendar = fleet.cohorts, fleet.calendar
        if calendar is None:
            rows = np.array([part[0] for part in _split(np.unique(cohorts.age), most // 2)])
            group, edges = np.searchsorted(rows, cohorts.age, "right") - 1, _age_edges(fleet)
            ages = np.broadcast_to(edges, (group.size, edges.size))
        else:
            january = int(calendar.month_of(np.array("1970-01-01", "datetime64[D]")))
            entered = calendar.month_of(cohorts.in_service)
            rows = _month_edges(entered.min(), entered.max(), january, most)[:-1]
            group = np.searchsorted(rows, entered, "right") - 1
            seen = np.array([cohorts.observed_from + 1e-3, cohorts.observed_to]) - cohorts.age
            months = calendar.month_at(seen)
            starts = _month_edges(months.min(), months.max(), january, most)
            ages = np.maximum(calendar.start_of(starts) + cohorts.age[:, None], 0)
            edges = starts.astype(float)
        actual, expected = _by_cohort(fleet, modes, ages)
        tables = np.zeros((2, rows.size, edges.size - 1))
        np.add.at(tables[0], group, actual)
        np.add.at(tables[1], group, expected)
        # What follows the last unit's exit is left off.
        used = np.argwhere(tables.sum(axis=0) > 1e-9)
        height, width = used.max(axis=0, initial=0) + 1
        actual, expected = tables[:, :height, :width]
        return cls(actual, expected, rows[:height], edges[: width + 1])


def _by_cohort(fleet: Fleet, modes: Sequence[Curves], ages: Floats) -> tuple[Floats, Floats]:
    """Actual and expected failures between each cohort's own row of `ages`."""
    cohorts, failed = fleet.cohorts, fleet.failures
    size, periods = ages.shape[0], ages.shape[1] - 1

    def hazard(at: Floats) -> Floats:
        total: Floats = np.sum([curve.cumulative_hazard(at) for curve in modes], axis=0)
        return total

    def period_of(cohort: Ints, age: Floats) -> Ints:
        passed = (ages[cohort, edge] < age * (1 - 1e-9) for edge in range(1, periods))
        return sum(passed, np.zeros(cohort.size, dtype=np.int64))

    def tally(cohort: Ints, period: Ints, weights: Floats | Ints) -> Floats:
        return total_by(cohort * periods + period, weights, size * periods).reshape(size, periods)

    exit_cohort, exit_age, leaving = fleet.exits()
    failed_age = (failed.lower + failed.upper) / 2
    cohort = np.concatenate([np.arange(size), exit_cohort, failed.cohort])
    age = np.concatenate([cohorts.observed_from, exit_age, failed_age])
    change = np.concatenate(
        [cohorts.units, -leaving, -failed.count * (not fleet.repaired)], dtype=float
    )
    period, at_edges = period_of(cohort, age), hazard(ages)
    net = tally(cohort, period, change)
    carried = np.round(np.cumsum(net, axis=1) - net, 6) * np.diff(at_edges)
    expected = carried + tally(
        cohort, period, change * (at_edges[cohort, period + 1] - hazard(age))
    )
    actual = tally(failed.cohort, period_of(failed.cohort, failed_age), failed.count)
    return actual, np.maximum(expected, 0)


def _split(values: Floats, most: int) -> list[Floats]:
    return np.array_split(values, min(most, values.size))


def _month_edges(first: int, last: int, january: int, most: int) -> Ints:
    """Months, quarters, half-years or years of the calendar, that cover first to last."""
    needed = (last - first + 1) / most
    width = next((months for months in (1, 3, 6) if months >= needed), 12 * -int(-needed // 12))
    return np.arange(first - (first - january) % width, last + width + 1, width)


def _age_edges(fleet: Fleet, bins: int = 12) -> Floats:
    """Round spans of age, or where units were inspected at a few ages, the spans between those."""
    failures, oldest = fleet.failures, fleet.oldest_age
    width = float(np.median(failures.upper - failures.lower)) if failures.count.size else 0.0
    if width * bins * 2 < oldest:
        spans = 10 ** np.floor(np.log10(oldest / bins)) * np.array([1, 2, 5, 10])
        span = float(spans[np.argmax(spans >= oldest / (1.5 * bins))])
        return span * np.arange(int(np.ceil(oldest / span)) + 1, dtype=np.float64)
    inspections = np.unique(np.concatenate([[0.0, oldest], failures.lower, failures.upper]))
    if inspections.size <= 2 * bins + 1:
        return inspections
    return np.linspace(0, oldest, max(int(oldest / width), 1) + 1)
