"""One product's share of a run."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import date

import numpy as np

from lifecore.building import fleet_from_records
from lifecore.counts.adaptive.portfolio import FAILURES_TO_STAND_ALONE
from lifecore.counts.adaptive.prior import Prior
from lifecore.counts.question import Question
from lifecore.fleet import Fleet
from lifecore.records import Records
from tasks.jobs.request import BacktestQuestion, RecallQuestion
from tasks.settings import ProductSettings
from tasks.store.draft import RunKind


@dataclass(frozen=True)
class Work:
    """All that decides a product's results. It holds no URL, and may go to another machine."""

    kind: RunKind
    product: str
    records: str
    """As JSON: the very text that is hashed and stored is what gets computed."""
    settings: ProductSettings
    as_of: date
    seed: int
    question: RecallQuestion | BacktestQuestion | None
    priors: Mapping[date, Prior]
    """What the portfolio could teach on each date that is forecast."""
    portfolio_draws: int

    def rng(self, as_of: date) -> np.random.Generator:
        """From the seed and the product's name, so order and batching change nothing."""
        name = int.from_bytes(hashlib.sha256(self.product.encode()).digest()[:16])
        return np.random.default_rng([self.seed, name, as_of.toordinal()])

    def question_for(self, fleet: Fleet, as_of: date) -> Question:
        question = question_of(self.settings)
        if as_of in self.priors and fleet.failure_count < FAILURES_TO_STAND_ALONE:
            return replace(question, prior=self.priors[as_of])
        return question


def question_of(settings: ProductSettings) -> Question:
    shared = {field.name for field in fields(Question)} & set(ProductSettings.model_fields)
    return Question(**{name: getattr(settings, name) for name in shared})


def fleet_of(records: Records, settings: ProductSettings, as_of: date) -> Fleet:
    return fleet_from_records(
        records,
        as_of,
        settings.convention,
        settings.warranty_months,
        settings.sales_lag_months,
        settings.repeat_claims == "all",
    )
