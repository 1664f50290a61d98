"""One product of a forecast run: its close, its forecast by month, and the scan for bad batches.

`forecast` and `reserve` both run this, whether or not the result is stored.
"""

from lifecore.errors import InputError, WithheldError
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.forecast import Forecast, run_methods
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.prediction_sum import added
from lifecore.lifetimes.field import field_intervals
from lifecore.lifetimes.sample import sample_intervals
from lifecore.portfolio.total import Total
from lifecore.records.product import Records
from tasks.jobs.alert_rows import add_scan
from tasks.jobs.chart_rows import add_fit_charts, add_sample_plots
from tasks.jobs.claim_rows import add_causes, add_claim_rates, add_cost_by_age
from tasks.jobs.close_rows import close_product
from tasks.jobs.forecast_rows import add_actuals, add_forecast, add_life
from tasks.jobs.product_job import ProductJob
from tasks.jobs.result_tables import ResultTables
from tasks.jobs.tuning import release_memory


def forecast_product(job: ProductJob, records: Records, rows: ResultTables) -> None:
    if len(records.lifetimes):
        _add_samples(job, records, rows)
    if records.cohorts.empty:
        return

    sold = _add_close_and_forecast(job, records, rows)
    release_memory(records)
    add_scan(job, sold, rows)


def _add_close_and_forecast(job: ProductJob, records: Records, rows: ResultTables) -> Fleet:
    """Add the reserve of the units shipped, and return their fleet.

    The forecast by month also holds planned sales.
    """
    shipped = job.forecaster(records)
    with_plan = job.forecaster(records, with_plan=True) if job.has_plan(records) else shipped
    fleet = with_plan.fleet
    is_projected = _add_close(job, records, shipped, rows)

    release_memory(records)
    result = run_methods(with_plan)
    release_memory(records)
    add_forecast(rows, result, job.notes_on_like(fleet))
    if result.mode_fits.has_curves:
        add_fit_charts(rows, [one.mode_fits for one in result.covers])
    add_actuals(rows, fleet, records.first_seen)
    if not is_projected:  # Claim rates and costs by age then reach only to the horizon.
        covers = result.headline.covers if result.headline and with_plan is shipped else ()
        add_claim_rates(rows, job, shipped.fleet, [one.projection for one in covers])
        if result.headline:
            add_cost_by_age(rows, job, result.headline)
    if result.fitted and result.mode_fits.has_curves:
        _add_life(job, result, rows)
    if total := Total.of(result, job.portfolio_draws):
        rows.add_up({"portfolio": total})
    return shipped.fleet


def _add_life(job: ProductJob, result: Forecast, rows: ResultTables) -> None:
    try:
        intervals = field_intervals(result, job.settings.life_quantiles, job.settings.life_ages)
        add_life(rows, job.product, None, intervals)
    except WithheldError as error:
        rows.note(job.product, "note", f"There are no life intervals. {error}")


def _add_close(job: ProductJob, records: Records, shipped: Forecaster, rows: ResultTables) -> bool:
    """Add the close, and if every cover could be projected to its end, what follows from that.

    Returns whether they could. The projections are large, so they are not kept.
    """
    reserved = close_product(rows, job, records, shipped)
    predictions = [one.prediction for one in reserved if one.prediction]
    if len(predictions) < len(reserved):
        add_causes(rows, job, records.claims, ())
        return False
    projections = [one.shipped for one in reserved if one.shipped]
    add_causes(rows, job, records.claims, projections)
    add_claim_rates(rows, job, shipped.fleet, projections)
    add_cost_by_age(rows, job, added(predictions))
    return True


def _add_samples(job: ProductJob, records: Records, rows: ResultTables) -> None:
    settings, product = job.settings, job.product
    for sample, group in records.lifetimes.groupby("sample", dropna=False):
        try:
            lifetimes = group["lifetime"].to_numpy()
            intervals = sample_intervals(lifetimes, settings.levels, settings.life_future)
            add_life(rows, product, str(sample), intervals)
        except InputError as error:
            rows.note(product, "note", f"The sample {sample} has no life intervals. {error}")
    add_sample_plots(rows, records)
