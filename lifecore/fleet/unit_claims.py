"""The claims of each repaired unit, beside what it would have had if all units were alike.

A unit's hazard is the fleet's times its own *frailty*, which has the mean 1 and the variance θ.
So a unit that is expected to claim m times has claims with the variance m + θ·m². The claims of a
cohort add up those of its units, which lets θ be estimated even where claims name no unit.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from lifecore.arrays import TINY, Floats, Ints, total_by
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import ColumnTable, Failures

_AGE_BANDS = 12


@dataclass(frozen=True)
class Histories(ColumnTable):
    """The ages between which units were on record: each cohort's survivors, then each removal."""

    cohort: Ints
    units: Floats
    start: Floats
    end: Floats

    @classmethod
    def of(cls, fleet: Fleet) -> Self:
        cohorts, removals = fleet.cohorts, fleet.removals
        cohort = np.append(np.arange(cohorts.age.size), removals.cohort)
        start, last = cohorts.observed_from[cohort], np.append(cohorts.observed_to, removals.age)
        # A claim whose report takes d is on record only up to d before now.
        delay = fleet.delay.fitted
        seen = np.minimum(cohorts.age[cohort] - delay.delays[:, None], last)
        end = start + delay.shares @ np.maximum(seen - start, 0)
        return cls(cohort, np.append(fleet.remaining, removals.count), start, end)

    def by_band(self, claims: Failures) -> tuple[Floats, Floats]:
        """Return the edges of some bands of age, and a typical unit's claims up to each edge."""
        oldest = max(self.end.max(), TINY)
        edges = np.unique([0.0, *np.minimum(claims.dividing_ages(_AGE_BANDS), oldest), oldest])
        time = np.diff([self.units @ np.clip(age, self.start, self.end) for age in edges])
        band = np.searchsorted(edges, claims.age).clip(1, edges.size - 1) - 1
        rates = total_by(band, claims.count, time.size) / np.where(time > 0, time, np.inf)
        return edges, np.append(0.0, np.cumsum(rates * np.diff(edges)))

    def accrued(self, edges: Floats, running: Floats) -> Floats:
        """Return by how much a running total over these ages grows in each history."""
        return np.interp(self.end, edges, running) - np.interp(self.start, edges, running)


