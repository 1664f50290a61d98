"""What suppliers will still repay. It stands beside the reserve, and never lowers it.

Each part has a rate of recovery: what was repaid, over the cost of the claims whose repayment would
have come by now. Only the cost columns in which suppliers have repaid count, such as parts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Columns, Flags, Floats, total_by
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.forecasting.causes import CAUSES, UNNAMED, or_null
from lifecore.forecasting.projection import Projection
from lifecore.records.approval import approval_chances
from lifecore.records.kinds import KIND, RECOVERY, cost_totals, is_approved, is_ordinary
from lifecore.reserving.cost_columns import failures_to_come
from lifecore.reserving.recent import start_of_practice

AMOUNTS = ["cost_to_date", "cost_on_past_claims", "cost_on_future_claims", "cost_expected"]
_LEAST_SHARE_OF_A_COLUMN = 0.05


@dataclass(frozen=True)
class RecoveryRates:
    """What is known of each part, or without part numbers each mode, that has had a recovery."""

    parts: pd.DataFrame
    """Its `rate`, the cost `to_come` that it applies to, and for a part number its `mode`."""
    claims: pd.DataFrame
    """For every claim its `part`'s row or -1, what it `repaid`, and its cost `not_yet_due`."""

    @classmethod
    def of(
        cls, claims: pd.DataFrame, projections: Sequence[Projection], calendar: Calendar | None
    ) -> Self | None:
        """Learn the rates from claims of every kind, or return None if nothing was repaid."""
        repaid = claims[(claims[KIND] == RECOVERY) & is_approved(claims)]
        if repaid.empty:
            return None
        every, claims = claims.index, claims[is_ordinary(claims)]
        cause = "part_number"
        if min(rows[cause].notna().mean() for rows in (claims, repaid)) < 0.5:
            cause = "recorded_mode"
        column = CAUSES[cause]
        # A repayment that names no part of any claim is set against the claims on all parts.
        named = repaid[column].where(repaid[column].isin(claims[column].dropna()), UNNAMED)
        amount = (repaid["cost"] * repaid["count"]).fillna(0)
        parts = pd.Index(sorted(set(named)), dtype=object, name=column)

        # What was repaid of a campaign says nothing of other claims.
        usual = repaid["campaign"].isna()
        columns = _columns_repaid(claims, repaid[usual])
        whole = (claims["cost"] * claims["count"]).fillna(0)
        cost = cost_totals(claims)[columns].sum(axis=1) if columns else whole
        chances = approval_chances(claims)
        due, recent, since = _timing(claims, repaid[usual], calendar)
        recently = (amount * usual * ~(repaid["failure_date"] < since)).groupby(named).sum()
        base, most = (
            _by_part((one * chances * due * recent).set_axis(claims[column]), parts)
            for one in (cost, whole)
        )
        rates = pd.DataFrame(
            {"rate": (recently.clip(upper=most) / base).where(base > 0, 0.0)}, parts
        )

        rates["to_come"] = 0.0
        for projection in (one for one in projections if one.is_priced):
            own = failures_to_come(projection, cause) if columns else projection.sum_by(cause)
            rates["to_come"] += _by_part(own[columns or ["cost"]].sum(axis=1), parts)
        if column == "part_number":
            rates["mode"] = repaid.groupby(column)["mode"].first()
        part = pd.concat([claims[column], named]).reindex(every)
        amounts = {"repaid": amount, "not_yet_due": cost * chances * (1 - due)}
        return cls(
            rates, pd.DataFrame({"part": parts.get_indexer(part), **amounts}, every).fillna(0)
        )

    def amounts(self, rows: slice, share_to_come: float) -> Columns:
        """Return the `AMOUNTS` of each part, for these rows of the claims and share of the rest."""
        parts = {name: self.parts[name].to_numpy() for name in self.parts.columns}
        part, repaid, not_yet_due = (self.claims[name].to_numpy()[rows] for name in self.claims)
        names, to_come, rate = self.parts.index.to_numpy(), parts.pop("to_come"), parts["rate"]
        repaid, waiting = (
            total_by(part + 1, one, names.size + 1)[1:] for one in (repaid, not_yet_due)
        )
        waiting[names == UNNAMED] = not_yet_due.sum()
        to_date, past, future = np.round(
            [repaid, rate * waiting, rate * to_come * share_to_come], 2
        )
        table = dict(zip(AMOUNTS, (to_date, past, future, np.round(past + future, 2)), strict=True))
        table |= parts | {str(self.parts.index.name): or_null(names)}
        order = np.argsort(-table["cost_expected"], kind="stable")
        return {name: values[order] for name, values in table.items()}


def _by_part(amounts: pd.Series, parts: pd.Index) -> pd.Series:
    sums = amounts.groupby(level=0).sum().reindex(parts, fill_value=0.0)
    return sums.mask(parts == UNNAMED, amounts.sum())


def _columns_repaid(claims: pd.DataFrame, repaid: pd.DataFrame) -> list[str]:
    """Return the cost columns of claims in which suppliers repay more than a trifle."""
    amounts = cost_totals(repaid).sum()
    in_use = (amounts > _LEAST_SHARE_OF_A_COLUMN * amounts.sum()) & (cost_totals(claims).sum() > 0)
    return list(amounts.index[in_use])


def _timing(
    claims: pd.DataFrame, repaid: pd.DataFrame, calendar: Calendar | None
) -> tuple[Floats | float, Flags | bool, np.datetime64]:
    """Return the share of each claim's repayment that would have come by now. Also flag the claims
    that are recent enough to learn the rate from, and give the first day of their failures."""
    if calendar is None or repaid.empty:
        return 1.0, True, np.datetime64("NaT")
    failed, day = (repaid[name].to_numpy() for name in ("failure_date", "reported_date"))
    dated, counts = calendar.ticks(day) < 0, repaid["count"].to_numpy()
    lag = ReportDelay.from_dates(calendar, failed[dated], day[dated], counts[dated])
    of_claims, of_repaid = (
        (calendar.ticks(days) + 0.5) / calendar.ticks_per_month
        for days in (claims["failure_date"].to_numpy(), failed)
    )
    due = np.append(0.0, lag.within)[np.searchsorted(lag.delays, -of_claims, side="right")]
    since = calendar.day_at(np.array([start_of_practice(of_repaid)]))[0]
    return due, ~(claims["failure_date"].to_numpy() < since), since
