"""Simulates repaired units, some of which claim far more often than others."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lifecore.fleet.calendar import DAYS_PER_MONTH
from lifecore.simulated.cohorts import SimulatedProduct

Records = Literal["serials", "units", "days", "months"]
"""The cohorts are months whose claims have serials, or else single units, days or months."""


@dataclass(frozen=True)
class Repairs:
    """This describes a product. Its plants, lots, modes and parts have no effect."""

    months: int = 36
    units: int = 100
    cover: int = 24
    claims: float = 1.0
    """A unit has so many claims under cover, on average."""
    frailty_variance: float = 0.0
    lemons: float = 0.0
    """This share of the units claims `lemon_ratio` times as often as the others."""
    lemon_ratio: float = 30.0
    bad_ratio: float = 1.0
    """The hazard of the three months from the middle on is so many times the usual one."""


def simulate_repairs(
    rng: np.random.Generator, truth: Repairs, records: Records, as_of: str
) -> SimulatedProduct:
    """Simulate the sales up to the month end `as_of`, and their claims to the end of cover."""
    month = np.repeat(np.arange(truth.months), truth.units)
    day = rng.integers(28, size=month.size) if records in ("units", "days") else 14
    sold = (np.datetime64(as_of, "M") + 1 - truth.months + month).astype("M8[D]") + day
    units = pd.DataFrame({"in_service": sold, "lot": month // 2})
    if records != "months":
        units["plant"] = rng.integers(4, size=month.size)
    cohort = units.groupby(list(units.columns)).ngroup().to_numpy()
    cohort = np.arange(month.size) if records == "units" else cohort
    cohorts = units.iloc[np.unique(cohort, return_index=True)[1]].reset_index(drop=True)
    cohorts = cohorts.assign(cohort=cohorts.index, units=np.bincount(cohort))

    frailty = np.where(rng.random(month.size) < truth.lemons, truth.lemon_ratio, 1.0)
    frailty /= 1 + truth.lemons * (truth.lemon_ratio - 1)
    if variance := truth.frailty_variance:
        frailty *= rng.gamma(1 / variance, variance, month.size)
    frailty[np.isin(month - truth.months // 2, range(3))] *= truth.bad_ratio
    unit = np.repeat(np.arange(month.size), rng.poisson(truth.claims * frailty))
    age = (truth.cover - 0.05) * rng.random(unit.size) ** (1 / 1.2)
    part = rng.integers(4, size=unit.size)
    claims = pd.DataFrame({"cohort": cohort[unit], "mode": part // 2, "part_number": part})
    claims["failure_date"] = sold[unit] + (age * DAYS_PER_MONTH).astype(int)
    if records == "serials":
        claims["serial"] = unit
    return SimulatedProduct(cohorts.assign(warranty_months=truth.cover), claims)
