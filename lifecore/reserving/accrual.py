"""The accrual rate: what a unit that is shipped now is expected to claim in all its cover."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Floats
from lifecore.forecasting.distributions import Bounds
from lifecore.forecasting.projection import extrapolated_share
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.segment import CoverProjections

_LEVEL = 0.9


@dataclass(frozen=True)
class Accrual:
    """One new unit's expected claims and their cost, goodwill included."""

    claims: float
    cost: float
    draws: Floats | None
    """Joint draws of the cost, if it is known. They hold no luck of single units."""
    cost_never_seen: float
    """The part of the cost that lies at ages past the oldest seen."""

    @classmethod
    def of(cls, covers: Sequence[CoverProjections], other: OtherClaims) -> Self | None:
        """Add up a product's covers. None is returned if one has no projection of new units."""
        new = [cover.new_units for cover in covers if cover.new_units]
        if len(new) < len(covers):
            return None
        per_unit = np.array([one.by_month().sum(axis=1) / one.units for one in new])
        goodwill = other.goodwill_per_new_unit.sum(axis=1)
        claims, cost = (per_unit.sum(axis=0) + goodwill).tolist()
        draws = [c.cost_draws.sum(axis=0) / c.units for c in new if c.cost_draws is not None]
        total = np.sum(draws, axis=0) + goodwill[1] if len(draws) == len(new) else None
        never_seen = per_unit[:, 1] @ [extrapolated_share([one]) for one in new]
        return cls(claims, cost, total, float(never_seen))

    def columns(self) -> dict[str, float]:
        """Return the rates, with the 90% interval of the mean cost of many units."""
        if self.draws is None:
            return {"claims_per_unit": self.claims}
        bounds = Bounds.of_draws(self.draws, np.array(self.cost), (_LEVEL,))
        interval = {"cost_lower": bounds.lower.item(), "cost_upper": bounds.upper.item()}
        return {"claims_per_unit": self.claims, "cost_per_unit": self.cost} | interval
