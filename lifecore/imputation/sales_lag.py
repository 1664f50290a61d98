"""The lag from shipment to sale, and the share of sales that are registered.

The lag has the chances g(l) and the distribution function G, and a sale is registered with the
chance r. For units shipped T ago, the likelihood has the factors

    r·g(l)         for each that is registered, after the lag l
    1 − r·G(T)     for each that is not: it is unsold, or sold and unregistered
    g(l)/G(l + s)  for each claim that states the sale date, and came on record s ago

The last is given the unit's age at the claim, so it says nothing of how often units fail. g is a
lognormal; and as far as dates ask for them, it has a lighter or heavier tail (a Box-Cox power), a
share that is sold at once, and bumps.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from lifecore.arrays import Floats, Ints, firsts, number_columns, pool, square_root, total_by
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.estimate import Estimate
from lifecore.fleet.shipments import Shipments
from lifecore.imputation.posterior import posterior, spread_out

_USUAL_MONTHS, _USUAL_SPREAD = 3.0, 0.7
_BUMPS = np.log([0.25, 0.5, 1, 2, 3, 4.5, 6, 9, 12, 18, 30])
_LONGEST = 60.0
_MEAN, _SPREAD, _POWER, _AT_ONCE, _REGISTERED, _FIRST_BUMP = range(6)
_FIXED, _NEVER = 1e-3, -30.0
_WITHIN_A_TICK = np.array([-3, -1, 1, 3])[:, None, None] / 8


@dataclass(frozen=True)
class SalesLag:
    """Lags are whole ticks, and neighbouring long ones are taken together."""

    calendar: Calendar
    edges: Floats
    theta: Floats
    """Its draws run along a second axis."""
    errors: Floats
    """A root of the covariance of `theta`."""

    @classmethod
    def estimate(
        cls, calendar: Calendar, shipments: Shipments, claims: Floats, stated: float
    ) -> Self | None:
        """`claims` has three rows: a lag, the longest that could have shown, and a count.

        None if no lag is stated or seen.
        """
        rows = shipments.take(~np.isnan(shipments.shipped) & ~shipments.planned)
        registered = ~rows.undated & (longest_lag(calendar, rows.entry) >= 0)
        lags = np.append((rows.entry - rows.shipped)[registered].clip(0), claims[0])
        counts = np.append(rows.units[registered], claims[2])
        if not stated and not counts[lags > 0].any():
            return None
        per_month = calendar.ticks_per_month
        edges = _edges(per_month, max(_LONGEST, 10 * stated, lags.max(initial=0) / per_month + 1))
        mean, spreads = _prior(stated, bool(counts.any()), bool(rows.units[registered].any()))
        lag = cls(calendar, edges, mean, np.diag(spreads))
        seen = total_by(lag.place(lags), counts, edges.size - 1)
        waits = longest_lag(calendar, rows.shipped[~registered])
        (waited, waiting), (shown, showing) = (
            lag._pooled(*one) for one in ((waits, rows.units[~registered]), claims[1:])
        )

        def log_likelihood(theta: Floats) -> Floats:
            chances, share = replace(lag, theta=theta).chances, theta[_REGISTERED]
            sold = special.expit(share) * (1 - waited @ chances).clip(0) + special.expit(-share)
            value = seen @ np.log(chances) - showing @ np.log(shown @ chances)
            value += waiting @ np.log(sold) + rows.units[registered].sum() * special.log_expit(
                share
            )
            return np.asarray(value)

        start = mean.copy()
        if counts.any():
            start[_MEAN] = np.log((np.average(lags, weights=counts) + 0.5) / per_month)
        found = posterior(log_likelihood, mean, spreads, start)
        return replace(lag, theta=found.mean, errors=square_root(found.covariance))

    @property
    def lags(self) -> Floats:
        return np.round((self.edges[1:] + self.edges[:-1]) / 2)

    def place(self, lags: Floats) -> Ints:
        return np.searchsorted(self.edges[1:-1], lags)

    @cached_property
    def chances(self) -> Floats:
        """Of each of the `lags`."""
        theta, per_month = self.theta.reshape(len(self.theta), -1), self.calendar.ticks_per_month
        # Most trials differ only in the other parameters.
        shape = number_columns(theta[:_AT_ONCE])
        mean, log_spread, power = theta[:_AT_ONCE, firsts(shape)]
        spread = np.exp(log_spread)
        months = np.maximum(self.edges[:, None] + _WITHIN_A_TICK, 1e-12) / per_month
        logs = np.log(months) - mean + spread**2 / 2
        z = logs * special.exprel(power * logs) / spread
        # From the nearer tail, since a difference of two numbers near 1 is mostly rounding.
        tail, high = special.ndtr(-np.abs(z)), z > 0
        mass = np.diff(np.where(high, -tail, tail), axis=1) + np.diff(high.astype(float), axis=1)
        at = np.log((self.lags + 0.25) / per_month)
        bumps = np.array([np.interp(at, _BUMPS, one) for one in np.eye(_BUMPS.size)]).T
        mass = (mass.mean(axis=0) + 1e-12).take(shape, axis=1) * np.exp(bumps @ theta[_FIRST_BUMP:])
        chances = mass / mass.sum(axis=0) * special.expit(-theta[_AT_ONCE])
        chances[0] += special.expit(theta[_AT_ONCE])
        return np.asarray(chances.reshape(-1, *self.theta.shape[1:]))

    def given_no_date(self, entry: Floats) -> Floats:
        """Units × lags: the chances for one that could have entered service then, and has no
        registration."""
        share = special.expit(self.theta[_REGISTERED])
        chances = self.chances * (1 - share * self._passed(longest_lag(self.calendar, entry)))
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))

    def by_month(self, entry: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """As units × calendar months from shipment: the sum of such chances, and the mean lag."""
        month = self.calendar.month_of(self.calendar.entry_day(entry[:, None] + self.lags))
        month -= month[:, :1]
        width = int(month.max(initial=0)) + 1
        cell = np.arange(entry.size)[:, None] * width + month
        total, moment = (
            total_by(cell, one, entry.size * width).reshape(-1, width)
            for one in (chances, chances * self.lags)
        )
        return total, np.round(moment / np.maximum(total, 1e-300))

    def estimates(self, shipments: Shipments) -> list[Estimate]:
        rows = shipments.take(shipments.undated & ~shipments.planned)
        passed, units = self._pooled(longest_lag(self.calendar, rows.entry), rows.units)
        theta = np.column_stack([self.theta, spread_out(self.theta, self.errors)])
        chances, share = replace(self, theta=theta).chances, special.expit(theta[_REGISTERED])
        sold = (passed @ chances).clip(max=1)
        found = {
            "sales lag": self.lags @ chances / self.calendar.ticks_per_month,
            "registered share": share,
            "unsold units": units @ ((1 - sold) / np.maximum(1 - share * sold, 1e-300)),
        }
        if self.theta[_REGISTERED] < _NEVER + 1:
            del found["registered share"]
        return [Estimate.of_draws(name, float(one[0]), one[1:]) for name, one in found.items()]

    def _passed(self, longest: Floats) -> Floats:
        """For each of these, the share of each of the `lags` that is no longer."""
        return ((longest[:, None] + 0.5 - self.edges[:-1]) / np.diff(self.edges)).clip(0, 1)

    def _pooled(self, longest: Floats, counts: Floats | Ints) -> tuple[Floats, Floats]:
        """`_passed`, with alike rows taken together at their mean; and their counts."""
        keys = (self.place(longest).astype(float),)
        total, moment = pool(keys, counts)[1], pool(keys, counts * (longest + 2))[1]
        return self._passed(moment / total - 2), total


def longest_lag(calendar: Calendar, entry: Floats) -> Floats:
    """After which a unit that could have entered service then has been sold by now."""
    return np.maximum(-1 - calendar.ticks(calendar.entry_day(entry)), -1)


def _edges(per_month: float, longest: float) -> Floats:
    edges = [-0.5]
    while edges[-1] < longest * per_month:
        edges.append(edges[-1] + max(round(min(0.06 * edges[-1], per_month / 2)), 1))
    return np.array(edges)


def _prior(stated: float, any_dates: bool, any_registered: bool) -> tuple[Floats, Floats]:
    """Means and spreads. Without dates the lag is a plain lognormal of about the stated mean."""
    rows = [
        (np.log(stated or _USUAL_MONTHS), (0.5 if stated else 1.0) if any_dates else 0.15),
        (np.log(_USUAL_SPREAD), 0.3),
        (0.15, 0.2) if any_dates else (0.0, _FIXED),
        (-5.0, 2.5) if any_dates else (_NEVER, _FIXED),
        (1.0, 3.0) if any_registered else (_NEVER, _FIXED),
        *[(0.0, 0.7 if any_dates else _FIXED)] * _BUMPS.size,
    ]
    mean, spreads = np.array(rows).T
    return mean, spreads
