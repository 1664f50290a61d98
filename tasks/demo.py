"""A simulated company, written as the files that a user would import."""

from datetime import date
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, Ints
from lifecore.errors import InputError
from lifecore.simulation import SimulatedProduct, simulate_product, weibull_hazard
from tasks.settings import FILE_NAME

PUMP = "Pump P100"
BAD_LOT = "L07"
_MONTHS = 36
_SETTINGS = f"""\
# A simulated company. Every number in this folder is made up.
warranty_months = 36

[products."Controller C7"]
cost_per_claim = 85.0

[products."Valve V2"]
cost_per_claim = 40.0

[products."{PUMP}"]
warranty_months = 48
"""


def new_folder(parent: Path) -> Path:
    """A folder of the demo's own, so that nothing of the user's is touched."""
    names = ("lifecore-demo" if number == 1 else f"lifecore-demo-{number}" for number in count(1))
    folder = next(parent / name for name in names if not (parent / name).exists())
    try:
        folder.mkdir()
    except OSError as error:
        raise InputError(
            f"Cannot make {folder}: {error.strerror}. Run the demo elsewhere."
        ) from None
    return folder


def write_company(folder: Path, as_of: date) -> dict[str, Path]:
    """Write the settings and one CSV file for each source table."""
    (folder / FILE_NAME).write_text(_SETTINGS, encoding="utf-8")
    files = {}
    for name, table in simulate_company(as_of, np.random.default_rng(0)).items():
        files[name] = folder / f"{name}.csv"
        table.to_csv(files[name], index=False)
    return files


def simulate_company(as_of: date, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Four products: one with a bad lot, one seasonal, one reported late, and one that is new."""
    now = np.datetime64(as_of, "M") + 1

    def product(name: str, months: int = _MONTHS, **model: object) -> SimulatedProduct:
        span = {"first_month": str(now - months), "cohorts": months, "months": months}
        return simulate_product(rng, name, daily=True, **span, **model)  # type: ignore[arg-type]

    def summer(_: Ints, month: Ints) -> Floats:
        in_year = (now - _MONTHS + month).astype(int) % 12
        return np.asarray(np.exp(0.4 * np.cos(2 * np.pi * (in_year - 6) / 12)))

    lots = np.array([f"L{month // 3 + 1:02d}" for month in range(_MONTHS)])
    seals = product(
        PUMP,
        units=1_500,
        cumulative_hazard=weibull_hazard(1.3, 700),
        factor=lambda cohort, _: np.where(lots[cohort] == BAD_LOT, 4.0, 1.0),
    )
    bearings = product(PUMP, units=1_500, cumulative_hazard=weibull_hazard(2.4, 230))
    pump = SimulatedProduct(
        seals.cohorts.assign(lot=lots, plant=np.resize(["North", "South"], _MONTHS)),
        pd.concat(
            one.failures.assign(
                mode=mode, cost=rng.lognormal(cost, 0.4, len(one.failures)).round(2)
            )
            for one, mode, cost in ((seals, "seal", 5.0), (bearings, "bearing", 6.0))
        ),
    )
    fan = product("Fan F3", units=900, cumulative_hazard=weibull_hazard(1.1, 900))
    delay = pd.to_timedelta(rng.gamma(2, 15, len(fan.failures)).round(), unit="D")
    late = fan.failures.assign(
        reported_date=fan.failures["failure_date"] + delay,
        cost=rng.gamma(9, 7, len(fan.failures)).round(2),
    )
    products = (
        pump,
        product("Controller C7", cumulative_hazard=weibull_hazard(0.8, 3_000), factor=summer),
        SimulatedProduct(fan.cohorts, late[late["reported_date"] <= pd.Timestamp(as_of)]),
        product("Valve V2", 4, units=300, cumulative_hazard=weibull_hazard(1.2, 500)),
    )
    plan = (now + np.arange(12)).astype("datetime64[D]")
    life_test = (900 * rng.weibull(2.5, 18)).round(1)
    return {
        "cohorts": pd.concat(one.cohorts for one in products),
        "failures": pd.concat(one.failures for one in products),
        "sales_plan": pd.DataFrame({"product": PUMP, "month": plan, "units": 1_500}),
        "lifetimes": pd.DataFrame({"product": PUMP, "sample": "rig test", "lifetime": life_test}),
    }
