"""One product's share of a run."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import date

import numpy as np

from lifecore.adaptive.prior import Prior
from lifecore.fleet.building import fleet_from_records
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.options import ForecastOptions
from lifecore.portfolio.prior import needs_prior
from lifecore.records.product import Records
from tasks.jobs.request import BacktestOptions, RecallOptions
from tasks.settings import ProductSettings
from tasks.store.run_tables import RunKind


@dataclass(frozen=True)
class ProductJob:
    """All that decides a product's results. It holds no URL, and may go to another machine."""

    kind: RunKind
    product: str
    records: str
    """As JSON: the very text that is hashed and stored is what gets computed."""
    settings: ProductSettings
    as_of: date
    seed: int
    options: RecallOptions | BacktestOptions | None
    priors: Mapping[date, Prior]
    """What the portfolio could teach on each date that is forecast."""
    portfolio_draws: int

    def rng(self, as_of: date) -> np.random.Generator:
        """From the seed and the product's name, so order and chunking change nothing."""
        name = int.from_bytes(hashlib.sha256(self.product.encode()).digest()[:16])
        return np.random.default_rng([self.seed, name, as_of.toordinal()])

    def options_for(self, fleet: Fleet, as_of: date) -> ForecastOptions:
        prior = self.priors.get(as_of) if needs_prior(fleet) else None
        return replace(forecast_options(self.settings), prior=prior)


def forecast_options(settings: ProductSettings) -> ForecastOptions:
    shared = {field.name for field in fields(ForecastOptions)} & set(ProductSettings.model_fields)
    return ForecastOptions(**{name: getattr(settings, name) for name in shared})


def fleet_of(records: Records, settings: ProductSettings, as_of: date) -> Fleet:
    return fleet_from_records(
        records,
        as_of,
        settings.convention,
        settings.warranty_months,
        settings.sales_lag_months,
        settings.repeat_claims == "all",
    )
