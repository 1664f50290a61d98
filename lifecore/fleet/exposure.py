"""Who is at risk, at which ages and when: the one table that every fit and forecast reads.

A row is a spell: some units of one cohort, from one age to another. Its weight is the share of
their failures in the spell that count there. Rows on record are what a model is fitted to, and
the others are what it forecasts. The rules of the business are all in the rows:

| Rule | In the table |
|---|---|
| Cover | No row passes the age at which it ends. |
| Usage limit | Weighted, as they are read, by the share of failures at that age within the limit. |
| Late reports | Recent ages are on record by the share reported so far, and to come by the rest. |
| Unknown sale dates | A cohort's units are spread over times of entry, some of them still ahead. |
| Factors | Weighted by the cohort's hazard ratio: see `Spells.scaled`. |
| A rush before cover ends | Where a method has no term for it, a weight above 1: see `rushed`. |
| Sales plan | Cohorts whose time of entry is still ahead. |
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from lifecore.arrays import Floats, Ints, Memo, firsts, number_columns, total_by
from lifecore.errors import InputError
from lifecore.fleet.fleet import LAST_MONTHS, Fleet
from lifecore.fleet.spells import CumulativeHazard, Spells, runs
from lifecore.names import MAX_HORIZON, Horizon

UNREPORTED = 0
"""The column of the failures that have happened but are not yet reported."""
PERIODS = slice(UNREPORTED + 1, None)
"""The columns of the periods ahead."""


@dataclass(frozen=True)
class Exposure(Spells):
    """What is to come is read as pools × columns.

    A pool is those cohorts of a track that also share their build month and hazard ratio. Column 0
    holds the failures that have happened but are not yet reported, and columns 1 to N the periods.
    """

    @classmethod
    def of(cls, fleet: Fleet, horizon: Horizon = 0, step: float = 1.0) -> Self:
        """`step` is the length of a period on the age clock."""
        cohorts, removals = fleet.cohorts, fleet.removals
        failed = fleet.failures.take(np.full(fleet.failures.count.size, not fleet.repaired))
        entry, first = -cohorts.age, cohorts.observed_from
        terms = cohorts.observed_to, cohorts.cover, cohorts.usage_limit, cohorts.planned
        tracks = number_columns(np.array([entry, first, *terms]))
        led = firsts(tracks)
        age, cover = cohorts.age[led], cohorts.cover[led]
        now = age.clip(0, cover)
        seen = np.clip(age - fleet.delay.delays[:, None], first[led], cohorts.observed_to[led])
        sooner, later = np.vstack([seen[1:], first[led]]), np.vstack([now, seen[:-1]])
        reported = np.cumsum(fleet.delay.shares)[:, None] / fleet.delay.shares.sum()
        unreported = np.vstack([1.0, 1 - reported[:-1]])
        gone, own = removals.cohort, failed.cohort
        seen_gone = np.minimum(seen[:, tracks[gone]], removals.age)
        parts = [
            _rows(led, sooner, seen, 1, reported),
            _rows(gone, sooner[:, tracks[gone]], seen_gone, removals.count, reported),
            _rows(own, first[own], failed.age, failed.count, 1),
            _rows(led, seen, later, 1, unreported),
            _rows(led, now, cover, 1, 1),
        ]
        of_row, start, end, units, weight = np.hstack(parts)
        cohort, sizes = of_row.astype(np.int64), [one.shape[1] for one in parts]
        on_record = np.repeat([True, True, True, False, False], sizes)
        of_track = np.repeat([True, False, False, True, True], sizes)
        spells = cohort, entry[cohort], start, end, units, weight, on_record, of_track
        first_time = float((entry[cohort] + start)[on_record].min(initial=0.0))
        by_cohort = tracks, fleet.remaining, np.ones(tracks.size)
        found = cls(*spells, fleet, *by_cohort, _edges(fleet, horizon, step), first_time)
        vars(found)["past_cache"] = fleet.memo
        return found

    def once(self, key: Hashable, weighting: Callable[["Exposure"], "Exposure"]) -> "Exposure":
        """Methods that weight it in the same way share the result, and all that it caches."""
        found: Exposure = self.future_cache.get(("weighted", key)) or weighting(self)
        if found is not self:
            self.future_cache["weighted", key] = found
        return found

    @cached_property
    def future_cache(self) -> Memo:
        """For what follows from the rows to come."""
        return Memo()

    @property
    def periods(self) -> int:
        return self.edges.size - 1

    @cached_property
    def tracks(self) -> Ints:
        """One cohort of each track."""
        return firsts(self.track_of_cohort)

    @cached_property
    def pool_of_cohort(self) -> Ints:
        keys = [self.track_of_cohort, self.fleet.cohorts.build, self.ratios]
        return number_columns(np.array(keys))

    @cached_property
    def pools(self) -> Ints:
        """One cohort of each pool."""
        return firsts(self.pool_of_cohort)

    def by_pool(self, of_tracks: Floats) -> Floats:
        """From gains as tracks × columns to pools × columns."""
        gains: Floats = of_tracks[self.track_of_cohort[self.pools]]
        gains *= self.ratios[self.pools, None]
        return gains

    def by_track(self, weights: Floats) -> Floats:
        """From weights on the gains of pools to those on the gains of tracks, for each group."""
        track, ratios = self.track_of_cohort[self.pools], self.ratios[self.pools]
        return np.array([total_by(track, one * ratios, self.tracks.size) for one in weights])

    @cached_property
    def survivors(self) -> Floats:
        """For each pool."""
        return total_by(self.pool_of_cohort, self.fleet.remaining, self.pools.size)

    @cached_property
    def sums(self) -> tuple[Floats, Ints, Ints, Floats]:
        """The rows to come, cut at the periods' edges: distinct `ages`; `at`, `cell` and `weight`.

        For any cumulative hazard H, a unit gains the sum of weight·H(ages[at]) over the terms of a
        cell. The cells are numbered track by track.
        """
        rows = self.ahead().within_usage()
        entry, start, end = rows.entry, rows.start, rows.end
        first = np.searchsorted(self.edges, entry + start, side="right")
        last = np.minimum(np.searchsorted(self.edges, entry + end), self.periods)
        row, column = runs(np.maximum(last - first + 1, 0))
        column += first[row]
        edges = np.append(-np.inf, self.edges)
        lower = np.maximum(start[row], edges[column] - entry[row])
        upper = np.minimum(end[row], edges[column + 1] - entry[row])
        kept = upper - lower > 1e-9 * upper
        ages, at = np.unique(np.append(upper[kept], lower[kept]), return_inverse=True)
        row, column = row[kept], column[kept]
        cell = self.track_of_cohort[rows.cohort[row]] * self.edges.size + column
        return ages, at, np.tile(cell, 2), np.append(rows.weight[row], -rows.weight[row])

    @property
    def oldest_age(self) -> float:
        """The oldest age on record or to come."""
        return float(self.sums[0].max(initial=self.fleet.oldest_age))

    @cached_property
    def imputation_errors(self) -> Floats:
        """Errors × columns, as the fleet's `ImputationError` gives them."""
        doubt = self.fleet.imputation_error
        return (
            doubt.of_counts(self.fleet, self.periods) if doubt else np.zeros((0, self.edges.size))
        )

    @cached_property
    def time_ahead(self) -> Floats:
        """Pools × columns: the time that one unit is at risk, if it does not fail."""
        return self.by_pool(self.track_times[0])

    @cached_property
    def age_ahead(self) -> Floats:
        """Pools × columns: its mean age over that time."""
        return np.asarray(self.track_times[1][self.track_of_cohort[self.pools]])

    @cached_property
    def track_times(self) -> tuple[Floats, Floats]:
        """`time_ahead` and `age_ahead`, as tracks × columns."""
        time = self.track_increments(lambda age: age)
        return time, self.track_increments(lambda age: age**2 / 2) / np.maximum(time, 1e-300)

    @cached_property
    def distinct_ages_ahead(self) -> tuple[Floats, Ints]:
        """Of the `track_times` that are above 0: their few distinct ages, and the place of each."""
        time, ages = self.track_times
        return np.unique(ages[time > 0].round(4), return_inverse=True)

    @cached_property
    def last_months_ahead(self) -> Floats:
        """Months × tracks × columns: the share of the time in each last month of cover."""
        shares, stages = np.zeros((LAST_MONTHS, *self.track_times[0].shape)), self.ahead()
        for share, stage in zip(shares, stages.by_cover_left()[1:], strict=False):
            share[:] = stage.track_increments(lambda age: age) / np.maximum(
                self.track_times[0], 1e-300
            )
        return shares

    def hazard_increments(self, cumulative_hazard: CumulativeHazard) -> Floats:
        """Pools × columns: how much of a cumulative hazard one unit gains in each."""
        return self.by_pool(self.track_increments(cumulative_hazard))

    def track_increments(self, cumulative_hazard: CumulativeHazard) -> Floats:
        ages, at, cell, weight = self.sums
        shape = self.tracks.size, self.edges.size
        gains = total_by(cell, weight * cumulative_hazard(ages)[at], shape[0] * shape[1])
        return np.maximum(gains, 0).reshape(shape)

    def failure_probabilities(self, gains: Floats) -> Floats:
        """Expected failures of one unit in each column. Columns run along the second axis."""
        if self.fleet.repaired:
            return gains
        chances = -np.expm1(-gains)
        alive = np.ones_like(chances[:, 0])
        for column in chances.swapaxes(0, 1):
            column *= alive
            alive -= column
        return chances

    def increments_for(self, chances: Floats) -> Floats:
        """The inverse of `failure_probabilities`."""
        if self.fleet.repaired:
            return chances
        alive = np.maximum(1 - np.cumsum(chances, axis=1) + chances, 1e-12)
        return np.asarray(-np.log1p(-np.minimum(chances / alive, 1 - 1e-12)))


