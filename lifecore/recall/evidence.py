"""Tests whether a candidate batch fails more than the other units.

The candidate is a factor in a Poisson regression that allows for the calendar, the age curve and
the declared changes that made things better. A score test ranks all candidates from one fit, and a
likelihood ratio then tests the leading ones.

All failures together have a free rate in each month. A part or a mode has too few for that. It
follows the months and the age curve of all failures, and departs from them by a season, an age
curve and a few outlying months of its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
from scipy import sparse

from lifecore.adaptive.by_group import cells_by_group, regress_about_zero
from lifecore.adaptive.changes import Change
from lifecore.adaptive.regression import Regression
from lifecore.arrays import Flags, Floats, Ints, number_columns, total_by
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.tables import Failures
from lifecore.recall.candidates import Search
from lifecore.recall.repeats import RepeatClaims

_CHANGE_PRIOR_SD, _BATCH_PRIOR_SD, _SEASON_PRIOR_SD = 2.0, 3.0, 0.3  # of log hazard ratios
_OUTLIER_SDS = 4.0
_CAUSE_CURVE_SCALE = 0.3
"""A cause's age curve departs from that of all failures under the age prior, scaled by this."""


@dataclass(frozen=True)
class NullModel:
    """The null model is the regression in which no candidate of a search differs from the rest."""

    search: Search
    group: Ints
    cells: Cells
    terms: Floats
    prior_sds: Floats
    fit: Regression
    overall: "NullModel | None"
    """The model of all failures, if this is one of a mode or a part."""
    repeats: Callable[[], RepeatClaims] | None
    """For repaired units, this tallies the claims by unit. Only a suspect batch needs that."""
    significant: float = 0.0
    """The least deviance that raises an alert. One under it needs no closer look."""

    def scores(self) -> Floats:
        """Return each candidate's rough deviance: a Poisson count's, with the score's variance."""
        excess, variance = self._excesses(self.search.first, self.search.end)
        # Less than one failure too many is no evidence, however little was expected.
        count = variance + np.where(excess > 1, excess, 0)
        return np.asarray(2 * (count * np.log(count / variance) - (count - variance)))

    def _excesses(self, first: Ints, end: Ints) -> tuple[Floats, Floats]:
        """Return the failures beyond those expected in these runs of groups, and their variance."""
        cells, group, fit = self.cells, self.group, self.fit
        groups, periods = int(self.search.group_of_cohort.max()) + 1, cells.months.size

        def sum_by_run(by_group: Floats) -> Floats:
            running = np.cumsum(np.insert(by_group, 0, 0.0, axis=0), axis=0)
            return np.asarray(running[end] - running[first])

        expected = total_by(group * periods + cells.period, fit.expected, groups * periods)
        expected = sum_by_run(expected.reshape(groups, periods))
        cell = np.arange(group.size)
        sums = sparse.csr_array((fit.expected, (group, cell)), (groups, group.size))
        leverage = sum_by_run(sums @ (self.terms - fit.period_terms[cells.period]))
        totals = np.maximum(cells.by_period(cells.failures), 1e-300)
        variance = np.sum(expected * (1 - expected / totals), axis=1)
        variance -= np.sum(leverage @ fit.covariance * leverage, axis=1)
        excess = sum_by_run(total_by(group, cells.failures, groups)) - expected.sum(axis=1)
        return excess, np.maximum(variance, 1e-9)

    @cached_property
    def _shrinkage(self) -> Floats:
        """The share of each group's excess that is left once months and ages have been fitted."""
        each = np.arange(self.search.group_of_cohort.max() + 1)
        expected = total_by(self.group, self.fit.expected, each.size)
        unfitted = expected * (1 - expected / expected.sum()) + 1e-9
        return np.asarray(np.sqrt(np.clip(self._excesses(each, each + 1)[1] / unfitted, 0.25, 1)))

    def deviance(self, candidate: int) -> float:
        """Return twice the candidate's penalized log likelihood ratio, or 0 if it fails less.

        It is discounted for claims that come in clumps or as repeats.
        """
        cells, null, inside = self.cells, self.fit, np.isin(self.group, self._groups(candidate))
        prior_sds, failed = np.append(self.prior_sds, _BATCH_PRIOR_SD), cells.failures > 0
        fit = regress_about_zero(cells, np.column_stack([self.terms, inside]), prior_sds)
        if fit.coefficients[-1] <= 0:
            return 0.0
        log_ratio = cells.failures[failed] @ np.log(fit.expected[failed] / null.expected[failed])
        penalty = np.sum((fit.coefficients / prior_sds) ** 2)
        penalty -= np.sum((null.coefficients / self.prior_sds) ** 2)
        dispersion = _dispersion(cells.failures, fit.expected, inside) if self.overall else 1
        deviance = max(float(2 * log_ratio - penalty), 0.0)
        if deviance / dispersion < self.significant:
            return deviance / dispersion
        return min(deviance / dispersion, self.net_of_repeats(candidate, deviance, fit))

    def net_of_repeats(self, candidate: int, deviance: float, fit: Regression) -> float:
        """Discount a candidate's deviance for the differences between units that `fit` leaves."""
        if self.repeats is None:
            return deviance
        batch, null = self._groups(candidate), self.fit.expected
        share = null[np.isin(self.group, batch)].sum() / null.sum()
        overall = self.overall._repeats_about(self.overall.fit) if self.overall else None
        return self._repeats_about(fit).discounted(deviance, batch, share, overall)

    def _repeats_about(self, fit: Regression) -> RepeatClaims:
        """Tally the claims by unit, with the differences between groups that `fit` took up."""
        assert self.repeats is not None
        left = self._shrinkage
        actual = total_by(self.group, self.cells.failures, left.size)
        fitted = total_by(self.group, fit.expected, left.size)
        return self.repeats().expecting(np.fmax(actual - (actual - fitted) / left, fitted / 2))

    def _groups(self, candidate: int) -> range:
        return range(self.search.first[candidate], self.search.end[candidate])


