"""A maker whose claims come at even rates, so that each part of its reserve is known on paper.

It ships 500 units on the 1st of each of 72 months, with 24 months of cover. Each unit-month has
0.004 claims on the fan, at 100, and 0.002 on the motor, at 300 for parts and 100 for labour.
"""

import numpy as np
import pandas as pd

import lifecore

AS_OF = "2025-12-31"
STARTS = pd.date_range("2020-01-01", periods=72, freq="MS")
UNITS, FAN, MOTOR = 500, 0.004, 0.002
LONG_MOTOR = {"modes": ["motor"], "months": 60, "pays": ["Parts"]}
_MONTH = pd.Timedelta(days=365.25 / 12)


def cohorts():
    names = STARTS.strftime("%Y-%m")
    market = np.resize(["north", "south"], STARTS.size)
    rows = {"cohort": names, "in_service": STARTS, "units": UNITS, "Market": market}
    return pd.DataFrame(rows).assign(warranty_months=24)


def claims(mode, rate, first, last, parts, labour=0.0, **columns):
    """The claims so far at ages between `first` and `last` months, spread evenly over them."""
    gap, rows = 1 / (rate * UNITS), []
    for number, start in enumerate(STARTS):
        ages = np.arange(first + gap * (0.618034 * (number + 1) % 1), last - 0.1, gap)
        days = (start + ages * _MONTH.to_timedelta64()).astype("M8[D]")
        rows.append(pd.DataFrame({"cohort": f"{start:%Y-%m}", "failure_date": days}))
    rows = pd.concat(rows, ignore_index=True).query("failure_date <= @AS_OF")
    costs = {"cost": parts + labour, "cost: Parts": parts, "cost: Labour": labour}
    return rows.assign(mode=mode, count=1, **costs, **columns)


def fans(**columns):
    return claims("fan", FAN, 0, 24, 60.0, 40.0, **columns)


def motors(months=60):
    under_unit_cover = claims("motor", MOTOR, 0, min(months, 24), 300.0, 100.0)
    return pd.concat([under_unit_cover, claims("motor", MOTOR, 24, months, 300.0)])


def unit_months(first, last, rows=slice(None)):
    """The unit-months still to come at ages between `first` and `last`."""
    ages = np.arange(72, 0, -1)[rows]
    return UNITS * (last - ages.clip(first, last)).sum()


def fleet(*parts, as_of=AS_OF, **rules):
    failures = pd.concat(parts, ignore_index=True)
    return lifecore.make_fleet(cohorts(), failures, as_of=as_of, repaired=True, **rules)


def close(*parts, **rules):
    return lifecore.reserve(fleet(*parts, **rules), levels=0.9, replicates=1_000)


def parts_of(closed):
    rows = closed.to_frame()
    return rows[rows["product"].isna()].set_index("part")["cost_expected"]
