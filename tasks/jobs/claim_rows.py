"""Where a product's claims come from, as rows: by build month and age, by part and by mode."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.causes import CAUSES, UNNAMED
from lifecore.forecasting.prediction import Prediction
from lifecore.forecasting.projection import Projection
from lifecore.records.kinds import approved_ordinary
from lifecore.reserving.claim_rates import claim_rates
from lifecore.reserving.postings import claim_costs
from tasks.jobs.product_job import ProductJob
from tasks.jobs.result_tables import ResultTables


def add_claim_rates(
    rows: ResultTables, job: ProductJob, shipped: Fleet, projections: Sequence[Projection]
) -> None:
    if shipped.calendar and not shipped.totals_only:
        rates = claim_rates(shipped, projections, job.settings.cost_per_claim)
        rows.add("claim_rates", job.labels | rates)


def add_cost_by_age(rows: ResultTables, job: ProductJob, prediction: Prediction) -> None:
    rows.add_frame("cost_by_age", prediction.cost_by_age().assign(**job.labels))


def add_causes(
    rows: ResultTables, job: ProductJob, claims: pd.DataFrame, reserve: Sequence[Projection]
) -> None:
    """Add the ordinary claims of each part and each mode: those approved, and those to come."""
    claims = approved_ordinary(claims)
    for table, axis in (("parts", "part_number"), ("modes", "recorded_mode")):
        if claims[CAUSES[axis]].to_numpy().any():
            costs = claim_costs(claims["cost"].to_numpy(), job.settings.cost_per_claim)
            priced = claims.assign(claims=claims["count"], cost=costs * claims["count"])
            rows.add_frame(table, _by_cause(priced, axis, reserve).assign(**job.labels))


def _by_cause(claims: pd.DataFrame, axis: str, reserve: Sequence[Projection]) -> pd.DataFrame:
    """Return a row for each cause, the most costly first."""
    column, claims = CAUSES[axis], claims.fillna({"part_number": UNNAMED, "mode": UNNAMED})
    causes = claims.groupby(column)[["claims", "cost"]].sum(min_count=1).round(2)
    if reserve:
        of_covers = pd.concat([projection.sum_by(axis) for projection in reserve])
        to_come = of_covers.groupby(level=0).sum(min_count=1)
        to_come = to_come.reindex(to_come.index.union(causes.index), fill_value=0.0)
        if not all(projection.is_priced for projection in reserve):
            to_come["cost"] = np.nan
        causes = causes.join(to_come.add_suffix("_to_come"), how="right").fillna({"claims": 0})
    if column == "part_number":
        counts = claims.groupby([column, "mode"], as_index=False)[["claims"]].sum()
        causes["mode"] = counts.sort_values("claims", kind="stable").groupby(column)["mode"].last()
    money = causes.filter(like="cost").sum(axis=1)
    causes = causes.iloc[np.lexsort([-causes["claims"], -money])].rename_axis(column)
    return causes.reset_index().replace({UNNAMED: None})