class SearchCells:
    """These cells hold a search's time at risk, which is tallied once and serves every cause."""

    def __init__(self, exposure: Exposure, search: Search, changes: Sequence[Change]) -> None:
        fleet, self.search = exposure.fleet, search
        self._fleet, self._failures, self._changes = fleet, fleet.failures, changes
        reached = [change.reaches(fleet) for change in changes]
        keys = np.array([search.group_of_cohort, *reached], float)
        stratum = number_columns(keys)
        self._cells, of_cell, self._terms, self._prior_sds = cells_by_group(exposure, stratum)
        cell_keys = keys[:, np.unique(stratum, return_index=True)[1]][:, of_cell]
        self._group = cell_keys[0].astype(np.int64)
        self._changed = np.ascontiguousarray(cell_keys[1:]).T

    def null_model(self, counted: Flags) -> NullModel:
        """Return the null model of the `counted` failures."""
        if counted.all():
            return self._of_all_failures
        cells, terms, prior_sds = self._cells, self._terms, self._prior_sds
        assert cells.of_failure is not None
        claims = self._failures.take(counted)
        failures = total_by(cells.of_failure[counted], claims.count, cells.period.size)
        cells = replace(cells, failures=failures)
        if prior_sds.size:  # On the age clock there are no months to follow.
            overall, changes = self._of_all_failures, slice(prior_sds.size, None)
            log_change = overall.terms[:, changes] @ overall.fit.coefficients[changes]
            offset = overall.fit.expected / np.exp(log_change)
            angle = cells.months[cells.period] * np.pi / 6
            outlying = cells.period[:, None] == _outlying_months(cells, offset)
            terms = np.column_stack([terms, np.cos(angle), np.sin(angle), outlying])
            calendar_sds = [_SEASON_PRIOR_SD] * 2 + [_CHANGE_PRIOR_SD] * outlying.shape[1]
            prior_sds = np.append(_CAUSE_CURVE_SCALE * prior_sds, calendar_sds)
            one_period = np.zeros_like(cells.period)
            cells = replace(cells, time_at_risk=offset, period=one_period, months=cells.months[:1])
        return self._with_changes(cells, terms, prior_sds, claims, self._of_all_failures)

    @cached_property
    def _of_all_failures(self) -> NullModel:
        cells, claims = self._cells, self._failures
        return self._with_changes(cells, self._terms, self._prior_sds, claims, None)

    def _with_changes(
        self, cells: Cells, terms: Floats, sds: Floats, claims: Failures, overall: NullModel | None
    ) -> NullModel:
        """Add a term for each declared change. One for the worse gets none, so that it alerts."""
        kept = np.flatnonzero([change.acts_on(claims.modes) for change in self._changes])
        tally = partial(RepeatClaims.of, self._fleet, claims, self.search.group_of_cohort)
        repeats = cache(tally) if self._fleet.repaired else None
        while True:
            all_terms = np.hstack([terms, self._changed[:, kept]])
            all_sds = np.append(sds, np.full(kept.size, _CHANGE_PRIOR_SD))
            fit = regress_about_zero(cells, all_terms, all_sds)
            better = fit.coefficients[sds.size :] <= 0
            if better.all():
                fitted = cells, all_terms, all_sds, fit
                return NullModel(self.search, self._group, *fitted, overall, repeats)
            kept = kept[better]


def _dispersion(actual: Floats, expected: Floats, inside: Flags) -> float:
    """Return the variance of the candidate's count, as a multiple of a Poisson count's.

    Claims that are coded in bulk come in clumps. The cells' variance beyond chance may go with
    their size or with its square, and the larger of the two is taken.
    """
    squares = expected**2
    standard_error = np.sqrt(np.sum(expected + 2 * squares))
    excess = np.sum((actual - expected) ** 2 - expected) - 2 * standard_error
    by_square = squares[inside].sum() / expected[inside].sum() / squares.sum()
    return 1 + max(float(excess), 0.0) * max(1 / float(expected.sum()), float(by_square))


def _outlying_months(cells: Cells, offset: Floats) -> Ints:
    """Return the months with far more than their share of failures, as after a frost."""
    actual, expected = cells.by_period(cells.failures), cells.by_period(offset)
    expected *= actual.sum() / max(expected.sum(), 1e-300)
    return np.flatnonzero(2 * (np.sqrt(actual) - np.sqrt(expected)) > _OUTLIER_SDS)
