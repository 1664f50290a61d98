"""The scan's alerts as rows of the stored tables."""

from collections.abc import Iterable

from lifecore.recall.cause import Cause
from lifecore.recall.comparison import Comparison
from lifecore.recall.scan import Alert
from lifecore.records.wording import amount, plural
from tasks.jobs.product_job import ProductJob
from tasks.jobs.recall_summary import described
from tasks.jobs.result_tables import ResultTables


def comparison_columns(comparison: Comparison) -> dict[str, float]:
    lower, upper = comparison.interval()
    return {
        "failures": comparison.failures,
        "expected_if_typical": comparison.expected_if_typical,
        "ratio": comparison.ratio,
        "ratio_lower": lower,
        "ratio_upper": upper,
    }


def add_alerts(rows: ResultTables, job: ProductJob, alerts: Iterable[Alert]) -> None:
    for alert in alerts:
        batch, compared = alert.batch, comparison_columns(alert.comparison)
        name = described(batch, Cause(alert.mode, alert.part_number))
        name += f", {alert.cover}" if alert.cover else ""
        summary = (
            f"A batch ({name}) fails {compared['ratio']:.1f} times as often as the rest "
            f"(90% interval {compared['ratio_lower']:.1f} to {compared['ratio_upper']:.1f}): "
            f"{plural(compared['failures'], 'failure')}, where other units would have had "
            f"{compared['expected_if_typical']:,.1f}. {_set_aside(alert)}"
            f"{_to_come(alert, job.currency)}"
        )
        key = {"product": job.product, "batch": name}
        rows.add("batch_alerts", key | {"units": alert.units, "p_value": alert.p_value} | compared)
        of_alert = ("mode", "part_number", "excess_claims", "excess_cost")
        details = {column: getattr(alert, column) for column in of_alert} | {
            "window_from": batch.built_from or batch.in_service_from,
            "window_to": batch.built_to or batch.in_service_to,
            "summary": summary,
        }
        rows.add("alert_details", job.labels | key | details)
        rows.note(job.product, "alert", summary)


def _set_aside(alert: Alert) -> str:
    if not alert.set_aside:
        return ""
    earlier = plural(len(alert.set_aside), "batch", "batches")
    names = "; ".join(map(str, alert.set_aside))
    return f"The rest leaves out {earlier} found earlier and set aside ({names}). "


def _to_come(alert: Alert, currency: str | None) -> str:
    if alert.excess_claims <= 0.5:
        return "From now on, expect hardly any more failures than usual from it."
    cost = f", at a cost of {amount(alert.excess_cost, currency)}" if alert.excess_cost else ""
    more = plural(alert.excess_claims, "more failure")
    return f"Expect about {more} than usual from it{cost}."
