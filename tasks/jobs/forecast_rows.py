"""A product's forecast as rows of the stored tables."""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np

from lifecore.arrays import sum_equal_rows
from lifecore.fleet.estimate import Estimate
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Failures
from lifecore.forecasting.columns import bounds_columns, period_columns, target_columns
from lifecore.forecasting.forecast import Forecast
from lifecore.forecasting.prediction import PARTS, Prediction
from lifecore.lifetimes.interval import LifeInterval
from tasks.jobs.result_tables import ResultTables

_MANY_DROPPED = 0.05


def add_forecast(rows: ResultTables, result: Forecast, notes: Iterable[str]) -> None:
    """Add the rows that a forecast run and a recall run have in common."""
    _add_product(rows, result)
    for note in (*result.notes, *notes):
        rows.note(result.fleet.product, "note", note)
    estimates: dict[tuple[str, str | None], Estimate] = {}
    for estimate in (estimate for one in result.covers for estimate in one.fleet.estimates):
        estimates.setdefault((estimate.name, estimate.mode), estimate)
    rows.add_each("estimates", map(asdict, estimates.values()), product=result.fleet.product)
    for factor in map(asdict, result.factors):
        interval = {"ratio_lower": factor.pop("lower"), "ratio_upper": factor.pop("upper")}
        rows.add("factors", {"product": result.fleet.product} | factor | interval)
    if result.mode_fits.has_curves:
        _add_fits(rows, result)
    _add_methods(rows, result)
    for prediction in result.predictions:
        rows.add("forecasts", result.columns(prediction))
    if result.headline is not None:
        _add_headline(rows, result, result.headline)


def _add_product(rows: ResultTables, result: Forecast) -> None:
    fleet, headline = result.fleet, result.headline
    cohorts, calendar = fleet.cohorts, fleet.calendar
    end = max(one.exposure.edges[-1] for one in result.covers)
    planned = cohorts.planned & (cohorts.age + end > 0)
    rows.add(
        "products",
        {
            "product": fleet.product,
            "status": "ok" if headline else "withheld",
            "reason": None if headline else result.reason,
            "clock": "dates" if calendar else "ages",
            "convention": calendar and calendar.convention,
            "headline_method": headline and headline.method,
            "headline_family": headline and headline.family,
            "headline_reason": result.reason if headline else None,
            "horizon": result.horizon,
            "period_length": None if calendar else result.mode_fits.options.step,
            "cohorts": int(np.sum(~cohorts.planned[fleet.parents[0]])),
            "units": int(cohorts.units[~cohorts.planned].sum()),
            "at_risk": int(fleet.at_risk.sum()),
            "planned_units": int(cohorts.units[planned].sum()),
            "failures": fleet.failures_of_all_covers,
            "removals": int(fleet.removals.count.sum()),
            "oldest_age": max(one.oldest_age for one in fleet.covers),
        },
    )
    if headline is None:
        rows.note(fleet.product, "withheld", result.reason)


def _add_fits(rows: ResultTables, result: Forecast) -> None:
    for mode, fits in result.fits.items():
        shared = {"product": result.fleet.product, "mode": mode}
        summaries = (
            {name: getattr(fit, name) for name in ("family", "status", "reason", "log_likelihood")}
            | {"aic": fit.aic, "is_best": fit.ok and fit is fits[0]}
            for fit in fits
        )
        rows.add_each("fits", summaries, **shared)
        estimates = (
            {"family": fit.family, "parameter": name, "estimate": estimate}
            | {"standard_error": fit.standard_errors[name]}
            for fit in fits
            for name, estimate in fit.parameters.items()
        )
        rows.add_each("parameters", estimates, **shared)


