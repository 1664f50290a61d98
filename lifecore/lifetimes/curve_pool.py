"""Pools draws of a unit's life distribution, over all its failure modes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from lifecore.arrays import Floats, log_sum
from lifecore.fitting.curves import Curves
from lifecore.fleet.fleet import Fleet

LogHazard = Callable[[Floats], Floats]
_OLD_OVER_YOUNG_AGE = 4.0


@dataclass(frozen=True)
class CurvePool:
    """A pool sets curves side by side. A member has the competing modes of one set of families."""

    members: Sequence[Sequence[Curves]]
    line: Floats | None = None
    """Each curve's log H is replaced by intercept + slope·log H. These are the two rows."""
    mix: Floats | None = None
    """With factors, this has a row of hazard ratios and a row of the shares of units with each."""

    def __len__(self) -> int:
        return sum(len(modes[0]) for modes in self.members)

    def thinned(self, every: int) -> Self:
        members = [[replace(c, theta=c.theta[:, ::every]) for c in modes] for modes in self.members]
        if self.line is None:
            return replace(self, members=members)
        line = np.hstack([part[:, ::every] for part in self._split(self.line)])
        return replace(self, members=members, line=line)

    def with_imputation_error(self, fleet: Fleet, rng: np.random.Generator) -> Self:
        """Move each curve by a draw of the error in imputed dates and usage, taken at two ages."""
        if fleet.imputation_error is None:
            return self
        ages = max(fleet.oldest_age, 1.0) / np.array([_OLD_OVER_YOUNG_AGE, 1])
        errors = fleet.imputation_error.of_life(fleet, ages)
        young, old = self.log_hazard(np.log(ages)[:, None])
        moves = errors.T @ rng.standard_normal((len(errors), len(self)))
        slope = np.exp(np.clip((moves[1] - moves[0]) / np.maximum(old - young, 0.1), -1, 1))
        return replace(self, line=np.array([old + moves[1] - slope * old, slope]))

    def log_hazard(self, log_ages: Floats, log_factors: Floats | None = None) -> Floats:
        """Return log H as ages × curves, from one column of log-ages or one for each curve.

        `log_factors` is modes × curves.
        """
        factors = np.zeros((len(self.members[0]), 1)) if log_factors is None else log_factors
        parts = zip(self.members, self._split(log_ages), self._split(factors), strict=True)
        by_member = []
        for modes, ages, shifts in parts:
            by_mode = zip([mode.log_cumulative_hazard(ages) for mode in modes], shifts, strict=True)
            by_member.append(reduce(log_sum, (values + shift for values, shift in by_mode)))
        pooled = np.hstack(by_member)
        pooled = pooled if self.mix is None else _mixed(pooled, self.mix)
        return pooled if self.line is None else self.line[0] + self.line[1] * pooled

    def _split(self, columns: Floats) -> list[Floats]:
        ends = np.cumsum([len(modes[0]) for modes in self.members])[:-1]
        return np.hsplit(columns, ends) if columns.shape[1] > 1 else [columns] * len(self.members)


def _mixed(log_hazards: Floats, mix: Floats) -> Floats:
    """Return log H of a random unit. Taking out the lowest ratio keeps both tails precise."""
    hazards, lowest = np.exp(np.minimum(log_hazards, 600)), mix[0].min()
    others = sum(share * np.expm1((lowest - ratio) * hazards) for ratio, share in mix.T)
    return np.asarray(np.log(lowest * hazards - np.log1p(others)))
