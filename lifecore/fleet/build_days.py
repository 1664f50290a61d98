"""The day on which each cohort was built."""

import numpy as np
import pandas as pd

from lifecore.arrays import Days, Ints
from lifecore.records.values import days_in


def build_days(stated: pd.Series, dispatched: Days, units: Ints) -> tuple[Days, tuple[str, ...]]:
    """Return each cohort's day of manufacture, and a note on what had to be assumed.

    `dispatched` is the day of shipment, or else of entry. Planned cohorts come last, and have no
    `stated` date. A cohort without a sound date takes the median unit's lag from build to dispatch.
    """
    if stated.isna().all():
        return dispatched, ()
    built = np.full(dispatched.size, "NaT", dtype="M8[D]")
    built[: len(stated)] = days_in(stated)
    # By month, since an entry that is known only by its month is dated the 1st.
    sound = built.astype("M8[M]") <= dispatched.astype("M8[M]")
    if not sound.any():
        first = stated.dropna().iloc[0]
        return dispatched, (
            f"Builds go by shipped or in_service, since built holds no date up to then, but "
            f"{first!r}. Write it as YYYY-MM-DD or YYYY-MM.",
        )
    lags = (dispatched - built)[sound].astype(np.int64)
    order = np.argsort(lags)
    units_so_far = np.cumsum(units[sound][order])
    lag = max(int(lags[order][np.searchsorted(units_so_far, units_so_far[-1] / 2)]), 0)
    built = np.where(sound, built, dispatched - lag)
    unsound = ~sound[: len(stated)]
    if not unsound.any():
        return built, ()
    wrong = stated[unsound].dropna()
    such_as = f" (one has {wrong.iloc[0]!r})" if len(wrong) else ""
    return built, (
        f"{units[: len(stated)][unsound].sum():,} units have no date in built, or one after they "
        f"were shipped{such_as}. They are taken as built {lag:,} days before it, as is usual.",
    )
