"""One product's share of a run."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property, lru_cache, partial

import numpy as np

from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import ReferenceCurves
from lifecore.arrays import Memo
from lifecore.fleet.disruptions import Disruptions
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.recipe import Recipe
from lifecore.fleet.shipments import Terms
from lifecore.forecasting.borrowing import too_little_to_lend
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.options import ForecastOptions
from lifecore.groups.member import MemberForecaster
from lifecore.groups.model import SharedModel
from lifecore.groups.pools import Pool
from lifecore.groups.product import Product
from lifecore.imputation.make_fleet import fleet_from_records
from lifecore.portfolio.prior import prior_for
from lifecore.records.product import Records
from lifecore.reserving.postings import ClaimTally
from lifecore.streams import CommonShocks, RandomStreams, named_stream
from tasks.jobs.request import RunOptions
from tasks.rules import campaigns_of, cover_of
from tasks.settings import ProductSettings
from tasks.store.run_tables import RunKind

CACHED_RECORDS = 8
records_of = lru_cache(maxsize=CACHED_RECORDS)(Records.from_json)
"""Reads records from JSON. The latest are cached, so a small run builds each fleet only once."""


@dataclass(frozen=True)
class BorrowedPriors:
    """What the other products lend on one date: all together, and each named predecessor."""

    portfolio: Prior | None = None
    predecessors: Mapping[str, ReferenceCurves] = field(default_factory=dict)
    disruptions: Mapping[str, Disruptions] = field(default_factory=dict)
    """By product, the backlogs and migrations that the postings of all products show."""
    pools: tuple[Pool, ...] = ()
    """The products that share a model."""

    @cached_property
    def pool_of(self) -> dict[str, Pool]:
        return {name: pool for pool in self.pools for name in pool.products}


@dataclass(frozen=True, eq=False)
class Fellows:
    """The products that some jobs share a model with: their records as JSON, and their settings.

    All jobs of one pool hold the same object, so that the pool is fitted once for them.
    """

    name: str = ""
    inputs: Mapping[str, tuple[str, ProductSettings]] = field(default_factory=dict)
    models: Memo = field(default_factory=Memo, repr=False)


@dataclass(frozen=True, kw_only=True)
class ProductJob:
    """All that decides a product's results. It holds no URL, and may go to another machine."""

    kind: RunKind
    product: str
    records: str
    """The records as JSON. The very text that is hashed and stored is what gets computed."""
    settings: ProductSettings
    as_of: date
    seed: int
    options: RunOptions | None
    borrowed: Mapping[date, BorrowedPriors]
    portfolio_draws: int
    """The number of joint draws in a total over products."""
    common_share: float
    withheld: str | None
    """Why it gets no result, whatever its records show."""
    fault: str | None
    """Why it gets no forecast or reserve, though its records can still be fitted."""
    currency: str | None
    horizon_given: bool
    products_in_run: int
    repeats: ClaimTally
    outside_cover: ClaimTally = (0, 0.0, 0)
    discount_rate: float = 0.0
    fellows: Fellows = field(default_factory=Fellows)

    def fleet(self, records: Records) -> Fleet:
        fleet = fleet_of(records, self.settings, self.as_of, self.disruptions)
        return fleet.with_all_covers(fault=self.fault) if self.fault else fleet

    @property
    def disruptions(self) -> Disruptions:
        return self._borrowed.disruptions.get(self.product, Disruptions())

    @property
    def _borrowed(self) -> BorrowedPriors:
        return self.borrowed.get(self.as_of, BorrowedPriors())

    @property
    def shared_model(self) -> SharedModel | None:
        """The model of the product's pool. It may have found that the product keeps its own."""
        if (pool := self._borrowed.pool_of.get(self.product)) is None:
            return None
        return self.fellows.models.once(
            (self.as_of, pool.name, pool.is_group), lambda: self._fit(pool)
        )

    def _fit(self, pool: Pool) -> SharedModel:
        products = []
        for name in pool.products:
            text, settings = self.fellows.inputs[name]
            records = Records.from_json(text)
            records = records.known_at(self.as_of) if self.kind == "backtest" else records
            found = self._borrowed.disruptions.get(name, Disruptions())
            products.append(pooled_product(records, settings, self.as_of, found, records.group))
        first = replace(
            self, product=pool.products[0], settings=self.fellows.inputs[pool.products[0]][1]
        )
        rng = named_stream(self.seed, "pool", str(pool), self.as_of.toordinal())
        streams = RandomStreams(rng, self.common_shocks)
        return SharedModel(pool, products, partial(first._prior_for, as_of=self.as_of), streams)

    def read(self) -> Records:
        """Return the product's records, which its pool may have read already."""
        model = self.shared_model if self.kind == "forecast" else None
        if model and self.product not in model.alone:
            return model.joined.products[model.member[self.product]].records
        return records_of(self.records)

    def forecaster(self, records: Records, with_plan: bool = False) -> Forecaster:
        """Return the forecaster of the units sold, or of the planned ones too."""
        if member := self.member_forecaster(forecast_options(self.settings), with_plan):
            return member
        fleet = self.fleet(records) if with_plan else self.fleet(records).sold()
        return Forecaster(fleet, self.options_for(fleet, self.as_of), self._streams)

    def member_forecaster(
        self, options: ForecastOptions, with_plan: bool = False
    ) -> Forecaster | None:
        """Return the product's forecaster if it shares a model, and None if it has its own."""
        if (model := self.shared_model) is None or self.product in model.alone:
            return None
        return MemberForecaster.of(model, self.product, options, self._streams, with_plan)

    @property
    def _streams(self) -> RandomStreams:
        return RandomStreams(self.rng(self.as_of), self.common_shocks)

    def has_plan(self, records: Records) -> bool:
        """Tell whether planned sales are in the product's forecast, or in that of its pool."""
        if (model := self.shared_model) and self.product not in model.alone:
            return model.has_plan
        return bool(self.fleet(records).cohorts.planned.any())

    @property
    def labels(self) -> dict[str, str | None]:
        """The columns that every row with money in it has."""
        return {"product": self.product, "currency": self.currency}

    @property
    def common_shocks(self) -> CommonShocks:
        """The random shocks that every product of the run meets."""
        seed = named_stream(self.seed, "common", self.as_of.toordinal()).integers(2**63)
        return CommonShocks(int(seed), self.common_share)

    def rng(self, as_of: date) -> np.random.Generator:
        """Seed a generator by the product's name, so that order and chunking change nothing."""
        name = int.from_bytes(hashlib.sha256(self.product.encode()).digest()[:16])
        return np.random.default_rng([self.seed, name, as_of.toordinal()])

    def options_for(self, fleet: Fleet, as_of: date) -> ForecastOptions:
        """Return the options of its settings, with the prior that it borrows on that date."""
        return replace(forecast_options(self.settings), prior=self._prior_for(fleet, as_of))

    def _prior_for(self, fleet: Fleet, as_of: date) -> Prior | None:
        curves, borrowed = self._of_predecessor(as_of), self.borrowed.get(as_of, BorrowedPriors())
        return Prior(reference_curves=curves) if curves else prior_for(fleet, borrowed.portfolio)

    def notes_on_like(self, fleet: Fleet) -> list[str]:
        like = predecessor(self.product, self.settings)
        if like is None or self._of_predecessor(self.as_of):
            return []
        return [too_little_to_lend(like) if fleet.calendar else "like has no effect without dates."]

    def _of_predecessor(self, as_of: date) -> ReferenceCurves | None:
        like = predecessor(self.product, self.settings)
        return self.borrowed.get(as_of, BorrowedPriors()).predecessors.get(like) if like else None


