"""How many pending claims will be approved, and so which claims a model takes as failures."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import GOLDEN, Days, Flags, Floats, Ints, total_by
from lifecore.records.kinds import (
    APPROVED,
    KIND,
    REJECTED,
    STATUS,
    is_approved,
    is_ordinary,
    is_pending,
    submitted_days,
)

_RECENT = np.timedelta64(730, "D")
_WORTH_OF_KIND = 20  # For a mode, the rate of its kind counts like so many decisions.


@dataclass(frozen=True)
class Approval:
    """The decisions on the claims of one kind that were submitted in the last two years."""

    approved: float
    rejected: float

    @classmethod
    def of(cls, claims: pd.DataFrame) -> Self:
        return cls.of_counts(*_decisions(claims, slice(None)))

    @classmethod
    def of_counts(cls, approved: Ints, rejected: Ints) -> Self:
        """Count the decisions, and one approval more: with none yet, every claim is approved."""
        return cls(float(approved.sum()) + 1, float(rejected.sum()))

    @property
    def rate(self) -> float:
        return self.approved / (self.approved + self.rejected)

    def draw_rates(self, draws: int, rng: np.random.Generator) -> Floats:
        return rng.beta(self.approved, self.rejected, draws) if self.rejected else np.ones(draws)


def approval_chances(claims: pd.DataFrame) -> Floats:
    """Return each claim's chance of being paid. It is 1 or 0 once the claim is decided.

    Until then it is the rate of its failure mode, which starts from that of its kind.
    """
    chances, pending = is_approved(claims) * 1.0, is_pending(claims)
    if not pending.any():
        return chances
    kinds, modes = (claims[name].to_numpy(object, na_value="") for name in (KIND, "mode"))
    for kind in set(kinds[pending]):
        own = kinds == kind
        approved, rejected = _decisions(claims, own)
        usual, mode = Approval.of_counts(approved, rejected).rate, pd.factorize(modes[own])[0]
        decided = total_by(mode, approved + rejected, 0) + _WORTH_OF_KIND
        rates = (total_by(mode, approved, 0) + _WORTH_OF_KIND * usual) / decided
        chances[own & pending] = rates[mode[pending[own]]]
    return chances


def _decisions(claims: pd.DataFrame, rows: Flags | slice) -> tuple[Ints, Ints]:
    """Count the approvals and rejections of each of these rows that is from the last two years."""
    days, status = submitted_days(claims)[rows], claims[STATUS].to_numpy()[rows]
    latest = np.fmax.reduce(days, initial=np.datetime64("NaT"))
    counts = claims["count"].to_numpy()[rows] * ~(days < latest - _RECENT)
    return counts * (status == APPROVED), counts * (status == REJECTED)


def arrival_days(claims: pd.DataFrame) -> Days:
    """Return the day from which a model counts each claim, by the same measure for all.

    If decided claims state their day of submission, those that lack it take the others' waits since
    the failure. If none does, all go by their day of posting, which a pending claim does not have.
    """
    posted, failed = (claims[name].to_numpy() for name in ("reported_date", "failure_date"))
    stated, days = pd.notna(claims["submitted_date"].to_numpy()), submitted_days(claims)
    lacking = pd.notna(claims[STATUS].to_numpy()) & ~stated & ~np.isnat(failed)
    if not (stated & ~is_pending(claims)).any():
        return np.asarray(posted if (is_approved(claims) & ~np.isnat(posted)).any() else days)
    waits = np.sort((days - failed)[stated])
    evenly = (np.arange(lacking.sum()) * GOLDEN % 1 * waits.size).astype(np.int64)
    latest = np.fmin(posted[lacking], np.fmax(days[stated].max(), failed[lacking]))
    days = days.copy()
    days[lacking] = np.minimum(failed[lacking] + waits[evenly], latest)
    return days


def has_no_day(claims: pd.DataFrame) -> Flags:
    """Flag the pending claims that have no `arrival_days`, though the others do.

    They have no place in the report delay, so a model takes them for failures not yet reported.
    """
    return _lacks_a_day(claims, arrival_days(claims))


def _lacks_a_day(claims: pd.DataFrame, days: Days) -> Flags:
    return np.asarray(is_pending(claims) & np.isnat(days) & ~np.isnat(days).all())


def stated_costs(claims: pd.DataFrame) -> Floats:
    """Return each claim's cost. On a pending claim, 0 stands for an amount that is not yet set."""
    costs = claims["cost"].to_numpy()
    return np.where(is_pending(claims) & (costs == 0), np.nan, costs)


def as_failures(claims: pd.DataFrame) -> pd.DataFrame:
    """Return the ordinary claims that are or will be approved, reported on the day they came in.

    Of the pending ones, an evenly spread share is taken. So the day of an approval plays no part,
    and a halt in approvals moves no forecast.
    """
    days = arrival_days(claims)
    chances = approval_chances(claims) * is_ordinary(claims) * ~_lacks_a_day(claims, days)
    expected = chances * claims["count"].to_numpy()
    modes = pd.factorize(claims["mode"].to_numpy(), sort=True)[0]
    # The rows come by cohort, so this spreads the share over modes, months and ages alike.
    order = np.lexsort([claims["failure_date"].to_numpy().astype("M8[M]"), modes])
    counts = np.zeros(len(claims), dtype=np.int64)
    counts[order] = np.diff(np.floor(np.cumsum(expected[order]) + 0.5), prepend=0)
    failures = claims.assign(count=counts, reported_date=days, cost=stated_costs(claims))
    return failures[counts > 0].reset_index(drop=True)
