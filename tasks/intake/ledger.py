"""The reconciliation: what became of every line, and of every unit of money."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tasks.intake.schema import COLUMNS, SIZES

READ = "read"
LATER = "after the as-of date"
FILTERED_OUT = "filtered out"
OTHERS = "of other products"
UNEXPLAINED = "unexplained"
SET_ASIDE = "set aside"
ORPHANS = f"{SET_ASIDE}: no such unit or cohort"
REVERSED = "reversed"
MERGED = "merged"
REPEAT = "repeat claims left out"
OUTSIDE = "outside cover"
COUNTED = "counted"
STEPS = (
    LATER,
    FILTERED_OUT,
    OTHERS,
    UNEXPLAINED,
    SET_ASIDE,
    REVERSED,
    MERGED,
    REPEAT,
    OUTSIDE,
    COUNTED,
)
UNKNOWN_YET = "unknown yet"
"""The column of items that marks the rows after the as-of date, where their step does not."""
_NO_OWNER = r"there is no unit | has no (?:unit|cohort) "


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
    """Rows of a table with the step at which each ends. `cost` is that of the whole row.

    A claim that stands is one line, and its other lines are merged.
    """
    values = {"product": products, "step": steps, "lines": lines, "count": count, "cost": cost}
    arrays = np.broadcast_arrays(*map(np.asarray, values.values()))
    kinds = {"product": object, "step": object, "lines": float, "count": float, "cost": float}
    found = pd.DataFrame(
        {name: pd.Series(one, dtype=kinds[name]) for name, one in zip(values, arrays, strict=True)}
    ).assign(table=table)
    if table != "claims":
        return found
    further = (found["lines"] - found["count"]).where(
        found["step"].isin((REPEAT, OUTSIDE, COUNTED)), 0
    )
    merged = found.assign(step=MERGED, lines=further, count=np.nan, cost=np.nan)[further > 0]
    return pd.concat([found.assign(lines=found["lines"] - further), merged])


def row_items(table: str, rows: pd.DataFrame, steps: Any, lines: Any = 1) -> pd.DataFrame:
    """Of typed rows, each of which stands for so many equal `lines`."""
    count = rows[SIZES[table]] if table in SIZES else lines
    cost = rows["cost"] * count if "cost" in rows else np.nan
    return items(table, rows["product"], steps, lines, count, cost)


def steps_of(filtered: Any, faults: Any, otherwise: Any = COUNTED) -> NDArray[Any]:
    """For rows with these reasons to be filtered out or set aside, or None."""
    arrays = np.broadcast_arrays(
        *(np.asarray(one, object) for one in (filtered, faults, otherwise))
    )
    steps = arrays[2].copy()
    bad, out = pd.notna(arrays[1]), pd.notna(arrays[0])
    orphans = pd.Series(arrays[1][bad], dtype=object).str.contains(_NO_OWNER)
    steps[bad] = np.where(orphans, ORPHANS, SET_ASIDE)
    steps[out] = f"{FILTERED_OUT}: " + arrays[0][out]
    return steps


def reconcile(parts: Iterable[pd.DataFrame]) -> tuple[Entry, ...]:
    """For each table, what was read, and the steps that add up to it."""
    found, entries = pd.concat(parts), []
    found = found.replace({name: [np.inf, -np.inf] for name in ("count", "cost")}, np.nan)
    totals = found.groupby(["table", "step"])[["lines", "count", "cost"]].sum(min_count=1)
    for table in (table for table in COLUMNS if table in totals.index):
        own = pd.DataFrame(totals.loc[table])
        read = own.sum(min_count=1).mask((own.columns == "count") & (table == "claims"))
        entries.append(_entry(table, READ, read))
        steps = sorted(own.index, key=lambda step: (STEPS.index(step.partition(":")[0]), step))
        entries += [_entry(table, step, own.loc[step]) for step in steps]
    return tuple(entries)


def known_only(items: pd.DataFrame) -> pd.DataFrame:
    """Without all that comes after the as-of date, whether it is filtered out or not."""
    return items[(items["step"] != LATER) & items[UNKNOWN_YET].ne(True)]


def _entry(table: str, step: str, sums: Any) -> Entry:
    count = None if np.isnan(sums["count"]) else round(sums["count"])
    cost = None if np.isnan(sums["cost"]) else round(float(sums["cost"]), 2) + 0.0
    return Entry(table, step, round(sums["lines"]), count, cost)
