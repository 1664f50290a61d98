"""Estimates the share failed by each age without a model, to check a fit against."""

from dataclasses import dataclass

import numpy as np

from lifecore.arrays import Flags, Floats, total_by
from lifecore.fitting.curves import Curves
from lifecore.fitting.life_table import LifeTable

_MOST_ITERATIONS = 2_000
_TOLERANCE = 1e-9
_NEGLIGIBLE_FAILURES = 1e-4
_LEAST_SHARE_AT_RISK = 0.1
_PLOT_RESOLUTION = 47
# Ages are compared to this many decimals of the oldest, so that rounding errors break no tie.
_DECIMALS = 12


@dataclass(frozen=True)
class Steps:
    """This step function is the share failed by each age, of the units that reach `start`."""

    ages: Floats
    share_failed: Floats
    exact: Flags
    """It is True where the step is at that very age, and False where it is at some age up to it."""
    start: float
    """The risk set first reaches a tenth of its peak at this age: 0 without late entries."""

    def plotting_positions(self, fit: Curves | None = None) -> Floats:
        """Return the shares to plot: the middle of an exact step, and the top of any other.

        With `fit`, the share that it gives to the ages before `start` is added. Both follow Meeker
        and Escobar, "Statistical Methods for Reliability Data".
        """
        before = np.append(0.0, self.share_failed[:-1])
        shares = np.where(self.exact, (before + self.share_failed) / 2, self.share_failed)
        unseen = -np.expm1(-fit.cumulative_hazard(np.array([self.start]))) if fit else 0.0
        return unseen + (1 - unseen) * shares


def nonparametric(table: LifeTable) -> Steps:
    """Estimate the distribution function under censoring and left truncation.

    Each round shares every failure among the cells of its interval by their masses, and takes
    hazard = failures / units at risk. Where no intervals overlap, the first round is the
    Kaplan-Meier estimate; otherwise the rounds converge to Turnbull's.
    """
    if not table.failure_count:
        return Steps(np.empty(0), np.empty(0), np.empty(0, dtype=bool), 0.0)
    oldest = table.oldest_age
    lower, upper = np.round(np.array([table.lower, table.upper]) / oldest, _DECIMALS)
    ages = np.round(table.ages / oldest, _DECIMALS)
    ends, exact = _innermost_intervals(lower, upper, ages, table.flow)
    last = np.searchsorted(ends, upper, side="right") - 1
    first = np.minimum(np.searchsorted(ends, lower, side="right"), last)
    outlasting = np.append(np.cumsum(table.flow[::-1])[::-1], 0.0)[np.searchsorted(ages, ends)]

    def covering(weights: Floats) -> Floats:
        marks = total_by(first, weights, ends.size + 1) - total_by(last + 1, weights, ends.size + 1)
        return np.maximum(np.cumsum(marks)[:-1], 0)

    certain = total_by(last, table.failures * (first == last), ends.size)
    uncertain = table.failures * (first != last)
    failed = certain + covering(uncertain / (last - first + 1))
    for _ in range(_MOST_ITERATIONS):
        at_risk = np.maximum(outlasting + np.cumsum(failed[::-1])[::-1], failed)
        hazard = failed / (at_risk * (1 + 1e-14) + 1e-300)
        alive = np.append(1.0, np.cumprod(1 - hazard))
        within = np.maximum(alive[first] - alive[last + 1], 1e-200)
        shared = certain + alive[:-1] * hazard * covering(uncertain / within)
        moved, failed = np.abs(shared - failed).max(), shared
        if moved < _TOLERANCE:
            break
    start = _first_well_observed(table)
    rises = (failed > _NEGLIGIBLE_FAILURES) & (ends > np.round(start / oldest, _DECIMALS))
    return Steps(ends[rises] * oldest, 1 - np.cumprod(1 - hazard[rises]), exact[rises], start)


def _first_well_observed(table: LifeTable) -> float:
    """Return the age to start from. Chance in a tiny early risk set would shift all later steps."""
    entries = np.append(0.0, table.ages[table.flow < 0])
    ages, units = np.append(table.ages, table.upper), np.append(table.flow, table.failures)
    gone = np.cumsum(total_by(np.searchsorted(entries, ages), units, entries.size + 1))[:-1]
    at_risk = units.sum() - gone
    return float(entries[np.argmax(at_risk >= _LEAST_SHARE_AT_RISK * at_risk.max())])


def _innermost_intervals(
    lower: Floats, upper: Floats, ages: Floats, flow: Floats
) -> tuple[Floats, Flags]:
    """Return the right ends of Turnbull's innermost intervals, and which of them are points.

    Mass lies only between a left end (of a failure's interval, or a unit's exit) and the right end
    that next follows it (of a failure's interval, or a unit's entry).
    """
    points = upper[lower == upper]
    rights = np.unique(np.append(upper, ages[flow < 0]))
    opens = np.unique(np.concatenate([lower[lower < upper], ages[flow > 0]]))
    following = np.searchsorted(rights, opens, side="right")
    ends = np.union1d(rights[following[following < rights.size]], points)
    return ends, np.isin(ends, points)


def probability_plot(table: LifeTable, best: Curves | None) -> tuple[Floats, Floats, float]:
    """Return ages and shares of the steps that Weibull paper can tell apart, and their `start`."""
    steps = nonparametric(table)
    shares = steps.plotting_positions(best)
    on_paper = (shares > 0) & (shares < 1 - 1e-9) & (steps.ages > 0)
    ages, shares = steps.ages[on_paper], shares[on_paper]
    if ages.size == 0:
        return ages, shares, steps.start
    axes = np.log(ages), np.log(-np.log1p(-shares))
    along = np.cumsum(np.hypot(*(np.diff(v, prepend=v[0]) / (np.ptp(v) or 1) for v in axes)))
    kept = np.unique(np.round(along * _PLOT_RESOLUTION), return_index=True)[1]
    return ages[kept], shares[kept], steps.start
