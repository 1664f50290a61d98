"""What the source holds, one row for each product."""

from datetime import date

import numpy as np
import pandas as pd

from lifecore.records.as_of import dispatched
from lifecore.records.product import Records


def summarise(records: Records) -> dict[str, object]:
    cohorts = records.cohorts
    entry = pd.Series(dispatched(cohorts)).min()
    dated, costs = pd.notna(entry), records.failures["cost"] * records.failures["count"]
    return {
        "product": records.product,
        "clock": "dates" if dated else "ages" if len(cohorts) else None,
        "convention": (cohorts["convention"].iloc[0] or "dated") if dated else None,
        "cohorts": len(cohorts),
        "units": int(cohorts["units"].sum()),
        "failures": int(records.failures["count"].sum()),
        "removals": int(records.removals["count"].sum()),
        "planned_units": int(records.sales_plan["units"].sum()),
        "lifetimes": len(records.lifetimes),
        "first_in_service": entry.date() if dated else None,
        "last_record": _last_record(records),
        "cost": None if costs.isna().all() else round(float(costs.sum()), 2),
    }


def _last_record(records: Records) -> date | None:
    columns = (
        records.cohorts["in_service"],
        pd.Series(records.first_seen),
        records.cohorts["observed_to"],
        records.failures["failure_date"],
        records.failures["reported_date"],
        records.removals["removal_date"],
    )
    days = np.concatenate([column.to_numpy() for column in columns])
    days = days[~np.isnat(days)]
    return days.max().astype("M8[D]").item() if days.size else None
