"""A prediction's expected claims and costs, before they are added up."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lifecore.arrays import Floats
from lifecore.fleet.exposure import Exposure


@dataclass(frozen=True)
class Breakdown:
    """Modes × pools × columns of its exposure."""

    exposure: Exposure
    modes: Mapping[str | None, frozenset[str]]
    """Each with the modes of the claims that it was fitted to."""
    counts: Floats
    costs: Floats | None

    def share_beyond(self, oldest: float) -> float:
        """Of the cost, or without one of the count, the share at ages past this one."""
        money = (self.counts if self.costs is None else self.costs).sum(axis=0)
        beyond = self.exposure.hazard_increments(lambda age: np.maximum(age - oldest, 0))
        share = beyond / np.maximum(self.exposure.time_ahead, 1e-300)
        return float(min(np.sum(money * share) / max(money.sum(), 1e-300), 1))
