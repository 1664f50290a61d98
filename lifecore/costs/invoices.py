"""Which claims on record have a cost to learn from, and which are still waiting for their invoice.

A claim is often entered before its cost is known, with an empty cost or a zero. Some claims truly
cost nothing, so a zero is taken to be waiting only among the newest claims, and only as far as
zeros are commoner there than they were in the year before.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from lifecore.arrays import Flags, Floats, total_by
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import ColumnTable, Failures

_LONGEST_WAIT, _USUAL_MONTHS = 6.0, 12.0
# Many stretches of the newest claims are tried, so this is well above the usual 3.84 of one test.
_CLEAR_DEVIANCE = 12.0
# In a large book any wobble is significant. So zeros must also be this many times as common as
# before, or take this share from the other claims.
_FAR_COMMONER, _LEAST_WAITING = 3.0, 0.1
_BY_CHANCE = 1e-3


@dataclass(frozen=True)
class Invoices(ColumnTable):
    """How many of the claims in each row of a fleet's failures are in each state.

    A claim that waits for approval is in none.
    """

    priced: Floats
    """Their cost is known, even if it is 0."""
    waiting: Floats
    """Their cost is still to be paid."""
    unrecorded: Floats
    """They are from before costs were kept, so they neither show a cost nor wait for one."""

    @classmethod
    def of(cls, fleet: Fleet) -> Self:
        return fleet.memo.once("invoices", lambda: cls._sorted_out(fleet))

    @classmethod
    def _sorted_out(cls, fleet: Fleet) -> Self:
        cost, time, count = fleet.failures.cost, fleet.failures.time, fleet.failures.count * 1.0
        # What is only claimed shows no price, unless nothing else does. It is reserved as pending.
        pending = fleet.failures.pending
        claimed = pending & (np.isnan(cost) | np.isfinite(cost[~pending]).any())
        empty, count = np.isnan(cost), count * ~claimed
        unrecorded, waiting = empty & empty.all(), empty * 1.0
        if fleet.calendar and np.any(cost > 0):
            unrecorded = _before_first_cost(time, cost > 0, count)
            stated = count * (~empty & ~unrecorded)
            waiting += (cost == 0) * _share_of_zeros_waiting(time, stated * (cost == 0), stated)
        kept = count * ~unrecorded
        return cls(kept * (1 - waiting), kept * waiting, count * unrecorded)


def mean_cost(fleet: Fleet) -> float | None:
    """Return the plain mean of the costs that are known, or None if there is none."""
    priced = Invoices.of(fleet).priced
    if not priced.any():
        return None
    return float(np.average(np.nan_to_num(fleet.failures.cost), weights=priced))


def may_await_invoices(fleet: Fleet) -> bool:
    """Tell whether a claim waits for its invoice, or has no cost and is so recent that it may."""
    invoices, wait = Invoices.of(fleet), _LONGEST_WAIT + fleet.delay.longest
    recent = (fleet.failures.time > -wait) & bool(fleet.calendar)
    return bool(invoices.waiting.any() or invoices.unrecorded[recent].any())


def before_costs_were_kept(claims: Failures) -> Flags:
    """Flag a product's claims that never had a cost, where other products show that most do.

    If none of its own has one, those are the empty ones that are too old to be waiting.
    """
    if np.any(claims.cost > 0):
        return _before_first_cost(claims.time, claims.cost > 0, claims.count * 1.0)
    return np.asarray(np.isnan(claims.cost) & (claims.time < -_LONGEST_WAIT))


def _before_first_cost(time: Floats, paid: Flags, count: Floats) -> Flags:
    """Flag the claims before the first that cost anything, if they are too many to be chance."""
    before = time < time[paid].min()
    share_blank = (count[~before & ~paid].sum() + 1) / (count[~before].sum() + 2)
    return np.asarray(before & (share_blank ** count[before].sum() < _BY_CHANCE))


def _share_of_zeros_waiting(time: Floats, zeros: Floats, claims: Floats) -> Floats:
    """Return for each row the chance that a zero at its time is an invoice still to come.

    Stretches with far too many zeros are taken off the newest end one after another, each where
    it differs most from the year before it. What is left shows the usual share of zeros.
    """
    waits, place = np.unique(-time, return_inverse=True)
    by_wait = [total_by(place, values, waits.size) for values in (zeros, claims - zeros)]
    running = np.cumsum(np.insert(by_wait, 0, 0.0, axis=1), axis=1)
    a_year_before = np.searchsorted(waits, waits + _USUAL_MONTHS)
    before = running[:, a_year_before] - running[:, :-1]  # For a stretch that ends at each place.
    ends, last = [0], min(int(np.searchsorted(waits, _LONGEST_WAIT)), waits.size - 1)
    while (candidates := np.arange(ends[-1] + 1, last + 1)).size:
        stretch = running[:, candidates] - running[:, ends[-1], None]
        deviance = _deviance_of_more_zeros(stretch, before[:, candidates])
        if deviance.max() < _CLEAR_DEVIANCE:
            break
        ends.append(int(candidates[np.argmax(deviance)]))
    in_stretch, paid = np.diff(running[:, ends], axis=1)
    usual_odds = before[0, ends[-1]] / max(before[1, ends[-1]], 1)
    shares = np.maximum(1 - usual_odds * paid / in_stretch, 0)
    return np.append(shares, 0.0)[np.searchsorted(ends, place, side="right") - 1]


def _deviance_of_more_zeros(stretch: Floats, before: Floats) -> Floats:
    """Compare two counts of zeros (row 0) and other costs (row 1), by the likelihood ratio."""

    def shares(counts: Floats) -> Floats:
        return np.asarray(counts / np.maximum(counts.sum(axis=0), 1e-300))

    def log_likelihood(counts: Floats) -> Floats:
        return np.asarray(special.xlogy(counts, shares(counts)).sum(axis=0))

    gain = log_likelihood(stretch) + log_likelihood(before) - log_likelihood(stretch + before)
    (zeros, paid), (zeros_before, paid_before) = shares(stretch), shares(before)
    far = (zeros > _FAR_COMMONER * zeros_before) | (paid < (1 - _LEAST_WAITING) * paid_before)
    return np.where(far, 2 * gain, 0.0)
