"""Projections written out by hand, so that a close can be worked out on paper."""

from datetime import date

import numpy as np

from lifecore.fleet.calendar import Calendar
from lifecore.forecasting.projection import Projection
from lifecore.reserving.close import close
from lifecore.reserving.segment import CoverProjections

DECEMBER = date(2025, 12, 31)
SPREAD = np.linspace(0.01, 2.0, 200)
"""Each draw is the expected value times one of these: 0.11 and 1.9 bound the middle 90%."""


def projection(claims, costs=None, product="pump", spread=SPREAD, **fields):
    """The unreported claims come first, and then each month's. They are a month older each time."""
    months = np.arange(len(claims))
    cells = {"mode": 0, "build_month": -1, "month": months}
    cells |= {"age_from": months, "age_to": months + 1, "claims": claims, "cost": costs or np.nan}
    return Projection(
        product=product,
        cells=dict(zip(cells, np.broadcast_arrays(*cells.values()), strict=True)),
        claim_draws=np.outer(claims, spread),
        cost_draws=costs and np.outer(costs, spread),
        months=months[-1],
        is_priced=costs is not None,
        **{"units": 100, "oldest_age": 99.0, "calendar": Calendar(DECEMBER)} | fields,
    )


def cover(claims, costs=None, product="pump", new_units=None, present=None, **fields):
    shipped = projection(claims, costs, product, **fields)
    return CoverProjections(product, shipped, new_units, present)


def closed(*covers, groups=None, **postings):
    return close(covers, postings, levels=(0.9,), draws=SPREAD.size, groups=groups)


def part(result, name="total", product="pump"):
    """One row of the reserve. The company's has no product."""
    rows = result.to_frame().fillna({"product": ""})
    return rows.set_index(["product", "part"]).loc[product or "", name]
