"""The scan of a product and of its group, and their alerts as rows of the stored tables."""

from collections.abc import Iterable
from functools import partial

from lifecore.errors import WithheldError
from lifecore.fleet.fleet import Fleet
from lifecore.recall.candidates import outcome_notes
from lifecore.recall.cause import Cause
from lifecore.recall.comparison import Comparison
from lifecore.recall.group_scan import CLAIMS_TO_SCAN, SEARCHES, GroupAlert, scan_group
from lifecore.recall.scan import Alert, scan_batches
from lifecore.records.wording import amount, plural, some
from tasks.jobs.product_job import ProductJob, forecast_options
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


def add_scan(job: ProductJob, fleet: Fleet, rows: ResultTables) -> None:
    """Scan the product, and add those alerts of its group in which it has the most failures."""
    model, options, products = job.shared_model, forecast_options(job.settings), job.products_in_run
    try:
        across: list[GroupAlert] = []
        if model and model.pool.is_group and model.all_products:
            across = job.fellows.models.once((model, "scan"), partial(scan_group, model, products))
            for found in (found for found in across if found.products[0] == job.product):
                _add_group_alert(rows, job, found, model.pool.name)
            if fleet.failures_of_all_covers < CLAIMS_TO_SCAN:
                return
            products *= SEARCHES
        alerts = scan_batches(fleet, options.changes, options.cost_per_claim, products)
    except WithheldError as error:
        rows.note(job.product, "note", f"It was not searched for bad batches. {error}")
        return
    across = [found for found in across if job.product in found.products]
    add_alerts(rows, job, (a for a in alerts if not any(one.explains(a) for one in across)))
    for note in outcome_notes(fleet):
        rows.note(job.product, "note", note)


def add_alerts(rows: ResultTables, job: ProductJob, alerts: Iterable[Alert]) -> None:
    for alert in alerts:
        _add_alert(rows, job, alert, _name(alert), f"A batch ({_name(alert)})", "the rest")


def _add_group_alert(rows: ResultTables, job: ProductJob, found: GroupAlert, group: str) -> None:
    alert = found.alert
    if not alert.batch:
        name = f"all units, against the group {group}"
        _add_alert(rows, job, alert, name, job.product, f"the rest of the group {group}")
        return
    products = f"{plural(len(found.products), 'product')}: {some(found.products)}"
    subject = f"A batch across the group {group} ({_name(alert)}; in {products})"
    _add_alert(rows, job, alert, f"group {group}, {_name(alert)}", subject, "the rest")


def _name(alert: Alert) -> str:
    name = described(alert.batch, Cause(alert.mode, alert.part_number))
    return f"{name}, {alert.cover}" if alert.cover else name


def _add_alert(
    rows: ResultTables, job: ProductJob, alert: Alert, name: str, subject: str, rest: str
) -> None:
    batch, compared = alert.batch, comparison_columns(alert.comparison)
    summary = (
        f"{subject} fails {compared['ratio']:.1f} times as often as {rest} "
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