@dataclass(frozen=True)
class UnitClaims(ColumnTable):
    """A row is the least that the records tell apart: one unit, or without serials one cohort.

    The units of a cohort that have no claim share a row, which has so many `copies`. A row's
    claims have the variance `expected` + `spread` + θ·`squares`.
    """

    cohort: Ints
    units: Floats
    copies: Floats
    claims: Floats
    expected: Floats
    squares: Floats
    """The sum over the row's units of the square of their expected claims."""
    spread: Floats
    """The variance of `expected`, where a cohort's units were not all at risk equally long."""

    @classmethod
    def of(cls, fleet: Fleet, claims: Failures, group_of_cohort: Ints) -> Self:
        """Tally these claims of a fleet, in rows that keep the groups of cohorts apart."""
        histories = Histories.of(fleet)
        mean = histories.accrued(*histories.by_band(claims))
        keys = fleet.cohorts.parent * (group_of_cohort.max() + 1) + group_of_cohort
        _, cohort, owner = np.unique(keys, return_index=True, return_inverse=True)
        units, expected, squares = (
            total_by(owner[histories.cohort], histories.units * mean**power, cohort.size)
            for power in range(3)
        )
        of_claim, (serial, serials) = owner[claims.cohort], pd.factorize(claims.serial)
        # A cohort is split into its units if each of its claims names one.
        split = (np.bincount(of_claim[serial < 0], minlength=cohort.size) == 0) & (serials.size > 0)
        named, size = split[of_claim], serials.size + 1
        pairs, unit = np.unique((of_claim * size + serial)[named], return_inverse=True)
        row = np.append(np.arange(cohort.size), pairs // size)
        silent = np.maximum(units - np.bincount(pairs // size, minlength=cohort.size), 0)
        copies = np.append(np.where(split, silent, 1), np.ones(pairs.size))
        of_claim[named] = cohort.size + unit
        parts = np.where(split, np.maximum(units, 1), 1)
        expected, squares = expected / parts, squares / parts
        spread = np.maximum(squares - expected**2, 0) * split
        counts = total_by(of_claim, claims.count, row.size)
        columns = copies, counts, expected[row], squares[row], spread[row]
        rows = cls(cohort[row], (units / parts)[row], *columns)
        return rows.take((rows.copies > 0) & (rows.expected > 0))

    def total(self, values: Floats, group: Ints, groups: int = 0) -> Floats:
        return total_by(group, self.copies * values, groups)

    def scaled(self, factors: Floats) -> Self:
        """Multiply the hazard of each row by its factor."""
        squares, spread = self.squares * factors**2, self.spread * factors**2
        return replace(self, expected=self.expected * factors, squares=squares, spread=spread)

    def levelled(self, group: Ints, totals: Floats | None = None) -> Self:
        """Scale each group of rows so that it expects its total, or else the claims that it has."""
        totals = self.total(self.claims, group) if totals is None else totals
        expected = self.total(self.expected, group, totals.size)
        return self.scaled((totals / np.maximum(expected, TINY))[group])

    def scatter(self, group: Ints) -> "Scatter":
        """Measure how far the rows differ from the others of their group."""
        share = self.expected / np.maximum(self.total(self.expected, group), TINY)[group]
        fitted = share * self.total(self.claims, group)[group]
        # Fitting a group's level takes up a part of each row's variance, and leaves this share.
        free = self.copies * (1 - 2 * share + self.total(share**2, group)[group])
        excess = self.copies @ (self.claims - fitted) ** 2 - free @ (self.claims + self.spread)
        return Scatter(self, free, fitted, float(excess))


@dataclass(frozen=True)
class Scatter:
    """The rows' sum of squares about their `fitted` claims, in `excess` of what chance explains."""

    rows: UnitClaims
    free: Floats
    fitted: Floats
    excess: float

    @property
    def frailty_variance(self) -> float:
        """The moment estimate of θ. It is 0 if no row can be compared with another."""
        squares = float(self.free @ self.rows.squares)
        return max(self.excess, 0.0) / squares if self.free.sum() > 0.5 and squares > 0 else 0.0

    @property
    def p_value(self) -> float:
        """The chance of such an excess among like units, by a gamma with its first 3 moments."""
        variance = self.fitted + self.rows.spread
        second = 2 * self.free @ variance**2
        if second < TINY or self.excess <= 0:
            return 1.0
        scale = 1 + 4 * (self.free @ variance**3) / second
        # The excess goes in steps of 2, one for each pair of claims, so half a step is taken off.
        shape, beyond = second / scale**2, max(self.excess - 1, 0) / scale
        return float(special.gammaincc(shape, shape + beyond))

    def log_likelihood(self, variances: Floats) -> Floats:
        """Return the log-likelihood of these values of θ, taking the sum of squares as a χ².

        Its degrees of freedom are Satterthwaite's, under a gamma frailty of the estimated variance.
        """
        rows, mean = self.rows, self.fitted
        chance = float(self.free @ (mean + rows.spread))
        if self.free.sum() < 0.5 or chance < TINY:
            return np.zeros(variances.size)
        extra = self.frailty_variance * rows.squares
        step = extra / (mean + TINY)
        noise = 2 * (mean + extra) ** 2 + 2 * extra * (1 + step * (4 + 3 * step))
        freedom = 2 * (chance + self.free @ extra) ** 2 / (self.free @ noise)
        ratio = max(chance + self.excess, TINY) / (chance + variances * (self.free @ rows.squares))
        return np.asarray(freedom / 2 * (np.log(ratio) - ratio))
