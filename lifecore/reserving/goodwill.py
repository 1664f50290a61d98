"""Goodwill: what the maker pays though it need not, above all in the months after cover ends.

Each cover has a *late rate*: its claims a unit-month in the last year before it ends. Goodwill is a
share of that rate, with one share for each quarter since cover ended and one for the time inside
it. The shares are learnt from all of a product's covers together. So a part whose long cover has
hardly run out yet gets its goodwill too, and its own claims correct that as they come.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import TINY, Floats, Ints, sum_equal_rows, total_by
from lifecore.costs.invoices import Invoices
from lifecore.fleet.fleet import Fleet
from lifecore.records.approval import approval_chances
from lifecore.records.joins import positions, taken
from lifecore.records.kinds import GOODWILL, KIND
from lifecore.records.values import days_in
from lifecore.reserving.outlay import Outlay
from lifecore.reserving.recent import start_of_practice

_YEAR, _BAND, _FOR_EVER = 12.0, 3.0, 1e6
_FIRST_YEAR = slice(1, 1 + round(_YEAR / _BAND))
# A quarter of the first year starts from that year's share, a cover from its product's shares, and
# a price from that of the cover's own claims. Each starting value counts for so many claims.
_OF_A_QUARTER, _OF_A_COVER, _OF_A_PRICE = 1.0, 5.0, 3.0
_OF_NONE = 10.0  # Other bands start from no goodwill, as if on so many failures.
_POLICY_DRIFT = 0.2
"""Goodwill is a choice, so its future level may differ from its past by this much, in logs."""


@dataclass(frozen=True)
class _History:
    """What one cover shows. Times and ages are months, or on the age clock 24ths of the cover."""

    late_rate: float
    late_claims: float
    price: float
    """The cost of a goodwill claim today."""
    trend: float
    claims: pd.DataFrame
    """Its goodwill claims, with their `count`, `time`, and months `past` the end of cover."""


@dataclass(frozen=True)
class Goodwill:
    """One product's goodwill claims a unit-month, by cover and band. Band 0 is inside cover."""

    rates: Floats
    histories: Sequence[_History]
    claims: Floats
    """For each cover, the number of claims that its rates rest on."""

    @classmethod
    def fit(cls, covers: Sequence[Fleet], trends: Floats, price: float | None) -> Self | None:
        """Learn from the goodwill so far, or return None if there is none.

        `trends` holds the log of a year's rise in each cover's prices, and `price` is a fixed one.
        """
        if not any((cover.claims[KIND] == GOODWILL).any() for cover in covers):
            return None
        histories = [_history(*pair, price) for pair in zip(covers, trends, strict=True)]
        every = pd.concat([history.claims for history in histories])
        if not every["count"].sum():
            return None
        since = start_of_practice(every["time"].to_numpy()) if covers[0].calendar else -np.inf
        bands = max(int(np.ceil(max(every["past"].max(), 0) / _BAND)) + 1, _FIRST_YEAR.stop)
        seen = np.array([_claims_by_band(history.claims, since, bands) for history in histories])
        late = np.array([[history.late_rate] for history in histories])
        usual = late * np.array([_time_on_record(cover, since, bands) for cover in covers])

        claims, expected = seen.sum(axis=0), usual.sum(axis=0)
        first_year = claims[_FIRST_YEAR].sum() / max(expected[_FIRST_YEAR].sum(), 1)
        shares = claims / (expected + _OF_NONE)
        if first_year:
            weights = expected[_FIRST_YEAR] + _OF_A_QUARTER / first_year
            shares[_FIRST_YEAR] = (claims[_FIRST_YEAR] + _OF_A_QUARTER) / weights
        own = (seen.sum(axis=1) + _OF_A_COVER) / (usual @ shares + _OF_A_COVER)
        known = np.minimum(seen.sum(axis=1) + _OF_A_COVER, max(seen.sum(), 1))
        return cls(own[:, None] * late * shares, histories, known)

    def scaled(self, rate: float, prices: Sequence[float] | float) -> Self:
        """Return it for a product with so many times the claim rate, and each cover's prices."""
        pairs = zip(self.histories, np.broadcast_to(prices, len(self.histories)), strict=True)
        histories = [replace(history, price=history.price * ratio) for history, ratio in pairs]
        return replace(self, rates=self.rates * rate, histories=histories)

    def by_month(self, cover: int, fleet: Fleet) -> Floats:
        """Return the claims and their cost, as 2 × the months in which they reach the maker."""
        cohorts, history, rates = fleet.cohorts, self.histories[cover], self.rates[cover]
        left = ((cohorts.cover - cohorts.age) / _unit(fleet)).max(initial=0.0)
        months = max(np.ceil(left + fleet.delay.mean + _BAND * (rates.size - 1)), 1)
        gone_by = 1 - fleet.calendar.share_of_month_left if fleet.calendar else 0.0
        edges = (np.arange(months + 2) - gone_by).clip(0)
        claims = np.diff(_time_by_band(fleet, edges - fleet.delay.so_far.mean, rates.size) @ rates)
        return np.array([claims, claims * history.price * np.exp(history.trend * edges[1:] / 12)])

    def failures_until(self, cover: int, fleet: Fleet, time: float) -> float:
        """Return the claims for the failures from now until a time, which may be infinite."""
        rates = self.rates[cover]
        times = np.array([0, min(time / _unit(fleet), _FOR_EVER)])
        return float(np.ptp(_time_by_band(fleet, times, rates.size) @ rates))

    def draw_claims(
        self,
        cover: int,
        expected: float,
        draws: int,
        policy: np.random.Generator,
        rng: np.random.Generator,
    ) -> Ints:
        """Draw the number of claims. `policy` draws the level, which a pool's products share."""
        spread = np.sqrt(1 / self.claims[cover] + 1 / self.histories[cover].late_claims)
        shape = 1 / (spread**2 + _POLICY_DRIFT**2)
        return rng.poisson(expected * policy.gamma(shape, 1 / shape, draws))

    def outlay(
        self,
        cover: int,
        by_month: Floats,
        draws: int,
        policy: np.random.Generator,
        rng: np.random.Generator,
    ) -> Outlay:
        """Reserve the goodwill that is expected `by_month` under a cover."""
        claims, cost = by_month
        number = self.draw_claims(cover, claims.sum(), draws, policy, rng)
        # Single claims scatter round the price by about as much as the price itself.
        costs = rng.gamma(number) * cost.sum() / max(claims.sum(), TINY)
        return Outlay(GOODWILL, claims, cost, number * 1.0, costs)


