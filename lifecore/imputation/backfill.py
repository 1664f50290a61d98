"""Sale dates that were written onto units only when they had a claim.

They look like registrations, but are not independent of failure. They give themselves away: the
units without a date have far fewer claims than their share.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from lifecore.imputation.observed_sales import ObservedSales
from lifecore.records.as_of import shipped_days
from lifecore.records.product import Records

BACKFILLED = (
    "Units without a sale date have far fewer claims than their share, so dates seem to be filled "
    "in when a claim arrives. So a unit's date was used only for its claims."
)
_LEAST_UNREGISTERED, _FAR_FEWER, _BY_CHANCE = 0.1, 0.8, 1e-3


def is_backfilled(observed: ObservedSales) -> bool:
    registered = observed.lag_estimates.get("registered share")
    if registered is None or observed.records.totals_only:
        return False
    assert registered.upper is not None
    claims, unregistered = observed.failures_and_removals[0], 1 - registered.upper
    shipments = observed.shipments.take(claims.parent)
    seen = claims.count[shipments.undated].sum()
    expected = unregistered * claims.count @ ~np.isnan(shipments.shipped)
    few = seen < _FAR_FEWER * expected and special.pdtr(seen, expected) < _BY_CHANCE
    return bool(few and unregistered > _LEAST_UNREGISTERED)


def with_dates_on_claims(records: Records) -> Records:
    """Move the sale dates of all cohorts that have a ship date onto their claims."""
    cohorts, claims = records.cohorts, records.failures
    shipped = ~np.isnat(shipped_days(cohorts))
    sold = cohorts[shipped].set_index("cohort")["in_service"].dropna().dt.strftime("%Y-%m-%d")
    stated = claims["cohort"].map(sold).astype(object)
    return replace(
        records,
        cohorts=cohorts.assign(in_service=cohorts["in_service"].mask(shipped)),
        failures=claims.assign(in_service=stated.where(stated.notna(), claims["in_service"])),
    )
