"""The lines by which suppliers repay claims. Each is a row of its own, beside its claim."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifecore.records.bad_rows import Faults
from lifecore.records.joins import row_codes
from lifecore.records.kinds import KIND, PENDING, RECOVERY, REJECTED, STATUS, cost_columns
from lifecore.records.tables import FAULT
from tasks.intake.schema import COST_DECIMALS, HALF_A_CENT

REPAIR = "serial", "failure_date", "age", "mode"
"""The columns in which a recovery of a claim agrees with the line that reverses it."""
_OF_THE_REPAIR = "failure_date", "age", "age_from", "mode", "part_number", "in_service", "campaign"
_TOO_MUCH = (
    "cost '{cost}' has the other sign than most recoveries, so it reverses one, but there is none "
    "as large for the same repair. Correct its sign"
)


def with_repairs(lines: pd.DataFrame) -> pd.DataFrame:
    """Fill in what a recovery does not say of its repair, from the claim that it repays.

    That is its unit's claim of the same number, or else of the same day of failure. A recovery that
    has no such day repays the unit's last claim before it.
    """
    recovery, when = (lines[KIND] == RECOVERY).to_numpy(), ["failure_date", "age"]
    if not recovery.any():
        return lines
    rows = lines[["product", "serial", "claim", "reported_date", *_OF_THE_REPAIR]]
    rows = rows.assign(at=np.arange(len(rows)), unit=row_codes(rows[["product", "serial"]]))
    named = lines["serial"].notna().to_numpy()
    claims = rows[named & ~recovery & (lines[STATUS] != REJECTED).to_numpy()]
    pairs = rows[named & recovery].merge(claims, on="unit", suffixes=(" own", ""))
    by_number = pairs["claim"].notna() & (pairs["claim"] == pairs["claim own"])
    by_day = np.any([pairs[name] == pairs[f"{name} own"] for name in when], axis=0)
    undated = pairs[[f"{name} own" for name in when]].isna().all(axis=1)
    earlier = undated & ~(pairs["failure_date"] > pairs["reported_date own"])
    pairs = pairs.assign(number=by_number, day=by_day, named=pairs["mode"].notna())
    pairs = pairs[by_number | by_day | earlier].sort_values(
        ["number", "day", *when, "named", "reported_date", "mode", "part_number"],
        ascending=[False] * 5 + [True] * 3,
    )
    repairs = pairs.drop_duplicates("at own").set_index("at own")
    filled = {}
    for name in _OF_THE_REPAIR:
        values = lines[name].to_numpy(copy=True)
        lacking = repairs[name][pd.isna(values[repairs.index])]
        values[lacking.index] = lacking.to_numpy()
        filled[name] = pd.Series(values, lines.index, dtype=values.dtype)
    return lines.assign(**filled)


def as_repaid(rows: pd.DataFrame, repair: Sequence[str]) -> pd.DataFrame:
    """Make the cost of recoveries positive, whichever sign a product's have in their sum.

    One of the other sign is taken off those that agree with it in the columns `repair`. It then has
    a count of 0, like one that it cancels, or that is still pending.
    """
    recovery = ((rows[KIND] == RECOVERY) & rows[FAULT].isna()).to_numpy()
    if not recovery.any():
        return rows
    own = rows[recovery]
    counts = own["count"].to_numpy() * (own[STATUS] != PENDING).to_numpy()
    amounts = np.nan_to_num(own["cost"].to_numpy()) * counts
    product, group = row_codes(own[["product"]]), row_codes(own[["product", *repair]])
    sign = np.where(np.bincount(product, amounts)[product] < 0, -1.0, 1.0)
    amounts *= sign
    net, gross = (np.bincount(group, one)[group] for one in (amounts, amounts.clip(0)))
    faults = Faults(rows)
    wrong = np.zeros(len(rows), dtype=bool)
    wrong[recovery] = (amounts < 0) & (net <= -HALF_A_CENT)
    faults.flag(wrong, _TOO_MUCH)

    is_reversed = (net < gross) & (net > -HALF_A_CENT)
    shares = amounts.clip(0) / np.maximum(gross * counts, HALF_A_CENT)
    columns = {"count": counts * ~(is_reversed & ((amounts <= 0) | (net < HALF_A_CENT)))}
    for name in ("cost", *cost_columns(rows.columns).values()):
        costs = own[name].to_numpy() * sign
        left = np.bincount(group, np.nan_to_num(costs) * counts)[group] * shares
        costs = np.where(is_reversed & ~np.isnan(costs), left.round(COST_DECIMALS), costs)
        columns[name] = np.where(wrong[recovery], own[name], costs) + 0.0
    rows = faults.marked()
    for name, values in columns.items():
        whole = rows[name].to_numpy(float, copy=True)
        whole[recovery] = values
        rows[name] = whole
    return rows
