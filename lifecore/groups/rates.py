"""How often each product of a pool claims, beside the others at the same ages and times.

The claims of a cell (one product's units of like age, under one cover, in one month) are Poisson:

    mean = time at risk × the cover's rate in that band of age × the quarter's factor × the ratio

The three are fitted in turn, the ratios by `shrinkage`. That is all that is needed to compare the
products. The pool's own model is then fitted with each product's time at risk times its ratio.
"""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from lifecore.arrays import TINY, Flags, Floats, Ints, total_by
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import ColumnTable
from lifecore.groups.joined import JoinedFleet
from lifecore.groups.shrinkage import Ratios

_AGE_BANDS = np.array([1, 2, 3, 6, 9, 12, 18, 24, 36, 48, 60, 84, 120, 180, 240])
_PRIOR_CLAIMS = 5.0  # A band of age or a quarter starts from the average, as if on so many claims.
_ROUNDS = 8
# Products are expected to differ by about so much, and in the mix of their modes by less.
_OF_PRODUCTS, _OF_MODES = 0.5, 0.2
_MOVING_APART = 0.5  # The size of a product's own future moves, as a share of the spread.
CLAIMS_TO_DIFFER, _CLAIMS_TO_STAY = 20, 30
_BY_CHANCE, _STRETCHES = 1e-3, 5


@dataclass(frozen=True)
class Tally(ColumnTable):
    """The cells of all covers."""

    cover: Ints
    member: Ints
    band: Ints
    age: Floats
    month: Ints
    """Counted from the first on record."""
    time: Floats
    claims: Floats

    @classmethod
    def of(cls, joined: JoinedFleet) -> Self:
        parts = []
        for number, cover in enumerate(joined.fleet.sold().covers):
            member = joined.members(cover)
            cohort, entering = cover.entering_together(member)
            cells = Cells.by_month(Exposure.of(cover), cover.failures, entering)
            part = cls(
                cover=np.full(cells.age.size, number),
                member=member[cohort[cells.group]],
                band=np.searchsorted(_AGE_BANDS, cells.age),
                age=cells.age,
                month=cells.months[cells.period],
                time=cells.time_at_risk,
                claims=cells.failures,
            )
            parts.append(part)
        tally = cls.joined(parts)
        return replace(tally, month=tally.month - tally.month.min(initial=0))


