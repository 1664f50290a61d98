"""All that a product's close takes from its claims of other kinds, beside its projections."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Columns, Floats
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.scenarios import shipped_now, with_cover
from lifecore.forecasting.forecaster import Forecaster
from lifecore.records.approval import approval_chances
from lifecore.records.kinds import CAMPAIGN, KIND
from lifecore.records.rules import is_among
from lifecore.reserving.campaigns import CampaignOutlook, campaign_outlooks
from lifecore.reserving.cost_columns import by_cost_column
from lifecore.reserving.experience import Experience
from lifecore.reserving.goodwill import Goodwill
from lifecore.reserving.outlay import Outlay
from lifecore.reserving.pending import Pending, approval_wait
from lifecore.reserving.recoveries import RecoveryRates
from lifecore.reserving.segment import CoverProjections


@dataclass(frozen=True)
class OtherClaims:
    """One product's pending claims, goodwill, campaigns and recoveries. Most have none of them."""

    pending: Pending | None = None
    goodwill: tuple[Outlay, ...] = ()
    """One for each cover."""
    goodwill_per_new_unit: Floats = field(default_factory=lambda: np.zeros((2, 1)))
    """The claims and their cost, by the month in which they reach the maker."""
    campaigns: tuple[CampaignOutlook, ...] = ()
    of_campaigns: dict[str, float] = field(default_factory=dict)
    """Their claims and cost in all, as columns of the table `campaign_basis`."""
    recoveries: Columns = field(default_factory=dict)
    cost_columns: Columns = field(default_factory=dict)
    approval_wait: ReportDelay = field(default_factory=ReportDelay.none)
    calendar: Calendar | None = None

    @classmethod
    def of(cls, forecaster: Forecaster, covers: Sequence[CoverProjections], draws: int) -> Self:
        """Work them out for a product whose `covers` are projected, perhaps under a what-if."""
        fleet, streams = forecaster.fleet, forecaster.fits.streams
        if fleet.records is None or not all(cover.has_reserve for cover in covers):
            return cls()
        projections = [cover.shipped for cover in covers if cover.shipped]
        known = Experience.of(forecaster, projections)
        price = forecaster.fits.options.cost_per_claim
        assert known.fleet.records is not None
        records, learnt = known.fleet.records, known.fleet.memo.once
        campaigns = tuple(campaign_outlooks(fleet, draws, streams, known))
        other = cls(campaigns=campaigns, calendar=fleet.calendar)
        if records.claims is not records.failures:  # Some claims state a kind or a status.
            pending = Pending.of(price, draws, streams("pending"), known)
            trends = np.array([cover.cost_trend for cover in covers])
            fit = partial(Goodwill.fit, known.fleet.covers, trends, price)
            other = replace(other, pending=pending)
            if goodwill := learnt(("goodwill", price, *trends), fit):
                own = goodwill.scaled(known.rate_ratio, known.price_ratios if price is None else 1)
                other = other._with_goodwill(own, forecaster, known, draws, covers)
        if any(cover.limits for cover in covers):
            return other
        other = replace(other, of_campaigns=_in_all(fleet.records.claims, other.campaigns))
        if records.claims is not records.failures:
            fit_rates = partial(RecoveryRates.of, records.claims, known.projections, fleet.calendar)
            rates = learnt(("recoveries", *known.costs_to_come), fit_rates)
            wait = learnt("approval wait", partial(approval_wait, records.claims, fleet.calendar))
            repaid = rates.amounts(known.own_claims, known.share_to_come) if rates else {}
            other = replace(other, recoveries=repaid, approval_wait=wait)
        return replace(other, cost_columns=by_cost_column(known, other.outlays))

    def _with_goodwill(
        self,
        goodwill: Goodwill,
        forecaster: Forecaster,
        known: Experience,
        draws: int,
        covers: Sequence[CoverProjections],
    ) -> Self:
        outlays, per_unit = [], []
        for at, (own, cover) in enumerate(zip(forecaster.fleet.covers, covers, strict=True)):
            shipped, new = [], []
            for units, share in _under_each_cover(own, cover):
                latest = shipped_now(units)
                shipped.append(share * goodwill.by_month(at, units))
                new.append(share * goodwill.by_month(at, latest) / latest.cohorts.units.sum())
            rngs = (
                known.streams("goodwill policy", own.part),
                forecaster.fits.streams("goodwill", own.part),
            )
            outlays.append(goodwill.outlay(at, _added(shipped), draws, *rngs))
            per_unit += new
        return replace(self, goodwill=tuple(outlays), goodwill_per_new_unit=_added(per_unit))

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


def _under_each_cover(fleet: Fleet, cover: CoverProjections) -> list[tuple[Fleet, Floats]]:
    """Return the units under a what-if's months and under their own, as far as each holds.

    Beside them stands the share of the claims and of the cost that it holds for, as 2 × 1.
    """
    changed = np.array(cover.changed, float)[:, None]
    other = with_cover(fleet, cover.limits and replace(cover.limits, usage=None))
    return [pair for pair in ((other, changed), (fleet, 1 - changed)) if pair[1].any()]


def _added(schedules: Sequence[Floats]) -> Floats:
    """Add up claims and costs, each as 2 × its own number of months."""
    months = max(one.shape[1] for one in schedules)
    padded = [np.pad(one, ((0, 0), (0, months - one.shape[1]))) for one in schedules]
    return np.asarray(np.sum(padded, axis=0))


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
