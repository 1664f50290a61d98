"""Simulates units one by one, and the little that their maker gets to know of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, Ints
from lifecore.fleet.calendar import DAYS_PER_MONTH
from lifecore.simulated.cohorts import SimulatedProduct


@dataclass(frozen=True)
class Mode:
    shape: float = 1.3
    yearly_rate: float = 0.02
    """This is the cumulative hazard of the first year, at the median usage."""
    by_usage: bool = False


@dataclass(frozen=True)
class Field:
    """This describes a product in the field. By default its maker knows every sale date."""

    months: int = 36
    units: int = 1_500
    growth: float = 0.0
    """The log of the shipments grows by this much a month."""
    cover: int = 24
    modes: Mapping[str, Mode] = field(default_factory=lambda: {"wear": Mode()})
    repaired: bool = False
    lag: float = 0.0
    lag_shape: float = 2.0
    """The lag from shipment to sale is gamma, with the mean `lag` in months and this shape."""
    registered: float = 0.0
    stated: float = 1.0
    """The sale date is known for the share `registered` of sales, and `stated` of claims."""
    usage_limit: float = np.inf
    usage_spread: float = 0.5
    """Usage is lognormal, with a median of 1,000 a month."""
    plants: Mapping[str, float] = field(default_factory=dict)
    """Each plant has a hazard ratio. The first builds mostly early units, and the last late."""
    season: float = 0.0
    drift: float = 0.0


def simulate_field(rng: np.random.Generator, truth: Field, as_of: str) -> SimulatedProduct:
    """Simulate shipments on each month's 10th up to `as_of`, and claims to the end of cover.

    Units with the same shipment, plant and registration are a cohort.
    """
    number = np.arange(truth.months)
    sizes = np.round(truth.units * np.exp(truth.growth * (number - number.mean()))).astype(int)
    month = np.repeat(number, sizes)
    shipped = (np.datetime64(as_of, "M") + 1 - truth.months + month).astype("M8[D]") + 9
    lag = rng.gamma(truth.lag_shape, truth.lag / truth.lag_shape, month.size)
    sold = shipped + np.round(lag * DAYS_PER_MONTH).astype(int)
    known = (rng.random(month.size) < truth.registered) | (truth.lag == 0)
    units = pd.DataFrame({"in_service": np.where(known, sold, np.datetime64("NaT"))})
    if truth.lag:
        units["shipped"] = shipped
    ratio = np.ones(month.size)
    if truth.plants:
        place = (month / truth.months + rng.random(month.size)) / 2 * len(truth.plants)
        units["plant"] = np.array(list(truth.plants))[place.astype(int)]
        ratio = np.array(list(truth.plants.values()))[place.astype(int)]
    cohort = units.groupby(list(units.columns), dropna=False).ngroup().to_numpy()
    cohorts = units.iloc[np.unique(cohort, return_index=True)[1]].reset_index(drop=True)
    cohorts = cohorts.assign(cohort=cohorts.index, units=np.bincount(cohort))

    usage_rate = rng.lognormal(0, truth.usage_spread, month.size)
    unit, age, mode = _failures(rng, truth, ratio, usage_rate, month + lag)
    usage = 1_000 * usage_rate[unit] * age
    day = sold[unit] + (age * DAYS_PER_MONTH).astype(int)
    claims = pd.DataFrame({"cohort": cohort[unit], "failure_date": day, "mode": mode})
    claims["cost"] = rng.gamma(4, 25, unit.size)
    if truth.lag:
        claims["in_service"] = pd.Series(sold[unit]).where(rng.random(unit.size) < truth.stated)
    if truth.usage_limit < np.inf:
        claims["usage"] = usage
    claims = claims[usage <= truth.usage_limit].reset_index(drop=True)
    return SimulatedProduct(cohorts.assign(warranty_months=truth.cover), claims)


def _failures(
    rng: np.random.Generator, truth: Field, ratio: Floats, usage_rate: Floats, entry: Floats
) -> tuple[Ints, Floats, np.ndarray]:
    """Draw each failure's unit, age and mode at the calendar's peak, and thin to its true level."""
    months = np.arange(int(entry.max()) + truth.cover + 2)
    walk = np.cumsum(rng.normal(0, truth.drift, months.size))
    level = np.exp(walk - walk[truth.months - 1] + truth.season * np.cos(2 * np.pi * months / 12))
    by_mode, last = [], truth.cover - 0.1
    for name, mode in truth.modes.items():
        peak_ratio = ratio * usage_rate ** (mode.shape * mode.by_usage) * level.max()
        counts = rng.poisson(peak_ratio * mode.yearly_rate * (last / 12) ** mode.shape)
        unit = np.repeat(np.arange(ratio.size), counts)
        age = last * rng.random(unit.size) ** (1 / mode.shape)
        kept = rng.random(unit.size) < level[(entry[unit] + age + 0.3).astype(int)] / level.max()
        by_mode.append(pd.DataFrame({"unit": unit, "age": age, "mode": name})[kept])
    rows = pd.concat(by_mode).sort_values("age")
    rows = rows if truth.repaired else rows.drop_duplicates("unit")
    return rows["unit"].to_numpy(), rows["age"].to_numpy(), rows["mode"].to_numpy()
