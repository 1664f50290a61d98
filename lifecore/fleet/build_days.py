"""The day on which each cohort was built."""

import numpy as np
import pandas as pd

from lifecore.arrays import Days, Ints
from lifecore.records.tables import typed


def build_days(stated: pd.Series, in_service: Days, units: Ints) -> tuple[Days, tuple[str, ...]]:
    """And a note on what had to be assumed. The planned cohorts come last, and state nothing.

    A cohort without a sound date was built as long before its entry as the median unit was.
    """
    if stated.isna().all():
        return in_service, ()
    read = typed(stated.to_frame("built"), {"built": "date"})
    built = np.full(in_service.size, "NaT", dtype="M8[D]")
    built[: len(read)] = read["built"].to_numpy()
    # By month, since an entry that is known only by its month is dated the 1st.
    sound = built.astype("M8[M]") <= in_service.astype("M8[M]")
    if not sound.any():
        first = stated.dropna().iloc[0]
        return in_service, (
            f"Builds go by in_service, since built holds no date up to then, but {first!r}. "
            "Write it as YYYY-MM-DD or YYYY-MM.",
        )
    lags = (in_service - built)[sound].astype(np.int64)
    order = np.argsort(lags)
    running = np.cumsum(units[sound][order])
    lag = max(int(lags[order][np.searchsorted(running, running[-1] / 2)]), 0)
    built = np.where(sound, built, in_service - lag)
    unsound = ~sound[: len(read)]
    if not unsound.any():
        return built, ()
    wrong = stated[unsound].dropna()
    such_as = f" (one has {wrong.iloc[0]!r})" if len(wrong) else ""
    return built, (
        f"{units[: len(read)][unsound].sum():,} units have no date in built, or one after they "
        f"entered service{such_as}. They are taken as built {lag:,} days before it, as is usual.",
    )
