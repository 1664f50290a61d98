"""Where a product's claims come from, as rows: by build month and age, by part and by mode."""

import numpy as np
import pandas as pd

from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.prediction import Prediction
from lifecore.records.product import Records
from lifecore.reserving.causes import to_come_by
from lifecore.reserving.claim_rates import claim_rates
from tasks.jobs.product_job import ProductJob
from tasks.jobs.result_tables import ResultTables


def add_claims(
    rows: ResultTables,
    job: ProductJob,
    records: Records,
    shipped: Fleet,
    to_end: Prediction | None,
    nearer: Prediction | None,
) -> None:
    """Without a forecast `to_end` of cover, rates are projected as far as a `nearer` one goes."""
    price, ahead = job.settings.cost_per_claim, to_end or nearer
    if shipped.calendar and not shipped.totals_only:
        rates = claim_rates(shipped, ahead.breakdown if ahead else None, price)
        rows.add("claim_rates", job.labels | rates)
    claims = records.failures
    for table, column in (("parts", "part_number"), ("modes", "mode")):
        if claims[column].to_numpy().any():
            cost = claims["cost"].fillna(np.nan if price is None else price) * claims["count"]
            found = _by_cause(claims.assign(cost=cost), column, to_end)
            rows.add(table, job.labels | {str(name): found[name].tolist() for name in found})


def _by_cause(claims: pd.DataFrame, column: str, to_end: Prediction | None) -> pd.DataFrame:
    """The most costly first."""
    claims = claims.fillna({"part_number": "", "mode": ""}).rename(columns={"count": "claims"})
    found = claims.groupby(column)[["claims", "cost"]].sum(min_count=1).round(2)
    if to_end:
        expected = to_end.breakdown
        ahead = to_come_by(getattr(expected.exposure.fleet.failures, column), expected)
        names = [name or "" for name in ahead]
        columns = ["claims_to_come", "cost_to_come"]
        found = found.join(pd.DataFrame(list(ahead.values()), names, columns), how="outer")
        found = found.fillna({"claims": 0}).astype({"claims": int})
    if column == "part_number":
        counts = claims.groupby([column, "mode"], as_index=False)[["claims"]].sum()
        found["mode"] = counts.sort_values("claims", kind="stable").groupby(column)["mode"].last()
    money = found.filter(like="cost").sum(axis=1)
    found = found.iloc[np.lexsort([-found["claims"], -money])].rename_axis(column).reset_index()
    return found.replace({"": None})
