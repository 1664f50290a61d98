"""Computing again from the input and settings that a run stored."""

import pyarrow as pa

from lifecore.records.product import Records
from tasks.jobs.chart_rows import add_fit_charts, add_sample_plots, whole_product
from tasks.jobs.job import Job
from tasks.jobs.result_tables import ResultTables
from tasks.jobs.run import assemble, compute
from tasks.store.run_tables import Identity, RunTables
from tasks.workers import chunks_of


def recompute(identity: Identity, inputs: pa.Table) -> RunTables:
    """Compute a stored run again, from its stored input and settings."""
    stored = dict(zip(inputs["product"].to_pylist(), inputs["records"].to_pylist(), strict=True))
    job = Job.of(identity, stored)
    return assemble(job, (compute(chunk.jobs) for chunk in chunks_of(job.products, 1)))


def rebuild_charts(identity: Identity, inputs: dict[str | None, str]) -> dict[str, pa.Table]:
    """Compute the tables behind the charts of fits, for a run that was stored without them."""
    rows = ResultTables()
    for job in Job.of(identity, inputs).products:
        records = Records.from_json(job.records)
        if not records.cohorts.empty:
            add_fit_charts(rows, whole_product(job, job.fleet(records)))
        add_sample_plots(rows, records)
    return rows.tables()
