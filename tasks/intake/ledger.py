"""The reconciliation: what became of every line, and of every unit of money."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecore.records.values import as_frame
from tasks.intake.schema import COLUMNS, SIZES

READ = "read"
LATER = "after the as-of date"
FILTERED_OUT = "filtered out"
OTHERS = "of other products"
SET_ASIDE = "set aside"
ORPHANS = f"{SET_ASIDE}: no such unit or cohort"
REVERSED = "reversed"
MERGED = "merged"
REPEAT = "repeat claims left out"
OUTSIDE = "outside cover"
COUNTED = "counted"
PENDING, RECOVERIES, GOODWILL, CAMPAIGNS = "pending", "recoveries", "goodwill", "campaigns"
EXCHANGE = "exchange differences"
STEPS = (
    *(LATER, FILTERED_OUT, OTHERS, SET_ASIDE, ORPHANS, REVERSED, EXCHANGE, MERGED),
    *(PENDING, RECOVERIES, GOODWILL, CAMPAIGNS, REPEAT, OUTSIDE, COUNTED),
)
UNKNOWN_YET = "unknown yet"
"""The column of items that marks the rows after the as-of date, where their step does not."""
NUMBER, DAY = "claim number", "failure date"
"""The columns of items by which a claim can be named."""
COVER = "cover"
"""The column of items in which the claims that share a cover share a number."""
_PAID = GOODWILL, CAMPAIGNS, REPEAT, OUTSIDE, COUNTED
_OF_A_CLAIM = ["product", "step", "count", "cost", NUMBER, DAY, COVER]


@dataclass(frozen=True)
class Entry:
    table: str
    step: str
    lines: int
    count: int | None
    """Units, failures or claims. None where lines have not been merged into claims."""
    cost: float | None


def items(
    table: str, products: Any, steps: Any, lines: Any, count: Any, cost: Any = np.nan
) -> pd.DataFrame:
    """Return items of the ledger: rows of a table, each with the step at which it ends.

    `cost` is that of the whole row. A claim that stands is one line, and the others are merged.
    """
    values = {"product": products, "step": steps, "lines": lines, "count": count, "cost": cost}
    arrays = zip(values, np.broadcast_arrays(*map(np.asarray, values.values())), strict=True)
    rows = as_frame({n: v.astype(object if n in ("product", "step") else float) for n, v in arrays})
    rows["table"] = table
    if table != "claims":
        return rows
    standing = rows["step"].isin((PENDING, *_PAID))
    further = (rows["lines"] - rows["count"]).where(standing, 0)
    merged = rows.assign(step=MERGED, lines=further, count=np.nan, cost=np.nan)[further > 0]
    return pd.concat([rows.assign(lines=rows["lines"] - further), merged])


def row_items(table: str, rows: pd.DataFrame, steps: Any, lines: Any = 1) -> pd.DataFrame:
    """Return the items of typed rows, each of which stands for so many equal `lines`."""
    count = rows[SIZES[table]] if table in SIZES else lines
    cost = rows["cost"] * count if "cost" in rows else np.nan
    return items(table, rows["product"], steps, lines, count, cost)


def filter_steps(reasons: Any, otherwise: Any = COUNTED) -> NDArray[Any]:
    """Return the steps of rows that `keep` leaves out for these reasons, or keeps if None."""
    reasons = np.asarray(reasons, object)
    steps, out = np.full(reasons.shape, otherwise, object), pd.notna(reasons)
    steps[out] = f"{FILTERED_OUT}: " + reasons[out]
    return steps


def code_steps(codes: Iterable[str]) -> NDArray[Any]:
    """Return the steps of rows that are set aside with these codes of a `Fault`."""
    return np.array([ORPHANS if code == "orphan" else SET_ASIDE for code in codes], object)


def fault_steps(faults: pd.Series) -> NDArray[Any]:
    """Return the steps of checked rows: set aside if they have a fault, and else counted."""
    steps = np.full(len(faults), COUNTED, object)
    steps[faults.notna()] = code_steps(fault.code for fault in faults.dropna())
    return steps


def reconcile(parts: Iterable[pd.DataFrame]) -> tuple[Entry, ...]:
    """Sum items into entries: for each table what was read, and the steps that add up to it."""
    rows, entries = pd.concat(parts), []
    rows = rows.replace({name: [np.inf, -np.inf] for name in ("count", "cost")}, np.nan)
    totals = rows.groupby(["table", "step"])[["lines", "count", "cost"]].sum(min_count=1)
    for table in (table for table in COLUMNS if table in totals.index):
        sums = pd.DataFrame(totals.loc[table])
        read = sums.sum(min_count=1).mask((sums.columns == "count") & (table == "claims"))
        steps = sorted(sums.index, key=lambda s: STEPS.index(s if s in STEPS else FILTERED_OUT))
        entries += [_entry(table, READ, read), *(_entry(table, s, sums.loc[s]) for s in steps)]
    return tuple(entries)


def known_only(items: pd.DataFrame) -> pd.DataFrame:
    """Drop the items that come after the as-of date, whether they are filtered out or not."""
    return items[(items["step"] != LATER) & items[UNKNOWN_YET].ne(True)]


def standing_claims(items: pd.DataFrame) -> pd.DataFrame:
    """Keep the items of the valid claims and failures that were paid, counted or not."""
    standing = items["table"].isin(("claims", "failures")) & items["step"].isin(_PAID)
    return items[standing].reindex(columns=_OF_A_CLAIM)


def no_claims() -> pd.DataFrame:
    return standing_claims(items("claims", [], [], [], []))


def _entry(table: str, step: str, sums: Any) -> Entry:
    count = None if np.isnan(sums["count"]) else round(sums["count"])
    cost = None if np.isnan(sums["cost"]) else round(float(sums["cost"]), 2) + 0.0
    return Entry(table, step, round(sums["lines"]), count, cost)