def _unit(fleet: Fleet) -> float:
    if fleet.calendar:
        return 1.0
    cover = float(fleet.cohorts.cover.max())
    return (cover if np.isfinite(cover) else fleet.oldest_age) / 24


def _history(fleet: Fleet, trend: float, price: float | None) -> _History:
    failures, cohorts, year = fleet.failures, fleet.cohorts, _YEAR * _unit(fleet)
    # Until some units near the end of their cover, the oldest ages seen stand for it.
    late_from = np.minimum(cohorts.cover, fleet.oldest_age) - year
    cohort, units, left_at = _units(fleet)
    end = np.minimum(cohorts.observed_to, cohorts.age - fleet.delay.fitted.mean)[cohort]
    start = np.maximum(cohorts.observed_from, late_from)[cohort]
    time = units @ (np.minimum(end, left_at) - start).clip(0) / _unit(fleet)
    late_claims = float(failures.count @ (failures.age > late_from[failures.cohort])) + 0.5

    claims = fleet.claims[fleet.claims[KIND] == GOODWILL]
    when, past = _times_past_cover(claims, fleet)
    counts = claims["count"].to_numpy() * approval_chances(claims)
    if price is None:
        priced = Invoices.of(fleet).priced
        today = np.nan_to_num(fleet.whole_costs) * np.exp(-trend * failures.time / 12)
        usual, stated = priced @ today / max(priced.sum(), TINY), counts * (claims["cost"] > 0)
        paid = stated @ np.nan_to_num(claims["cost"] * np.exp(-trend * when / 12))
        price = float((paid + _OF_A_PRICE * usual) / (stated.sum() + _OF_A_PRICE))
    own = pd.DataFrame({"count": counts, "time": when, "past": past})[counts > 0]
    return _History(late_claims / max(time, 1.0), late_claims, price, trend, own)


def _times_past_cover(claims: pd.DataFrame, fleet: Fleet) -> tuple[Floats, Floats]:
    """Return when each claim's unit failed, counted from now and from the end of its cover.

    A claim that names no cohort is placed in the first year after cover, each a little later.
    """
    cohorts, calendar = fleet.cohorts, fleet.calendar
    names = pd.DataFrame({"cohort": cohorts.name[fleet.parents[0]]})
    parent, weights = positions(names, claims[["cohort"]]), cohorts.units + TINY
    age, cover = (
        taken(fleet.by_parent(weights * values) / fleet.by_parent(weights), parent)
        for values in (cohorts.age, cohorts.cover)
    )
    if calendar is None:
        return np.zeros(len(claims)), (claims["age"].to_numpy() - cover) / _unit(fleet)
    per_month = calendar.ticks_per_month
    time = (calendar.ticks(claims["failure_date"].to_numpy()) + 0.5) / per_month
    stated = -calendar.entry_ticks(days_in(claims["in_service"])) / per_month
    assert fleet.records is not None
    is_undated = np.isnat(taken(fleet.records.cohorts["in_service"], parent))
    age = np.where(is_undated & ~np.isnan(stated), stated, age)
    past = age + time - np.where(parent < 0, np.average(cohorts.cover, weights=weights), cover)
    return time, np.where(np.isnan(past), np.arange(past.size) % _YEAR + 0.5, past)


def _claims_by_band(claims: pd.DataFrame, since: float, bands: int) -> Floats:
    band = np.ceil(claims["past"].to_numpy() / _BAND).clip(0).astype(np.int64)
    return total_by(band, (claims["count"] * (claims["time"] >= since)).to_numpy(), bands)


def _units(fleet: Fleet) -> tuple[Ints, Floats, Floats]:
    """Return the cohort, the number and the age on leaving, of the survivors and the removed."""
    removals, size = fleet.removals, fleet.remaining.size
    left_at = np.append(np.full(size, np.inf), fleet.cohorts.age[removals.cohort] + removals.time)
    return (
        np.append(np.arange(size), removals.cohort),
        np.append(fleet.remaining, removals.count),
        left_at,
    )


def _time_on_record(fleet: Fleet, since: float, bands: int) -> Floats:
    """Return each band's unit-months since that time, as far as their claims have come in."""
    first, last = _time_by_band(fleet, np.array([since, -fleet.delay.so_far.mean]), bands)
    return np.asarray((last - first).clip(0))


def _time_by_band(fleet: Fleet, times: Floats, bands: int) -> Floats:
    """Return times × bands: the months that all units have spent in each band by then."""
    cohort, units, left_at = _units(fleet)
    ages = fleet.cohorts.age[cohort], fleet.cohorts.cover[cohort], left_at
    keys = tuple(np.round(values / _unit(fleet), 1) for values in ages)
    (age, cover, left_at), units = sum_equal_rows(keys, units)
    reached = np.minimum(age + times[:, None], left_at)
    after = ((reached - cover - _BAND * band).clip(0, _BAND) @ units for band in range(bands - 1))
    return np.column_stack([reached.clip(0, cover) @ units, *after])
