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


@dataclass(frozen=True)
class Book:
    """A warranty book, and its habits. Each is absent by default."""

    months: int = 36
    units: int = 2_000
    cover: int = 24
    shape: float = 1.2
    yearly_rate: float = 0.018
    """The cumulative hazard of the first year."""
    later_cover: int = 0
    """The cover of the later half of the cohorts, if it differs."""
    early: float = 0.0
    """A further share that fails in the first month."""
    rush: float = 0.0
    """The last month of cover has so many times its claims on top; the one before, half that."""
    fix: float = 1.0
    fixed_months: int = 9
    """So many of the latest cohorts have `fix` times the hazard."""
    improvement: float = 0.0
    """The fall of the log-hazard from one cohort to the next."""
    drift: float = 0.0
    inflation: float = 0.0


def simulate_book(
    rng: np.random.Generator, book: Book, as_of: str, product: str = "simulated"
) -> SimulatedProduct:
    """Cohorts up to `as_of`, and each of their claims with its cost, to the end of their cover."""
    number = np.arange(book.months)
    cover = np.where(2 * number < book.months, book.cover, book.later_cover or book.cover)
    months = book.months + int(cover.max())
    walk = np.cumsum(rng.normal(0, book.drift, months))
    quality = np.exp(book.improvement * (book.months / 2 - number))
    quality[-book.fixed_months :] *= book.fix

    def factor(cohort: Ints, month: Ints) -> Floats:
        left = cohort + cover[cohort] - month
        rush = 1 + book.rush * (left <= 2) / np.maximum(left, 1)
        level = np.exp(walk[month] - walk[book.months - 1])
        return np.asarray((left > 0) * rush * quality[cohort] * level)

    def hazard(age: Floats) -> Floats:
        return book.yearly_rate * (age / 12) ** book.shape + book.early * np.minimum(age, 1)

    made = simulate_product(
        rng,
        product,
        first_month=str(np.datetime64(as_of).astype("M8[M]") + 1 - book.months),
        cohorts=book.months,
        units=book.units,
        months=months,
        cumulative_hazard=hazard,
        factor=factor,
        daily=True,
    )
    claims = made.failures.loc[made.failures.index.repeat(made.failures["count"])]
    years = (claims["failure_date"] - pd.Timestamp(as_of)).dt.days.to_numpy() / 365.25
    cost = rng.gamma(4, 25, years.size) * (1 + book.inflation) ** years
    claims = claims.assign(count=1, cost=cost).reset_index(drop=True)
    return SimulatedProduct(made.cohorts.assign(warranty_months=cover), claims)
