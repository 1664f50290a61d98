"""The cost of claims by the user's own columns, such as parts and labour."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from lifecore.arrays import TINY, Columns, Floats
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


def by_cost_column(known: Experience, outlays: Sequence[Outlay]) -> Columns:
    """Return each column's `cost` so far and `cost_to_come`. With one column it has no rows."""
    assert known.fleet.records is not None
    claims, learnt = known.fleet.records.claims, known.fleet.memo.once
    if not (names := [*cost_columns(claims.columns)]):
        return {}
    costs = learnt("cost totals", lambda: cost_totals(claims).to_numpy())
    if (unsplit := np.isnan(costs).all(axis=1)).all():
        return {}
    paid, own = learnt("paid", partial(is_paid, claims)), known.own_claims

    def of_failures() -> Floats:
        each = (failures_to_come(one, "recorded_mode").sum() for one in known.projections)
        return sum(each, pd.Series(0.0, cost_totals(claims).columns)).to_numpy()

    def mix_of(part: str) -> Floats:
        kind = {"goodwill": GOODWILL, "campaigns": CAMPAIGN}.get(part)
        mix = np.nansum(costs[claims[KIND] == kind if kind else is_pending(claims)], axis=0)
        mix = mix if mix.sum() > 0 else np.nansum(costs[paid], axis=0) + TINY
        return np.asarray(mix / mix.sum())

    to_come = learnt(("cost columns", *known.costs_to_come), of_failures) * known.share_to_come
    for outlay in outlays:
        to_come += outlay.cost.sum() * learnt(("mix", outlay.part), partial(mix_of, outlay.part))
    so_far = np.nansum(costs[own][paid[own]], axis=0)
    # Claims that were imported with one cost, before the mapping listed several, have no parts.
    whole = claims["cost"].to_numpy()[own] * claims["count"].to_numpy()[own]
    if rest := np.nansum(whole[(paid & unsplit)[own]]):
        names.append(_NOT_SPLIT)
        so_far, to_come = np.append(so_far, rest), np.append(to_come, 0)
    return {
        "cost_column": np.array(names, object),
        "cost": so_far.round(2),
        "cost_to_come": to_come,
    }
