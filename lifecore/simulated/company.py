"""A simulated company with a known truth, as the raw extract that its systems would give."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from lifecore.arrays import Floats
from lifecore.fleet.calendar import DAYS_PER_MONTH

COVER = 24
# For each mode: its Weibull shape, its share of the first year's claims, and a claim's mean cost.
_MODES = {
    "assembly": (0.5, 0.15, 70.0),
    "electrics": (1.0, 0.35, 130.0),
    "seal": (1.3, 0.3, 160.0),
    "bearing": (2.2, 0.2, 260.0),
}
_SEASON, _INFLATION, _REGISTERED = 0.2, 0.04, 0.7
_REJECTED, _IN_TWO_LINES, _CREDITED, _MISTYPED = 0.06, 0.3, 0.03, 0.004


@dataclass(frozen=True)
class Effect:
    """A factor on the hazard of a mode or a part, in the units built in a run of months."""

    cause: str
    factor: float
    first: int
    last: int = 0
    """Both count the months back from that of the as-of date."""


@dataclass(frozen=True)
class Model:
    name: str
    months: int
    units: int
    """Built in each month."""
    yearly_rate: float
    """The claims on a unit in its first year."""
    effects: tuple[Effect, ...] = ()
    parts: int = 3
    """In each mode. The second is named like SEA-2, and has half the claims of the first."""


@dataclass(frozen=True)
class Company:
    """`claims` holds the lines that count, and those that don't, to the end of all cover."""

    as_of: date
    units: pd.DataFrame
    claims: pd.DataFrame

    @property
    def extract(self) -> dict[str, pd.DataFrame]:
        posted = self.claims["Posted"] <= pd.Timestamp(self.as_of)
        return {"units": self.units, "claims": self.claims[posted]}

    def net_cost(self, after: date, to: date = date.max) -> float:
        """Of the lines that count and name a known unit, by the day of their posting."""
        lines, day = self.claims, self.claims["Posted"].dt.date
        counts = (lines["Status"] == "Paid") & lines["Serial"].isin(self.units["Serial"])
        return float(
            lines.loc[counts & (day > after) & (day <= to), ["Parts", "Labour"]].sum().sum()
        )


def simulate_company(rng: np.random.Generator, models: tuple[Model, ...], as_of: date) -> Company:
    """Units wait at a dealer, are repaired when they fail, and their claims are posted late."""
    today, units, claims = np.datetime64(as_of, "D"), [], []
    for number, model in enumerate(models, 1):
        back = np.repeat(np.arange(model.months)[::-1], model.units)
        built = (today.astype("M8[M]") - back).astype("M8[D]") + rng.choice([0, 14], back.size)
        own = pd.DataFrame({"Serial": [f"{number}-{n:06}" for n in range(back.size)]})
        own = own.assign(Model=model.name, Plant=rng.choice(["North", "South"], back.size))
        own = own.assign(Built=built, Shipped=built + 7)
        sold = built + 7 + rng.gamma(2, 25, back.size).astype(int)
        known = (rng.random(back.size) < _REGISTERED) & (sold <= today)
        units.append(own.assign(Registered=np.where(known, sold, np.datetime64("NaT"))))
        claims.append(_claims(rng, model, own.assign(Sold=sold, back=back), today))
    return Company(as_of, pd.concat(units), _lines(rng, pd.concat(claims)))


def _claims(
    rng: np.random.Generator, model: Model, units: pd.DataFrame, today: np.datetime64
) -> pd.DataFrame:
    """Failures at the height of the season, thinned to that of their day."""
    found: list[pd.DataFrame] = []
    last, weights = COVER - 0.1, 1 / np.arange(1, model.parts + 1)
    for mode, (shape, share, price) in _MODES.items():
        for number, weight in enumerate(weights / weights.sum(), 1):
            part = f"{mode[:3].upper()}-{number}"
            mean = np.full(len(units), model.yearly_rate * share * weight * (last / 12) ** shape)
            for one in (one for one in model.effects if one.cause in (mode, part)):
                mean[units["back"].between(one.last, one.first)] *= one.factor
            own = units.loc[units.index.repeat(rng.poisson(mean * np.exp(_SEASON)))]
            age = last * rng.random(len(own)) ** (1 / shape) * DAYS_PER_MONTH
            failed = own["Sold"].to_numpy("M8[D]") + age.astype(int)
            posted = failed + rng.gamma(3, 9, len(own)).astype(int)
            prices = price * (1 + _INFLATION) ** ((posted - today).astype(float) / 365.25)
            own = own[["Serial", "Sold"]].assign(
                Failed=failed, Posted=posted, Fault=mode, Part=part
            )
            own = own.assign(cost=prices * rng.gamma(5, 1 / 5, len(own)))
            found.append(own[rng.random(len(own)) < _in_season(failed) / np.exp(_SEASON)])
    return pd.concat(found)


def _in_season(days: np.ndarray) -> Floats:
    return np.asarray(np.exp(-_SEASON * np.cos(2 * np.pi * days.astype(float) / 365.25)))


def _lines(rng: np.random.Generator, claims: pd.DataFrame) -> pd.DataFrame:
    def some(rows: pd.DataFrame, share: float) -> pd.DataFrame:
        return rows[rng.random(len(rows)) < share]

    mistyped = some(claims, _MISTYPED).assign(Serial=lambda rows: "X" + rows["Serial"])
    rejected = some(claims, _REJECTED).assign(Status="Rejected")
    first = pd.concat([pd.concat([claims, mistyped]).assign(Status="Paid"), rejected])
    first = first.sort_values(["Posted", "Serial"], ignore_index=True)
    first = first.assign(Claim=[f"C{number:06}" for number in first.index], Line=1)
    second = some(first, _IN_TWO_LINES).assign(Line=2, cost=lambda rows: 0.4 * rows["cost"])
    credit = some(first, _CREDITED).assign(Line=3, cost=lambda rows: -0.5 * rows["cost"])
    credit["Posted"] += pd.Timedelta(days=20)
    first.loc[second.index, "cost"] *= 0.6
    lines = pd.concat([first, second, credit]).sort_values(["Claim", "Line"], ignore_index=True)
    lines = lines.assign(
        Parts=(0.6 * lines["cost"]).round(2), Labour=(0.4 * lines["cost"]).round(2)
    )
    described = ["Serial", "Status", "Sold", "Failed", "Posted", "Fault", "Part"]
    return lines[["Claim", "Line", *described, "Parts", "Labour"]]
