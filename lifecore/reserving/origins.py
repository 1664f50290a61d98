"""What the claims of each build month and each part have cost, will cost, and when.

A later close sets these figures against its own, to say what moved the estimate and how an earlier
reserve has run off. They are for the ordinary claims inside cover, and are not discounted.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, total_by
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.causes import CAUSES, or_unnamed
from lifecore.forecasting.projection import Projection
from lifecore.names import BY_BUILD_MONTH, DUE_WITHIN
from lifecore.reserving.cash import PostingWeights, within
from lifecore.reserving.postings import claim_costs

_AMOUNTS = ("paid", "to_come", *DUE_WITHIN.values())


def cost_by_origin(
    fleet: Fleet, projections: Sequence[Projection], wait: ReportDelay, price: float | None
) -> list[dict[str, Any]]:
    """Return a row for each build month, and for each part or else each mode.

    The fleet has dates, and a priced projection for each cover. `wait` is that for approval, and
    `price` the cost of a claim that states none.
    """
    assert fleet.calendar is not None
    covers = [cover.whole for cover in fleet.covers]
    named = (
        axis
        for axis, column in CAUSES.items()
        if any(or_unnamed(getattr(cover.failures, column)).any() for cover in covers)
    )
    cause = next(named, None)
    windows = [PostingWeights(partial(within, n), wait, fleet.calendar) for n in DUE_WITHIN]
    sums: dict[tuple[str, Any], Floats] = defaultdict(lambda: np.zeros(len(_AMOUNTS)))
    for cover, projection in zip(covers, projections, strict=True):
        for origin, amounts in _of_cover(cover, projection, cause, windows, price):
            sums[origin] += amounts

    months, place = fleet.builds
    units = dict(zip(months.tolist(), total_by(place, fleet.cohorts.units, 0), strict=True))
    rows, all_units = [], int(fleet.cohorts.units.sum())
    for (kind, label), amounts in sorted(sums.items()):
        row = {"origin": kind, "label": label or None, "units": all_units}
        if kind == BY_BUILD_MONTH:
            month = str(fleet.calendar.first_day(np.array(label)))[:7]
            row |= {"label": month, "units": int(units.get(label, 0))}
        rows.append(row | dict(zip(_AMOUNTS, amounts.round(2).tolist(), strict=True)))
    return rows


def _of_cover(
    cover: Fleet,
    projection: Projection,
    cause: str | None,
    windows: Sequence[PostingWeights],
    price: float | None,
) -> Iterator[tuple[tuple[str, Any], Floats]]:
    """Yield the `_AMOUNTS` of the claims on record, and then of those to come, by their origin."""
    claims, cells = cover.failures, projection.cells
    of_pending = [0, 1, *(window.of_pending() for window in windows)]
    on_record = np.where(claims.pending[:, None], of_pending, np.eye(len(_AMOUNTS))[0])
    on_record *= (claims.count * np.nan_to_num(claim_costs(claims.cost, price)))[:, None]

    columns = projection.months + 1
    due = [window.of_failures(projection) for window in windows]
    shares = np.column_stack([np.zeros(columns), np.ones(columns), *due])
    to_come = shares[cells["month"]] * cells["cost"][:, None]

    yield from _summed(BY_BUILD_MONTH, cover.cohorts.build[claims.cohort], on_record)
    yield from _summed(BY_BUILD_MONTH, cells["build_month"], to_come)
    if cause and projection.on_record:
        kind = CAUSES[cause]
        yield from _summed(kind, or_unnamed(getattr(claims, kind)), on_record)
        for name, amounts in projection.on_record.share_out(cells, cause, to_come.T).items():
            yield (kind, name), amounts[1:]


def _summed(
    kind: str, labels: np.ndarray, rows: Floats
) -> Iterator[tuple[tuple[str, Any], Floats]]:
    number, distinct = pd.factorize(labels)
    sums = np.array([total_by(number, column, distinct.size) for column in rows.T]).T
    return zip(((kind, label) for label in distinct.tolist()), sums, strict=True)
