"""What lies behind a product's reserve, as rows from which an auditor can check it."""

import json
from collections.abc import Sequence

import numpy as np

from lifecore.fleet.calendar import Calendar
from lifecore.fleet.fleet import Fleet
from lifecore.reserving.origins import cost_by_origin
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.segment import CoverProjections
from lifecore.reserving.triangle import Triangle
from tasks.jobs.product_job import ProductJob
from tasks.jobs.result_tables import ResultTables

_DIGITS = 6
"""With these, a spreadsheet works the additive method out to the cent."""


def add_audit_rows(
    rows: ResultTables,
    job: ProductJob,
    fleet: Fleet,
    covers: Sequence[CoverProjections],
    other: OtherClaims,
) -> None:
    """Add the costs by build month and part, and each cover's triangle. Both need dates."""
    if fleet.calendar is None:
        return
    projections = [cover.shipped for cover in covers if cover.shipped and cover.shipped.is_priced]
    if len(projections) == len(covers):
        price = job.settings.cost_per_claim
        origins = cost_by_origin(fleet, projections, other.approval_wait, price)
        rows.add_each("cost_by_origin", origins, **job.labels)
    for own, cover in zip(fleet.covers, covers, strict=True):
        if cover.triangle:
            triangle = _as_json(cover.triangle, fleet.calendar)
            rows.add(
                "cost_triangles", job.labels | {"cover": own.part or None, "triangle": triangle}
            )


def _as_json(triangle: Triangle, calendar: Calendar) -> str:
    """Keep the cells that have a cost, and the exposure of each column. A full grid is large."""
    months = calendar.first_day(triangle.entry_months).astype("M8[M]").astype(str)
    paid = {
        str(month): {str(at): round(float(row[at]), _DIGITS) for at in np.flatnonzero(row)}
        for month, row in zip(months, triangle.paid, strict=True)
    }
    exposure = {
        name: [float(f"{time:.12g}") for time in getattr(triangle, name).sum(axis=0)]
        for name in ("recorded", "outstanding")
    }
    return json.dumps({"paid": paid, **exposure}, separators=(",", ":"))
