"""Simulated catalogues: many products, each a warranty book of its own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import lifecore
from lifecore.records.product import Records
from tests.fleets import AS_OF, book


@dataclass(frozen=True)
class Sku:
    cohorts: pd.DataFrame
    failures: pd.DataFrame
    """They run on past the as-of date, to the end of cover."""

    @property
    def known(self):
        return self.failures[self.failures["failure_date"] <= AS_OF]

    @property
    def to_come(self):
        return self.failures["cost"].sum() - self.known["cost"].sum()

    def fleet(self, **rules):
        return lifecore.make_fleet(self.cohorts, self.failures, as_of=AS_OF, **rules)

    def records(self):
        as_of = pd.Timestamp(AS_OF).date()
        return Records.from_tables(self.cohorts, self.failures, as_of=as_of)


def sku(name, seed, group=None, rate=1.0, price=1.0, units=50, **habits):
    """With 50 units a month for 36 months, it has about 50 claims so far, at 100 each."""
    made = book(seed, name, units=units, yearly_rate=0.018 * rate, **habits)
    cohorts = made.cohorts.assign(product_group=group) if group else made.cohorts
    return Sku(cohorts, made.failures.assign(cost=price * made.failures["cost"]))


def skus(count, seed=0, group=None, spread=0.0, **habits):
    """Products that differ in their claim rate by this spread, and in nothing else."""
    rates = np.random.default_rng(seed).lognormal(-(spread**2) / 2, spread, count)
    names = [f"{group or 'p'}{number:02}" for number in range(count)]
    return {
        name: sku(name, 1_000 * seed + number, group, rate, **habits)
        for number, (name, rate) in enumerate(zip(names, rates, strict=True))
    }


def unclaimed(name, group=None, units=400):
    """A product that was shipped on the last day, and so has had no claim."""
    cohorts = pd.DataFrame({"product": name, "cohort": ["new"], "units": units})
    cohorts = cohorts.assign(in_service=pd.Timestamp(AS_OF), warranty_months=24)
    none = sku(name, 0).failures[:0]
    return Sku(cohorts.assign(product_group=group) if group else cohorts, none)


def fleets_of(products):
    return [one if isinstance(one, lifecore.Fleet) else one.fleet() for one in products.values()]


def to_end_of_cover(products, **options):
    usual = {"horizon": "warranty", "levels": 0.9, "methods": "adaptive", "replicates": 2_000}
    return lifecore.forecast_portfolio(fleets_of(products), **usual | options)
