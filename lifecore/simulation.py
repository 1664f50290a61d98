"""Simulated source tables with a known truth, for demos, tests and benchmarks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, Ints
from lifecore.fleet.calendar import DAYS_PER_MONTH

Factor = Callable[[Ints, Ints], Floats | float]
"""A factor on the hazard, from a column of cohort numbers and a row of month numbers."""


def weibull_hazard(shape: float, scale: float) -> Callable[[Floats], Floats]:
    """The cumulative hazard of a Weibull, by age in months."""
    return lambda age: (age / scale) ** shape


@dataclass(frozen=True)
class SimulatedProduct:
    """Source tables that run on past any as-of date, so the later rows are the truth."""

    cohorts: pd.DataFrame
    failures: pd.DataFrame


def simulate_product(
    rng: np.random.Generator,
    product: str = "simulated",
    *,
    first_month: str = "2021-01",
    cohorts: int = 36,
    units: int | Ints = 2_000,
    months: int = 48,
    cumulative_hazard: Callable[[Floats], Floats] = weibull_hazard(1.5, 400.0),  # noqa: B008
    factor: Factor | None = None,
    daily: bool = False,
) -> SimulatedProduct:
    """One cohort a month, with failures for `months` calendar months from `first_month`.

    By default the tables hold months, under the interval convention: a cohort enters service as
    its month ends. With `daily`, it enters on the first day, and failures are dated to the day.
    """
    month_starts = (np.datetime64(first_month, "M") + np.arange(months + 1)).astype("datetime64[D]")
    if daily:
        starts = np.arange(month_starts[0], month_starts[-1] + 1)
        age = (starts - month_starts[:cohorts, None]).astype(float) / DAYS_PER_MONTH
    else:
        starts = month_starts
        age = (np.arange(months + 1) - np.arange(1, cohorts + 1)[:, None]).astype(float)
    gains = np.diff(cumulative_hazard(np.maximum(age, 0)))
    if factor is not None:
        month = np.searchsorted(month_starts, starts[:-1], side="right") - 1
        gains = gains * factor(np.arange(cohorts)[:, None], month)
    alive = np.column_stack([np.ones(cohorts), np.exp(-np.cumsum(gains, axis=1))])
    sizes = np.broadcast_to(units, cohorts)
    counts = rng.multinomial(sizes, np.column_stack([-np.diff(alive), alive[:, -1]]))[:, :-1]
    names = month_starts[:cohorts].astype("datetime64[M]").astype(str)
    cohort, period = np.nonzero(counts)
    entered = {"product": product, "cohort": names, "units": sizes}
    entered["in_service"] = month_starts[:cohorts]
    failed = {"product": product, "cohort": names[cohort], "failure_date": starts[period + 1] - 1}
    return SimulatedProduct(
        pd.DataFrame(entered | ({} if daily else {"convention": "interval"})),
        pd.DataFrame(failed | {"count": counts[cohort, period]}),
    )
