"""How old a unit was at each claim, and how long its cover lasts."""

from collections.abc import Sequence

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
    claims: pd.DataFrame, units: pd.DataFrame, key: str, usual: float | None
) -> pd.DataFrame:
    """Add each claim's `AGE` and its `UNIT_COVER` in months, or NaN where they are not known.

    A claim names its row of `units` in the column `key`, and `usual` is the usual length of cover.
    """
    unit = positions(units[[key]], claims[[key]])
    sold = days_in(claims["in_service"])
    sold = np.where(np.isnat(sold), taken(units["in_service"], unit), sold)
    age = np.fmax(claims["age"], (claims["failure_date"].to_numpy() - sold) / MONTH)
    months = pd.Series(taken(units["warranty_months"], unit)).fillna(usual or np.nan)
    cover = pd.Series((taken(last_days_of_cover(units), unit) - sold) / MONTH).fillna(months)
    return claims.assign(**{AGE: age, UNIT_COVER: cover.to_numpy(), COVER: cover.to_numpy()})


def under_cover_rules(
    records: Records, rules: Sequence[CoverRule], usual: float | None, sales_lag: float
) -> pd.DataFrame:
    """Return the approved ordinary claims with their ages, their `RULE` or -1, and its `COVER`."""
    claims = approved_ordinary(records.claims)
    cohorts = records.cohorts
    if sales_lag and cohorts["shipped"].isna().all():  # Their in_service is the day of shipment.
        cohorts = cohorts.assign(in_service=cohorts["in_service"].mask(cohorts["cohort"].notna()))
    claims = with_ages(claims, cohorts, "cohort", usual).assign(**{RULE: -1})
    for at, rule in enumerate(rules):
        reached = records.cohorts["cohort"][rule.reaches(records.product, records.cohorts)]
        own = rule.names(claims) & claims["cohort"].isin(reached)
        claims.loc[own, RULE] = at
        claims.loc[own, COVER] = rule.months or claims.loc[own, UNIT_COVER]
    return claims
