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

from lifecore.arrays import (
    Floats,
    Ints,
    first_indices,
    number_columns,
    square_root,
    sum_equal_rows,
    total_by,
)
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.estimate import Estimate
from lifecore.fleet.shipments import Shipments
from lifecore.imputation.posterior import posterior, spread_out

_USUAL_MONTHS, _USUAL_SPREAD, _LONGEST_MONTHS = 3.0, 0.7, 60.0
_BUMPS = np.log([0.25, 0.5, 1, 2, 3, 4.5, 6, 9, 12, 18, 30])
_MEAN, _SPREAD, _POWER, _AT_ONCE, _REGISTERED, _FIRST_BUMP = range(6)  # Places in `theta`.
_FIXED, _NEVER = 1e-3, -30.0  # The spread that pins a parameter, and the logit of no chance.
_WITHIN_A_TICK = np.array([-3, -1, 1, 3])[:, None, None] / 8


@dataclass(frozen=True)
class SalesLag:
    """The lag's distribution over bins between `edges`, which are a tick wide for short lags."""

    calendar: Calendar
    edges: Floats
    theta: Floats
    """The parameters. Draws of them run along a second axis."""
    errors: Floats
    """A root of the covariance of `theta`."""

    @classmethod
    def estimate(
        cls, calendar: Calendar, shipments: Shipments, claims: Floats, stated: float
    ) -> Self | None:
        """Fit the lag, or return None if no mean is `stated` and the dates show no lag.

        `claims` has three rows: a lag, the longest that could be on record by now, and a count.
        """
        rows = shipments.take(~np.isnan(shipments.shipped) & ~shipments.planned)
        registered = ~rows.undated & (longest_lag(calendar, rows.entry) >= 0)
        lags = np.append((rows.entry - rows.shipped)[registered].clip(0), claims[0])
        counts = np.append(rows.units[registered], claims[2])
        if not stated and not counts[lags > 0].any():
            return None
        per_month = calendar.ticks_per_month
        longest = max(_LONGEST_MONTHS, 10 * stated, lags.max(initial=0) / per_month + 1)
        edges = _edges(per_month, longest)
        mean, spreads = _prior(stated, bool(counts.any()), bool(rows.units[registered].any()))
        lag = cls(calendar, edges, mean, np.diag(spreads))
        seen = total_by(lag.place(lags), counts, edges.size - 1)
        waits = longest_lag(calendar, rows.shipped[~registered])
        elapsed, unregistered_units = lag._pooled(waits, rows.units[~registered])
        visible, claim_counts = lag._pooled(claims[1], claims[2])

        def log_likelihood(theta: Floats) -> Floats:
            chances, logit = replace(lag, theta=theta).chances, theta[_REGISTERED]
            no_date = special.expit(logit) * (1 - elapsed @ chances).clip(0) + special.expit(-logit)
            of_lags = seen @ np.log(chances) - claim_counts @ np.log(visible @ chances)
            of_registered = rows.units[registered].sum() * special.log_expit(logit)
            return np.asarray(of_lags + (unregistered_units @ np.log(no_date) + of_registered))

        start = mean.copy()
        if counts.any():
            start[_MEAN] = np.log((np.average(lags, weights=counts) + 0.5) / per_month)
        fit = posterior(log_likelihood, mean, spreads, start)
        return replace(lag, theta=fit.mean, errors=square_root(fit.covariance))

    @property
    def lags(self) -> Floats:
        return np.round((self.edges[1:] + self.edges[:-1]) / 2)

    def place(self, lags: Floats) -> Ints:
        return np.searchsorted(self.edges[1:-1], lags)

    @cached_property
    def chances(self) -> Floats:
        """The probability of each of the `lags`."""
        theta, per_month = self.theta.reshape(len(self.theta), -1), self.calendar.ticks_per_month
        # The lognormal is worked out once for all trials that differ only in other parameters.
        shape = number_columns(theta[:_AT_ONCE])
        mean, log_spread, power = theta[:_AT_ONCE, first_indices(shape)]
        spread = np.exp(log_spread)
        months = np.maximum(self.edges[:, None] + _WITHIN_A_TICK, 1e-12) / per_month
        logs = np.log(months) - mean + spread**2 / 2
        z = logs * special.exprel(power * logs) / spread
        # The nearer tail is used, since a difference of two numbers near 1 is mostly rounding.
        tail, high = special.ndtr(-np.abs(z)), z > 0
        mass = np.diff(np.where(high, -tail, tail), axis=1) + np.diff(high.astype(float), axis=1)
        log_lags = np.log((self.lags + 0.25) / per_month)
        bumps = np.array([np.interp(log_lags, _BUMPS, peak) for peak in np.eye(_BUMPS.size)]).T
        mass = (mass.mean(axis=0) + 1e-12).take(shape, axis=1) * np.exp(bumps @ theta[_FIRST_BUMP:])
        chances = mass / mass.sum(axis=0) * special.expit(-theta[_AT_ONCE])
        chances[0] += special.expit(theta[_AT_ONCE])
        return np.asarray(chances.reshape(-1, *self.theta.shape[1:]))

    def given_no_date(self, entry: Floats) -> Floats:
        """Return units × lags: the chances for unregistered units whose earliest entry is given."""
        share = special.expit(self.theta[_REGISTERED])
        chances = self.chances * (1 - share * self._elapsed(longest_lag(self.calendar, entry)))
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))

    def by_month(self, entry: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """Sum units × lags of chances by calendar month from shipment, and give each mean lag."""
        month = self.calendar.month_of(self.calendar.entry_day(entry[:, None] + self.lags))
        month -= month[:, :1]
        width = int(month.max(initial=0)) + 1
        cell = np.arange(entry.size)[:, None] * width + month
        total = total_by(cell, chances, entry.size * width).reshape(-1, width)
        moment = total_by(cell, chances * self.lags, entry.size * width).reshape(-1, width)
        return total, np.round(moment / np.maximum(total, 1e-300))

    def estimates(self, shipments: Shipments) -> dict[str, Estimate]:
        """Estimate the mean lag, the units still unsold, and the registered share if any is."""
        rows = shipments.take(shipments.undated & ~shipments.planned)
        elapsed, units = self._pooled(longest_lag(self.calendar, rows.entry), rows.units)
        theta = np.column_stack([self.theta, spread_out(self.theta, self.errors)])
        chances, share = replace(self, theta=theta).chances, special.expit(theta[_REGISTERED])
        sold = (elapsed @ chances).clip(max=1)
        draws = {
            "sales lag": self.lags @ chances / self.calendar.ticks_per_month,
            "registered share": share,
            "unsold units": units @ ((1 - sold) / np.maximum(1 - share * sold, 1e-300)),
        }
        if self.theta[_REGISTERED] < _NEVER + 1:
            del draws["registered share"]
        return {name: Estimate.of_draws(name, float(x[0]), x[1:]) for name, x in draws.items()}

    def _elapsed(self, longest: Floats) -> Floats:
        """Return units × lags: the share of each bin that is no longer than a unit's `longest`."""
        return ((longest[:, None] + 0.5 - self.edges[:-1]) / np.diff(self.edges)).clip(0, 1)

    def _pooled(self, longest: Floats, counts: Floats | Ints) -> tuple[Floats, Floats]:
        """Pool the rows of each bin at their mean. Return their `_elapsed` and their counts."""
        keys = (self.place(longest).astype(float),)
        _, total = sum_equal_rows(keys, counts)
        _, moment = sum_equal_rows(keys, counts * (longest + 2))
        return self._elapsed(moment / total - 2), total


def longest_lag(calendar: Calendar, entry: Floats) -> Floats:
    """Return the longest lag after which a unit with this earliest entry is sold by now."""
    return np.maximum(-1 - calendar.ticks(calendar.entry_day(entry)), -1)


def _edges(per_month: float, longest: float) -> Floats:
    edges = [-0.5]
    while edges[-1] < longest * per_month:
        edges.append(edges[-1] + max(round(min(0.06 * edges[-1], per_month / 2)), 1))
    return np.array(edges)


def _prior(stated: float, any_dates: bool, any_registered: bool) -> tuple[Floats, Floats]:
    """Return the prior means and spreads. Without dates, the lag is a plain lognormal."""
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
