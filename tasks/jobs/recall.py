"""A recall run, which asks about one product, as rows of the stored tables."""

from lifecore.forecasting.columns import period_columns
from lifecore.recall.batch import Batch
from lifecore.recall.candidates import outcome_notes
from lifecore.recall.risk import recall_risk
from lifecore.records.product import Records
from tasks.jobs.alert_rows import add_alerts, comparison_columns
from tasks.jobs.chart_rows import add_fit_charts, add_sample_plots, whole_product
from tasks.jobs.forecast_rows import add_forecast
from tasks.jobs.product_job import ProductJob
from tasks.jobs.recall_campaign import campaign_section
from tasks.jobs.recall_summary import selection, summary
from tasks.jobs.request import RecallOptions
from tasks.jobs.result_tables import ResultTables


def batch_of(asked: RecallOptions) -> Batch:
    windows = asked.in_service_from, asked.in_service_to, asked.built_from, asked.built_to
    return Batch(asked.where, *windows)


def assess_recall(job: ProductJob, records: Records, rows: ResultTables) -> None:
    asked, product = job.options, {"product": job.product}
    assert isinstance(asked, RecallOptions)
    fleet = job.fleet(records)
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
        part_number=asked.part_number,
        decide_within_horizon=job.horizon_given,
        take_up=asked.take_up,
    )
    result = answer.forecast
    add_forecast(rows, result, job.notes_on_like(fleet))
    narrowed = answer.batch or answer.mode or answer.part_number
    own_fits = [one.mode_fits for one in result.covers]
    add_fit_charts(rows, whole_product(job, fleet) if narrowed else own_fits)
    add_sample_plots(rows, records)
    add_alerts(rows, job, answer.alerts or ())
    for note in outcome_notes(fleet.sold()) if asked.scan else ():
        rows.note(job.product, "note", note)
    decision = dict(vars(answer.decision)) if answer.decision else {}
    if asked.recall_cost is not None:
        rows.note(job.product, "campaign", campaign_section(answer, asked, records))
    if decision:
        del decision["take_up"]  # It is stored with the question.
        rows.add(
            "recall_decisions", job.labels | {"to_end_of_cover": decision.pop("to_end_of_cover")}
        )
    rows.add(
        "recall_answers",
        product
        | {
            "selection": selection(answer),
            "summary": summary(answer, job.currency),
            "threshold": answer.threshold,
            "horizon": result.horizon,
            "at_risk": answer.at_risk,
            "failures": result.fleet.failures_of_all_covers,
            "borrowed_shape": answer.borrowed_shape,
        }
        | (comparison_columns(answer.comparison) if answer.comparison else {})
        | decision,
    )
    periods = period_columns(fleet.calendar, result.horizon)
    for risk in answer.risks:
        prediction = risk.prediction
        key = product | {
            "method": prediction.method,
            "family": prediction.family,
            "is_headline": prediction is result.headline,
        }
        rows.add(
            "recall_risk",
            key
            | {f"upper_{percent}": risk.upper_bound(percent / 100) for percent in (90, 95, 99)}
            | {
                "threshold": answer.threshold,
                "probability": risk.probability,
                "monte_carlo_error": risk.monte_carlo_error,
                "expected": prediction.counts.expected[-1],
            },
        )
        rows.add("recall_curve", key | {"threshold": risk.thresholds, "probability": risk.curve})
        rows.add("recall_timing", key | periods | {"probability": risk.by_period})
