"""Numbers that tell which claims are on the same unit, and keep real serials out of the store."""

import numpy as np
import pandas as pd

from lifecore.records.as_of import known_from
from lifecore.records.joins import row_codes
from lifecore.records.tables import FAULT
from tasks.intake.database.unit_groups import SERIAL
from tasks.intake.schema import rules_of
from tasks.settings import Settings


def with_unit_numbers(failures: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Give repaired units a `serial`: 1, 2, ... in each cohort, as their first claims came in."""
    serials, repaired = np.full(len(failures), None), rules_of(settings, failures).repeat_claims
    if SERIAL in failures:
        named = failures["product"].isin(repaired) & failures[SERIAL].notna()
        named &= failures[FAULT].isna()
        claims = failures[named]
        unit = row_codes(claims[["product", SERIAL]])
        ranks = [known_from(claims), *(claims[name].to_numpy() for name in ("age", "cost", SERIAL))]
        order = np.lexsort([pd.factorize(rank, sort=True)[0] for rank in ranks[::-1]])
        first = order[~pd.Index(unit[order]).duplicated()]
        number = np.empty(first.size, dtype=np.int64)
        number[unit[first]] = claims.iloc[first].groupby(["product", "cohort"]).cumcount() + 1
        serials[named] = number[unit].astype(str).tolist()
    failures = failures.drop(columns=SERIAL, errors="ignore")
    return failures.assign(serial=pd.Series(serials, failures.index, dtype=object))
