"""The accrual rate: what a unit that is shipped now is expected to claim in all its cover."""

from collections.abc import Sequence

import numpy as np

from lifecore.arrays import Floats
from lifecore.forecasting.distributions import Bounds
from lifecore.forecasting.projection import Projection

_LEVEL = 0.9


def accrual_rate(covers: Sequence[Projection], goodwill: Floats) -> dict[str, float]:
    """Add up the projections of new units under each of a product's covers, for one unit.

    Their draws hold no luck of single units, so the 90% interval is that of the mean of many.
    `goodwill` holds the claims and the cost that it adds for a unit.
    """
    per_unit = np.sum([c.by_month().sum(axis=1) / c.units for c in covers], axis=0)
    claims, cost = (per_unit + goodwill).tolist()
    draws = [c.cost_draws.sum(axis=0) / c.units for c in covers if c.cost_draws is not None]
    if len(draws) < len(covers):
        return {"claims_per_unit": claims}
    bounds = Bounds.of_draws(np.sum(draws, axis=0) + goodwill[1], np.array(cost), (_LEVEL,))
    interval = {"cost_lower": bounds.lower.item(), "cost_upper": bounds.upper.item()}
    return {"claims_per_unit": claims, "cost_per_unit": cost} | interval
