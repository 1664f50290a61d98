"""Simulates the source tables of monthly cohorts, from a hazard that the caller chooses."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, Ints
from lifecore.fleet.calendar import DAYS_PER_MONTH

Factor = Callable[[Ints, Ints], Floats | float]
"""It takes a column of cohort numbers and a row of month numbers, and gives hazard ratios."""


def weibull_hazard(shape: float, scale: float) -> Callable[[Floats], Floats]:
    """Return the cumulative hazard of a Weibull, as a function of age in months."""
    return lambda age: (age / scale) ** shape


@dataclass(frozen=True)
class SimulatedProduct:
    """These source tables run on past any as-of date, so their later rows are the truth."""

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
    """Simulate one cohort a month, and its failures in the `months` from `first_month` on.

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
    increments = np.diff(cumulative_hazard(np.maximum(age, 0)))
    if factor is not None:
        month = np.searchsorted(month_starts, starts[:-1], side="right") - 1
        increments = increments * factor(np.arange(cohorts)[:, None], month)
    alive = np.column_stack([np.ones(cohorts), np.exp(-np.cumsum(increments, axis=1))])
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
    """This describes a warranty book. Effects such as a rush or a drift are off by default."""

    months: int = 36
    units: int = 2_000
    cover: int = 24
    shape: float = 1.2
    yearly_rate: float = 0.018
    """This is the cumulative hazard of the first year."""
    later_cover: int = 0
    """The later half of the cohorts has this cover, unless it is 0."""
    early: float = 0.0
    """About this share of the units fails in the first month, on top of the others."""
    rush: float = 0.0
    """The last two months of cover have 1 + rush/2 and 1 + rush times the hazard."""
    fix: float = 1.0
    fixed_months: int = 9
    """So many of the latest cohorts have `fix` times the hazard."""
    improvement: float = 0.0
    """The log-hazard falls by this much from one cohort to the next."""
    drift: float = 0.0
    """The log-hazard walks at random from month to month, with this standard deviation a step."""
    inflation: float = 0.0
    dearer_with_age: float = 0.0
    dearer_builds: float = 0.0
    """The log of a claim's cost rises by these with each year of age, and of the build date."""


def simulate_book(
    rng: np.random.Generator, book: Book, as_of: str, product: str = "simulated"
) -> SimulatedProduct:
    """Simulate cohorts up to `as_of`, and each claim with its cost to the end of their cover."""
    number = np.arange(book.months)
    cover = np.where(2 * number < book.months, book.cover, book.later_cover or book.cover)
    months = book.months + int(cover.max())
    walk = np.cumsum(rng.normal(0, book.drift, months))
    quality = np.exp(book.improvement * (book.months / 2 - number))
    quality[-book.fixed_months :] *= book.fix

    def factor(cohort: Ints, month: Ints) -> Floats:
        months_left = cohort + cover[cohort] - month
        rush = 1 + book.rush * (months_left <= 2) / np.maximum(months_left, 1)
        level = np.exp(walk[month] - walk[book.months - 1])
        return np.asarray((months_left > 0) * rush * quality[cohort] * level)

    def hazard(age: Floats) -> Floats:
        return book.yearly_rate * (age / 12) ** book.shape + book.early * np.minimum(age, 1)

    tables = simulate_product(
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
    claims = tables.failures.loc[tables.failures.index.repeat(tables.failures["count"])]
    years = (claims["failure_date"] - pd.Timestamp(as_of)).dt.days.to_numpy() / 365.25
    cost = rng.gamma(4, 25, years.size) * (1 + book.inflation) ** years
    built = (pd.to_datetime(claims["cohort"]) - pd.Timestamp(as_of)).dt.days.to_numpy() / 365.25
    cost *= np.exp(book.dearer_with_age * (years - built) + book.dearer_builds * built)
    claims = claims.assign(count=1, cost=cost).reset_index(drop=True)
    return SimulatedProduct(tables.cohorts.assign(warranty_months=cover), claims)
