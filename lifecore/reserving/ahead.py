"""A prediction's claims by build month and month in service, to set beside those on record."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Floats
from lifecore.fleet.exposure import Exposure
from lifecore.forecasting.breakdown import Breakdown


@dataclass(frozen=True)
class Ahead:
    """Modes × the fleet's build months × spans of age."""

    counts: Floats
    costs: Floats | None

    @classmethod
    def of(cls, expected: Breakdown, ages: Floats) -> Self:
        """The spans end at `ages`, and a last one holds all beyond."""
        exposure = expected.exposure
        months, build = exposure.fleet.builds
        of_build = build[exposure.pools] == np.arange(months.size)[:, None]
        values = [expected.counts] + ([] if expected.costs is None else [expected.costs])
        per_time = np.array(values) / np.maximum(exposure.time_ahead, 1e-300)
        below = [
            np.einsum("vmpc,pc->vmp", per_time, time_below(exposure, age)) @ of_build.T
            for age in (*ages, np.inf)
        ]
        counts, *costs = np.maximum(np.diff(np.stack(below, axis=-1), prepend=0.0), 0)
        return cls(counts, costs[0] if costs else None)


def time_below(exposure: Exposure, age: float) -> Floats:
    """Pools × columns: the time to come for which one unit is at risk, and below this age."""
    return exposure.hazard_increments(lambda ages: np.minimum(ages, age))
