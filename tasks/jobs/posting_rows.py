"""What has been shipped and paid of a product, whether or not it has a reserve."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifecore.arrays import total_by
from lifecore.records.kinds import CAMPAIGN, KIND, is_paid
from lifecore.records.product import Records
from lifecore.records.rules import is_among
from lifecore.reserving.postings import Postings, claim_costs, with_unpriced
from tasks.jobs.product_job import ProductJob
from tasks.jobs.result_tables import ResultTables


def postings(job: ProductJob, records: Records, units: int) -> Postings:
    """Total the product's records, which also hold the claims outside cover."""
    days, paid = records.first_seen[~np.isnat(records.first_seen)].astype("M8[D]"), _paid(records)
    return Postings.of_claims(
        paid["count"].to_numpy(),
        paid["cost"].to_numpy(),
        units=units,
        first_shipped=days.min().item() if days.size else None,
        claim_price=job.settings.cost_per_claim,
        repeats=job.repeats,
    )


def add_posting_rows(
    rows: ResultTables, job: ProductJob, records: Records, details: Mapping[str, float]
) -> None:
    """Add the claims that no reserve holds to the close's `details`, and the postings by month."""
    paid, price = _paid(records), job.settings.cost_per_claim
    counts = paid["count"].to_numpy()
    costs = counts * np.nan_to_num(claim_costs(paid["cost"].to_numpy(), price))
    claims, stated, unpriced = np.add(job.repeats, job.outside_cover)
    cost = with_unpriced(stated, unpriced, price)
    if (of_campaigns := paid[KIND].to_numpy() == CAMPAIGN).any():
        declared = [campaign.code for campaign in job.settings.campaigns]
        undeclared = of_campaigns & ~is_among(paid["campaign"], declared)
        claims, cost = claims + counts @ undeclared, cost + costs @ undeclared
    unreserved = {"unreserved_claims": int(claims), "unreserved_cost": round(float(cost), 2)}
    rows.add("reserve_details", {**job.labels, **details, **unreserved})

    posted_on = np.fmax(paid["failure_date"].to_numpy(), paid["reported_date"].to_numpy())
    days = np.append(records.first_seen, posted_on)
    amounts = np.zeros((2, days.size))
    amounts[0, : len(records.cohorts)] = records.cohorts["units"].to_numpy()
    amounts[1, len(records.cohorts) :] = costs
    dated = ~np.isnat(days)
    months, month = np.unique(days[dated].astype("M8[M]"), return_inverse=True)
    units, monthly_cost = (total_by(month, values, months.size) for values in amounts[:, dated])
    columns = {"units": units.astype(np.int64), "cost": monthly_cost.round(2)}
    ends = (months + 1).astype("M8[D]") - 1
    rows.add("monthly_postings", {**job.labels, "period_end": ends, **columns})


def _paid(records: Records) -> pd.DataFrame:
    claims = records.claims
    return claims if claims is records.failures else claims[is_paid(claims)]
