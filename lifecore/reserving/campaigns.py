"""The reserve of a field campaign: its units × the take-up still to come × the cost of each."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Days, Flags, Floats, total_by
from lifecore.errors import InputError
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.fleet import Fleet
from lifecore.records.approval import approval_chances, arrival_days, stated_costs
from lifecore.records.as_of import dispatched
from lifecore.records.kinds import CAMPAIGN, KIND, is_approved, is_pending
from lifecore.records.product import Records
from lifecore.records.rules import Campaign, is_among
from lifecore.records.wording import amount, plural
from lifecore.reserving.experience import Experience
from lifecore.reserving.outlay import Outlay
from lifecore.reserving.take_up import Response, claims_to_come
from lifecore.streams import RandomStreams

_MONTHS_AHEAD = 36
_WORTH_OF_STARTING_COST = 2.0
"""The starting cost counts like so many claims."""
_USUAL_SCATTER = 0.45
"""The coefficient of variation of a claim's cost, until the campaign's own claims show it."""
_DRIFT = 0.04
"""The standard deviation by which the mean cost of the later work differs from that so far."""
_SILENT_MONTHS = 3
_PARTS = 10


@dataclass(frozen=True)
class CampaignOutlook:
    """What a campaign has cost one product, and what it has yet to cost."""

    code: str
    units: int
    """The units that it reaches, less those that were removed."""
    done: int
    """Its approved claims."""
    cost_to_date: float
    cost_pending: float
    """The expected cost of its pending claims. They are reserved as such, and not in `outlay`."""
    outlay: Outlay
    """The work that has not yet reached the maker."""


@dataclass(frozen=True)
class _Progress:
    """A campaign's units and claims in the records of one product, or of a pool."""

    cohorts: pd.DataFrame
    claims: pd.DataFrame
    """Those that are or may be approved, each with its expected number as its `weight`."""
    units: int
    units_then: int
    """The units that it reached when it was announced."""

    @classmethod
    def of(cls, campaign: Campaign, records: Records, reached: Flags) -> Self:
        claims = records.claims[records.claims[KIND] == CAMPAIGN]
        claims = claims.assign(weight=approval_chances(claims) * claims["count"])
        claims = claims[(claims["weight"] > 0) & is_among(claims["campaign"], [campaign.code])]
        cohorts, announced = records.cohorts[reached], np.datetime64(campaign.announced, "s")
        removals = records.removals[records.removals["cohort"].isin(cohorts["cohort"])]
        units = int(cohorts["units"].sum() - removals["count"].sum())
        since = int(removals["count"][removals["removal_date"] >= announced].sum())
        return cls(cohorts, claims.assign(cost=stated_costs(claims)), units, units + since)

    def share_of(self, whole: "_Progress") -> float:
        """Return its share of the units still to be done, or if none is, of all units."""
        own, left = (one.units - one.claims["weight"].sum() for one in (self, whole))
        return float(np.clip(own / left if left > 0 else self.units / max(whole.units, 1), 0, 1))


def campaign_outlooks(
    fleet: Fleet, draws: int, streams: RandomStreams, known: Experience | None = None
) -> list[CampaignOutlook]:
    """Return the outlook of each campaign that is announced, and reaches units of the product.

    If the product shares a model, take-up and cost are learnt from all that is `known` of its pool.
    """
    outlooks = []
    records, calendar = fleet.records, fleet.calendar
    for campaign in fleet.campaigns:
        if records is None or (calendar and campaign.announced > calendar.as_of):
            continue
        if not (reached := campaign.reaches(fleet.product, records.cohorts)).any():
            continue
        if calendar is None:
            raise InputError(
                f"The {campaign} reaches {fleet.product}, which has ages and no dates, so its "
                "take-up cannot be followed. Give dates, or name the campaign's products."
            )
        own = _Progress.of(campaign, records, reached)
        if known is None or known.fleet is fleet:
            outlay, cost = _to_come(campaign, own, calendar, draws, streams)
        else:
            outlay, cost = _share_of_pool(campaign, own, known, draws, streams)
        claims, approved = own.claims, is_approved(own.claims)
        outlook = CampaignOutlook(
            campaign.code,
            own.units,
            done=int(claims["count"][approved].sum()),
            cost_to_date=float((claims["count"] * claims["cost"])[approved].sum()),
            cost_pending=float((claims["weight"] * claims["cost"].fillna(cost))[~approved].sum()),
            outlay=outlay,
        )
        outlooks.append(outlook)
    return outlooks


