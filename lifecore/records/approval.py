"""How many pending claims will be approved, and so which claims a model takes as failures."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Floats
from lifecore.records.kinds import (
    APPROVED,
    KIND,
    REJECTED,
    STATUS,
    is_approved,
    is_pending,
    submitted_days,
)

_RECENT = np.timedelta64(730, "D")


@dataclass(frozen=True)
class Approval:
    """The decisions on the claims of one kind that were submitted in the last two years."""

    approved: float
    rejected: float

    @classmethod
    def of(cls, claims: pd.DataFrame) -> Self:
        """Count the decisions, and one approval more: with none yet, every claim is approved."""
        days = pd.Series(submitted_days(claims))
        counts = claims["count"].to_numpy() * ~(days < days.max() - _RECENT).to_numpy()
        approved, rejected = (counts @ (claims[STATUS] == one) for one in (APPROVED, REJECTED))
        return cls(float(approved) + 1, float(rejected))

    @property
    def rate(self) -> float:
        return self.approved / (self.approved + self.rejected)

    def draw_rates(self, draws: int, rng: np.random.Generator) -> Floats:
        return rng.beta(self.approved, self.rejected, draws) if self.rejected else np.ones(draws)


def approval_chances(claims: pd.DataFrame) -> Floats:
    """Return each claim's chance of being paid: 1 or 0 once decided, and else its kind's rate."""
    chances, pending = is_approved(claims) * 1.0, is_pending(claims)
    kinds = claims[KIND].fillna("").to_numpy()
    for kind in set(kinds[pending]):
        chances[pending & (kinds == kind)] = Approval.of(claims[kinds == kind]).rate
    return chances


def has_no_day(claims: pd.DataFrame) -> Flags:
    """Flag the pending claims that do not say when they came in, though the others do.

    They have no place in the report delay, so a model takes them for failures not yet reported.
    """
    days = submitted_days(claims)
    return np.asarray(is_pending(claims) & np.isnat(days) & ~np.isnat(days).all())


def as_failures(claims: pd.DataFrame) -> pd.DataFrame:
    """Return the ordinary claims that are or will be approved, reported on the day they came in.

    Of the pending ones, an evenly spread share is taken. So the day of an approval plays no part,
    and a halt in approvals moves no forecast.
    """
    ordinary = claims[KIND].isna().to_numpy()
    chances = approval_chances(claims) * ordinary * ~has_no_day(claims)
    expected = chances * claims["count"].to_numpy()
    modes = pd.factorize(claims["mode"], sort=True)[0]
    order = np.lexsort([claims["failure_date"].to_numpy(), modes])
    counts = np.zeros(len(claims), dtype=np.int64)
    counts[order] = np.diff(np.floor(np.cumsum(expected[order]) + 0.5), prepend=0)
    failures = claims.assign(count=counts, reported_date=submitted_days(claims))
    return failures[counts > 0].reset_index(drop=True)
