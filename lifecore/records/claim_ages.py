"""How old a unit was at each claim, and how long its cover lasts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecore.records.as_of import last_days_of_cover
from lifecore.records.joins import positions, taken
from lifecore.records.kinds import approved_ordinary
from lifecore.records.product import Records
from lifecore.records.rules import CoverRule
from lifecore.records.values import days_in

AGE, UNIT_COVER, COVER, RULE = "(age)", "(unit cover)", "(cover)", "(rule)"
MONTH = np.timedelta64(2_629_800, "s")  # A twelfth of 365.25 days.


def with_ages(
    claims: pd.DataFrame, units: pd.DataFrame, key: str, usual: float | None, *within: str
) -> pd.DataFrame:
    """Add each claim's `AGE` and its `UNIT_COVER` in months, or NaN where they are not known.

    A claim names its row of `units` in the column `key` and any that it is unique `within`.
    `usual` is the usual length of cover.
    """
    unit = positions(units[[*within, key]], claims[[*within, key]])
    sold = days_in(claims["in_service"])
    sold = np.where(np.isnat(sold), taken(units["in_service"], unit), sold)
    age = np.fmax(claims["age"], (claims["failure_date"].to_numpy() - sold) / MONTH)
    months = pd.Series(taken(units["warranty_months"], unit)).fillna(usual or np.nan)
    cover = pd.Series((taken(last_days_of_cover(units), unit) - sold) / MONTH).fillna(months)
    return claims.assign(**{AGE: age, UNIT_COVER: cover.to_numpy(), COVER: cover.to_numpy()})


def under_cover_rules(
    products: Sequence[Records], rules: Sequence[CoverRule], usual: float | None, sales_lag: float
) -> pd.DataFrame:
    """Return the approved ordinary claims with their ages, their `RULE` or -1, and its `COVER`.

    The products share these terms. Each claim names its own in the column `product`.
    """
    claims = approved_ordinary(_joined({one.product: one.claims for one in products}))
    cohorts, key = _joined({one.product: one.cohorts for one in products}), ["product", "cohort"]
    if sales_lag:  # In a product without ship dates, in_service is the day of shipment.
        has_both = cohorts["product"].isin(cohorts["product"][cohorts["shipped"].notna()])
        cohorts["in_service"] = cohorts["in_service"].where(has_both)
    claims = with_ages(claims, cohorts, "cohort", usual, "product").assign(**{RULE: -1})
    for at, rule in enumerate(rules):
        reached = np.concatenate([rule.reaches(one.product, one.cohorts) for one in products])
        own = rule.names(claims) & (positions(cohorts[key][reached], claims[key]) >= 0)
        claims.loc[own, RULE] = at
        claims.loc[own, COVER] = rule.months or claims.loc[own, UNIT_COVER]
    return claims


def _joined(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    product = np.repeat(np.array([*tables], object), [len(rows) for rows in tables.values()])
    return pd.concat(tables.values(), ignore_index=True).assign(product=product)
