"""A product's group, and its place in a shared model, as rows of the stored tables."""

from lifecore.records.product import Records
from tasks.jobs.product_job import ProductJob
from tasks.jobs.result_tables import ResultTables


def add_product_group(rows: ResultTables, job: ProductJob, records: Records) -> None:
    """Name the product's group and the model that it shares, whether or not it has a forecast."""
    row: dict[str, object] = {"product_group": records.group} if records.group else {}
    if (model := job.shared_model) and job.product in model.alone:
        rows.note(job.product, "note", model.alone[job.product])
    elif model:
        member, rates = model.member[job.product], model.rates.ratios
        lower, upper = rates.interval(member)
        row |= {"shared_model": model.pool.name, "rate_ratio": float(rates.means[member])}
        row |= {"rate_ratio_lower": lower, "rate_ratio_upper": upper}
        if model.prices[0].variances.any() and not model.joined.has_own_prices[member]:
            row["price_ratio"] = float(model.prices[0].means[member])
    if row:
        rows.add("product_groups", {"product": job.product} | row)
