"""The additive method as a second opinion, weighed in as far as a mode's own record calls for it.

That method gives each age the plain rate that it has had, and ages never seen the rate of the last
six months of age. It knows no calendar, build month or curve, so none of those can mislead it.
Each month's hazard is multiplied by (the additive method's over the model's)^weight:

- At ages seen, the weight grows with the evidence that the rate has moved erratically, since the
  present level of such a rate says less of the years ahead.
- At ages never seen, it grows with the evidence that the curve has bent, and so may bend again.

Both are 0 until that evidence is better than even. They shrink again if the additive method has
itself missed widely in this mode's past.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Flags, Floats, Ints, total_by
from lifecore.fleet.cells import Cells

TAIL_MONTHS = 6
_YEAR, _PAST_MONTHS = 12, 48
_FEWEST_FAILURES = 5
_WIDE_ERROR = 1.0  # A typical past miss of this size, a factor near 3, halves the weights.
_MONTHS_TO_FULL_WEIGHT, _LARGEST_RATIO = 3.0, 4.0


@dataclass(frozen=True)
class Additive:
    rates: Floats
    """The failures a unit-month in each month of age, and last the rate of all older ages."""
    weight_seen: float
    weight_unseen: float
    """The weight that the method has at ages seen, and at ages never seen."""

    @classmethod
    def fit(cls, cells: Cells, most_weight: float, erratic: float, bent: float) -> Self | None:
        """Return the method with its weights, or None if it gets none.

        `erratic` is the probability that the rate has moved erratically, and `bent` that the age
        curve has bent.
        """
        weights = most_weight * np.maximum(2 * np.array([erratic, bent]) - 1, 0)
        if not weights.any():
            return None
        age, periods = cells.age.astype(np.int64), cells.months.size
        cell, ages = cells.period * (age.max() + 1) + age, age.max() + 1
        failures, time = (
            total_by(cell, values, periods * ages).reshape(periods, ages)
            for values in (cells.failures, cells.time_at_risk)
        )
        weights /= 1 + (_past_error(failures, time) / _WIDE_ERROR) ** 4
        return cls(rates_by_age(failures.sum(axis=0), time.sum(axis=0)), *weights.tolist())

    def factors(
        self, rates: Floats, ages: Floats, unseen: Flags, column: Ints, time: Floats
    ) -> Floats:
        """Return the factor on each of the model's `rates`, for cells with so much `time` at risk.

        Single ages have few claims, so the two methods are compared by their sums over a column.
        """
        group = 2 * column + unseen
        plain = self.rates[np.minimum(ages.astype(np.int64), self.rates.size - 1)]
        theirs, ours = (total_by(group, time * values, 0) + 1e-300 for values in (plain, rates))
        # The next few months are still best told by the last few.
        phased_in = -np.expm1(-column / _MONTHS_TO_FULL_WEIGHT)
        weight = np.where(unseen, self.weight_unseen, self.weight_seen * phased_in)
        return np.asarray((theirs / ours).clip(1 / _LARGEST_RATIO, _LARGEST_RATIO)[group] ** weight)


def rates_by_age(amounts: Floats, time: Floats) -> Floats:
    """Return the claims or cost a unit-month at each month of age, and last at all older ages.

    Ages past the oldest seen go on at the rate of the last six months. Any others that were never
    seen, as where records began late, take the rate of their neighbours.
    """
    seen = np.flatnonzero(time)
    tail = amounts[seen[-TAIL_MONTHS:]].sum() / time[seen[-TAIL_MONTHS:]].sum()
    ages = np.arange(time.size + 1)
    return np.asarray(np.interp(ages, seen, amounts[seen] / time[seen], right=tail))


def _past_error(failures: Floats, time: Floats) -> float:
    """Return the root mean square of the method's log errors beyond chance, over a year each.

    The arguments are calendar months × months of age. Each past month is a start.
    """
    squares, lengths = [0.0], [1e-9]
    for start in range(max(len(time) - _PAST_MONTHS, 1), len(time)):
        if failures[:start].sum() >= _FEWEST_FAILURES:
            rates = rates_by_age(failures[:start].sum(axis=0), time[:start].sum(axis=0))
            year = slice(start, start + _YEAR)
            forecast, actual = time[year].sum(axis=0) @ rates[:-1], failures[year].sum()
            squares.append(np.log((actual + 0.5) / (forecast + 0.5)) ** 2 - 1 / (forecast + 1))
            lengths.append(len(time[year]))
    return float(np.sqrt(max(np.average(squares, weights=lengths), 0)))
