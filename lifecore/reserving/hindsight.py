"""The reserve in hindsight: what a past reserve expected to be posted by now, and what was."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Floats
from lifecore.errors import WithheldError
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.naming import about_cover
from lifecore.fleet.tables import Failures
from lifecore.forecasting.distributions import Bounds
from lifecore.forecasting.projection import Projection
from lifecore.reserving.cash import posted_within
from lifecore.reserving.cross_check import costs_beside
from lifecore.reserving.postings import Postings
from lifecore.reserving.product_close import NO_COST
from lifecore.reserving.segment import CoverProjections

LEVEL = 0.9
_MOST_LOST = 0.1
_PAYMENTS_LOST = "The records of over 10% of its units end early, so payments are lost."
_A_WEEK = 0.25
"""In months. Records that go by the week may end so long before a month does."""


@dataclass(frozen=True)
class _Due:
    """One cover's reserve and the part of it that was due since: by its model, and more simply."""

    method: str
    headline: tuple[float, float]
    simple: dict[str, tuple[float, float]]
    draws: Floats
    """The model's draws of the part that was due."""

    @classmethod
    def of(
        cls, reserved: CoverProjections, then: Fleet, months: int, rng: np.random.Generator
    ) -> Self:
        prediction = reserved.prediction
        if reserved.reason or prediction is None or not prediction.projection.is_priced:
            raise WithheldError(reserved.reason or about_cover(then, NO_COST))
        projection = prediction.projection

        def in_window(by_month: Floats) -> tuple[float, float]:
            due = posted_within(then.delay, by_month.size, months) @ by_month
            return float(by_month.sum()), float(due)

        shares = posted_within(then.delay, projection.months + 1, months)
        simple = costs_beside(projection, reserved.triangle)
        return cls(
            prediction.method,
            in_window(projection.by_month()[1]),
            {name: in_window(by_month) for name, by_month in simple.items()},
            _posted_draws(projection, shares, then.failures, rng),
        )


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
    reserved: Sequence[CoverProjections],
    then: Fleet,
    now: Fleet,
    cost_per_claim: float | None,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Return a row for the reserve that was made for `then`, and one for each simple method.

    There are projections for each of its covers. Both fleets are as of a month's end. The figures
    are for the claims that came in during the months in between, on the units that had been
    shipped. Raises `WithheldError` if there is nothing to compare.
    """
    assert then.calendar is not None
    assert now.calendar is not None
    months = -int(now.calendar.month_of(then.calendar.first_day(np.array(0))))
    covers = [_Due.of(*cover, months, rng) for cover in zip(reserved, then.covers, strict=True)]
    paid = _paid_since(then, now, cost_per_claim)

    numbers = np.arange(max(one.draws.size for one in covers))
    draws = np.sum([one.draws[numbers % one.draws.size] for one in covers], axis=0)
    bounds = Bounds.of_draws(draws[None], np.zeros(1), (LEVEL,))
    # A cover with too few claims for a simple method adds its reserve as it is.
    simple = {
        name: np.sum([one.simple.get(name, one.headline) for one in covers], axis=0)
        for name in dict.fromkeys(name for one in covers for name in one.simple)
    }
    figures = [np.sum([one.headline for one in covers], axis=0), *simple.values()]
    rows = pd.DataFrame(figures, columns=["reserve", "cost_expected"])
    rows.loc[0, ["cost_lower", "cost_upper"]] = bounds.lower.item(), bounds.upper.item()
    rows = rows.round(2)
    return rows.assign(
        product=then.product,
        origin=then.calendar.as_of,
        method=[covers[0].method, *simple],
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
    covers = [one.whole for one in now.covers]
    by_part = {one.part: one.whole for one in then.covers}
    for cover in covers:
        past = by_part.get(cover.part, then.whole)
        running = past.under_cover
        covered = pd.Index(cover.cohorts.name).isin(past.cohorts.name[running > 0])
        if cover.cohorts.units @ (covered & _records_ended(cover)) > _MOST_LOST * running.sum():
            raise WithheldError(_PAYMENTS_LOST)
    on_record = [one.whole.failures for one in then.covers]
    of_shipped = [
        one.failures.take(pd.Index(one.cohorts.name).isin(then.cohorts.name)[one.failures.cohort])
        for one in covers
    ]
    before, after = (
        Postings.of_claims(c.count, c.cost, units=0, first_shipped=None, claim_price=claim_price)
        for c in map(Failures.joined, (on_record, of_shipped))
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
