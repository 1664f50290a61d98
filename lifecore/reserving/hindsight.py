"""The reserve in hindsight: what a past reserve expected to be posted by now, and what was."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Floats
from lifecore.errors import WithheldError
from lifecore.fleet.fleet import Failures, Fleet
from lifecore.forecasting.distributions import Bounds
from lifecore.forecasting.projection import Projection
from lifecore.reserving.cash import posted_within
from lifecore.reserving.cross_check import costs_beside
from lifecore.reserving.postings import Postings
from lifecore.reserving.product_close import NO_COST
from lifecore.reserving.segment import CoverProjections

LEVEL = 0.9
_MOST_LOST = 0.1
_A_WEEK = 0.25
"""In months. Records that go by the week may end so long before a month does."""


def last_day_on_record(fleet: Fleet) -> date:
    """Return the last month's end that a dated fleet's records reach."""
    calendar, cohorts = fleet.calendar, fleet.cohorts
    assert calendar is not None
    if not _records_ended(fleet).any():
        return calendar.as_of
    end = (cohorts.observed_to - cohorts.age)[cohorts.age > 0].max() + _A_WEEK
    month = min(int(calendar.month_at(end)), 0) - 1
    return pd.Timestamp(str(calendar.last_day(np.array(month)))).date()


def replay_reserve(
    reserved: CoverProjections,
    then: Fleet,
    now: Fleet,
    cost_per_claim: float | None,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Return a row for the reserve that was made for `then`, and one for each simple method.

    Both fleets are as of a month's end. The figures are for the postings of the months in between,
    on the units that had been shipped. Raises `WithheldError` if there is nothing to compare.
    """
    prediction = reserved.prediction
    if reserved.reason or prediction is None or not prediction.projection.is_priced:
        raise WithheldError(reserved.reason or NO_COST)
    projection = prediction.projection
    assert then.calendar is not None
    assert now.calendar is not None
    months = -int(now.calendar.month_of(then.calendar.first_day(np.array(0))))
    paid = _paid_since(then.whole, now.whole, cost_per_claim)

    def in_window(by_month: Floats) -> dict[str, float]:
        expected = posted_within(then.delay, by_month.size, months) @ by_month
        return {"reserve": by_month.sum(), "cost_expected": expected}

    shares = posted_within(then.delay, projection.months + 1, months)
    draws = _posted_draws(projection, shares, then.failures, rng)
    bounds = Bounds.of_draws(draws[None], np.zeros(1), (LEVEL,))
    headline = in_window(projection.by_month()["cost"].to_numpy())
    headline |= {"cost_lower": bounds.lower.item(), "cost_upper": bounds.upper.item()}
    simple = costs_beside(projection, reserved.triangle)
    rows = pd.DataFrame([headline, *map(in_window, simple.values())]).round(2)
    return rows.assign(
        product=then.product,
        origin=then.calendar.as_of,
        method=[prediction.method, *simple],
        is_headline=rows.index == 0,
        months=months,
        **paid,
    )


def score_reserves(cases: pd.DataFrame) -> pd.DataFrame:
    """Sum up rows of `replay_reserve` by method, for each product and then for all together.

    The headline is scored as one method, whichever gave it on each date.
    """
    actual = cases["cost_actual"]
    held = actual.between(cases["cost_lower"], cases["cost_upper"])
    cases = cases.assign(held=held, miss=(cases["cost_expected"] - actual).abs())

    def scores(product: object, rows: pd.DataFrame) -> Iterator[dict[str, object]]:
        for _, own in rows.groupby(rows["method"].mask(rows["is_headline"], ""), sort=False):
            expected, paid, miss = own[["cost_expected", "cost_actual", "miss"]].sum().round(2)
            is_headline = own["is_headline"].all()
            yield {
                "product": product,
                "method": own["method"].mode()[0],
                "is_headline": is_headline,
                "cases": len(own),
                "held": own["held"].sum() if is_headline else None,
                "cost_expected": expected,
                "cost_actual": paid,
                "bias": expected / paid - 1 if paid else None,
                "error": miss / paid if paid else None,
            }

    groups = [*cases.groupby("product"), (None, cases)]
    return pd.DataFrame([row for product, rows in groups for row in scores(product, rows)])


def _records_ended(fleet: Fleet) -> Flags:
    """Flag the cohorts whose records stop before both now and the end of their cover."""
    cohorts = fleet.cohorts
    return np.asarray(cohorts.observed_to < np.minimum(cohorts.age - _A_WEEK, cohorts.cover - 1e-9))


def _paid_since(then: Fleet, now: Fleet, claim_price: float | None) -> dict[str, float]:
    """Return the cost posted since on the units of `then`, and their claims that have no price."""
    shipped = pd.Index(now.cohorts.name).isin(then.cohorts.name)
    covered = pd.Index(now.cohorts.name).isin(then.cohorts.name[then.under_cover > 0])
    if now.cohorts.units @ (covered & _records_ended(now)) > _MOST_LOST * then.under_cover.sum():
        raise WithheldError("The records of over 10% of its units end early, so payments are lost.")
    before, after = (
        Postings.of_claims(c.count, c.cost, units=0, first_shipped=None, claim_price=claim_price)
        for c in (then.failures, now.failures.take(shipped[now.failures.cohort]))
    )
    return {
        "cost_actual": max(round(after.paid - before.paid, 2), 0.0),
        "unpriced_claims": after.unpriced_claims if claim_price is None else 0,
    }


def _posted_draws(
    projection: Projection, shares: Floats, on_record: Failures, rng: np.random.Generator
) -> Floats:
    """Draw the cost that is posted in time, if each month's claims are so with the chance `shares`.

    Among n claims of equal cost, the share posted has the variance p·(1 − p)/n. It is drawn from
    the beta distribution with that variance, with n lowered for the spread of the costs on record.
    """
    claims, costs = projection.claim_draws, projection.cost_draws
    assert claims is not None
    assert costs is not None
    count, cost = on_record.count * np.isfinite(on_record.cost), np.nan_to_num(on_record.cost)
    evenness = (count @ cost) ** 2 / (count.sum() * (count @ cost**2)) if cost.any() else 1.0
    partly = (shares > 1e-9) & (shares < 1 - 1e-9)
    size, chance = np.maximum(claims[partly] * evenness - 1, 0.01), shares[partly, None]
    posted = rng.beta(chance * size, (1 - chance) * size) * costs[partly]
    return np.asarray(costs[shares >= 1 - 1e-9].sum(axis=0) + posted.sum(axis=0))