def predecessor(product: str, settings: ProductSettings) -> str | None:
    """A `like` that is set for all products does not apply to the one that it names."""
    return None if settings.like == product else settings.like


def forecast_options(settings: ProductSettings) -> ForecastOptions:
    """Return the options that the settings give, with nothing borrowed from other products."""
    shared = {option.name for option in fields(ForecastOptions)} - {"like"}
    return ForecastOptions(**settings.model_dump(include=shared))


def fleet_of(
    records: Records,
    settings: ProductSettings,
    as_of: date,
    disruptions: Disruptions = Disruptions(),  # noqa: B008
) -> Fleet:
    recipe = _recipe(settings, as_of, disruptions)
    return records.memo.once(recipe, lambda: fleet_from_records(records, recipe))


def pooled_product(
    records: Records,
    settings: ProductSettings,
    as_of: date,
    disruptions: Disruptions,
    group: str | None,
) -> Product:
    """Return a product in the form in which it may share a model with others."""
    name, recipe = records.product, _recipe(settings, as_of, disruptions)
    return Product(
        name, records, recipe, forecast_options(settings), group, predecessor(name, settings)
    )


def _recipe(settings: ProductSettings, as_of: date, disruptions: Disruptions) -> Recipe:
    return Recipe(
        as_of,
        settings.convention,
        Terms(**{term.name: getattr(settings, term.name) for term in fields(Terms)}),
        repaired=settings.repeat_claims == "all",
        leave_out_months=settings.leave_out_months,
        cover=cover_of(settings),
        campaigns=campaigns_of(settings),
        backlog_months=settings.backlog_months,
        disruptions=disruptions,
    )
