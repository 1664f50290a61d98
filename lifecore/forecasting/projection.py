"""The one labelled table between the statistics and the money.

The reserve, its cash schedule, the accrual rate, the claim rates and the shares of parts are all
sums, filters or joins of it, so the code behind it knows nothing of hazards or methods.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Columns, Floats, Ints, total_by
from lifecore.costs.pricing import Pricing, Uninvoiced
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.exposure import UNREPORTED, Exposure
from lifecore.fleet.spells import expand_runs
from lifecore.forecasting.causes import ClaimsOnRecord
from lifecore.forecasting.model import Model

AMOUNTS = ["claims", "cost"]


@dataclass(frozen=True, kw_only=True)
class Projection:
    """The claims still to come on one product's units under one cover, and their cost.

    The table `cells` has the expected `claims`, and their `cost` (NaN unless it `is_priced`).
    It has a row for each combination of these axes that has any time at risk:

    | Axis | Meaning |
    |---|---|
    | `mode` | The model's number for the failure mode or modes that are forecast as one. |
    | `build_month` | The month of manufacture, with -1 the last before now. 0 without dates. |
    | `age_from`, `age_to` | A span of the units' age. With dates, it lies within one month. |
    | `month` | When the units fail: from 1 on, or `UNREPORTED` if they have already failed. |

    Claims that are on record and not yet invoiced are `UNREPORTED` rows with a cost and no claims.

    The axes `part_number` and `recorded_mode` would make the table very long, so `by_cause` joins
    them on only when they are asked for. Bounds do not add up, so they come from joint draws,
    which have the axes month × draw.
    """

    product: str
    cells: Columns
    claim_draws: Floats | Ints | None
    """None if the method has no joint draws."""
    cost_draws: Floats | None
    """None also if no cost is known."""
    units: int
    months: int
    """The number of months ahead that it covers."""
    is_priced: bool
    oldest_age: float
    """The highest age that the model has seen."""
    calendar: Calendar | None = None
    delay: ReportDelay = field(default_factory=ReportDelay.none)
    """How long a failure takes to be posted."""
    on_record: ClaimsOnRecord | None = None
    whole_cost: float = np.nan
    """What the claims would cost in all, if a part's cover paid for everything."""

    @classmethod
    def of(
        cls,
        model: Model,
        exposure: Exposure,
        expected: Floats,
        pricing: Pricing | None,
        claim_draws: Floats | Ints | None,
        cost_draws: Floats | None,
        uninvoiced: Uninvoiced | None = None,
    ) -> Self:
        """Label a model's `expected` claims, which are modes × pools × columns of the exposure."""
        fleet, modes = exposure.fleet, len(expected)
        on_record = ClaimsOnRecord(fleet, model.recorded_modes)
        whole_months = np.arange(exposure.oldest_age + 1 if fleet.calendar else 0)
        edges = np.unique(
            np.hstack([0, whole_months, on_record.age_bands, model.oldest_age, np.inf])
        )

        pool, month, span, share = _time_by_age(exposure, edges)
        build_months, build_of_cohort = fleet.builds
        shape = build_months.size, edges.size, exposure.edges.size
        cell = np.ravel_multi_index((build_of_cohort[exposure.pools][pool], span, month), shape)
        cell, at_risk = pd.factorize(cell, sort=True)
        claims, costs = (
            np.ravel([total_by(cell, share * mode[pool, month], 0) for mode in amounts])
            for amounts in (expected, pricing.expected if pricing else np.nan * expected)
        )
        build, span, month = np.unravel_index(np.tile(at_risk, modes), shape)
        cells: Columns = {
            "mode": np.arange(modes).repeat(at_risk.size),
            **{"build_month": build_months[build], "month": month, "span": span},
            **{"claims": claims, "cost": costs},
        }
        if uninvoiced:
            more = _uninvoiced_rows(uninvoiced, edges)
            cells = {name: np.append(values, more[name]) for name, values in cells.items()}
        span = cells.pop("span")
        return cls(
            product=fleet.product,
            cells=cells | {"age_from": edges[span], "age_to": edges[span + 1]},
            claim_draws=claim_draws,
            cost_draws=cost_draws,
            units=int(fleet.cohorts.units.sum()),
            months=exposure.periods,
            is_priced=model.costs is not None,
            oldest_age=model.oldest_age,
            calendar=fleet.calendar,
            delay=fleet.delay,
            on_record=on_record,
            whole_cost=pricing.whole_cost if pricing else np.nan,
        )

    @cached_property
    def total_cost(self) -> float:
        """The expected cost of all its claims, or 0 if it has no prices."""
        return float(np.nansum(self.cells["cost"]))

    def by_cause(self, cause: str) -> dict[str, Floats]:
        """Return the expected claims and cost of each part or recorded mode, by its name."""
        assert self.on_record is not None
        return self.on_record.share_out(self.cells, cause)

    def sum_by(self, cause: str) -> pd.DataFrame:
        """Return the expected claims and cost as columns, with a row for each cause."""
        return pd.DataFrame.from_dict(self.by_cause(cause), "index", float, AMOUNTS).sort_index()

    def by_month(self) -> Floats:
        """Return the expected claims and cost as 2 × months, even for a month that has no cells."""
        month, size = self.cells["month"], self.months + 1
        return np.array([total_by(month, self.cells[name], size) for name in AMOUNTS])


def extrapolated_share(projections: Iterable[Projection]) -> float:
    """Return the share of the cost, or without one of the claims, at ages past the oldest seen."""
    beyond = total = 0.0
    for projection in projections:
        amount = projection.cells["cost" if projection.is_priced else "claims"]
        beyond += amount[projection.cells["age_from"] >= projection.oldest_age].sum()
        total += amount.sum()
    return float(beyond / total) if beyond else 0.0


def _uninvoiced_rows(uninvoiced: Uninvoiced, edges: Floats) -> Columns:
    claims, size = uninvoiced.claims, uninvoiced.costs.size
    return {
        "mode": claims.mode,
        "build_month": claims.build,
        "month": np.full(size, UNREPORTED),
        "span": np.searchsorted(edges[1:], claims.age),
        "claims": np.zeros(size),
        "cost": uninvoiced.costs,
    }


def _time_by_age(exposure: Exposure, edges: Floats) -> tuple[Ints, Ints, Ints, Floats]:
    """Cut the time at risk of each pool and column into the spans of age between `edges`.

    Returns the pool, the column and the span of each piece, and its share of that time.
    """
    ages, at, track_column, weight = exposure.increment_terms
    # The first half of these terms are the ends of stretches at risk, and the rest their starts.
    end, start = np.split(ages[at], 2)
    first = np.searchsorted(edges, start, side="right") - 1
    stretch, span = expand_runs(np.searchsorted(edges, end) - first)
    span += first[stretch]
    time = np.minimum(end[stretch], edges[span + 1]) - np.maximum(start[stretch], edges[span])
    time, track_column = time * weight[stretch], track_column[stretch]
    share = time / total_by(track_column, time, 0)[track_column]

    # Each pool gets the pieces of its track.
    track, column = np.divmod(track_column, exposure.edges.size)
    pieces = np.bincount(track, minlength=exposure.tracks.size)
    track_of_pool = exposure.track_of_cohort[exposure.pools]
    pool, piece = expand_runs(pieces[track_of_pool])
    piece += (np.cumsum(pieces) - pieces)[track_of_pool][pool]
    piece = np.argsort(track, kind="stable")[piece]
    return pool, column[piece], span[piece], share[piece]
