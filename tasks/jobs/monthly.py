"""One product of a forecast run."""

import numpy as np

from lifecore.batches.scan import scan_batches
from lifecore.counts.forecasting import forecast
from lifecore.errors import InputError, WithheldError
from lifecore.lifetimes.field import field_intervals
from lifecore.lifetimes.sample import sample_intervals
from lifecore.records import Records
from tasks.jobs.forecast_rows import add_actuals, add_alerts, add_forecast, add_life
from tasks.jobs.portfolio import Total
from tasks.jobs.rows import Rows
from tasks.jobs.work import Work, fleet_of


def forecast_product(work: Work, records: Records, rows: Rows) -> Total | None:
    """Add the product's rows, and return its share of the portfolio's draws."""
    settings, product = work.settings, work.product
    for sample, group in records.lifetimes.groupby("sample", dropna=False):
        try:
            lifetimes = group["lifetime"].to_numpy()
            found = sample_intervals(lifetimes, settings.levels, settings.life_future)
            add_life(rows, product, str(sample), found)
        except InputError as error:
            rows.note(product, "note", f"The sample {sample} has no life intervals. {error}")
    if records.cohorts.empty:
        return None

    fleet = fleet_of(records, settings, work.as_of)
    question = work.question_for(fleet, work.as_of)
    result = forecast(fleet, rng=work.rng(work.as_of), **vars(question))
    add_forecast(rows, result)
    dates = (records.cohorts[name].to_numpy() for name in ("in_service", "observed_from"))
    add_actuals(rows, fleet, np.fmax(*dates))
    add_alerts(rows, product, scan_batches(fleet))
    if result.headline is None:
        return None
    try:
        found = field_intervals(result, settings.life_quantiles, settings.life_ages)
        add_life(rows, product, None, found)
    except WithheldError as error:
        rows.note(product, "note", f"There are no life intervals. {error}")
    return Total.of(result, work.portfolio_draws)
