"""Simulates a company with a known truth, as the raw extract that its systems would give."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from lifecore.fleet.calendar import DAYS_PER_MONTH

COVER = 24
# For each mode: its Weibull shape, its share of the first year's claims, and a claim's mean cost.
_MODES = {
    "assembly": (0.5, 0.15, 70.0),
    "electrics": (1.0, 0.35, 130.0),
    "seal": (1.3, 0.3, 160.0),
    "bearing": (2.2, 0.2, 260.0),
}
_SEASON_AMPLITUDE, _YEARLY_INFLATION, _SHARE_REGISTERED = 0.2, 0.04, 0.7
_REJECTED, _IN_TWO_LINES, _CREDITED, _MISTYPED = 0.06, 0.3, 0.03, 0.004  # shares of the claims


@dataclass(frozen=True)
class BuildEffect:
    """This multiplies the hazard of a mode or a part, in units built in a run of months."""

    cause: str
    factor: float
    first: int
    last: int = 0
    """`first` and `last` count the months back from that of the as-of date."""


@dataclass(frozen=True)
class ProductModel:
    """This describes a product, of which `units` are built in each of the last `months`.

    A unit has about `yearly_rate` claims in its first year. Each failure mode has `parts` parts.
    The second is named like SEA-2, and has half the claims of the first. Each of `part_covers` is
    a mode and the months for which its parts are covered. Labour is paid only within `COVER`.
    """

    name: str
    months: int
    units: int
    yearly_rate: float
    effects: tuple[BuildEffect, ...] = ()
    parts: int = 3
    part_covers: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True)
class Company:
    """A company's `claims` hold every line, valid or not, to the end of all cover."""

    as_of: date
    units: pd.DataFrame
    claims: pd.DataFrame

    @property
    def extract(self) -> dict[str, pd.DataFrame]:
        lines, today = self.claims, pd.Timestamp(self.as_of)
        lines = lines[lines.get("Submitted", lines["Posted"]) <= today].copy()
        lines.loc[lines["Posted"] > today, ["Status", "Posted"]] = "Pending", pd.NaT
        return {"units": self.units, "claims": lines}

    def net_cost(self, after: date, to: date = date.max) -> float:
        """Sum the paid lines of known units that were posted after one day, up to another."""
        lines, day = self.claims, self.claims["Posted"].dt.date
        valid = (lines["Status"] == "Paid") & lines["Serial"].isin(self.units["Serial"])
        posted = (day > after) & (day <= to)
        return float(lines.loc[valid & posted, ["Parts", "Labour"]].sum().sum())


def simulate_company(
    rng: np.random.Generator,
    models: tuple[ProductModel, ...],
    as_of: date,
    approval_days: float = 0,
) -> Company:
    """Simulate units that wait at a dealer and are repaired, and claims that are posted late.

    With `approval_days`, a claim is submitted first, and is then pending for about so long.
    """
    today, units, claims = np.datetime64(as_of, "D"), [], []
    for number, model in enumerate(models, 1):
        months_ago = np.repeat(np.arange(model.months)[::-1], model.units)
        size, month = months_ago.size, today.astype("M8[M]") - months_ago
        built = month.astype("M8[D]") + rng.choice([0, 14], size)
        rows = pd.DataFrame({"Serial": [f"{number}-{n:06}" for n in range(size)]})
        rows = rows.assign(Model=model.name, Plant=rng.choice(["North", "South"], size))
        rows = rows.assign(Built=built, Shipped=built + 7)
        sold = built + 7 + rng.gamma(2, 25, size).astype(int)
        known = (rng.random(size) < _SHARE_REGISTERED) & (sold <= today)
        units.append(rows.assign(Registered=np.where(known, sold, np.datetime64("NaT"))))
        claims.append(_claims(rng, model, rows.assign(Sold=sold, months_ago=months_ago), today))
    lines = _lines(rng, pd.concat(claims))
    if approval_days:
        lines = _after_approval(rng, lines, approval_days)
    return Company(as_of, pd.concat(units), lines)


def _claims(
    rng: np.random.Generator, model: ProductModel, units: pd.DataFrame, today: np.datetime64
) -> pd.DataFrame:
    """Draw failures at the season's peak rate, and thin them to the rate of their day."""
    by_part, peak = list[pd.DataFrame](), np.exp(_SEASON_AMPLITUDE)
    weights = 1 / np.arange(1, model.parts + 1)
    for mode, (shape, share, price) in _MODES.items():
        last = dict(model.part_covers).get(mode, COVER) - 0.1
        for number, weight in enumerate(weights / weights.sum(), 1):
            part = f"{mode[:3].upper()}-{number}"
            mean = np.full(len(units), model.yearly_rate * share * weight * (last / 12) ** shape)
            for effect in model.effects:
                if effect.cause in (mode, part):
                    mean[units["months_ago"].between(effect.last, effect.first)] *= effect.factor
            rows = units.loc[units.index.repeat(rng.poisson(mean * peak)), ["Serial", "Sold"]]
            age = last * rng.random(len(rows)) ** (1 / shape) * DAYS_PER_MONTH
            failed = rows["Sold"].to_numpy("M8[D]") + age.astype(int)
            posted = failed + rng.gamma(3, 9, len(rows)).astype(int)
            prices = price * (1 + _YEARLY_INFLATION) ** ((posted - today).astype(float) / 365.25)
            rows = rows.assign(Failed=failed, Posted=posted, Fault=mode, Part=part)
            rows = rows.assign(cost=prices * rng.gamma(5, 1 / 5, len(rows)))
            season = np.exp(-_SEASON_AMPLITUDE * np.cos(2 * np.pi * failed.astype(float) / 365.25))
            by_part.append(rows[rng.random(len(rows)) < season / peak])
    return pd.concat(by_part)


def _lines(rng: np.random.Generator, claims: pd.DataFrame) -> pd.DataFrame:
    """Turn claims into the lines of a ledger, with splits, credits, rejections and typos."""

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
    lines["Parts"], lines["Labour"] = (0.6 * lines["cost"]).round(2), (0.4 * lines["cost"]).round(2)
    lines.loc[(lines["Failed"] - lines["Sold"]).dt.days > COVER * DAYS_PER_MONTH, "Labour"] = 0.0
    described = ["Serial", "Status", "Sold", "Failed", "Posted", "Fault", "Part"]
    return lines[["Claim", "Line", *described, "Parts", "Labour"]]


def _after_approval(rng: np.random.Generator, lines: pd.DataFrame, days: float) -> pd.DataFrame:
    """Post each claim only once it is decided. A credit note does not wait for approval."""
    claim, numbers = pd.factorize(lines["Claim"])
    waits = rng.gamma(3, days / 3, len(numbers)).astype(int).astype("m8[D]")
    posted = lines["Posted"] + waits[claim]
    return lines.assign(Submitted=lines["Posted"].mask(lines["Parts"] < 0, posted), Posted=posted)
