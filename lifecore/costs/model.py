"""The model of what a claim costs, and its fit to the claims on record.

The mean cost follows the regression of `terms.py`. Single claims scatter round it as
`claim_sizes.py` says. It is a claim's whole cost, of which a part's cover may pay only a share.
"""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.arrays import Floats, Ints, square_root, total_by
from lifecore.costs.claim_sizes import ClaimSize
from lifecore.costs.invoices import Invoices
from lifecore.costs.regression import Variants, regress_costs
from lifecore.costs.terms import PRIOR, CostTerms, Design, Sizes
from lifecore.fleet.fleet import Fleet

# The shape is fitted to costs that are capped at this quantile of their ratio to the mean, so that
# a few huge claims bend no curve. What the cap takes off is then put back on all claims alike.
_CAP_QUANTILE, _LEAST_CAP = 0.99, 4.0
# Costs that are all 0 would draw a log without end, so each counts as this share of its mean.
_LEAST_COST = 0.01
# A mode with a flat rate must not hold the others' prices still. So in the fit, a mode's variance
# is at least this share of that of all modes.
_LEAST_VARIANCE = 0.5
_OF_ONE_PRICE = 1e-6  # The variance that stands in for 0, where a flat price is also borrowed.
_USUAL_VARIANCE = 0.5  # Of a claim's cost over its mean, until claims show it.
# A launch's costs may differ from those that it borrows by such sizes.
_LIKE_ITS_PREDECESSOR: dict[str, Sizes] = {
    "modes": ((0.2, 1.0),),
    "modes by age": ((0.0, 0.95), (0.3, 0.05)),
    "log of age": ((0.03, 0.95), (0.5, 0.05)),
    "age": ((0.0, 1.0),),
    "age walk": ((0.03, 1.0),),
    "never seen": ((0.05, 1.0),),
}
_AGES_AS_MONTHS = 24.0  # On the age clock, the oldest age seen counts as so many months.
_LARGEST_RISE = 5.0  # No slope is carried on to more than this multiple of any mean cost so far.


@dataclass(frozen=True)
class BorrowedCosts:
    """What a predecessor's claims cost today, at the `USUAL_AGE`. A launch starts from that."""

    prices: tuple[float, ...]
    """The cost in each of the launch's modes."""
    variance: float
    """The variance of a claim's cost, as a multiple of its mean."""
    ages: tuple[float, ...]
    log_ratios: tuple[float, ...]
    """The log of the cost at each of these `ages`, over that at the usual age."""
    trend: tuple[float, ...]
    """The log of a year's rise in cost and its error, if known."""
    level_spread: float = 0.25
    """How far the log of the launch's prices may differ from these."""


@dataclass(frozen=True)
class Claims:
    """Claims to be priced. Each field has a value for each, but `mode` may be a column of all."""

    mode: Ints
    age: Floats
    build: Ints
    time: Floats
    """The months from now to the failure."""

    @classmethod
    def on_record(cls, fleet: Fleet, modes: Sequence[Set[str]], rows: Ints) -> Self:
        """Take some rows of a fleet's failures. `modes` holds the labels of each mode."""
        failures = fleet.failures
        mode = np.argmax([failures.of_modes(labels) for labels in modes], axis=0)
        build = fleet.cohorts.build[failures.cohort]
        return cls(mode[rows], failures.age[rows], build[rows], failures.time[rows])


