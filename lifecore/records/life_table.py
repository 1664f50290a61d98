"""A table of failed and running units as cohorts and their failures."""

from typing import Literal

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Floats, Ints, total_by
from lifecore.records.joins import row_codes
from lifecore.records.values import as_text

Histories = Literal["whole", "partial"] | None
_PORTIONS = 64  # The failures of one row are dealt out in at most so many parts.
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples, modulo 1, fill the interval evenly.


def life_table_as_cohorts(
    rows: pd.DataFrame, attributes: pd.DataFrame, running: Flags
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Turn life data into cohorts and failures. The `running` rows are units that have not failed.

    The table does not say how old a failed unit would be by now. So the running units of each age
    make a cohort, and a failure joins those that are old enough, in proportion to their size. The
    likelihood is the same however they are dealt out, but this way none looks like a bad batch.
    Rows keep their labels.
    """
    shared = attributes.assign(product=rows["product"])[rows["count"] > 0]
    running, rows = running[rows["count"] > 0], rows[rows["count"] > 0]
    cohorts, failures = [pd.DataFrame()], [pd.DataFrame()]
    for _, at in pd.Series(np.arange(len(rows))).groupby(row_codes(shared)):
        group = rows.iloc[at].assign(running=running[at])
        group = group.sort_values(["age", "age_from", "mode", "count"])
        columns = (group[name].to_numpy() for name in ("age", "count", "running"))
        ages, units, row, cohort, count = _dealt(*columns)
        values = {str(name): value for name, value in shared.iloc[at.iloc[0]].items()}
        suffix = "".join(f" {k}={v}" for k, v in values.items() if k != "product" and v)
        names = np.array([f"age {as_text(age)}{suffix}" for age in ages.tolist()], dtype=object)
        labels = group.index[np.searchsorted(group["age"].to_numpy(), ages)]
        sized = {"cohort": names, "units": units, "age": ages}
        cohorts.append(pd.DataFrame(values | sized, labels))
        failed = group[~group["running"]]
        failures.append(failed.iloc[row].assign(cohort=names[cohort], count=count))
    return pd.concat(cohorts), pd.concat(failures)


def _dealt(age: Floats, count: Floats, running: Flags) -> tuple[Floats, Floats, Ints, Ints, Floats]:
    """Return the ages and sizes of the cohorts, and the row, cohort and count of each share of the
    failures. Sizes follow the Kaplan–Meier estimate: survivors over the share that survives."""
    times, at = np.unique(age, return_inverse=True)
    failed, alive = (total_by(at, count * flags, times.size) for flags in (~running, running))
    at_risk = np.cumsum((failed + alive)[::-1])[::-1]
    before = np.cumprod(np.append(1, 1 - failed / at_risk))[:-1]
    size = np.append(alive[:-1] / before[1:], at_risk[-1] / before[-1])

    counts = count[~running]
    portions = np.minimum(counts, _PORTIONS).astype(np.int64)
    row = np.repeat(np.arange(counts.size), portions)
    step = np.arange(row.size) - np.repeat(np.cumsum(portions) - portions, portions)
    shares = (counts[row] + step) // portions[row]
    ends = np.cumsum(size)
    start = (ends - size)[at[~running]][row]
    point = start + (ends[-1] - start) * ((0.5 + np.arange(row.size) * _GOLDEN) % 1)
    cohort = np.minimum(np.searchsorted(ends, point, side="right"), times.size - 1)
    units = alive + total_by(cohort, shares, times.size)
    pairs, pair = np.unique(row * times.size + cohort, return_inverse=True)
    number = (np.cumsum(units > 0) - 1)[pairs % times.size]
    dealt = total_by(pair, shares, pairs.size)
    return times[units > 0], units[units > 0], pairs // times.size, number, dealt


def read_as_histories(rows: pd.DataFrame, names: pd.Series, running: Flags) -> Histories:
    """Say how well the rows read as repairs, if each of the `names` is that of one unit.

    A unit's history has a row for each repair, and ends with one running row for its age now. The
    histories are "whole" if all are so, and "partial" if nine in ten lack at most that last row.
    """
    named = (names.fillna("") != "").to_numpy()
    unit = row_codes(rows[["product"]].assign(name=names)[named])
    units = unit.max(initial=-1) + 1
    if units == unit.size or (rows["count"] != 1).any():
        return None
    ages, ends = rows["age"][named], running[named]
    at_last = (ages == ages.groupby(unit).transform("max")).to_numpy()
    all_ends, last_ends = np.bincount(unit, ends), np.bincount(unit, ends & at_last)
    in_order = (all_ends == last_ends) & (all_ends <= 1)
    if named.all() and in_order.all() and all_ends.all():
        return "whole" if units > 1 else None
    return "partial" if units > 2 and in_order.mean() >= 0.9 else None


def histories_as_cohorts(
    rows: pd.DataFrame, attributes: pd.DataFrame, running: Flags
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Make each unit, named by `cohort`, a cohort of one, with its repairs as its failures."""
    units = rows[["product", "cohort", "age"]].assign(units=1.0)
    return pd.concat([attributes, units], axis=1)[running], rows[~running]
