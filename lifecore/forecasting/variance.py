"""Where the uncertainty of an adaptive forecast comes from."""

import numpy as np

from lifecore.adaptive.hazard import SETTLED_DRAWS, AdaptiveHazard
from lifecore.arrays import Floats, Ints, running_totals
from lifecore.fleet.exposure import PERIODS
from lifecore.forecasting.hazard_draws import HazardDraws
from lifecore.forecasting.simulator import CountSimulator


def variance_by_source(
    drawn: HazardDraws, counts: Ints, means: Floats, main_mode: int
) -> dict[str, Floats]:
    """Split the variance of each running total. The family of curves is that of the main mode."""
    hazards = [hazard for hazard in drawn.hazards if isinstance(hazard, AdaptiveHazard)]
    if not hazards:
        return {}
    draws = min(SETTLED_DRAWS, counts.shape[-1])
    no_surprises = [hazard.settled() for hazard in hazards]
    settled = CountSimulator(drawn.exposure, no_surprises, drawn.error_factors).means(draws)
    # Running totals of each draw: its count, its mean, and its mean without future surprises.
    count, mean, settled = (
        running_totals(values[..., PERIODS, :draws].sum(axis=(0, 1), dtype=float))
        for values in (counts[None], means, settled)
    )
    family = hazards[main_mode].family[:draws]
    between_families = sum(
        members.mean() * (settled[:, members].mean(axis=1) - settled.mean(axis=1)) ** 2
        for members in family == np.unique(family)[:, None]
    )
    return {
        "chance": np.mean((count - mean) ** 2, axis=1),
        "parameters": np.maximum(settled.var(axis=1) - between_families, 0),
        "family": np.asarray(between_families),
        "drift": np.mean((mean - settled) ** 2, axis=1),
    }