@dataclass(frozen=True, kw_only=True, eq=False)
class CostModel:
    """The mean cost of any claim of one product, its error, and the scatter of claims round it."""

    base_prices: Floats
    """Each mode's cost before the terms of the regression."""
    sizes: tuple[ClaimSize, ...]
    terms: CostTerms
    coefficients: Floats
    errors: Floats
    """Terms × standard normals: a square root of the covariance of the coefficients."""
    drift: float = 0.0
    """The standard deviation of a year's future step in the log of all prices."""
    stated_trend: float | None = None
    """The log of a year's rise from today on, if it is not to be the fitted one."""
    months_per_age: float = 1.0
    """Turns the fleet's ages into months. It is 0 where the claims' ages are not known."""
    dated: bool = True
    ceiling: float = np.inf
    """The most that the terms may add to the log of a price."""
    mean_terms: Floats | float = 0.0
    """The mean of each term over the claims that were fitted."""
    borrowed: BorrowedCosts | None = None
    is_estimated: bool = True
    """False if the user has set the price, so that the costs of the claims play no part."""

    @classmethod
    def fixed(cls, prices: Floats, dated: bool, is_estimated: bool = False) -> Self:
        """Return the model in which every claim of a mode costs the same."""
        nothing = np.zeros(0, dtype=np.int64)
        terms = CostTerms.spanning(prices.size, nothing * 1.0, nothing, nothing * 1.0, 0)
        return cls(
            base_prices=prices,
            sizes=(ClaimSize(),) * prices.size,
            terms=terms,
            coefficients=np.zeros(len(terms.names)),
            errors=np.zeros((len(terms.names), 1)),
            dated=dated,
            is_estimated=is_estimated,
        )

    @classmethod
    def fit(
        cls, fleet: Fleet, modes: Sequence[Set[str]], borrowed: BorrowedCosts | None = None
    ) -> Self | None:
        """Fit the model to a fleet's claims, or return None if no cost is known or borrowed."""
        # 1. Take the claims whose cost is known. If each mode has one price, that is all.
        rows = np.flatnonzero(Invoices.of(fleet).priced)
        claims, dated = Claims.on_record(fleet, modes, rows), fleet.calendar is not None
        count, cost = Invoices.of(fleet).priced[rows], fleet.whole_costs[rows]
        if not (rows.size or borrowed):
            return None
        mean = float(count @ cost) / max(count.sum(), 1e-300)
        prices = np.full(len(modes), mean)
        prices[claims.mode] = cost
        one_price_each = np.all(cost == prices[claims.mode]) and count.sum() > np.unique(cost).size
        if not borrowed and (one_price_each or mean == 0):
            return cls.fixed(prices, dated, is_estimated=True)

        # 2. Start from the mean cost, or from what is borrowed, with every coefficient at 0.
        scale = (not fleet.totals_only) * (1.0 if dated else _AGES_AS_MONTHS / fleet.oldest_age)
        spans = claims.age * scale, claims.build * (scale > 0), claims.time * dated
        terms = CostTerms.spanning(len(modes), *spans, count.sum())
        model = cls(
            base_prices=np.array(borrowed.prices) if borrowed else np.full(len(modes), mean),
            sizes=(),
            terms=terms,
            coefficients=np.zeros(len(terms.names)),
            errors=np.zeros((len(terms.names), 1)),
            months_per_age=scale,
            dated=dated,
            borrowed=borrowed,
        )
        return model._fitted(claims, cost / model.prices(claims), count)

    def _fitted(self, claims: Claims, cost: Floats, count: Floats) -> Self:
        """Fit the coefficients and the claim sizes to costs, each over what it was started at."""
        design, names = self._design(claims), np.array(self.terms.names)
        variants, modes = Variants.of(self._prior(), self.terms.names), self.base_prices.size
        usual = self.borrowed.variance if self.borrowed else _USUAL_VARIANCE

        def mean_by_mode(values: Floats) -> Floats:
            """Return each mode's mean of the values. A mode without claims has the mean 1."""
            totals = (total_by(claims.mode, count * v, modes) + 1e-9 for v in (values, 1.0))
            return np.asarray(np.divide(*totals))

        def sizes_of(ratios: Floats) -> tuple[ClaimSize, ...]:
            of_all = ClaimSize.estimate(ratios, count, usual).variance
            parts = (claims.mode == mode for mode in range(modes))
            return tuple(ClaimSize.estimate(ratios[part], count[part], of_all) for part in parts)

        # 3. Fit the capped costs twice. The first, rough fit shows which claims are large for their
        # kind, and how far the others scatter.
        means, coefficients = mean_by_mode(cost)[claims.mode], self.coefficients
        for tried in (variants.merged(), variants):
            counted = np.maximum(cost, _LEAST_COST * means)
            capped = np.minimum(counted, means * cap_on_ratios(cost / means, count))
            variances = np.array([size.variance for size in sizes_of(capped / means)])
            of_all = count @ variances[claims.mode] / max(count.sum(), 1)
            variances = np.maximum(variances, _LEAST_VARIANCE * of_all or _OF_ONE_PRICE)
            fit = regress_costs(design, capped, count / variances[claims.mode], tried, coefficients)
            means, coefficients = np.exp(design.times(fit.coefficients)), fit.coefficients

        # 4. Put back what the cap took off. Large claims make the level of their mode less sure.
        loading = mean_by_mode(counted / means) / mean_by_mode(capped / means)
        sizes = sizes_of(cost / means / loading[claims.mode])
        of_large_claims = np.maximum([size.variance for size in sizes] - variances, 0)
        of_large_claims /= np.maximum(total_by(claims.mode, count, modes), 1)
        level = np.flatnonzero(names == ("modes" if modes > 1 else "level"))
        fit.covariance[level, level] += np.log1p(of_large_claims)

        # 5. Prices will wander in future as they have in the past.
        walk = fit.variants.merged().spreads[0, names == "calendar walk"]
        return replace(
            self,
            base_prices=self.base_prices * loading,
            sizes=sizes,
            coefficients=coefficients,
            errors=square_root(fit.covariance),
            ceiling=float(np.log(_LARGEST_RISE * means.max(initial=1.0))),
            drift=float(walk.max(initial=0.0)),
            mean_terms=design.totals(count / count.sum(), np.zeros_like(claims.mode), 1)[0],
        )

    def _prior(self) -> dict[str, Sizes]:
        if self.borrowed is None:
            return PRIOR
        prior = PRIOR | _LIKE_ITS_PREDECESSOR | {"level": ((self.borrowed.level_spread, 1.0),)}
        if np.ptp(self.base_prices) == 0:  # Only the cost of all modes together was borrowed.
            prior["modes"] = PRIOR["modes"]
        return prior | ({"trend": ((self.borrowed.trend[1], 1.0),)} if self.borrowed.trend else {})

    def with_trend(self, yearly_rise: float | None) -> Self:
        """Let prices rise at this rate from today on. Today's prices stay as they were fitted."""
        if yearly_rise is None or not self.dated:
            return self
        return replace(self, stated_trend=float(np.log1p(yearly_rise)), drift=0.0)

    def toward_additive(self, weight_seen: float, weight_unseen: float) -> Self:
        """Weigh in the additive method's view of prices, as the model of claim rates has done.

        In that view no build month and no passing level of prices differs from the average, and
        ages never seen cost as the last ones seen do. The trend stays as it is.
        """
        names = np.array(self.terms.names)
        passing = np.isin(names, ["build", "build walk", "calendar walk"])
        taken = weight_seen * self.coefficients * passing
        to_level = (names == "level") * np.sum(taken * self.mean_terms)
        terms = replace(self.terms, flat_tail=weight_unseen)
        return replace(self, coefficients=self.coefficients - taken + to_level, terms=terms)

    @property
    def trend(self) -> tuple[float, float]:
        """The log of a year's rise in prices from today on, and its standard error."""
        if self.stated_trend is not None or not self.dated:
            return self.stated_trend or 0.0, 0.0
        term = self.terms.names.index("trend")
        rate = self._borrowed_trend + self.coefficients[term]
        return float(rate), float(np.linalg.norm(self.errors[term]))

    @property
    def _borrowed_trend(self) -> float:
        return self.borrowed.trend[0] if self.borrowed and self.borrowed.trend else 0.0

    def prices(self, claims: Claims) -> Floats:
        """Return the mean cost of each claim."""
        logs = self._borrowed_trend * self._fitted_time(claims) / 12
        logs += (self.stated_trend or 0.0) * np.maximum(claims.time, 0) / 12
        if self.borrowed:
            logs += np.interp(claims.age, self.borrowed.ages, self.borrowed.log_ratios)
        logs = logs + np.minimum(self._design(claims).times(self.coefficients), self.ceiling)
        return np.asarray(self.base_prices[claims.mode] * np.exp(logs))

    def log_errors(self, claims: Claims, costs: Floats, group: Ints, groups: int) -> Floats:
        """Return groups × standard normals: how each error moves the log of a group's `costs`."""
        totals = total_by(group, np.atleast_2d(costs).sum(axis=0), groups)
        terms = self._design(claims).totals(costs, group, groups)
        return np.asarray(terms / np.maximum(totals, 1e-300)[:, None] @ self.errors)

    def _fitted_time(self, claims: Claims) -> Floats:
        """Return the time up to which the fitted trend acts on each claim."""
        last = np.inf if self.stated_trend is None else 0.0
        return np.asarray(np.minimum(claims.time, last) * self.dated)

    def _design(self, claims: Claims) -> Design:
        age, build = claims.age * self.months_per_age, claims.build * (self.months_per_age > 0)
        return self.terms.design(claims.mode, age, build, self._fitted_time(claims))


def cap_on_ratios(ratios: Floats, claims: Floats) -> float:
    """Return the multiple of its mean at which a claim's cost is capped in the fit."""
    if ratios.size == 0:
        return _LEAST_CAP
    quantile = np.quantile(ratios, _CAP_QUANTILE, weights=claims, method="inverted_cdf")
    return max(float(quantile), _LEAST_CAP)
