"""The claims that wait for approval, reserved at the rate at which their kind has been approved."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Floats
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.records.approval import (
    Approval,
    approval_chances,
    arrival_days,
    has_no_day,
    stated_costs,
)
from lifecore.records.kinds import CAMPAIGN, KIND, PENDING, is_paid, is_pending
from lifecore.records.rules import Campaign, is_among
from lifecore.records.undiagnosed import CAUSE
from lifecore.records.wording import plural
from lifecore.reserving.experience import Experience
from lifecore.reserving.outlay import Outlay
from lifecore.reserving.postings import claim_costs

_NO_DAY = (
    "Decided claims have no submitted_date, so the pending ones tell the model nothing, and are "
    "taken to be among the unreported failures. With that date, a halt in approvals would not move "
    "the reserve."
)

_NO_CAUSE = "{} no mode or part yet. Each takes that of an approved claim of a like age."


@dataclass(frozen=True)
class Pending:
    """One product's pending claims."""

    outlay: Outlay
    among_unreported: tuple[float, float]
    """The claims and the cost that the model also holds, as unreported."""

    @classmethod
    def of(
        cls, price: float | None, draws: int, rng: np.random.Generator, known: Experience
    ) -> Self | None:
        """Reserve the pending claims under all a product's covers. `price` fills empty costs."""
        fleet, rows = known.fleet, known.own_claims
        assert fleet.records is not None
        every, learnt = fleet.records.claims, fleet.memo.once
        claims = every.iloc[rows]
        if not (pending := is_pending(claims)).any():
            return None
        kinds, counts = claims[KIND].fillna("").to_numpy(), claims["count"].to_numpy()
        stated = claim_costs(stated_costs(claims), price)
        usual = learnt("usual costs", partial(_usual_costs, every, fleet.campaigns))
        usual = usual[rows] * np.where(kinds == CAMPAIGN, 1, np.ravel(known.price_ratios)[0])
        costs = np.where(np.isnan(stated), usual, stated)
        chances = learnt("approval chances", partial(approval_chances, every))[rows]
        approvals = learnt("approvals", partial(_by_kind, every))
        drawn, notes = np.zeros((2, draws)), []
        for kind in sorted(set(kinds[pending])):
            own, approval = pending & (kinds == kind), approvals[kind]
            for_mode = costs[own] * chances[own] / approval.rate
            drawn += _draws(counts[own], for_mode, approval, draws, rng)
            notes += [_note(int(counts[own].sum()), approval)] * (not kind)
        expected = counts * chances * pending
        unknown = learnt("no day", partial(has_no_day, every))[rows] & (kinds == "")
        number, cost = np.array([[expected.sum()], [expected @ costs]])
        notes += [_NO_DAY] * bool(unknown.any())
        diagnosed = (
            claims[CAUSE].notna() & fleet.records.tables["failures"].iloc[rows][CAUSE].isna()
        )
        if filled := int(counts @ diagnosed.any(axis=1)):
            notes.append(
                _NO_CAUSE.format(plural(filled, "pending claim names", "pending claims name"))
            )
        outlay = Outlay(PENDING, number, cost, drawn[0], drawn[1], tuple(notes))
        return cls(outlay, (expected[unknown].sum(), expected[unknown] @ costs[unknown]))


def _by_kind(claims: pd.DataFrame) -> dict[str, Approval]:
    return {str(kind): Approval.of(own) for kind, own in claims.groupby(claims[KIND].fillna(""))}


def _usual_costs(claims: pd.DataFrame, campaigns: Sequence[Campaign]) -> Floats:
    """Return for each claim the mean cost of those most like it, or its campaign's start."""
    priced = claims["count"] * (claims["cost"] > 0) * is_paid(claims)
    paid, usual = priced * claims["cost"].fillna(0), pd.Series(np.nan, claims.index)
    for names in ((KIND, "campaign", "mode"), (KIND, "campaign")):
        alike = [claims[name].fillna("") for name in names]
        sums = [amounts.groupby(alike).transform("sum") for amounts in (paid, priced)]
        usual = usual.fillna(sums[0] / sums[1])
    for campaign in campaigns:
        is_unknown = usual.isna() & is_among(claims["campaign"], [campaign.code])
        usual = usual.mask(is_unknown, campaign.cost_per_unit)
    return np.asarray(usual.fillna(paid.sum() / max(priced.sum(), 1)))


def approval_wait(claims: pd.DataFrame, calendar: Calendar | None) -> ReportDelay:
    """Estimate how long a claim takes from its submission to its approval."""
    if calendar is None:
        return ReportDelay.none()
    decided = claims["reported_date"].to_numpy()
    rows = is_paid(claims) & (calendar.ticks(decided) < 0)
    submitted, counts = arrival_days(claims)[rows], claims["count"].to_numpy()[rows]
    if np.all(submitted == decided[rows]):
        return ReportDelay.none()
    return ReportDelay.from_dates(calendar, submitted, decided[rows], counts)


def _draws(
    counts: np.ndarray, costs: Floats, approval: Approval, draws: int, rng: np.random.Generator
) -> Floats:
    """Draw the number and the cost of the claims that will be approved, as 2 × draws.

    Given the rate, the cost has the mean and the variance of a sum of claims that each pass or not.
    """
    rates = approval.draw_rates(draws, rng)
    number = rng.binomial(counts.sum(), rates)
    mean = counts @ costs / counts.sum()
    spread = np.sqrt(rates * (1 - rates) * (counts @ (costs - mean) ** 2))
    cost = (number * mean + spread * rng.standard_normal(draws)).clip(0, counts @ costs)
    return np.array([number, cost])


def _note(waiting: int, approval: Approval) -> str:
    claims = plural(waiting, "claim is", "claims are")
    if not approval.rejected:
        return f"{claims} pending, and reserved in full, since the records show no rejection."
    return f"{claims} pending, and reserved at {approval.rate:.0%}, the share approved so far."
