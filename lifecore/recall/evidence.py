"""The evidence that a candidate batch fails more than the rest.

It is a test of a factor on the candidate, in a Poisson regression that allows for the calendar, the
age curve and the declared changes that made things better. A score test ranks all candidates from
one fit, and a likelihood ratio then weighs the leading ones.

All failures together have a free rate in each month. A part or a mode has too few for that. It
follows the months and the age curve of all failures, and departs from them by a season, an age
curve and a few odd months of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from lifecore.adaptive.by_group import cells_by_group, regress_about_zero
from lifecore.adaptive.changes import Change
from lifecore.adaptive.regression import Regression
from lifecore.arrays import Flags, Floats, Ints, number_columns, total_by
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.recall.candidates import Search

_CHANGE_SPREAD, _BATCH_SPREAD, _SEASON_SPREAD = 2.0, 3.0, 0.3
_ODD = 4.0
"""In standard deviations."""
_OWN_CURVE = 0.3
"""How far a cause's age curve may leave that of all failures, as a share of how far that bends."""


@dataclass(frozen=True)
class Healthy:
    """The fit in which no candidate differs."""

    search: Search
    group: Ints
    cells: Cells
    terms: Floats
    spreads: Floats
    may_clump: bool

    @cached_property
    def fit(self) -> Regression:
        return regress_about_zero(self.cells, self.terms, self.spreads)

    def scores(self) -> Floats:
        """Each candidate's rough deviance: that of a Poisson count with the score's variance."""
        cells, search, group, fit = self.cells, self.search, self.group, self.fit
        groups, periods = int(search.group_of_cohort.max()) + 1, cells.months.size

        def of_candidates(by_group: Floats) -> Floats:
            running = np.cumsum(np.insert(by_group, 0, 0.0, axis=0), axis=0)
            return np.asarray(running[search.end] - running[search.first])

        expected = total_by(group * periods + cells.period, fit.expected, groups * periods)
        expected = of_candidates(expected.reshape(groups, periods))
        sums = sparse.csr_array(
            (fit.expected, (group, np.arange(group.size))), (groups, group.size)
        )
        leverage = of_candidates(sums @ (self.terms - fit.period_terms[cells.period]))
        totals = np.maximum(cells.by_period(cells.failures), 1e-300)
        variance = np.sum(expected * (1 - expected / totals), axis=1)
        variance -= np.sum(leverage @ fit.covariance * leverage, axis=1)
        variance = np.maximum(variance, 1e-9)
        excess = of_candidates(total_by(group, cells.failures, groups)) - expected.sum(axis=1)
        # Less than one failure too many is no evidence, however little was expected.
        count = variance + np.where(excess > 1, excess, 0)
        return np.asarray(2 * (count * np.log(count / variance) - (count - variance)))

    def deviance(self, candidate: int) -> float:
        """Twice the log of the likelihood ratio, with the priors' penalties."""
        inside = (self.group >= self.search.first[candidate]) & (
            self.group < self.search.end[candidate]
        )
        spreads, seen = np.append(self.spreads, _BATCH_SPREAD), self.cells.failures > 0
        apart = regress_about_zero(self.cells, np.column_stack([self.terms, inside]), spreads)
        gain = self.cells.failures[seen] @ np.log(apart.expected[seen] / self.fit.expected[seen])
        penalty = np.sum((apart.coefficients / spreads) ** 2)
        penalty -= np.sum((self.fit.coefficients / self.spreads) ** 2)
        if apart.coefficients[-1] <= 0:
            return 0.0
        clumps = _dispersion(self.cells.failures, apart.expected, inside) if self.may_clump else 1
        return max(float(2 * gain - penalty), 0.0) / clumps


class Evidence:
    """Along one dimension. The time at risk is tallied once, for all causes."""

    def __init__(self, exposure: Exposure, search: Search, changes: Sequence[Change]) -> None:
        fleet, self._search = exposure.fleet, search
        self._failures, self._changes = fleet.failures, changes
        keys = np.array([search.group_of_cohort, *(one.reaches(fleet) for one in changes)], float)
        kind = number_columns(keys)
        self._cells, own, self._terms, self._spreads = cells_by_group(exposure, kind)
        group, *changed = keys[:, np.unique(kind, return_index=True)[1]][:, own]
        self._group = group.astype(np.int64)
        self._changed = np.reshape(changed, (len(changes), own.size)).T

    def of(self, counted: Flags) -> Healthy:
        """For these of the failures."""
        if counted.all():
            return self._of_all
        cells, terms, spreads = self._cells, self._terms, self._spreads
        assert cells.of_failure is not None
        claims = self._failures.take(counted)
        failures = total_by(cells.of_failure[counted], claims.count, cells.period.size)
        cells = replace(cells, failures=failures)
        if spreads.size:  # On the age clock there are no months to follow.
            usual, own = self._of_all, slice(spreads.size, None)
            unchanged = usual.fit.expected / np.exp(
                usual.terms[:, own] @ usual.fit.coefficients[own]
            )
            angle = cells.months[cells.period] * np.pi / 6
            odd = cells.period[:, None] == _odd_months(cells, unchanged)
            terms = np.column_stack([terms, np.cos(angle), np.sin(angle), odd])
            more = [_SEASON_SPREAD] * 2 + [_CHANGE_SPREAD] * odd.shape[1]
            spreads = np.append(_OWN_CURVE * spreads, more)
            together = np.zeros_like(cells.period)
            cells = replace(cells, time_at_risk=unchanged, period=together, months=cells.months[:1])
        return self._with_changes(cells, terms, spreads, claims.modes, may_clump=True)

    @cached_property
    def _of_all(self) -> Healthy:
        return self._with_changes(
            self._cells, self._terms, self._spreads, self._failures.modes, may_clump=False
        )

    def _with_changes(
        self, cells: Cells, terms: Floats, spreads: Floats, modes: frozenset[str], may_clump: bool
    ) -> Healthy:
        """A change for the worse is left out, so that it raises its alert."""
        kept = np.flatnonzero([one.acts_on(modes) for one in self._changes])
        while True:
            more = np.hstack([terms, self._changed[:, kept]])
            wider = np.append(spreads, np.full(kept.size, _CHANGE_SPREAD))
            healthy = Healthy(self._search, self._group, cells, more, wider, may_clump)
            better = healthy.fit.coefficients[spreads.size :] <= 0
            if better.all():
                return healthy
            kept = kept[better]


def _dispersion(seen: Floats, expected: Floats, inside: Flags) -> float:
    """The variance of the candidate's count, as a multiple of a Poisson count's.

    Claims that are coded in bulk come in clumps. The cells' variance beyond chance may go with
    their size or with its square, and the larger of the two is taken.
    """
    squares = expected**2
    beyond = np.sum((seen - expected) ** 2 - expected) - 2 * np.sqrt(np.sum(expected + 2 * squares))
    by_square = squares[inside].sum() / expected[inside].sum() / squares.sum()
    return 1 + max(float(beyond), 0.0) * max(1 / float(expected.sum()), float(by_square))


def _odd_months(cells: Cells, usual: Floats) -> Ints:
    """Those with far more than their share of the failures, as from a frost or a campaign."""
    seen, expected = cells.by_period(cells.failures), cells.by_period(usual)
    expected *= seen.sum() / max(expected.sum(), 1e-300)
    return np.flatnonzero(2 * (np.sqrt(seen) - np.sqrt(expected)) > _ODD)
