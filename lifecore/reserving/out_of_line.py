"""The last guard on a reserve: it is withheld if nothing that has been paid could lead to it.

The yardsticks take every past month as fully posted. So they rest on no report delay, claim rate or
price that the model has estimated, and a fault in any of those shows.
"""

from dataclasses import replace

import numpy as np

from lifecore.fleet.exposure import UNREPORTED
from lifecore.forecasting.projection import Projection
from lifecore.reserving.simple_methods import simple_costs
from lifecore.reserving.triangle import Triangle

_MOST_YEARS_UNREPORTED = 3.0
_FAR = 4.0
_FEWEST_TO_COME = 30
_LAST_AGES = 6  # The simple methods carry on about the mean of the last months of age seen.
_CURE = (
    "Check the posting dates, the amounts and the length of cover. To see it all the same, set "
    "withhold_absurd = false."
)


def out_of_line(projection: Projection, triangle: Triangle, claims: int, left: float) -> str | None:
    """Return a reason to withhold a reserve that is far out of line with the `claims` paid so far.

    `left` is the share of the units under cover that have neither failed for good nor been removed.
    """
    costs = projection.cells["cost"] * (projection.cells["claims"] > 0)
    reserve, unreported = costs.sum(), costs[projection.cells["month"] == UNREPORTED].sum()
    by_chance = (1 + 2 / np.sqrt(claims)) ** 2
    months = triangle.calendar_months
    by_month = np.bincount((months - months.min()).ravel(), triangle.paid.ravel())
    dearest_year = np.convolve(by_month, np.ones(12)).max()
    if unreported > _MOST_YEARS_UNREPORTED * by_chance * dearest_year > 0:
        return (
            f"The failures not yet posted would cost {unreported:,.0f}, though those of no 12 "
            f"months have cost more than {dearest_year:,.0f}. {_CURE}"
        )

    # The simple methods get the same costs, as if nothing of the past were still to be posted.
    whole, past = triangle.recorded + triangle.outstanding, months < 0
    past &= months <= months[triangle.recorded > 0].max(initial=months.min())
    posted = replace(triangle, recorded=whole * past, outstanding=whole * ~past)
    yardsticks = [cost.sum() for cost in simple_costs(posted).values()]
    if not (yardsticks and max(yardsticks) > 0):
        return None
    lowest, highest = min(yardsticks), max(yardsticks)
    too_high = reserve - min(unreported, dearest_year) > _FAR * by_chance * highest * _wear(posted)
    # At the mean cost so far, the lowest yardstick must stand for enough claims to tell.
    many_to_come = lowest * left * claims >= _FEWEST_TO_COME * triangle.paid.sum()
    too_low = many_to_come and reserve < lowest * left / (_FAR * by_chance)
    if not (too_high or too_low):
        return None
    return (
        f"The reserve would be {reserve:,.0f}, though what has been paid so far leads to between "
        f"{lowest:,.0f} and {highest:,.0f}. {_CURE}"
    )


def _wear(triangle: Triangle) -> float:
    """Return the factor on a reserve if, past the oldest age seen, claims rise as age²."""
    ages = np.arange(triangle.paid.shape[1]) + 0.5
    seen = ages[triangle.recorded.any(axis=0)]
    rise = np.where(ages > seen[-1], ages / np.median(seen[-_LAST_AGES:]), 1) ** 2
    return float(np.average(rise, weights=triangle.outstanding.sum(axis=0)))