def _to_come(
    campaign: Campaign, progress: _Progress, calendar: Calendar, draws: int, streams: RandomStreams
) -> tuple[Outlay, float]:
    """Return the work that is still to come, and the expected cost of one claim."""
    claims, cohorts, units_then = progress.claims, progress.cohorts, progress.units_then
    announced = np.asarray(np.datetime64(campaign.announced, "s"))
    response = _response(claims, cohorts, units_then, announced, calendar)
    month_ends = response.edges[-1] + calendar.start_of(np.arange(_MONTHS_AHEAD) + 1)
    to_come = claims_to_come(response, campaign.take_up, month_ends)
    still_there = progress.units / max(units_then, 1)
    expected = to_come.expected * still_there
    cost, scatter, doubt = _cost_of_one(claims, campaign.cost_per_unit)

    # The products of one campaign share its letters, parts and prices, and so these two draws.
    shared = streams.shared("campaign", campaign.code.casefold())
    ranks, price = shared.random(draws), shared.standard_normal(draws)
    counts = np.round(to_come.quantiles(ranks) * still_there)
    shape = counts / scatter**2
    totals = streams("campaign", campaign.code.casefold()).gamma(shape, cost * scatter**2)
    totals *= np.exp(doubt * price - doubt**2 / 2)

    by_month = expected * to_come.by_month
    notes = _notes(campaign, claims, cohorts, response, units_then, expected, cost)
    return Outlay("campaigns", by_month, by_month * cost, counts, totals, notes), cost


def _share_of_pool(
    campaign: Campaign, own: _Progress, known: Experience, draws: int, streams: RandomStreams
) -> tuple[Outlay, float]:
    """Share out the work to come on a pool's units. Each visit is a product's by chance."""
    pool = known.fleet

    def of_pool() -> tuple[_Progress, Outlay, float]:
        assert pool.records is not None
        assert pool.calendar is not None
        rules = (rule for rule in pool.campaigns if rule.code == campaign.code)
        reached = np.any([rule.reaches(pool.product, pool.records.cohorts) for rule in rules], 0)
        whole = _Progress.of(campaign, pool.records, reached)
        return whole, *_to_come(campaign, whole, pool.calendar, draws, known.streams)

    whole, outlay, cost = pool.memo.once((campaign, draws), of_pool)
    share, visits = own.share_of(whole), outlay.claim_draws
    counts = streams("campaign", campaign.code.casefold()).binomial(visits.astype(int), share)
    totals = outlay.cost_draws * counts / np.maximum(visits, 1)
    notes = tuple(f"For all of {pool.product}: {note}" for note in outlay.notes)
    return Outlay(
        outlay.part, outlay.claims * share, outlay.cost * share, counts * 1.0, totals, notes
    ), cost


def _response_days(claims: pd.DataFrame) -> Days:
    """Return the day on which each claim came in, or for want of one the day of its work.

    If pending claims have no such day, the others' are days of approval, which a halt would move.
    All claims then go by the day of their work, plus the usual time until approval.
    """
    days, worked = arrival_days(claims), claims["failure_date"].to_numpy()
    undated = np.isnat(days)
    if (undated & is_pending(claims)).any() and not undated.all():
        return np.asarray(worked + pd.Series(days - worked).median().to_timedelta64())
    return np.where(undated, worked, days)


