"""What has been shipped and paid of a product, whether or not it has a reserve."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from lifecore.arrays import Columns, Floats, total_by
from lifecore.records.kinds import CAMPAIGN, KIND, is_paid
from lifecore.records.product import Records
from lifecore.records.rules import is_among
from lifecore.reserving.postings import Postings, claim_costs, with_unpriced
from tasks.jobs.product_job import ProductJob
from tasks.jobs.result_tables import ResultTables

_MONTHS_BY_DAY = 3
"""So many months before the run's own are kept by day, which reaches back a fiscal quarter."""


def paid_claims(records: Records) -> pd.DataFrame:
    """Return the product's claims of every kind that have been paid, inside cover or not."""
    claims = records.claims
    return claims if claims is records.failures else claims[is_paid(claims)]


def postings(job: ProductJob, records: Records, paid: pd.DataFrame, units: int) -> Postings:
    """Total the product's units and its `paid` claims."""
    days = records.first_seen[~np.isnat(records.first_seen)].astype("M8[D]")
    return Postings.of_claims(
        paid["count"].to_numpy(),
        paid["cost"].to_numpy(),
        units=units,
        first_shipped=days.min().item() if days.size else None,
        claim_price=job.settings.cost_per_claim,
        repeats=job.repeats,
    )


def add_posting_rows(
    rows: ResultTables,
    job: ProductJob,
    records: Records,
    paid: pd.DataFrame,
    details: Mapping[str, float],
) -> None:
    """Add the product's rows of `reserve_details` and `dated_postings`.

    The first has the `details` of its close, and those `paid` claims that no reserve holds.
    """
    price = job.settings.cost_per_claim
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
    rows.add("dated_postings", job.labels | _by_date(records, paid, costs, job.as_of))


def _by_date(records: Records, paid: pd.DataFrame, costs: Floats, as_of: date) -> Columns:
    """Sum the units and the claims by day, and those of earlier months by month."""
    posted_on = np.fmax(paid["failure_date"].to_numpy(), paid["reported_date"].to_numpy())
    days, cohorts = np.append(records.first_seen, posted_on).astype("M8[D]"), len(records.cohorts)
    amounts = np.zeros((3, days.size))
    amounts[0, :cohorts] = records.cohorts["units"].to_numpy()
    amounts[1:, cohorts:] = paid["count"].to_numpy(), costs
    months, dated = days.astype("M8[M]"), ~np.isnat(days)
    is_recent = months >= np.datetime64(as_of, "M") - _MONTHS_BY_DAY
    ends = np.where(is_recent, days, (months + 1).astype("M8[D]") - 1)
    ends, span = np.unique(ends[dated], return_inverse=True)
    units, claims, cost = (total_by(span, values, ends.size) for values in amounts[:, dated])
    whole = {"units": units.astype(np.int64), "claims": claims.astype(np.int64)}
    return {"period_end": ends, **whole, "cost": cost.round(2)}
