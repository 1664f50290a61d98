"""The one product of a recall run."""

from dataclasses import asdict

from lifecore.forecasting.columns import period_columns
from lifecore.recall.batch import Batch
from lifecore.recall.risk import recall_risk
from lifecore.records.product import Records
from tasks.jobs.chart_rows import add_fit_charts, add_sample_plots, whole_product
from tasks.jobs.forecast_rows import add_alerts, add_forecast, comparison_columns
from tasks.jobs.product_job import ProductJob, fleet_of
from tasks.jobs.recall_summary import selection, summary
from tasks.jobs.request import RecallOptions
from tasks.jobs.rows import Rows


def batch_of(asked: RecallOptions) -> Batch:
    windows = asked.in_service_from, asked.in_service_to, asked.built_from, asked.built_to
    return Batch(asked.where, *windows)


def assess_recall(job: ProductJob, records: Records, rows: Rows) -> None:
    asked, product = job.options, {"product": job.product}
    assert isinstance(asked, RecallOptions)
    fleet = fleet_of(records, job.settings, job.as_of)
    answer = recall_risk(
        fleet,
        asked.threshold,
        threshold_share=asked.threshold_share,
        batch=batch_of(asked),
        mode=asked.mode,
        scan=asked.scan,
        recall_cost=asked.recall_cost,
        failure_cost=asked.failure_cost,
        rng=job.rng(job.as_of),
        options=job.options_for(fleet, job.as_of),
    )
    result = answer.forecast
    add_forecast(rows, result, job.notes_on_like(fleet))
    narrowed = answer.batch or answer.mode
    add_fit_charts(rows, whole_product(job, fleet) if narrowed else result.mode_fits)
    add_sample_plots(rows, records)
    add_alerts(rows, job.product, answer.alerts or ())
    rows.add(
        "recall_answers",
        product
        | {
            "selection": selection(answer),
            "summary": summary(answer),
            "threshold": answer.threshold,
            "horizon": result.horizon,
            "at_risk": answer.at_risk,
            "failures": result.fleet.failure_count,
            "borrowed_shape": answer.borrowed_shape,
        }
        | (comparison_columns(answer.comparison) if answer.comparison else {})
        | (asdict(answer.decision) if answer.decision else {}),
    )
    periods = period_columns(fleet.calendar, result.horizon)
    for risk in answer.risks:
        one = risk.prediction
        key = product | {
            "method": one.method,
            "family": one.family,
            "is_headline": one is result.headline,
        }
        rows.add(
            "recall_risk",
            key
            | {f"upper_{percent}": risk.upper_bound(percent / 100) for percent in (90, 95, 99)}
            | {
                "threshold": answer.threshold,
                "probability": risk.probability,
                "monte_carlo_error": risk.monte_carlo_error,
                "expected": one.counts.expected[-1],
            },
        )
        rows.add("recall_curve", key | {"threshold": risk.thresholds, "probability": risk.curve})
        rows.add("recall_timing", key | periods | {"probability": risk.by_period})
