"""What the failures will cost."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Floats, Ints, pool
from lifecore.fleet.fleet import Failures


@dataclass(frozen=True)
class ClaimCost:
    """The cost of one claim: the least seen, plus a gamma with the observed mean and variance."""

    mean: float
    least: float = 0.0
    variance: float = 0.0
    observed: float = 0.0

    @classmethod
    def seen_in(cls, failures: Failures) -> Self | None:
        known = np.isfinite(failures.cost)
        (costs,), counts = pool((failures.cost[known],), failures.count[known])
        observed = float(counts.sum())
        if costs.size <= 1:
            return cls(float(costs[0]), observed=observed) if costs.size else None
        mean = float(counts @ costs) / observed
        return cls(mean, costs[0], float(counts @ (costs - mean) ** 2) / (observed - 1), observed)

    def of(self, claims: Ints, rng: np.random.Generator) -> Floats:
        """The total cost of each entry of `claims`, whose last axis is the draws.

        The observed mean is itself uncertain, so each draw has its own: the inverse gamma that
        the observed claims leave.
        """
        if self.variance == 0:
            return claims * self.mean
        excess = self.mean - self.least
        shape = excess**2 / self.variance
        evidence = shape * self.observed
        scale = excess / shape * evidence / rng.gamma(evidence + 1, size=claims.shape[-1])
        return claims * self.least + rng.gamma(claims * shape) * scale
