"""Pending claims that name no mode or part yet, since those are filled in on approval.

Left as they are, they would pass for a new failure mode, and all others would seem to die down.
"""

import numpy as np
import pandas as pd

from lifecore.arrays import GOLDEN
from lifecore.records.as_of import dispatched
from lifecore.records.joins import positions, row_codes, taken
from lifecore.records.kinds import is_approved, is_ordinary, is_pending

CAUSE = ["mode", "part_number"]
_NEIGHBOURS = 10


def with_diagnoses(claims: pd.DataFrame, cohorts: pd.DataFrame) -> pd.DataFrame:
    """Give each such claim the mode and part of an approved one of a like age that matches it."""
    ordinary, causes = is_ordinary(claims), np.column_stack([claims[name] for name in CAUSE])
    approved, known = is_approved(claims) & ordinary, pd.notna(causes)
    lacking = is_pending(claims) & ordinary & (~known & known[approved].any(axis=0)).any(axis=1)
    if not lacking.any():
        return claims
    left = taken(dispatched(cohorts), positions(cohorts[["cohort"]], claims[["cohort"]]))
    age = np.fmax(claims["age"].to_numpy(), (claims["failure_date"] - left).dt.days.to_numpy())
    age, alike = np.nan_to_num(age), row_codes(claims[CAUSE])
    for number in np.unique(alike[lacking]):
        rows = np.flatnonzero(lacking & (alike == number))
        matching = (causes == causes[rows[0]])[:, known[rows[0]]].all(axis=1)
        if (donors := np.flatnonzero(approved & matching)).size:
            donors = donors[np.argsort(age[donors], kind="stable")]
            donors = donors.repeat(claims["count"].to_numpy()[donors])
            first = (np.searchsorted(age[donors], age[rows]) - _NEIGHBOURS).clip(0)
            end = np.searchsorted(age[donors], age[rows], side="right") + _NEIGHBOURS
            span = end.clip(max=donors.size) - first
            picked = first + ((np.arange(rows.size) + 1) * GOLDEN % 1 * span).astype(np.int64)
            causes[rows] = causes[donors[picked]]
    filled = (pd.Series(column, claims.index, object) for column in causes.T)
    return claims.assign(**dict(zip(CAUSE, filled, strict=True)))
