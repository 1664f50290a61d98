"""What products learn from each other as of a date, worked out once before any is forecast."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import islice

from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import ReferenceCurves
from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.borrowing import can_lend, from_predecessor
from lifecore.portfolio.common_share import MOST_PRODUCTS, common_share
from lifecore.portfolio.prior import is_launch, portfolio_prior
from lifecore.records.product import Records, unknown_product
from tasks.jobs.product_job import BorrowedPriors, fleet_of, predecessor
from tasks.settings import Settings


@dataclass(frozen=True)
class Peers:
    portfolio: Mapping[str, Records]
    settings: Settings
    as_of: date
    silent: Collection[str] = ()
    """The products that are withheld, and neither teach nor learn."""
    cut: bool = True
    """Whether the records may run past the date."""
    _fleets: dict[str, Fleet | None] = field(default_factory=dict)

    def are_needed_by(self, product: str) -> bool:
        fleet = self._fleet(product)
        return fleet is not None and (is_launch(fleet) or self._like(product) is not None)

    def lessons(self, products: Iterable[str]) -> BorrowedPriors:
        """Only what one of these products will use."""
        prior: Prior | None = None
        predecessors: dict[str, ReferenceCurves | None] = {}
        alone = False
        for product in filter(self.are_needed_by, products):
            if (like := self._like(product)) is not None and like not in predecessors:
                if like not in self.portfolio:
                    error = unknown_product(like, sorted(self.portfolio), " by the as-of date")
                    raise InputError(f"{product}, like: {error}")
                older = self._fleet(like)
                predecessors[like] = from_predecessor(older) if older else None
            fleet = self._fleet(product)
            alone |= bool(fleet and is_launch(fleet) and not predecessors.get(like or ""))
        if alone:
            prior = portfolio_prior(self._dated(self.portfolio))
        return BorrowedPriors(prior, {name: one for name, one in predecessors.items() if one})

    def common_share(self, products: Iterable[str]) -> float:
        """The fleets of the smaller products are not even built."""
        sizes = {name: self.portfolio[name].failures["count"].sum() for name in products}
        largest = sorted(sizes, key=lambda name: (-sizes[name], name))
        return common_share(islice(filter(can_lend, self._dated(largest)), MOST_PRODUCTS))

    def largest(self, count: int) -> dict[str, Fleet]:
        """Of the fleets that were built so far."""
        built = sorted(filter(None, self._fleets.values()), key=lambda one: -one.failure_count)
        return {one.product: one for one in built[:count]}

    def _like(self, product: str) -> str | None:
        return predecessor(product, self.settings.for_product(product))

    def _dated(self, products: Iterable[str]) -> Iterator[Fleet]:
        return filter(None, map(self._fleet, products))

    def _fleet(self, product: str) -> Fleet | None:
        """None unless it has dated cohorts by then."""
        if product not in self._fleets:
            records, fleet = self.portfolio[product], None
            records = records.known_at(self.as_of) if self.cut else records
            # Its own run will report a fault; here it only has nothing to teach or learn.
            with suppress(InputError):
                if records.dated and product not in self.silent:
                    fleet = fleet_of(records, self.settings.for_product(product), self.as_of)
            self._fleets[product] = fleet
        return self._fleets[product]
