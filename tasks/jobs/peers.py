"""What products borrow from each other on a date, worked out once before any is forecast."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import islice

import numpy as np

from lifecore.adaptive.reference_curve import ReferenceCurves
from lifecore.arrays import Memo
from lifecore.errors import InputError
from lifecore.fleet.disruptions import Disruptions
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.borrowing import FAILURES_TO_LEND, can_lend, from_predecessor
from lifecore.groups.pools import (
    MANY_CLAIMS,
    Pool,
    fellows_of_the_largest,
    find_pools,
    notes_on_outsiders,
)
from lifecore.groups.product import Product
from lifecore.groups.rates import CLAIMS_TO_DIFFER
from lifecore.portfolio.common_share import MOST_PRODUCTS, common_share
from lifecore.portfolio.prior import is_launch, portfolio_prior
from lifecore.records.groups import groups_of
from lifecore.records.product import Records, unknown_product
from tasks.jobs.product_job import BorrowedPriors, fleet_of, pooled_product, predecessor
from tasks.settings import Settings

_YOUNG = np.timedelta64(550, "D")
"""A product on record for longer than this has shown its first year, whatever its sales lag."""


@dataclass(frozen=True)
class Peers:
    """A portfolio as it was known on one date. Each fleet is built when it is first needed."""

    portfolio: Mapping[str, Records]
    settings: Settings
    as_of: date
    withheld: Collection[str] = ()
    """These products neither lend nor borrow."""
    has_later_rows: bool = True
    disruptions: Mapping[str, Disruptions] = field(default_factory=dict)
    at_fault: Collection[str] = ()
    """A check has withheld these, so they share no model."""
    _known: Memo = field(default_factory=Memo)
    _fleets: dict[str, Fleet | None] = field(default_factory=dict)

    def are_needed_by(self, product: str) -> bool:
        """Tell whether a product may share a model with others, or borrow from them."""
        records = self._records(product)
        if records.dated and (records.group or _claims(records) < MANY_CLAIMS):
            return True
        return self._borrows(product)

    @cached_property
    def pools(self) -> tuple[Pool, ...]:
        return find_pools(self._products)

    def notes_on_outsiders(self) -> dict[str, str]:
        return notes_on_outsiders(self._products, self.pools)

    @cached_property
    def _products(self) -> list[Product]:
        """The products that are sound enough to share a model."""
        groups, products = groups_of(self.portfolio), []
        for name in self.portfolio.keys() - {*self.withheld, *self.at_fault}:
            found = self.disruptions.get(name, Disruptions())
            how = self.settings.for_product(name), self.as_of, found, groups.get(name)
            with suppress(InputError):  # Its own run will report settings that make no sense.
                if len((records := self._records(name)).cohorts):
                    products.append(pooled_product(records, *how))
        return products

    def priors_for(self, products: Iterable[str], pooling: bool) -> BorrowedPriors:
        """Find the pools of these products, and fit only the priors that one of them will use."""
        wanted = dict.fromkeys(products)
        pools = [one for one in (self.pools if pooling else ()) if wanted.keys() & one.products]
        pooled = {name for pool in pools for name in pool.products}
        launches = {name for pool in pools for name in self._may_borrow(pool)}
        launches |= {n for n in wanted if n not in pooled and self._is_launch(n)}
        predecessors: dict[str, ReferenceCurves | None] = {}
        for product in (name for name in wanted if name in pooled or self._borrows(name)):
            if (like := self._like(product)) is not None and like not in predecessors:
                if like not in self.portfolio:
                    error = unknown_product(like, sorted(self.portfolio), " by the as-of date")
                    raise InputError(f"{product}, like: {error}")
                older = self._fleet(like)
                predecessors[like] = from_predecessor(older) if older else None
        prior = None
        if any(not predecessors.get(self._like(name) or "") for name in launches):
            lenders = (n for n in self.portfolio if _claims(self._records(n)) >= FAILURES_TO_LEND)
            prior = portfolio_prior(self._dated(lenders))
        lent = {name: curves for name, curves in predecessors.items() if curves}
        return BorrowedPriors(prior, lent, self.disruptions, tuple(pools))

    def _may_borrow(self, pool: Pool) -> list[str]:
        """Name a pool's products that may turn out to be launches, without building its fleet.

        That is all of them if the pool is young, and else the young ones that may leave it.
        """
        own = {name: self._records(name) for name in pool.products}
        since = np.datetime64(self.as_of) - _YOUNG
        young = [name for name in own if np.fmin.reduce(own[name].first_seen) > since]
        if len(young) == len(own) or sum(map(_claims, own.values())) < FAILURES_TO_LEND:
            return list(own)
        return [name for name in young if _claims(own[name]) >= CLAIMS_TO_DIFFER]

    def _borrows(self, product: str) -> bool:
        return self._is_launch(product) or bool(self._fleet(product) and self._like(product))

    def _is_launch(self, product: str) -> bool:
        fleet = self._fleet(product)
        return fleet is not None and is_launch(fleet)

    def common_share(self, products: Iterable[str]) -> float:
        """Estimate how far the products move together. Only the largest fleets are built."""
        sizes = {name: _claims(self.portfolio[name]) for name in products}
        fellows = fellows_of_the_largest(
            self.pools, {one.name: one.claims for one in self._products}
        )
        largest = sorted(sizes.keys() - fellows, key=lambda name: (-sizes[name], name))
        return common_share(islice(filter(can_lend, self._dated(largest)), MOST_PRODUCTS))

    def _like(self, product: str) -> str | None:
        return predecessor(product, self.settings.for_product(product))

    def _dated(self, products: Iterable[str]) -> Iterator[Fleet]:
        return filter(None, map(self._fleet, products))

    def _records(self, product: str) -> Records:
        if not self.has_later_rows:
            return self.portfolio[product]
        return self._known.once(product, lambda: self.portfolio[product].known_at(self.as_of))

    def _fleet(self, product: str) -> Fleet | None:
        """Return the product's fleet, or None unless it has dated cohorts by then."""
        if product not in self._fleets:
            records, fleet = self._records(product), None
            # Its own run will report a fault; here it only has nothing to lend or borrow.
            with suppress(InputError):
                if records.dated and product not in self.withheld:
                    known = self.disruptions.get(product, Disruptions())
                    fleet = fleet_of(records, self.settings.for_product(product), self.as_of, known)
            self._fleets[product] = fleet
        return self._fleets[product]


def _claims(records: Records) -> int:
    return int(records.failures["count"].to_numpy().sum())
