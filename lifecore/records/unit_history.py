"""What follows from a unit's earlier claims: which are repeats, and which readings fall."""

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Floats, Ints
from lifecore.records.joins import first_rows

CLAIM_ORDER = (
    *("failure_date", "age", "reported_date", "age_from"),
    *("mode", "cost", "in_service", "usage", "part_number"),
)
"""The columns that put a unit's claims in order. The later ones only settle ties."""


def repeat_claims(unit: Ints, claims: pd.DataFrame, units: pd.DataFrame) -> Flags:
    """Flag every claim but the first of its unit.

    `unit` numbers the claims' units from 0, and `units` has a row for each claim. A claim from
    before its unit was at risk is ranked last, so that it never displaces a real one.
    """
    failed = claims["failure_date"].to_numpy()
    too_early = [failed < units[entry].to_numpy() for entry in ("in_service", "observed_from")]
    first = first_rows(unit, *too_early, claims["age"] <= 0, *(claims[n] for n in CLAIM_ORDER))
    return np.asarray(np.arange(unit.size) != first[unit])


def falling_readings(unit: Ints, time: Floats, usage: Floats) -> Flags:
    """Flag the meter readings that are lower than their unit's last. NaN is no reading."""
    rows, falls = np.flatnonzero(~np.isnan(usage)), np.zeros(usage.size, dtype=bool)
    rows = rows[np.lexsort([usage[rows], time[rows], unit[rows]])]
    falls[rows[1:]] = (np.diff(unit[rows]) == 0) & (np.diff(usage[rows]) < 0)
    return falls