def _rows(*columns: Any) -> Floats:
    """Cohort, start, end, units and weight, along the first axis. Empty rows are left out."""
    whole = np.broadcast_arrays(*columns)
    kept = (whole[2] > whole[1]) & (whole[4] > 0)
    return np.array([column[kept] for column in whole], dtype=float)


def _edges(fleet: Fleet, horizon: Horizon, step: float) -> Floats:
    periods = np.arange((MAX_HORIZON if horizon == "warranty" else horizon) + 1)
    calendar = fleet.calendar
    edges = periods * step if calendar is None else np.maximum(calendar.start_of(periods), 0)
    if horizon != "warranty":
        return edges.astype(float)
    left = (fleet.cohorts.cover - fleet.cohorts.age)[fleet.remaining > 0].max(initial=0.0)
    if np.isinf(left):
        raise InputError(
            f"{fleet.product}: a horizon of warranty needs the length of every cohort's cover. "
            "Set warranty_months, or add that column to the cohorts."
        )
    if left > edges[-1]:
        raise InputError(
            f"{fleet.product}: the warranty runs for more than {MAX_HORIZON} periods. "
            "Give a number of periods as the horizon, or a longer step."
        )
    return edges[: max(int(np.searchsorted(edges, left * (1 - 1e-9))), 1) + 1].astype(float)
