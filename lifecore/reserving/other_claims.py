"""All that a product's close takes from its claims of other kinds, beside its projections."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.scenarios import shipped_now, with_cover
from lifecore.forecasting.forecaster import Forecaster
from lifecore.records.approval import approval_chances
from lifecore.records.kinds import CAMPAIGN, KIND
from lifecore.records.rules import is_among
from lifecore.reserving.campaigns import CampaignOutlook, campaign_outlooks
from lifecore.reserving.cost_columns import by_cost_column
from lifecore.reserving.goodwill import Goodwill
from lifecore.reserving.outlay import Outlay
from lifecore.reserving.pending import Pending, approval_wait
from lifecore.reserving.recoveries import recoveries
from lifecore.reserving.segment import CoverProjections


@dataclass(frozen=True)
class OtherClaims:
    """One product's pending claims, goodwill, campaigns and recoveries. Most have none of them."""

    pending: Pending | None = None
    goodwill: tuple[Outlay, ...] = ()
    """One for each cover."""
    goodwill_per_new_unit: tuple[float, float] = (0.0, 0.0)
    """The claims and their cost."""
    campaigns: tuple[CampaignOutlook, ...] = ()
    of_campaigns: dict[str, float] = field(default_factory=dict)
    """Their claims and cost in all, as columns of the table `campaign_basis`."""
    recoveries: pd.DataFrame = field(default_factory=pd.DataFrame)
    cost_columns: pd.DataFrame = field(default_factory=pd.DataFrame)
    approval_wait: ReportDelay = field(default_factory=ReportDelay.none)
    calendar: Calendar | None = None

    @classmethod
    def of(
        cls,
        forecaster: Forecaster,
        covers: Sequence[CoverProjections],
        draws: int,
        what_if: tuple[float | None, float | None] | None = None,
    ) -> Self:
        """Work them out for a product whose `covers` are projected, perhaps under a what-if."""
        fleet, streams = forecaster.fleet, forecaster.fits.streams
        if fleet.records is None or not all(cover.has_reserve for cover in covers):
            return cls()
        claims, price = fleet.records.claims, forecaster.fits.options.cost_per_claim
        other = cls(
            pending=Pending.of(fleet, price, draws, streams("pending")),
            campaigns=tuple(campaign_outlooks(fleet, draws, streams)),
            calendar=fleet.calendar,
        )
        if goodwill := Goodwill.fit(fleet.covers, np.array([c.cost_trend for c in covers]), price):
            outlays, per_unit = [], np.zeros(2)
            for at, own in enumerate(fleet.covers):
                units, new = with_cover(own, what_if[0], None) if what_if else own, shipped_now(own)
                outlays.append(goodwill.outlay(at, units, draws, streams("goodwill", own.part)))
                per_unit += goodwill.by_month(at, new).sum(axis=1) / new.cohorts.units.sum()
            other = replace(other, goodwill=tuple(outlays), goodwill_per_new_unit=(*per_unit,))
        if what_if:
            return other
        projections = [cover.shipped for cover in covers if cover.shipped]
        wait = approval_wait(claims, fleet.calendar) if fleet.calendar else ReportDelay.none()
        return replace(
            other,
            of_campaigns=_in_all(claims, other.campaigns),
            recoveries=recoveries(claims, projections, fleet.calendar),
            cost_columns=by_cost_column(claims, projections, other.outlays),
            approval_wait=wait,
        )

    @property
    def notes(self) -> list[str]:
        return [note for outlay in self.outlays for note in outlay.notes]

    @property
    def incoming(self) -> list[Outlay]:
        """The outlays whose claims have yet to reach the maker."""
        return [*self.goodwill, *(campaign.outlay for campaign in self.campaigns)]

    @property
    def outlays(self) -> list[Outlay]:
        return [self.pending.outlay, *self.incoming] if self.pending else self.incoming


def _in_all(claims: pd.DataFrame, campaigns: Sequence[CampaignOutlook]) -> dict[str, float]:
    if not campaigns:
        return {}
    own = is_among(claims["campaign"], [one.code for one in campaigns]) & (claims[KIND] == CAMPAIGN)
    known = claims["count"] @ (approval_chances(claims) * own)
    cost = sum(one.cost_to_date + one.cost_pending + one.outlay.cost.sum() for one in campaigns)
    return {
        "campaign_claims": float(known + sum(one.outlay.claims.sum() for one in campaigns)),
        "campaign_cost": round(float(cost), 2),
    }