@dataclass(frozen=True)
class ClaimRates:
    """Each product's claim rate over that of the pool's average unit."""

    tally: Tally
    typical: Floats
    """The claims that each cell would have at a ratio of 1."""
    ratios: Ratios

    @classmethod
    def fit(cls, tally: Tally, products: int) -> Self:
        band, quarter = tally.cover * (_AGE_BANDS.size + 1) + tally.band, tally.month // 3
        ratio: Floats = np.ones(products)
        by_quarter: Floats = np.ones(quarter.size)

        def factors(index: Ints, expected: Floats, prior: float = _PRIOR_CLAIMS) -> Floats:
            seen, usual = (total_by(index, values, 0) for values in (tally.claims, expected))
            return np.asarray((seen + prior + TINY) / (usual + prior + TINY))[index]

        claims = total_by(tally.member, tally.claims, products)
        for _ in range(_ROUNDS):
            time = tally.time * ratio[tally.member]
            rate = factors(tally.cover, time * by_quarter, 0)
            rate *= factors(band, time * by_quarter * rate, 1)
            by_quarter = factors(quarter, time * rate)
            typical = tally.time * rate * by_quarter
            expected = total_by(tally.member, typical, products)
            fitted = Ratios.of_counts(claims, expected, _OF_PRODUCTS)
            average = np.average(fitted.means, weights=expected + TINY)
            ratio = fitted.means / average
        return cls(tally, typical * average, replace(fitted, means=ratio))

    def by_member(self, values: Floats) -> Floats:
        return total_by(self.tally.member, values, self.ratios.means.size)

    @cached_property
    def own_variances(self) -> Floats:
        """The variance of each product's ratio in future, beyond the error of the pool's level.

        Products that differ much are unlike in more than their level, and may yet move apart.
        """
        claims = self.by_member(self.tally.claims)
        variances = self.ratios.variances + (_MOVING_APART * self.ratios.spread) ** 2
        return np.asarray(variances * (1 - claims / (claims.sum() + 1)))

    def of_modes(
        self, number: int, cover: Fleet, member: Ints, modes: Sequence[Set[str]]
    ) -> Ratios:
        """Return how each product departs from its ratio in a cover's modes, as modes × products.

        `member` is that of each of the cover's cohorts. A mode has its share of each band of age.
        """
        tally, claims, products = self.tally, cover.failures, self.ratios.means.size
        if len(modes) == 1 and not tally.cover.any():
            return Ratios(np.ones((1, products)), np.zeros((1, products)))
        expected = self.typical * self.ratios.means[tally.member] * (tally.cover == number)
        counts = np.array([claims.count * claims.of_modes(names) for names in modes])
        band = np.searchsorted(_AGE_BANDS, claims.age)
        shares = np.array([total_by(band, row, _AGE_BANDS.size + 1) for row in counts]) + TINY
        shares += _PRIOR_CLAIMS * shares.sum(axis=1, keepdims=True) / shares.sum()
        usual = [self.by_member(expected * row[tally.band]) for row in shares / shares.sum(axis=0)]
        seen = [total_by(member[claims.cohort], row, products) for row in counts]
        fitted = Ratios.of_counts(np.ravel(seen), np.ravel(usual), _OF_MODES)
        means = fitted.means.reshape(len(modes), -1)
        means /= np.average(means, axis=1, weights=np.add(usual, TINY), keepdims=True)
        return Ratios(means, fitted.variances.reshape(means.shape))

    def least_like_the_rest(self) -> int | None:
        """Return the product whose claims run most clearly otherwise, by age or by calendar.

        None is returned if all fit, or if the rest would have too few claims without it.
        """
        tally, claims = self.tally, self.by_member(self.tally.claims)
        able = (claims >= CLAIMS_TO_DIFFER) & (claims.sum() - claims >= _CLAIMS_TO_STAY)
        expected = self.typical * self.ratios.means[tally.member]
        scores = dict.fromkeys(np.flatnonzero(able).tolist(), 0.0)
        for month in (tally.age.astype(np.int64), tally.month):
            months = month.max(initial=0) + 1
            product_and_month = tally.member * months + month
            seen, usual = (
                total_by(product_and_month, values, claims.size * months).reshape(-1, months)
                for values in (tally.claims, expected)
            )
            of_all = seen.sum(axis=0), usual.sum(axis=0)
            for own, score in scores.items():
                scores[own] = max(score, _misfit(seen[own], usual[own], *of_all))
        worst = max(scores, key=scores.__getitem__, default=None)
        return None if worst is None or scores[worst] < -special.ndtri(_BY_CHANCE) else worst


def _misfit(claims: Floats, expected: Floats, all_claims: Floats, all_expected: Floats) -> float:
    """Return as a normal score how far a product's share of the claims changes over the months.

    They are cut into stretches in which it expects as many claims. Given all claims of a stretch,
    its own are binomial. Pearson's statistic tests whether one odds ratio serves for all.
    """
    running = np.cumsum(expected)
    stretch = np.minimum(_STRETCHES * running / running[-1], _STRETCHES - 1).astype(np.int64)
    seen, mine, every, usual = (
        total_by(stretch, values, _STRETCHES)
        for values in (claims, expected, all_claims, all_expected)
    )
    share = mine / (usual + TINY)
    variances = every * share * (1 - share)
    if (told := variances > 1).sum() < 2:
        return 0.0
    excess, variances = (seen - every * share)[told], variances[told]
    statistic = np.sum(excess**2 / variances) - excess.sum() ** 2 / variances.sum()
    # Wilson and Hilferty's cube root makes it normal, and still tells very large ones apart.
    spread = 2 / (9 * (told.sum() - 1))
    return float((np.cbrt(statistic / (told.sum() - 1)) - 1 + spread) / np.sqrt(spread))


def keep_own_curves(tally: Tally, products: int) -> Flags:
    """Flag the products that differ from the rest, taking out the worst until none is left."""
    differs = np.zeros(products, dtype=bool)
    while (worst := ClaimRates.fit(tally, products).least_like_the_rest()) is not None:
        differs[worst], tally = True, tally.take(tally.member != worst)
    return differs
