"""Draws of a unit's life distribution, over all its failure modes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from lifecore.arrays import Floats, log_sum
from lifecore.fitting.curves import Curves
from lifecore.fleet.fleet import Fleet

_YOUNGER = 4.0


@dataclass(frozen=True)
class CurvePool:
    """Curves side by side. Each member holds the competing modes of one choice of families."""

    members: Sequence[Sequence[Curves]]
    line: Floats | None = None
    """For each curve, an intercept and a slope by which its log H is moved."""
    mix: Floats | None = None
    """Where factors act: a row of hazard ratios, and one of the shares of units that have them."""

    def __len__(self) -> int:
        return sum(len(modes[0]) for modes in self.members)

    def thinned(self, every: int) -> Self:
        members = [[replace(c, theta=c.theta[:, ::every]) for c in own] for own in self.members]
        if self.line is None:
            return replace(self, members=members)
        line = np.hstack([part[:, ::every] for part in self._split(self.line)])
        return replace(self, members=members, line=line)

    def doubted(self, fleet: Fleet, rng: np.random.Generator) -> Self:
        """With the errors of what was estimated to build the fleet, as they show at two ages."""
        if fleet.imputation_error is None:
            return self
        ages = max(fleet.oldest_age, 1.0) / np.array([_YOUNGER, 1])
        errors = fleet.imputation_error.of_life(fleet, ages)
        young, old = self.log_hazard(np.log(ages)[:, None])
        moves = errors.T @ rng.standard_normal((len(errors), len(self)))
        slope = np.exp(np.clip((moves[1] - moves[0]) / np.maximum(old - young, 0.1), -1, 1))
        return replace(self, line=np.array([old + moves[1] - slope * old, slope]))

    def log_hazard(self, log_ages: Floats, log_factors: Floats | None = None) -> Floats:
        """log H, as ages × curves, from a column of log-ages or from one for each curve.

        `log_factors` is modes × curves.
        """
        factors = np.zeros((len(self.members[0]), 1)) if log_factors is None else log_factors
        parts = zip(self.members, self._split(log_ages), self._split(factors), strict=True)
        found = np.hstack(
            [
                reduce(
                    log_sum,
                    (
                        one.log_cumulative_hazard(ages) + by
                        for one, by in zip(modes, own, strict=True)
                    ),
                )
                for modes, ages, own in parts
            ]
        )
        found = found if self.mix is None else _mixed(found, self.mix)
        return found if self.line is None else self.line[0] + self.line[1] * found

    def _split(self, columns: Floats) -> list[Floats]:
        ends = np.cumsum([len(modes[0]) for modes in self.members])[:-1]
        return np.hsplit(columns, ends) if columns.shape[1] > 1 else [columns] * len(self.members)


def _mixed(log_hazards: Floats, mix: Floats) -> Floats:
    """Of a unit drawn at random. Taking out the lowest ratio keeps both tails precise."""
    hazards, lowest = np.exp(np.minimum(log_hazards, 600)), mix[0].min()
    others = sum(share * np.expm1((lowest - ratio) * hazards) for ratio, share in mix.T)
    return np.asarray(np.log(lowest * hazards - np.log1p(others)))
