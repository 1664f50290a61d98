"""The log-likelihood of a life table, for any family."""

from functools import cache
from itertools import combinations

import numpy as np

from lifecore.arrays import Floats, Ints, total_by
from lifecore.fitting.families.base import Family, log_one_minus_exp
from lifecore.fitting.life_table import LifeTable

# Below this relative width, a difference of hazards loses more than the midpoint rule does.
_NARROW = 1e-6
_DIFFERENCE = 1e-4


class Likelihood:
    """Σ failures·log P(failing in the interval | alive at its start) − Σ units·H(age reached).

    `weights`, if given, replaces the table's counts with one column for each problem: the
    failures' rows first, then the flow's.
    """

    def __init__(
        self, family: Family, table: LifeTable, centre: float, weights: Floats | None = None
    ) -> None:
        self.family = family
        counts = np.append(table.failures, table.flow)[:, None] if weights is None else weights
        width = table.upper - table.lower
        self.narrow = width <= _NARROW * table.upper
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

    def value(self, theta: Floats, problems: Ints) -> Floats:
        """The log-likelihood of each column of `theta`, under the weights of its problem."""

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
            from_new = np.vstack([np.full(theta.shape[1], -np.inf), log_hazard])
            high, low = from_new[self.upper], from_new[self.lower]
            log_gain = high + np.log(-np.expm1(low - high))
            result += total(self.in_intervals, log_one_minus_exp(log_gain))
        return result

    def derivatives(self, theta: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
        """Value, gradient and observed information, by central differences all at once."""
        size = self.family.size
        offsets, to_gradient, to_hessian = _stencil(size)
        theta = np.broadcast_to(theta, (size, problems.size))
        around = theta[:, None, :] + offsets[:, :, None]
        values = self.value(around.reshape(size, -1), np.tile(problems, offsets.shape[1]))
        values = values.reshape(offsets.shape[1], -1)
        change = values - values[0]
        return values[0], to_gradient @ change, -to_hessian @ change

    def evaluate(self, theta: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
        """As `derivatives`, with the curvature turned uphill where the surface is not concave."""
        value, gradient, information = self.derivatives(theta, problems)
        sound = np.isfinite(information).all(axis=(0, 1))
        roots, axes = np.linalg.eigh(np.where(sound, information, 0).T)
        curvature = np.einsum("bik,bk,bjk->ijb", axes, np.abs(roots) + 1e-9, axes)
        return np.where(sound, value, np.nan), gradient, curvature


@cache
def _stencil(size: int) -> tuple[Floats, Floats, Floats]:
    """Offsets round a point, and the weights that turn changes there into derivatives."""
    unit = np.eye(size)
    pairs = list(combinations(range(size), 2))
    half = np.array([*unit, *(unit[i] + unit[j] for i, j in pairs)]).T
    gradient = np.eye(size, half.shape[1]) / 2
    hessian = np.zeros((size, size, half.shape[1]))
    hessian[range(size), range(size), range(size)] = 1
    for place, (i, j) in enumerate(pairs, start=size):
        hessian[i, j, [place, i, j]] = hessian[j, i, [place, i, j]] = 0.5, -0.5, -0.5

    def both_ways(weights: Floats, sign: int) -> Floats:
        return np.concatenate([np.zeros_like(weights[..., :1]), weights, sign * weights], axis=-1)

    return (
        both_ways(half, -1) * _DIFFERENCE,
        both_ways(gradient, -1) / _DIFFERENCE,
        both_ways(hessian, 1) / _DIFFERENCE**2,
    )
