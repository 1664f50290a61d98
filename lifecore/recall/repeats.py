"""What a batch's excess claims are worth as evidence, where one unit can claim many times.

Ten claims on one unit say less about its batch than one claim on each of ten. So the batch and the
rest are compared again as two negative binomial counts, whose variance follows from how far units
differ on either side. `lifecore.fleet.unit_claims` defines the frailty and its variance θ.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from lifecore.arrays import TINY, Flags, Floats, Ints
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Failures
from lifecore.fleet.unit_claims import UnitClaims

# The prior of θ: units are alike with a chance of 0.3, and else it is 3, give or take a factor of
# 7. It matters only for a few large cohorts without serials, where the claims say little of θ.
_VARIANCES = np.append(0.0, np.geomspace(0.002, 2000, 150))
_DENSITY = special.softmax(-((np.log(_VARIANCES[1:] / 3) / 2) ** 2) / 2)
_LOG_PRIOR = np.log(np.append(0.3, 0.7 * _DENSITY))
_FALSE_OUTLIERS, _MOST_ROUNDS = 0.2, 12
# A cohort of more than so many units may stand out as another bad batch. It is taken for one only
# beyond what a θ up to this explains, since it may as well hold a lemon.
_LARGE_COHORT, _LARGEST_USUAL_VARIANCE = 10, 100.0


@dataclass(frozen=True)
class RepeatClaims:
    """A fleet's claims by unit, in the groups of cohorts that batches are made of."""

    rows: UnitClaims
    group: Ints
    """The group of each row, which is wholly inside a batch or outside it."""

    @classmethod
    def of(cls, fleet: Fleet, claims: Failures, group_of_cohort: Ints) -> Self:
        rows = UnitClaims.of(fleet, claims, group_of_cohort)
        return cls(rows, group_of_cohort[rows.cohort])

    def expecting(self, totals: Floats) -> Self:
        """Scale the rows of each group so that they expect its total."""
        return replace(self, rows=self.rows.levelled(self.group, totals))

    def discounted(
        self, deviance: float, batch: range, null_share: float, overall: Self | None
    ) -> float:
        """Return the deviance that has a batch's true p-value, given that of a Poisson regression.

        The groups in `batch` would have `null_share` of the claims if they were typical. Units
        differ in one mode or part at least as much as they do in their `overall` claims.
        """
        side = self._sides(batch)
        counts = self.rows.total(self.rows.claims, side, 2)
        shares = np.array([1 - null_share, null_share])
        if counts[1] <= null_share * counts.sum() or side.all():
            return 0.0
        poisson = _deviances(counts, shares, np.zeros((1, 2)))[0]
        rows, weights = self._posterior(side)
        counts = rows.total(rows.claims, side, 2)
        if counts[1] <= null_share * counts.sum():
            return 0.0
        if overall and np.any(overall.rows.units > _LARGE_COHORT):
            least = overall._posterior(overall._sides(batch))[1]
            weights = weights * np.cumsum(least) + least * (np.cumsum(weights) - weights)
        spreads = np.outer(_VARIANCES, _per_unit(self.rows, side))
        deviances = deviance * np.minimum(_deviances(counts, shares, spreads) / (poisson + TINY), 1)
        log_p = special.logsumexp(special.xlogy(1, weights) + special.log_ndtr(-np.sqrt(deviances)))
        return float(special.ndtri_exp(log_p) ** 2)

    def frailty_variances(self, batch: range) -> Floats:
        """Return the variance of the mean frailty of the rest, and of the batch."""
        side, large = self._sides(batch), self.rows.units > _LARGE_COHORT
        variance = _without_outliers(self.rows, side, large).scatter(side).frailty_variance
        return variance * _per_unit(self.rows, side)

    def _sides(self, batch: range) -> Ints:
        """Return 1 for each row in the batch, and 0 for each of the rest."""
        return ((self.group >= batch.start) & (self.group < batch.stop)).astype(np.int64)

    def _posterior(self, side: Ints) -> tuple[UnitClaims, Floats]:
        """Return the rows without their outliers, and the chance of each value of θ given those."""
        rows = _without_outliers(self.rows, side, np.ones(side.size, dtype=bool))
        # A bad batch of a few large cohorts is weighed apart, or its counts would drown the rest's.
        apart = side * np.all(rows.units[side == 1] > _LARGE_COHORT)
        scatters = (rows.take(apart == part).scatter(side[apart == part]) for part in set(apart))
        logs = sum(scatter.log_likelihood(_VARIANCES) for scatter in scatters)
        return rows, special.softmax(_LOG_PRIOR + logs)


def _per_unit(rows: UnitClaims, side: Ints) -> Floats:
    """Return, for each side, 1 over the number of equal units that it is worth."""
    return rows.total(rows.squares, side, 2) / (rows.total(rows.expected, side, 2) ** 2 + TINY)


def _without_outliers(rows: UnitClaims, side: Ints, suspect: Flags) -> UnitClaims:
    """Cap the claims of the `suspect` rows at the most that a gamma frailty explains.

    A few lemons would otherwise pass for a bad batch, or hide one.
    """
    repeating, tail = (
        np.flatnonzero(suspect & (rows.claims > 1)),
        _FALSE_OUTLIERS / rows.copies.sum(),
    )
    highest = 0.0
    for _ in range(_MOST_ROUNDS):
        rows = rows.levelled(side)
        some, variance = rows.take(repeating), rows.scatter(side).frailty_variance
        highest = max(highest, variance)
        of_large = max(variance, min(highest, _LARGEST_USUAL_VARIANCE))
        extra = (
            np.where(some.units > _LARGE_COHORT, of_large, variance) * some.squares + some.spread
        )
        extra = np.maximum(extra, 1e-6 * some.expected)
        shape, chance = some.expected**2 / extra, some.expected / (some.expected + extra)
        far = special.betainc(some.claims, shape, 1 - chance) < tail
        most = np.ceil(special.nbdtrik(1 - tail, shape[far], chance[far])).clip(1)
        if not np.any(most < some.claims[far]):
            return rows
        claims = rows.claims.copy()
        claims[repeating[far]] = np.minimum(most, some.claims[far])
        rows = replace(rows, claims=claims)
    return rows.levelled(side)


def _deviances(counts: Floats, shares: Floats, spreads: Floats) -> Floats:
    """Return the deviance of two negative binomial counts about means in these `shares`.

    Each row of `spreads` is a case, with the squared coefficient of variation of each count's rate.
    """
    spreads = np.maximum(spreads, 1e-9 / counts.sum())
    # The level L solves Σ (count − L·share)/(1 + spread·L·share) = 0, which is a quadratic.
    other = (spreads * shares)[:, ::-1]
    a, b = other @ shares, 1 - other @ counts
    root = np.sqrt(b**2 + 4 * a * counts.sum())
    means = np.outer(2 * counts.sum() / (b + root), shares)
    log_ratio = np.log1p(spreads * counts) - np.log1p(spreads * means)
    terms = special.rel_entr(counts, means) - (counts + 1 / spreads) * log_ratio
    return np.asarray(np.maximum(2 * terms.sum(axis=1), 0))
