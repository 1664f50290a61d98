"""Makes a past forecast again from what was known then, and sets it beside what happened."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, Ints, total_by
from lifecore.backtest.baselines import baselines
from lifecore.backtest.criteria import BacktestCriteria
from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.columns import bounds_columns
from lifecore.forecasting.distributions import Bounds
from lifecore.forecasting.forecast import run_methods
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.options import ForecastOptions
from lifecore.records.as_of import dispatched
from lifecore.records.product import Records


def records_at_origin(records: Records, origin: date) -> Records:
    """Return the records as they were known at `origin`.

    Monthly totals count the claims of all units, so there later shipments become the sales plan.
    """
    then = records.known_at(origin)
    if not records.totals_only:
        return then
    month = pd.Series(dispatched(records.cohorts).astype("M8[M]").astype("M8[s]"), name="month")
    return replace(then, sales_plan=records.cohorts["units"].groupby(month).sum().reset_index())


def windows(then: Fleet, now: Fleet, criteria: BacktestCriteria) -> tuple[Ints, Ints]:
    """Return the horizons that can be scored, and the actual cumulative count at each.

    `then` holds the sold units as known at the end of a past month, and `now` as known today. A
    window is left out if it is not over and reported, or if too many units were removed or lost to
    the records in it.
    """
    past, calendar = then.calendar, now.calendar
    if past is None or calendar is None:
        raise InputError(f"{then.product} is on the age clock, and has no past dates to replay.")
    at_risk, covers = then.at_risk.sum(), [one.whole for one in now.covers]
    if then.failures_of_all_covers < criteria.min_failures or at_risk < criteria.min_at_risk:
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
    first = int(calendar.month_of(past.first_day(np.array(0))))
    each = np.array([_since(then, one, first, max(criteria.horizons)) for one in covers])
    actual, removed = each[:, 0].sum(axis=0), each[:, 1].max(axis=0)
    horizons = np.array(sorted(set(criteria.horizons)))
    over = calendar.start_of(first + horizons) <= -max(one.delay.so_far.longest for one in covers)
    horizons = horizons[over & (removed[horizons - 1] <= criteria.max_removed * at_risk)]
    return horizons, actual[horizons - 1].astype(np.int64)


def _since(then: Fleet, now: Fleet, first: int, longest: int) -> tuple[Floats, Floats]:
    """Return one cover's running totals from the month `first` on: failures, and units lost."""
    calendar = now.calendar
    assert calendar is not None
    known = pd.Index(now.cohorts.name).isin(then.cohorts.name) | now.totals_only

    def cumulative(cohort: np.ndarray, times: Floats, counts: np.ndarray) -> Floats:
        step = calendar.month_at(times) - first
        kept = known[cohort] & (step >= 0) & (step < longest)
        return np.cumsum(total_by(step[kept], counts[kept], longest))

    removals = now.removals
    actual = cumulative(now.failures.cohort, now.failures.time, now.failures.count)
    covered = removals.count * (removals.age < now.cohorts.cover[removals.cohort])
    removed = cumulative(removals.cohort, removals.time, covered)
    cohorts = now.cohorts
    lost = now.remaining * (cohorts.observed_to < np.minimum(cohorts.age, cohorts.cover) - 1e-9)
    # Records that end on a month's last day are missing from the next month on.
    lost_at = np.maximum(cohorts.observed_to - cohorts.age, calendar.start_of(np.array(first)))
    removed += cumulative(np.arange(lost.size), lost_at + 0.01, lost)
    return actual, removed


def replay(
    then: Fleet,
    now: Fleet,
    criteria: BacktestCriteria,
    options: ForecastOptions,
    rng: np.random.Generator,
    shared: Callable[[ForecastOptions], Forecaster | None] = lambda _: None,
) -> pd.DataFrame:
    """Return a row for each method, family, horizon and level, with the actual cumulative count.

    Rows of one method come with its best family first. If the product then shared a model with
    others, `shared` gives its forecaster.
    """
    then, longest = then if now.totals_only else then.sold(), max(criteria.horizons)
    horizons, actual = windows(then, now, criteria)
    if horizons.size == 0 or then.calendar is None:
        return pd.DataFrame()
    options = replace(options, horizon=longest)
    result = run_methods(shared(options) or Forecaster(then, options, rng))
    if result.headline is None:
        return pd.DataFrame()
    levels, rows = result.levels, longest + horizons - 1
    case: dict[str, object] = {"product": then.product, "origin": then.calendar.as_of}
    case |= {"horizon": np.repeat(horizons, len(levels)), "actual": np.repeat(actual, len(levels))}

    def frame(method: str, family: str, bounds: Bounds, is_headline: bool) -> pd.DataFrame:
        labels = {"method": method, "family": family, "is_headline": is_headline}
        return pd.DataFrame(case | labels | bounds_columns(levels, bounds))

    frames = []
    for prediction in result.predictions:
        bounds, is_headline = prediction.counts.take(rows), prediction is result.headline
        frames.append(frame(prediction.method, prediction.family, bounds, is_headline))
    exposures = [one.exposure for one in result.covers]
    for name, bounds in baselines(exposures, horizons, levels, rng):
        frames.append(frame(name, "none", bounds, is_headline=False))
    return pd.concat(frames, ignore_index=True)
