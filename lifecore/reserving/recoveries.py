"""What suppliers will still repay. It stands beside the reserve, and never lowers it.

Each part has a rate of recovery: what was repaid, over the cost of the claims whose repayment would
have come by now. Only the cost columns in which suppliers have repaid count, such as parts.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifecore.arrays import TINY, Floats
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.forecasting.causes import CAUSES, UNNAMED
from lifecore.forecasting.projection import Projection
from lifecore.records.approval import approval_chances
from lifecore.records.kinds import KIND, RECOVERY, is_approved
from lifecore.reserving.cost_columns import failures_to_come, totals
from lifecore.reserving.recent import start_of_practice

AMOUNTS = ["cost_to_date", "cost_on_past_claims", "cost_on_future_claims", "cost_expected"]
_LEAST_SHARE_OF_A_COLUMN = 0.05


def recoveries(
    claims: pd.DataFrame, projections: Sequence[Projection], calendar: Calendar | None
) -> pd.DataFrame:
    """Return the `AMOUNTS` of each part, or without part numbers each mode, that has had any."""
    repaid = claims[(claims[KIND] == RECOVERY) & is_approved(claims)]
    if repaid.empty:
        return pd.DataFrame()
    claims = claims[claims[KIND].isna()]
    named = [name for name, column in CAUSES.items() if repaid[column].notna().all()]
    cause = named[0] if named else "recorded_mode"
    column = CAUSES[cause]
    # Repayments that name no part at all are set against the claims on all parts.
    is_named = repaid[column].notna().all()

    def by_part(rows: pd.DataFrame, amounts: Floats) -> pd.Series:
        parts = rows[column].fillna(UNNAMED).to_numpy() if is_named else np.full(len(rows), UNNAMED)
        return pd.Series(amounts).groupby(parts).sum()

    by_column = totals(repaid).sum()
    columns = by_column.index[by_column > _LEAST_SHARE_OF_A_COLUMN * by_column.sum()].tolist()
    cost = totals(claims)[columns].sum(axis=1) if columns else claims["cost"] * claims["count"]
    cost = np.nan_to_num(cost.to_numpy()) * approval_chances(claims)
    amount = np.nan_to_num((repaid["cost"] * repaid["count"]).to_numpy())
    due, recent, recently_repaid = _timing(claims, repaid, calendar)
    rows = pd.DataFrame({"cost_to_date": by_part(repaid, amount)})
    base = by_part(claims, cost * due * recent).reindex(rows.index)
    rate = (by_part(repaid, amount * recently_repaid) / base.clip(lower=TINY)).clip(0, 1).fillna(0)

    to_come = pd.Series(0.0, rows.index)
    for projection in (one for one in projections if one.is_priced):
        own = failures_to_come(projection, cause)[columns] if columns else projection.sum_by(cause)
        own = own[columns or ["cost"]].sum(axis=1)
        to_come += own.reindex(rows.index, fill_value=0.0) if is_named else own.sum()
    owed = by_part(claims, cost * (1 - due)).reindex(rows.index, fill_value=0.0)
    rows = rows.assign(cost_on_past_claims=rate * owed, cost_on_future_claims=rate * to_come)
    rows = rows.round(2).assign(rate=rate)
    rows["cost_expected"] = (rows["cost_on_past_claims"] + rows["cost_on_future_claims"]).round(2)
    if column == "part_number":
        rows["mode"] = repaid.groupby(column)["mode"].first()
    rows = rows.sort_values("cost_expected", ascending=False, kind="stable").rename_axis(column)
    return rows.reset_index().replace({UNNAMED: None})


def _timing(
    claims: pd.DataFrame, repaid: pd.DataFrame, calendar: Calendar | None
) -> tuple[Floats | float, np.ndarray | bool, np.ndarray | bool]:
    """Return the share of each claim's repayment that would have come by now, and flag the claims
    and the repayments whose failures are recent enough to learn the rate from."""
    if calendar is None:
        return 1.0, True, True
    failed, day = (repaid[name].to_numpy() for name in ("failure_date", "reported_date"))
    dated = calendar.ticks(day) < 0
    lag = ReportDelay.from_dates(
        calendar, failed[dated], day[dated], repaid["count"].to_numpy()[dated]
    )
    of_claims, of_repaid = (
        (calendar.ticks(days) + 0.5) / calendar.ticks_per_month
        for days in (claims["failure_date"].to_numpy(), failed)
    )
    due = np.append(0.0, lag.within)[np.searchsorted(lag.delays, -of_claims, side="right")]
    since = start_of_practice(of_repaid)
    return due, of_claims >= since, of_repaid >= since
