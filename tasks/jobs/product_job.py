"""One product's share of a run."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import lru_cache

import numpy as np

from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import ReferenceCurves
from lifecore.fleet.disruptions import Disruptions
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.shipments import Terms
from lifecore.forecasting.borrowing import too_little_to_lend
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.options import ForecastOptions
from lifecore.imputation.make_fleet import fleet_from_records
from lifecore.portfolio.prior import prior_for
from lifecore.records.product import Records
from lifecore.reserving.postings import Repeats
from lifecore.streams import CommonShocks, named_stream
from tasks.jobs.request import RunOptions
from tasks.rules import campaigns_of, cover_of
from tasks.settings import ProductSettings
from tasks.store.run_tables import RunKind

records_of = lru_cache(maxsize=8)(Records.from_json)
"""Reads records from JSON. The latest are cached, so a small run builds each fleet only once."""


@dataclass(frozen=True)
class BorrowedPriors:
    """What the other products lend on one date: all together, and each named predecessor."""

    portfolio: Prior | None = None
    predecessors: Mapping[str, ReferenceCurves] = field(default_factory=dict)
    disruptions: Mapping[str, Disruptions] = field(default_factory=dict)
    """By product, the backlogs and migrations that the postings of all products show."""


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
    repeats: Repeats

    def fleet(self, records: Records) -> Fleet:
        fleet = fleet_of(records, self.settings, self.as_of, self.disruptions)
        return fleet.with_all_covers(fault=self.fault) if self.fault else fleet

    @property
    def disruptions(self) -> Disruptions:
        borrowed = self.borrowed.get(self.as_of, BorrowedPriors())
        return borrowed.disruptions.get(self.product, Disruptions())

    def forecaster(self, fleet: Fleet) -> Forecaster:
        options = self.options_for(fleet, self.as_of)
        return Forecaster(fleet, options, self.rng(self.as_of), common=self.common_shocks)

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
        curves, borrowed = self._of_predecessor(as_of), self.borrowed.get(as_of, BorrowedPriors())
        prior = Prior(reference_curves=curves) if curves else prior_for(fleet, borrowed.portfolio)
        return replace(forecast_options(self.settings), prior=prior)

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
    terms = Terms(**{term.name: getattr(settings, term.name) for term in fields(Terms)})
    repaired, left_out = settings.repeat_claims == "all", settings.leave_out_months
    rules = cover_of(settings), campaigns_of(settings)
    how = as_of, settings.convention, terms, repaired, disruptions, left_out, *rules
    return records.memo.once(how, lambda: fleet_from_records(records, *how))
