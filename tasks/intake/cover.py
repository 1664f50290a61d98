"""Which failures the reconciliation shows as outside cover, by the rules of a fleet."""

from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecore.arrays import Flags
from lifecore.fleet.cover import cover_limit, inside_cover, inside_cover_on, past_usage_limit
from lifecore.records.as_of import last_days_of_cover
from lifecore.records.joins import positions, taken
from lifecore.records.tables import FAULT
from lifecore.records.values import days_in, numbers_in
from tasks.intake import ledger
from tasks.settings import Settings


def failure_steps(
    failures: pd.DataFrame, owners: pd.DataFrame, settings: Settings, name: str = "cohort"
) -> NDArray[Any]:
    """Return each failure's step of the ledger: set aside, outside cover, or counted.

    `owners` are the cohorts or units, which go by their product and the column `name`.
    """
    steps, good = ledger.fault_steps(failures[FAULT]), np.flatnonzero(failures[FAULT].isna())
    if good.size:
        steps[good[~_covered(failures.iloc[good], owners, settings, name)]] = ledger.OUTSIDE
    return steps


def _covered(failures: pd.DataFrame, owners: pd.DataFrame, settings: Settings, name: str) -> Flags:
    """Flag the failures inside cover. Without a sale date or a last day, one is taken to be."""
    owner = positions(owners[["product", name]], failures[["product", name]])
    product, products = pd.factorize(failures["product"])
    chosen = [settings.for_product(name) for name in products]

    def stated(column: str) -> pd.Series:
        return pd.Series(taken(owners.get(column, np.full(len(owners), None)), owner))

    def setting(key: str, kind: type = float) -> NDArray[Any]:
        return np.array([getattr(terms, key) for terms in chosen], kind)[product]

    months = cover_limit(stated("warranty_months").to_numpy(), setting("warranty_months"))
    age = failures["age"].to_numpy()
    inside = inside_cover(np.fmin(failures["age_from"].to_numpy(), age), age, months)

    # With a sales lag and no ship dates, a unit's in_service is the day of its shipment.
    has_ship_dates = products.isin(owners["product"][owners["shipped"].notna()])[product]
    lagged = (setting("sales_lag_months") > 0) & ~has_ship_dates
    sold, failed = stated("in_service").to_numpy(), failures["failure_date"].to_numpy()
    sold = np.where(np.isnat(sold) | lagged, days_in(failures["in_service"]), sold)
    last_day = last_days_of_cover(pd.DataFrame({n: stated(n) for n in ("warranty_end", "age")}))
    # Against a last day of cover, the day of the sale does not matter.
    left = np.fmin(stated("in_service").to_numpy(), days_in(stated("shipped")))
    sold = np.where(np.isnat(last_day), sold, left)
    convention = pd.Series(setting("convention", object)).fillna(stated("convention"))
    clocks = [convention.fillna("dated").str.lower(), stated("chart_period").fillna("month")]
    dated = pd.Series(np.arange(len(failures)))[~np.isnat(sold) & ~np.isnat(failed)]
    for clock, at in dated.groupby(clocks):
        terms = sold[at], last_day[at], months[at]
        inside[at] = inside_cover_on(failed[at], *terms, *cast(Any, clock))

    limit = cover_limit(numbers_in(stated("warranty_usage")), setting("warranty_usage"))
    usage, count = failures["usage"].to_numpy(), failures["count"].to_numpy() * inside
    return inside & ~past_usage_limit(usage > limit, usage, count, product)
