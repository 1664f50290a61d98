"""Simulated books whose claims have posting dates."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

import lifecore
from lifecore.records.product import Records
from lifecore.simulated.field import Field, Mode, simulate_field
from lifecore.simulated.postings import held_up, posted_after


@dataclass(frozen=True)
class PostedBook:
    name: str
    cohorts: pd.DataFrame
    claims: pd.DataFrame

    def posted(self, move):
        """Move the posting dates by `move(rng, days)`."""
        days = self.claims["reported_date"].to_numpy().astype("M8[D]")
        moved = move(np.random.default_rng(1), days)
        return replace(self, claims=self.claims.assign(reported_date=moved))

    def stopped(self, first="2023-08-01", until="2023-10-01", **how):
        return self.posted(lambda rng, days: held_up(rng, days, first, until, **how))

    def fleet(self, as_of, **declared):
        return lifecore.make_fleet(self.cohorts, self.claims, as_of=as_of, **declared)

    def records(self, as_of=None):
        day = as_of and date.fromisoformat(as_of)
        return Records.from_tables(self.cohorts, self.claims, product=self.name, as_of=day)

    def to_come(self, as_of):
        """Return the true reserve."""
        shipped = self.cohorts["cohort"][self.cohorts["in_service"] <= as_of]
        claims = self.claims[self.claims["cohort"].isin(shipped)]
        return claims["cost"][claims["reported_date"] > as_of].sum()


def posted_book(name="a", seed=0, units=3_000, **field):
    """Ship for three years up to 2023. With 3,000 units a month, about 170 claims are posted."""
    rng = np.random.default_rng([seed, units])
    truth = Field(units=units, modes={"wear": Mode(1.1, 0.028)}, **field)
    made = simulate_field(rng, truth, "2023-12-31")
    due = posted_after(rng, made.failures["failure_date"].to_numpy(), 0.8)
    return PostedBook(name, made.cohorts, made.failures.assign(reported_date=due))
