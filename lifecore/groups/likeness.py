"""Which products are so alike in their settings and records that they can be built as one fleet.

A pool learns its report delay, its sales lag and much else from all its records together. So the
habits of one product must not be taken for everyone's. Each *trait* puts a product into a class,
or gives None if its records are too few to tell. It then goes with the class of the most claims.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from lifecore.fleet.disruptions import Disruptions
from lifecore.groups.product import Product
from lifecore.imputation.make_fleet import calendar_of
from lifecore.records.as_of import last_days_of_cover, shipped_days
from lifecore.records.values import numbers_in

Trait = Callable[[Sequence[Product]], list[Hashable]]
"""It gives the class of each of some products."""
_CLAIMS_TO_TELL, _UNITS_TO_TELL = 3, 50
_SLOW, _SLOW_DAYS = 2.0, 30.0  # Posting is slow if it takes so many times as long, and then more.
_PRICE_BAND = 16.0  # The middle band runs from a quarter of the usual cost to four times it.
_DATED_BAND = 0.7  # Its middle band runs to 35 points either side of the usual share.
_MANY_REMOVED = 0.1
_YEAR = np.timedelta64(365, "D")


def alike(products: Iterable[Product]) -> list[list[Product]]:
    """Gather the products of one group that agree in their settings and in how records are kept."""
    gathered: dict[Hashable, list[Product]] = defaultdict(list)
    for product in products:
        gathered[product.group, *_terms(product)].append(product)
    return _divided([*gathered.values()], (_posting, _sale_dates))


def of_one_kind(products: list[Product]) -> list[list[Product]]:
    """Part products that nobody has called alike, where their records show that they are not."""
    return _divided([products], (_price_band, _removals, _usage_limit))


def _divided(pools: list[list[Product]], traits: Iterable[Trait]) -> list[list[Product]]:
    for trait in traits:
        parts: list[list[Product]] = []
        for products in pools:
            classes, claims = trait(products), defaultdict[Hashable, int](int)
            for product, kind in zip(products, classes, strict=True):
                claims[kind] += product.claims
            usual = max(
                (kind for kind in claims if kind is not None), key=claims.__getitem__, default=None
            )
            gathered: dict[Hashable, list[Product]] = defaultdict(list)
            for product, kind in zip(products, classes, strict=True):
                gathered[usual if kind is None else kind].append(product)
            parts += gathered.values()
        pools = parts
    return sorted(pools, key=len, reverse=True)


def _terms(product: Product) -> tuple[Hashable, ...]:
    """Return all that must be the same. Cover, costs, horizon and levels may differ."""
    recipe, options, cohorts = product.recipe, product.options, product.records.cohorts
    assert recipe.as_of is not None
    terms, states_months = recipe.terms, ~np.isnan(cohorts["warranty_months"].to_numpy())
    has_cover = bool(terms.warranty_months) or bool(
        states_months.all() or (states_months | ~np.isnat(last_days_of_cover(cohorts))).all()
    )
    backlogs = (recipe.disruptions or Disruptions()).backlogs
    return (
        *(calendar_of(product.records, recipe.as_of, recipe.convention), product.currency),
        *(product.like, has_cover, bool(np.isnat(shipped_days(cohorts)).all())),
        *(terms.sales_lag_months, terms.usage_per_month, recipe.repaired),
        *(recipe.leave_out_months, recipe.backlog_months, recipe.find_backlogs),
        tuple(backlog for backlog in backlogs if backlog.posted),
        *(options.changes, options.factors, options.by_mode, options.replicates),
        *(options.withhold_stale, options.withhold_absurd, repr(options.prior)),
    )


def _posting(products: Sequence[Product]) -> list[Hashable]:
    """Tell apart claims that show no report delay, the usual one, and a far longer one."""
    waits = np.array([_mean_wait(product) for product in products])
    usual = _median(
        waits, [product.claims * (wait > 0) for product, wait in zip(products, waits, strict=True)]
    )

    def kind(product: Product, wait: float) -> str | None:
        can_tell = product.claims >= _CLAIMS_TO_TELL
        if wait > 0:
            return "slow" if can_tell and wait > _SLOW * usual + _SLOW_DAYS else "usual"
        return "at once" if can_tell and wait == 0 else None

    return list(map(kind, products, waits))


def _mean_wait(product: Product) -> float:
    """Return the mean days until its claims were posted, or NaN if none shows that.

    A claim without a day of posting counts as posted at once. The day of a migration shows nothing.
    """
    claims = product.records.failures
    failed, posted = (claims[name].to_numpy() for name in ("failure_date", "reported_date"))
    counts = claims["count"].to_numpy()
    for move in (product.recipe.disruptions or Disruptions()).migrations:
        counts = counts * ~move.holds(posted)
    days = (np.fmax(posted, failed) - failed) / np.timedelta64(1, "D")
    return float(np.average(days, weights=counts)) if counts.any() else np.nan


def _sale_dates(products: Sequence[Product]) -> list[Hashable]:
    """Tell apart products of which far more sales are dated than usual, or far fewer.

    Only units that were shipped over a year ago count, since later ones may be unsold.
    """

    def dated_share(product: Product) -> float:
        cohorts, day = product.records.cohorts, np.datetime64(product.recipe.as_of)
        units = cohorts["units"].to_numpy() * (shipped_days(cohorts) < day - _YEAR)
        dated = units @ ~np.isnat(cohorts["in_service"].to_numpy())
        return float(dated / units.sum()) if units.sum() >= _UNITS_TO_TELL else np.nan

    shares = np.array([dated_share(product) for product in products])
    return _bands((shares - _median(shares, ~np.isnan(shares))) / _DATED_BAND)


def _price_band(products: Sequence[Product]) -> list[Hashable]:
    """Tell apart products whose claims cost far more than usual, or far less.

    A pool's curve follows those with the most claims, but its total follows the dearest.
    """
    costs = [product.records.failures["cost"].to_numpy() for product in products]
    paid = [cost[cost > 0] for cost in costs]
    logs = np.array([np.log(own).mean() if own.size >= _CLAIMS_TO_TELL else np.nan for own in paid])
    return _bands((logs - _median(logs, ~np.isnan(logs))) / np.log(_PRICE_BAND))


def _removals(products: Sequence[Product]) -> list[Hashable]:
    """Tell apart the products of which many units have been removed from service."""

    def kind(product: Product) -> bool:
        removed, units = product.records.removals["count"], product.records.cohorts["units"]
        return bool(removed.to_numpy().sum() > _MANY_REMOVED * units.to_numpy().sum())

    return list(map(kind, products))


def _usage_limit(products: Sequence[Product]) -> list[Hashable]:
    """Tell products apart by the order of magnitude of their usage limit.

    Limits that differ so much are in different units, such as hours and kilometres.
    """

    def kind(product: Product) -> float:
        stated = numbers_in(product.records.cohorts["warranty_usage"])
        limit = np.fmax.reduce(stated, initial=product.recipe.terms.warranty_usage or 0)
        return float(np.round(np.log10(limit))) if limit > 0 else -np.inf

    return list(map(kind, products))


def _bands(values: np.ndarray) -> list[Hashable]:
    return [None if np.isnan(band) else band for band in values.round().tolist()]


def _median(values: np.ndarray, weights: Sequence[float] | np.ndarray) -> float:
    counted = np.asarray(weights) > 0
    if not counted.any():
        return np.nan
    weighed = np.asarray(weights, float)[counted]
    return float(np.quantile(values[counted], 0.5, weights=weighed, method="inverted_cdf"))
