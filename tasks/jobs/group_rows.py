"""A product's group, as a row of the stored tables."""

from tasks.jobs.product_job import ProductJob, records_of
from tasks.jobs.result_tables import ResultTables


def add_product_group(rows: ResultTables, job: ProductJob) -> None:
    """Name the product's group, whether or not it has a forecast."""
    if group := records_of(job.records).group:
        rows.add("product_groups", {"product": job.product, "product_group": group})
