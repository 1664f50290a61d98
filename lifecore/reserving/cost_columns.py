"""The cost of claims by the user's own columns, such as parts and labour."""

from collections.abc import Sequence

import pandas as pd

from lifecore.arrays import TINY
from lifecore.forecasting.causes import CAUSES, UNNAMED
from lifecore.forecasting.projection import Projection
from lifecore.records.kinds import (
    CAMPAIGN,
    GOODWILL,
    KIND,
    approved_ordinary,
    cost_columns,
    cost_totals,
    is_paid,
    is_pending,
)
from lifecore.reserving.experience import Experience
from lifecore.reserving.outlay import Outlay

_NOT_SPLIT = "(not split)"


def failures_to_come(projection: Projection, cause: str) -> pd.DataFrame:
    """Return the cost of a cover's failures to come, with a row for each cause and a column for
    each cost column. Each cause's cost is split as it has been so far."""
    assert projection.on_record is not None
    fleet, cost = projection.on_record.fleet, projection.sum_by(cause)["cost"]
    claims = approved_ordinary(fleet.claims)
    so_far = cost_totals(claims).groupby(claims[CAUSES[cause]].fillna(UNNAMED)).sum().clip(lower=0)
    usual = so_far.sum() / max(so_far.sum().sum(), TINY)
    so_far = so_far.reindex(cost.index, fill_value=0.0) + usual * 1e-6 + TINY

    def split(columns: Sequence[str], share: float) -> pd.DataFrame:
        return so_far[columns].div(so_far[columns].sum(axis=1), axis=0).mul(cost * share, axis=0)

    # The columns that go on after the unit's cover will take more of the cost than they have.
    paid = fleet.segment.paid_columns(claims) if fleet.segment else []
    ending = [name for name in so_far.columns if not all(name in columns for columns in paid)]
    going_on = [name for name in so_far.columns if name not in ending]
    if not (ending and going_on):
        return split(list(so_far.columns), 1.0)
    share = fleet.cohorts.share_paid_later.min() * projection.whole_cost / max(cost.sum(), TINY)
    share = min(share, 1.0)
    return split(going_on, share).join(split(ending, 1 - share))[so_far.columns]


def by_cost_column(known: Experience, outlays: Sequence[Outlay]) -> pd.DataFrame:
    """Return each column's `cost` so far and `cost_to_come`. With one column it has no rows."""
    assert known.fleet.records is not None
    claims, learnt = known.fleet.records.claims, known.fleet.memo.once
    if not cost_columns(claims.columns):
        return pd.DataFrame()
    costs, paid = learnt("cost totals", lambda: cost_totals(claims)), is_paid(claims)
    if costs.isna().all(axis=None):
        return pd.DataFrame()

    def of_failures() -> pd.Series:
        each = (failures_to_come(one, "recorded_mode").sum() for one in known.projections)
        return sum(each, pd.Series(0.0, costs.columns))

    to_come = learnt(("cost columns", *known.costs_to_come), of_failures) * known.share_to_come
    alike = {"goodwill": claims[KIND] == GOODWILL, "campaigns": claims[KIND] == CAMPAIGN}
    for outlay in outlays:
        own = costs[alike.get(outlay.part, is_pending(claims))].sum()
        own = own if own.sum() > 0 else costs[paid].sum() + TINY
        to_come += outlay.cost.sum() * own / own.sum()
    claims, costs, paid = (
        claims.iloc[known.own_claims],
        costs.iloc[known.own_claims],
        paid[known.own_claims],
    )
    amounts = {"cost": costs[paid].sum().round(2), "cost_to_come": to_come}
    rows = pd.DataFrame(amounts).set_axis([*cost_columns(claims.columns)])
    # Claims that were imported with one cost, before the mapping listed several, have no parts.
    whole = (claims["cost"] * claims["count"])[paid & costs.isna().all(axis=1)].sum()
    if whole:
        rows.loc[_NOT_SPLIT] = round(whole, 2), 0.0
    return rows.rename_axis("cost_column").reset_index()
