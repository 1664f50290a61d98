"""The reserve set beside those of the simple methods, with a warning if it is far from them all."""

from collections.abc import Mapping

from lifecore.arrays import Floats
from lifecore.fleet.exposure import UNREPORTED
from lifecore.forecasting.projection import Projection
from lifecore.reserving.simple_methods import simple_costs
from lifecore.reserving.triangle import Triangle

_FAR, _FAR_IF_UNSEEN = 1.5, 2.0
_FEWEST_CLAIMS = 30
"""With fewer claims on record or to come, chance alone can part the figures by that factor."""


def costs_beside(projection: Projection, triangle: Triangle | None) -> dict[str, Floats]:
    """Return each simple method's cost by month, for the same claims as the projection holds.

    Claims that are on record but not yet invoiced have no place among the triangle's outstanding
    cells. Each method is given the projection's figure for them.
    """
    costs, uninvoiced = simple_costs(triangle), uninvoiced_cost(projection)
    for by_month in costs.values():
        by_month[UNREPORTED] += uninvoiced
    return costs


def uninvoiced_cost(projection: Projection) -> float:
    """Return what the projection holds for claims that are on record, but not yet invoiced."""
    cells = projection.cells
    return float(cells["cost"][(cells["month"] == UNREPORTED) & (cells["claims"] == 0)].sum())


def far_outside(
    reserve: float, simple: Mapping[str, float], claims: float, extrapolated_share: float
) -> str | None:
    """Return a warning if the reserve is over 1.5 times every simple one, or under 1/1.5 of each.

    The simple methods only guess at ages never seen, so that factor rises with the share of the
    reserve that lies there, up to 2. `claims` is the lesser of those on record and those to come.
    """
    if not simple or claims < _FEWEST_CLAIMS:
        return None
    lowest, highest = min(simple.values()), max(simple.values())
    far = _FAR + (_FAR_IF_UNSEEN - _FAR) * extrapolated_share
    if lowest / far <= reserve <= highest * far:
        return None
    return (
        f"The reserve of {reserve:,.0f} is far {'above' if reserve > highest else 'below'} those "
        f"of all the simple methods, which run from {lowest:,.0f} to {highest:,.0f}. Find out why "
        "before you book it. `lifecore backtest --reserve` shows which has done better so far."
    )