def _add_methods(rows: ResultTables, result: Forecast) -> None:
    product, options = result.fleet.product, result.mode_fits.options
    columns = "method", "family", "replicates", "dropped", "resampling"
    made = (
        {name: getattr(prediction, name) for name in columns}
        | {"is_headline": prediction is result.headline}
        for prediction in result.predictions
    )
    rows.add_each("methods", made, product=product, status="ok")
    refused = map(asdict, result.refusals)
    rows.add_each("methods", refused, product=product, status="withheld", is_headline=False)
    given = {prediction.method for prediction in result.predictions}
    for refusal in result.refusals if result.headline else ():
        if refusal.method in options.methods or refusal.family in options.families:
            # A method that was asked for by name, and gave nothing, is a withheld forecast.
            missing = refusal.method in options.methods and refusal.method not in given
            name = f"{refusal.method} ({refusal.family})" if refusal.family else refusal.method
            rows.note(product, "withheld" if missing else "note", f"{name}: {refusal.reason}")
    direct = next((made for made in result.predictions if made.dropped), None)
    if direct and direct.dropped > _MANY_DROPPED * direct.replicates:
        dropped = f"{direct.dropped:,} of {direct.replicates:,} {direct.family} replicates"
        rows.note(product, "note", f"{dropped} had no estimate and were dropped.")


def _add_headline(rows: ResultTables, result: Forecast, headline: Prediction) -> None:
    fleet, levels, horizon = result.fleet, result.levels, result.horizon
    product = {"product": fleet.product}
    expected = headline.expected_by_cohort
    cohort, period = np.nonzero(expected)
    periods = {k: v[period] for k, v in period_columns(fleet.calendar, horizon).items()}
    at_risk = fleet.at_risk.astype(np.int64)
    of_cohort = {"cohort": fleet.cohort_names[cohort], "at_risk": at_risk[cohort]}
    rows.add(
        "cohort_forecasts", product | of_cohort | periods | {"expected": expected[cohort, period]}
    )
    for mode, bounds in headline.by_mode.items():
        targets = target_columns(fleet.calendar, horizon, len(levels))
        rows.add(
            "mode_forecasts", product | {"mode": mode} | targets | bounds_columns(levels, bounds)
        )
    if in_parts := headline.reserve:
        parts = {"part": np.repeat(PARTS, len(levels))}
        rows.add("reserves", product | parts | bounds_columns(levels, *in_parts))
    rows.add_each("effects", map(asdict, headline.effects), **product)
    oldest = max(one.model.oldest_age for one in headline.covers)
    beyond = {"oldest_age": oldest, "share": headline.extrapolated_share}
    rows.add("extrapolation", product | beyond)
    if variance := headline.variance:
        values = np.array(list(variance.values()))
        columns = {
            "step": np.tile(np.arange(1, horizon + 1), len(variance)),
            "source": np.repeat(list(variance), horizon),
            "variance": values.ravel(),
            "share": (values / np.maximum(values.sum(axis=0), 1e-300)).ravel(),
        }
        rows.add("variance", product | columns)


def add_life(
    rows: ResultTables, product: str, sample: str | None, lives: Iterable[LifeInterval]
) -> None:
    intervals = (asdict(life) | {"extrapolated": (life.extrapolation or 0) > 1} for life in lives)
    rows.add_each("life", intervals, product=product, sample=sample)


def add_actuals(rows: ResultTables, fleet: Fleet, first_seen: np.ndarray) -> None:
    """Add the failures so far by month. `first_seen` is the day each cohort came on record."""
    if calendar := fleet.calendar:
        covers = [one.whole for one in fleet.covers]
        failures = Failures.joined([one.failures for one in covers])
        parents = np.concatenate([one.cohorts.parent[one.failures.cohort] for one in covers])
        keys = calendar.month_of(first_seen)[parents], calendar.month_at(failures.time)
        months, counts = sum_equal_rows(tuple(key.astype(float) for key in keys), failures.count)
        seen, ended = (calendar.last_day(month.astype(np.int64)) for month in months)
        columns = {"joined": seen, "period_end": ended, "failures": counts.astype(np.int64)}
        rows.add("actuals", {"product": fleet.product} | columns)
        reported_to = calendar.day_at(np.array([-max(one.delay.so_far.longest for one in covers)]))
        rows.add("reporting_dates", {"product": fleet.product, "reported_to": reported_to})
