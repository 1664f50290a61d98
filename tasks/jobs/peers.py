"""What products borrow from each other on a date, worked out once before any is forecast."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import islice

from lifecore.adaptive.reference_curve import ReferenceCurves
from lifecore.errors import InputError
from lifecore.fleet.disruptions import Disruptions
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.borrowing import can_lend, from_predecessor
from lifecore.portfolio.common_share import MOST_PRODUCTS, common_share
from lifecore.portfolio.prior import is_launch, portfolio_prior
from lifecore.records.product import Records, unknown_product
from tasks.jobs.product_job import BorrowedPriors, fleet_of, predecessor
from tasks.settings import Settings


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
    _fleets: dict[str, Fleet | None] = field(default_factory=dict)

    def are_needed_by(self, product: str) -> bool:
        fleet = self._fleet(product)
        return fleet is not None and (is_launch(fleet) or self._like(product) is not None)

    def priors_for(self, products: Iterable[str]) -> BorrowedPriors:
        """Fit only the priors that one of these products will use."""
        predecessors: dict[str, ReferenceCurves | None] = {}
        needs_portfolio = False
        for product in filter(self.are_needed_by, products):
            if (like := self._like(product)) is not None and like not in predecessors:
                if like not in self.portfolio:
                    error = unknown_product(like, sorted(self.portfolio), " by the as-of date")
                    raise InputError(f"{product}, like: {error}")
                older = self._fleet(like)
                predecessors[like] = from_predecessor(older) if older else None
            fleet = self._fleet(product)
            needs_portfolio |= bool(fleet and is_launch(fleet) and not predecessors.get(like or ""))
        prior = portfolio_prior(self._dated(self.portfolio)) if needs_portfolio else None
        return BorrowedPriors(prior, {n: c for n, c in predecessors.items() if c}, self.disruptions)

    def common_share(self, products: Iterable[str]) -> float:
        """Estimate how far the products move together. Only the largest fleets are built."""
        sizes = {name: self.portfolio[name].failures["count"].sum() for name in products}
        largest = sorted(sizes, key=lambda name: (-sizes[name], name))
        return common_share(islice(filter(can_lend, self._dated(largest)), MOST_PRODUCTS))

    def _like(self, product: str) -> str | None:
        return predecessor(product, self.settings.for_product(product))

    def _dated(self, products: Iterable[str]) -> Iterator[Fleet]:
        return filter(None, map(self._fleet, products))

    def _fleet(self, product: str) -> Fleet | None:
        """Return the product's fleet, or None unless it has dated cohorts by then."""
        if product not in self._fleets:
            records, fleet = self.portfolio[product], None
            records = records.known_at(self.as_of) if self.has_later_rows else records
            # Its own run will report a fault; here it only has nothing to lend or borrow.
            with suppress(InputError):
                if records.dated and product not in self.withheld:
                    known = self.disruptions.get(product, Disruptions())
                    fleet = fleet_of(records, self.settings.for_product(product), self.as_of, known)
            self._fleets[product] = fleet
        return self._fleets[product]
