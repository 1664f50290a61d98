"""Who is at risk, at which ages and when: the one table that every fit and forecast reads.

- A *spell* is a row: some units of one cohort, at risk from one age to another. Its weight is a
  factor on their hazard, such as the share of failures that count there. Models are fitted to the
  spells *on record*, and forecast those *to come*.
- A *track* is the cohorts that enter service at the same time on the same terms. Their survivors
  have the same spells, so those are held once, for one unit of the track's first cohort.
- A *pool* is the cohorts of a track that also share their build month and hazard ratio, so that
  every model gives their units the same hazard.
- A *column* is a stretch of what is to come: `UNREPORTED`, and then each of the `PERIODS`.

The rules of the business are all in the spells:

| Rule | In the table |
|---|---|
| Cover | No row passes the age at which it ends. |
| Usage limit | Weighted by the share of failures within the limit: see `Spells.within_usage`. |
| Late reports | Recent ages are on record by the share reported so far, and to come by the rest. |
| A backlog | The same, with a lower share for the months that it holds up. |
| Months left out | No row on record lies in them. |
| Removals to come | Time ahead is weighted by the chance that a unit is still in service. |
| Unknown sale dates | A cohort's units are spread over times of entry, some of them still ahead. |
| Factors, joined products | Weighted by the cohort's hazard ratio: see `Spells.scaled`. |
| A rush before cover ends | Where a method has no term for it, a weight above 1: see `rushed`. |
| Sales plan | Cohorts whose time of entry is still ahead. |
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from lifecore.arrays import TINY, Floats, Ints, Memo, first_indices, number_columns, total_by
from lifecore.errors import InputError
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.spells import CumulativeHazard, Spells, expand_runs, typical_ages
from lifecore.fleet.tables import LAST_MONTHS
from lifecore.names import MAX_HORIZON, Horizon

UNREPORTED = 0
"""The column of the failures that have happened but are not yet reported."""
PERIODS = slice(UNREPORTED + 1, None)
"""The columns of the periods ahead."""


@dataclass(frozen=True)
class Exposure(Spells):
    """A fleet's spells, with those to come added up into arrays of pools × columns."""

    future_cache: Memo = field(default_factory=Memo, init=False, repr=False)
    """Results that were worked out from the spells to come. A changed copy starts with none."""

    @classmethod
    def of(cls, fleet: Fleet, horizon: Horizon = 0, step: float = 1.0) -> Self:
        """Build a fleet's spells. On the age clock, each period of the horizon is `step` long."""
        # 1. Gather the cohorts into tracks. The first cohort of each stands for it.
        cohorts, removals = fleet.cohorts, fleet.removals
        entry, observed_from = -cohorts.age, cohorts.observed_from
        terms = cohorts.observed_to, cohorts.cover, cohorts.usage_limit, cohorts.planned
        paid = np.nan_to_num(cohorts.unit_cover), cohorts.share_paid_later
        track_of_cohort = number_columns(np.array([entry, observed_from, *terms, *paid]))
        first = first_indices(track_of_cohort)
        age, cover = cohorts.age[first], cohorts.cover[first]
        now = age.clip(0, cover)

        # 2. A failure whose report takes d is on record only up to the age `seen` = age − d, as
        # delays × tracks. These ages cut a survivor's past into bands, each reported in part.
        def bands(delay: ReportDelay) -> tuple[Floats, Floats, Floats]:
            since, until = observed_from[first], cohorts.observed_to[first]
            seen = (age - delay.delays[:, None]).clip(since, until)
            return np.vstack([seen[1:], since]), seen, delay.within[:, None]

        younger, seen, reported = bands(fleet.delay.fitted)
        survived = _spells(first, younger, seen, 1, weight=reported)

        # 3. Removed units have those bands up to their removal. Failed units are on record in full
        # up to their failure, unless they are repaired, and so still among the survivors.
        track = track_of_cohort[removals.cohort]
        until = np.minimum(seen[:, track], removals.age)
        removed = _spells(removals.cohort, younger[:, track], until, removals.count, reported)
        fatal = fleet.failures.take(np.full(fleet.failures.count.size, not fleet.repaired))
        younger, seen, kept = bands(ReportDelay.none().scaled(fleet.delay.left_out))
        track = track_of_cohort[fatal.cohort]
        until = np.minimum(seen[:, track], fatal.age)
        failed = _spells(fatal.cohort, younger[:, track], until, fatal.count, kept)

        # 4. To come are the unreported share of the survivors' past, and the rest of their cover.
        _, seen, reported = bands(fleet.delay.so_far)
        older, missing = np.vstack([now, seen[:-1]]), np.vstack([1.0, 1 - reported[:-1]])
        unreported = _spells(first, seen, older, 1, weight=missing)
        future = _spells(first, now, cover, 1)

        parts = survived, removed, failed, unreported, future
        cohort_number, start, end, units, weight = np.hstack(parts)
        cohort, sizes = cohort_number.astype(np.int64), [part.shape[1] for part in parts]
        on_record = np.repeat([True, True, True, False, False], sizes)
        of_track = np.repeat([True, False, False, True, True], sizes)
        ratios = np.ones(entry.size) if fleet.weights is None else fleet.weights[cohorts.parent]
        return cls(
            cohort=cohort,
            entry=entry[cohort],
            start=start,
            end=end,
            units=units,
            weight=weight * np.where(of_track, 1, ratios[cohort]),
            on_record=on_record,
            of_track=of_track,
            fleet=fleet,
            track_of_cohort=track_of_cohort,
            remaining=fleet.remaining,
            ratios=ratios,
            edges=_period_edges(fleet, horizon, step),
            first_time=float((entry[cohort] + start)[on_record].min(initial=0.0)),
            as_built=True,
        )

    def weighted_once(
        self, key: Hashable, weighting: Callable[["Exposure"], "Exposure"]
    ) -> "Exposure":
        """Apply a weighting once for each key, so that methods share the result and its caches."""
        weighted: Exposure = self.future_cache.get(("weighted", key)) or weighting(self)
        if weighted is not self:  # A cycle of references would keep its arrays alive.
            self.future_cache["weighted", key] = weighted
        return weighted

    @property
    def periods(self) -> int:
        return self.edges.size - 1

    @cached_property
    def tracks(self) -> Ints:
        """The first cohort of each track."""
        return first_indices(self.track_of_cohort)

    @cached_property
    def pool_of_cohort(self) -> Ints:
        keys = [self.track_of_cohort, self.fleet.cohorts.build, self.ratios]
        return number_columns(np.array(keys))

    @cached_property
    def pools(self) -> Ints:
        """The first cohort of each pool."""
        return first_indices(self.pool_of_cohort)

    def by_pool(self, increments: Floats) -> Floats:
        """Give each pool its track's row of hazard increments, times the pool's hazard ratio."""
        by_pool: Floats = increments[self.track_of_cohort[self.pools]]
        by_pool *= self.ratios[self.pools, None]
        return by_pool

    def by_track(self, weights: Floats) -> Floats:
        """Add up weights of groups × pools by track, so that by_track(w) @ x = w @ by_pool(x)."""
        track, ratios = self.track_of_cohort[self.pools], self.ratios[self.pools]
        return np.array([total_by(track, row * ratios, self.tracks.size) for row in weights])

    @cached_property
    def survivors(self) -> Floats:
        """The units of each pool that have neither failed for good nor been removed."""
        return total_by(self.pool_of_cohort, self.fleet.remaining, self.pools.size)

    @cached_property
    def increment_terms(self) -> tuple[Floats, Ints, Ints, Floats]:
        """Cut the spells to come at the periods' edges, into the terms of the hazard increments.

        Returns the distinct `ages`, and each term's `at`, `cell` and `weight`. For a cumulative
        hazard H, a cell of the flattened tracks × columns has the increment Σ weight·H(ages[at]).
        """
        rows = self.to_come().within_usage()
        entry, start, end = rows.entry, rows.start, rows.end
        first = np.searchsorted(self.edges, entry + start, side="right")
        last = np.minimum(np.searchsorted(self.edges, entry + end), self.periods)
        row, column = expand_runs(np.maximum(last - first + 1, 0))
        column += first[row]
        edges = np.append(-np.inf, self.edges)  # All that lies before now is UNREPORTED.
        lower = np.maximum(start[row], edges[column] - entry[row])
        upper = np.minimum(end[row], edges[column + 1] - entry[row])
        kept = upper - lower > 1e-9 * upper
        ages, at = np.unique(np.append(upper[kept], lower[kept]), return_inverse=True)
        row, column = row[kept], column[kept]
        cell = self.track_of_cohort[rows.cohort[row]] * self.edges.size + column
        weight = rows.weight[row]
        if attrition := self.fleet.attrition:
            weight = weight * np.exp(-attrition.between(-entry[row], (lower + upper)[kept] / 2))
        return ages, at, np.tile(cell, 2), np.append(weight, -weight)

    @property
    def oldest_age(self) -> float:
        """The oldest age on record or to come."""
        return float(self.increment_terms[0].max(initial=self.fleet.oldest_age))

    @cached_property
    def imputation_errors(self) -> Floats:
        """Errors × columns: how each error of the imputation moves the log of the failures."""
        if error := self.fleet.imputation_error:
            return error.of_counts(self.fleet, self.periods)
        return np.zeros((0, self.edges.size))

    def weight_errors(self, expected: Floats) -> Floats:
        """Errors × columns: how the errors of the report delay and of the rate of removals move
        the log of the failures, of which so many are `expected` by pool and column."""
        errors = np.repeat(self.fleet.delay.errors, [1, self.periods], axis=1)
        if attrition := self.fleet.attrition:
            hazard = attrition.between(self.fleet.cohorts.age[self.pools, None], self.age_ahead)
            mean = np.sum(expected * hazard, axis=0) / np.maximum(expected.sum(axis=0), TINY)
            errors = np.vstack([errors, attrition.error * mean])
        return errors

    @cached_property
    def time_ahead(self) -> Floats:
        """Pools × columns: the weighted time at risk of one unit that does not fail."""
        return self.by_pool(self.track_times[0])

    @cached_property
    def age_ahead(self) -> Floats:
        """Pools × columns: a unit's mean age over its time at risk."""
        return np.asarray(self.track_times[1][self.track_of_cohort[self.pools]])

    @cached_property
    def track_times(self) -> tuple[Floats, Floats]:
        """A unit's time at risk and its mean age over that time, each as tracks × columns."""
        time = self.track_increments(lambda age: age)
        return time, self.track_increments(lambda age: age**2 / 2) / np.maximum(time, 1e-300)

    def distinct_ages_ahead(self, slope: float) -> tuple[Floats, Ints]:
        """Return the distinct `typical_ages` of the cells with time at risk, and their indices."""

        def distinct() -> tuple[Floats, Ints]:
            time = self.track_times[0]
            ages = typical_ages(self.track_increments, time, slope)
            return np.unique(ages[time > 0].round(4), return_inverse=True)

        return self.future_cache.once(("ages", slope), distinct)

    @cached_property
    def last_months_ahead(self) -> Floats:
        """Months × tracks × columns: the share of the time at risk in each last month of cover."""
        time = np.maximum(self.track_times[0], 1e-300)
        shares = np.zeros((LAST_MONTHS, *time.shape))
        for month, spells in enumerate(self.to_come().by_cover_left()[1:]):
            shares[month] = spells.track_increments(lambda age: age) / time
        return shares

    def hazard_increments(self, cumulative_hazard: CumulativeHazard) -> Floats:
        """Pools × columns: by how much a unit's cumulative hazard grows in each column."""
        return self.by_pool(self.track_increments(cumulative_hazard))

    def track_increments(self, cumulative_hazard: CumulativeHazard) -> Floats:
        ages, at, cell, weight = self.increment_terms
        shape = self.tracks.size, self.edges.size
        increments = total_by(cell, weight * cumulative_hazard(ages)[at], shape[0] * shape[1])
        return np.maximum(increments, 0).reshape(shape)

    def failure_probabilities(self, increments: Floats) -> Floats:
        """Turn hazard increments into a unit's expected failures. The columns are the second axis.

        Without repair, that is the probability of surviving up to a column and failing in it.
        """
        if self.fleet.repaired:
            return increments
        probabilities = -np.expm1(-increments)
        alive = np.ones_like(probabilities[:, 0])
        for column in probabilities.swapaxes(0, 1):
            column *= alive
            alive -= column
        return probabilities

    def increments_for(self, probabilities: Floats) -> Floats:
        """Invert `failure_probabilities`."""
        if self.fleet.repaired:
            return probabilities
        alive = np.maximum(1 - np.cumsum(probabilities, axis=1) + probabilities, 1e-12)
        return np.asarray(-np.log1p(-np.minimum(probabilities / alive, 1 - 1e-12)))