def _response(
    claims: pd.DataFrame, cohorts: pd.DataFrame, units: int, announced: Days, calendar: Calendar
) -> Response:
    """Count the claims by calendar month. Units done before the announcement are left out."""

    def since_announced(days: Days) -> Floats:
        return (calendar.ticks(days) - calendar.ticks(announced)) / calendar.ticks_per_month

    months = calendar.first_day(np.arange(int(calendar.month_of(announced)) + 1, 1))
    now = since_announced(np.asarray(np.datetime64(calendar.first_day_ahead)))
    edges = np.unique(np.hstack([0, since_announced(months), now]))
    month = np.searchsorted(edges, since_announced(_response_days(claims)), side="right")
    counts = total_by(month, claims["weight"].to_numpy(), edges.size + 1)
    # A unit that left the maker after the announcement could not respond until then.
    starts = np.fmax(since_announced(dispatched(cohorts)), 0).round()
    order = np.argsort(starts)
    ends = cohorts["units"].to_numpy()[order].cumsum()
    parts = starts[order][np.searchsorted(ends, (np.arange(_PARTS) + 0.5) / _PARTS * ends[-1])]
    return Response(max(units - counts[0], 0), edges, counts[1:-1], counts[-1], tuple(parts))


def _cost_of_one(claims: pd.DataFrame, start: float) -> tuple[float, float, float]:
    """Return a claim's expected cost, and as shares of it the claims' scatter and its error."""
    priced = claims[claims["cost"].notna()]
    weights, costs = priced["weight"].to_numpy(), priced["cost"].to_numpy()
    worth = _WORTH_OF_STARTING_COST + weights.sum()
    mean = (_WORTH_OF_STARTING_COST * start + weights @ costs) / worth
    squares = _WORTH_OF_STARTING_COST * (_USUAL_SCATTER**2 + min((start / mean - 1) ** 2, 1))
    scatter = np.sqrt((squares + weights @ (costs / mean - 1) ** 2) / worth)
    return float(mean), float(scatter), float(np.hypot(scatter / np.sqrt(worth), _DRIFT))


def _notes(
    campaign: Campaign,
    claims: pd.DataFrame,
    cohorts: pd.DataFrame,
    response: Response,
    units: int,
    to_come: float,
    cost: float,
) -> tuple[str, ...]:
    known, months = claims["weight"].sum(), response.edges[-1]
    start = f"{campaign.take_up:.0%} at {amount(campaign.cost_per_unit, None)}"
    notes = [
        f"The {campaign} has had {plural(known, 'claim')} on {plural(units, 'unit')}. With about "
        f"{to_come:,.0f} to come, its take-up is now put at "
        f"{(known + to_come) / max(units, 1):.0%}, at {amount(cost, None)} a unit. "
        f"The starting values were {start}."
        if known
        else f"The {campaign} has had no claim yet, so it is reserved at its starting values: "
        f"{plural(units, 'unit')}, with a take-up of {start} a unit."
    ]
    if not response.known and months >= _SILENT_MONTHS:
        notes.append(
            f"No claim has come under the {campaign} in the {months:.0f} months since it was "
            "announced. If work is being done, check that its claims carry that code in the "
            "column campaign. If it was called off, remove it from the settings."
        )
    if known > units:
        notes.append(
            f"The {campaign} has more claims than units, so what is to come goes by the run of its "
            "claims alone. Check which units it reaches, and whether a visit makes several claims."
        )
    elsewhere = claims["cohort"].notna() & ~claims["cohort"].isin(cohorts["cohort"])
    if outside := claims["count"][elsewhere].sum():
        notes.append(
            f"Under the {campaign}, {plural(outside, 'claim is', 'claims are')} on units that it "
            "does not reach. They count toward its take-up. Check its where, built_from and "
            "built_to."
        )
    return tuple(notes)
