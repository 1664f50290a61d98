"""The kinds of claim, their stages, and the columns in which their cost is kept apart.

A row of `failures` without a `claim_kind` is an ordinary claim under the warranty. A row without a
`claim_status` is approved. Only where a status is stated does `submitted_date` have a meaning,
since the claims submitted so far are complete only together with those that are pending.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from lifecore.arrays import Days, Flags
from lifecore.records.tables import COST_COLUMN
from lifecore.records.values import days_in

KIND, STATUS = "claim_kind", "claim_status"
KINDS = "goodwill", "campaign", "recovery", "supplement"
GOODWILL, CAMPAIGN, RECOVERY, SUPPLEMENT = KINDS
"""The cost of a recovery is what the supplier repaid, as a positive amount. It has the day of
failure, the mode and the part of its claim, and its `reported_date` is the day of the repayment.
A supplement is money that is no further failure, such as a pending line of an approved claim."""
APPROVED, PENDING, REJECTED = STATUSES = "approved", "pending", "rejected"
UNASKED_CAMPAIGN = (
    "The claims have a column campaign, which has no effect, since no campaign is declared. If it "
    "holds the codes of field campaigns, declare them in campaigns."
)


def cost_columns(columns: Iterable[str]) -> dict[str, str]:
    """Return the columns that hold the parts of `cost`, by the user's names for them."""
    return {c.removeprefix(COST_COLUMN): c for c in columns if c.startswith(COST_COLUMN)}


def cost_totals(claims: pd.DataFrame) -> pd.DataFrame:
    """Return what each row of claims has cost in each column."""
    return claims[[*cost_columns(claims.columns).values()]].mul(claims["count"], axis=0)


def is_approved(claims: pd.DataFrame) -> Flags:
    status = claims[STATUS].to_numpy()
    return np.asarray(pd.isna(status) | (status == APPROVED))


def is_ordinary(claims: pd.DataFrame) -> Flags:
    """Flag the ordinary claims under the warranty, whatever their status."""
    return np.asarray(pd.isna(claims[KIND].to_numpy()))


def is_paid(claims: pd.DataFrame) -> Flags:
    """Flag the claims that have left the reserve: those approved, of any kind but recovery."""
    return np.asarray(is_approved(claims) & (claims[KIND].to_numpy() != RECOVERY))


def is_pending(claims: pd.DataFrame) -> Flags:
    status, kind = claims[STATUS].to_numpy(), claims[KIND].to_numpy()
    return np.asarray((status == PENDING) & (kind != RECOVERY))


def approved_ordinary(claims: pd.DataFrame) -> pd.DataFrame:
    """Return the ordinary claims under the warranty that have been approved."""
    return claims[is_approved(claims) & is_ordinary(claims)]


def submitted_days(claims: pd.DataFrame) -> Days:
    """Return the day on which each claim reached the maker, or else that of its posting."""
    posted = claims["reported_date"].to_numpy()
    if STATUS not in claims or not (staged := pd.notna(claims[STATUS].to_numpy())).any():
        return posted
    submitted = days_in(claims["submitted_date"], "submitted_date")
    return np.where(staged, np.fmin(submitted, posted), posted)


def with_rejections_dated(claims: pd.DataFrame) -> pd.DataFrame:
    """Date each rejection that has no date like the approval of the claim submitted just before.

    So on a past day, as many of the rejected claims were still pending as of the approved ones.
    """
    undated = np.asarray((claims[STATUS] == REJECTED) & claims["reported_date"].isna())
    if not undated.any():
        return claims
    submitted, decided = submitted_days(claims), claims["reported_date"].to_numpy(copy=True)
    approved = np.flatnonzero((claims[STATUS] == APPROVED) & ~np.isnat(decided))
    approved = approved[np.lexsort([decided[approved], submitted[approved]])]
    undated = undated & ~np.isnat(submitted)
    before = np.searchsorted(submitted[approved], submitted[undated], side="right") - 1
    alike = np.append(decided[approved], np.datetime64("NaT"))[before]
    decided[undated] = np.fmax(alike, submitted[undated])
    return claims.assign(reported_date=decided)