def _spells(
    cohort: Ints, start: Floats, end: Floats, units: Ints | int, weight: Floats | int = 1
) -> Floats:
    """Stack the arguments as 5 × spells, leaving out the spells of no length or no weight."""
    columns = np.broadcast_arrays(cohort, start, end, units, weight)
    kept = (end > start) & (weight > 0)
    return np.array([column[kept] for column in columns], dtype=float)


def _period_edges(fleet: Fleet, horizon: Horizon, step: float) -> Floats:
    periods = np.arange((MAX_HORIZON if horizon == "warranty" else horizon) + 1)
    calendar = fleet.calendar
    edges = periods * step if calendar is None else np.maximum(calendar.start_of(periods), 0)
    if horizon != "warranty":
        return edges.astype(float)
    cover_left = (fleet.cohorts.cover - fleet.cohorts.age)[fleet.remaining > 0].max(initial=0.0)
    if np.isinf(cover_left):
        raise InputError(
            f"{fleet.product}: a horizon of warranty needs the length of every cohort's cover. "
            "Set warranty_months, or add that column to the cohorts."
        )
    if cover_left > edges[-1]:
        raise InputError(
            f"{fleet.product}: the warranty runs for more than {MAX_HORIZON} periods. "
            "Give a number of periods as the horizon, or a longer step."
        )
    return edges[: max(int(np.searchsorted(edges, cover_left * (1 - 1e-9))), 1) + 1].astype(float)
