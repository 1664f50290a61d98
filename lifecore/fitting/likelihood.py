"""Computes the log-likelihood of a life table, for any family."""

from copy import copy
from typing import Self

import numpy as np

from lifecore.arrays import Floats, Ints, total_by
from lifecore.fitting.differences import differences, uphill
from lifecore.fitting.families.base import Family, log_one_minus_exp
from lifecore.fitting.life_table import LifeTable
from lifecore.fitting.solver import Derivatives

# Below this relative width, a difference of hazards loses more than the midpoint rule does.
_EXACT_WIDTH = 1e-6


class Likelihood:
    """This is the log-likelihood of censored and truncated lifetimes:

        Σ failures·log P(failing in the interval | alive at its start) − Σ units·H(age reached)

    `weights`, if given, replaces the table's counts with one column for each problem: the failures'
    rows first, then the flow's.
    """

    def __init__(
        self, family: Family, table: LifeTable, centre: float, weights: Floats | None = None
    ) -> None:
        self.family = family
        counts = np.append(table.failures, table.flow)[:, None] if weights is None else weights
        width = table.upper - table.lower
        # A failure in a narrow interval counts by the hazard at its middle, times its width.
        self.narrow = width <= _EXACT_WIDTH * table.upper
        # H is needed only once at each distinct age. Row 0 stands for age 0, where H is 0.
        ages, place = np.unique(
            np.concatenate([[0.0], table.upper[~self.narrow], table.lower, table.ages]),
            return_inverse=True,
        )
        self.x = np.log(ages[1:, None]) - centre
        self.upper, reached = np.split(place[1:], [np.count_nonzero(~self.narrow)])
        self.lower = reached[: width.size][~self.narrow]
        self.reaching = np.array([total_by(reached, c, ages.size) for c in counts.T]).T[1:]
        self.in_points = counts[: width.size][self.narrow]
        self.in_intervals = counts[: width.size][~self.narrow]

        middle = np.log(table.lower + width / 2)[self.narrow]
        self.points = middle[:, None] - centre
        self.log_width = (np.log(np.where(width > 0, width, 1))[self.narrow] - middle)[:, None]

    def of(self, family: Family) -> Self:
        """Return the likelihood of another family on the same table, without preparing it again."""
        other = copy(self)
        other.family = family
        return other

    def value(self, theta: Floats, problems: Ints) -> Floats:
        """Return the log-likelihood of each column of `theta`, under the weights of its problem."""

        def total(counts: Floats, terms: Floats) -> Floats:
            if counts.shape[1] == 1:
                return counts[:, 0] @ terms
            return np.asarray(np.einsum("kb,kb->b", counts[:, problems], terms))

        log_hazard = self.family.log_cumulative_hazard(theta, self.x)
        result = -total(self.reaching, np.exp(log_hazard))
        if self.points.size:
            at_points = self.family.log_hazard(theta, self.points) + self.log_width
            result += total(self.in_points, at_points)
        if self.upper.size:
            from_new = np.concatenate([np.full((1, theta.shape[1]), -np.inf), log_hazard])
            high, low = from_new.take(self.upper, axis=0), from_new.take(self.lower, axis=0)
            log_increment = high + np.log(-np.expm1(low - high))
            result += total(self.in_intervals, log_one_minus_exp(log_increment))
        return result

    def derivatives(self, theta: Floats, problems: Ints) -> Derivatives:
        return differences(self.value, theta, problems)

    def evaluate(self, theta: Floats, problems: Ints) -> Derivatives:
        """Return the `derivatives` with a positive definite curvature, as the solver needs."""
        return uphill(*self.derivatives(theta, problems))
