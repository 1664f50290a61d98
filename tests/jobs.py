"""Records for the tests of jobs, and a job's tables as frames."""

from datetime import date

import numpy as np
import pandas as pd

from lifecore.records.product import Records
from lifecore.simulated.cohorts import simulate_product
from tasks.jobs.run import assemble, compute

AS_OF = date(2023, 12, 31)


def product(name, seed=0, as_of=AS_OF, **model):
    tables = simulate_product(np.random.default_rng(seed), name, **model)
    return Records.from_tables(tables.cohorts, tables.failures, as_of=as_of)


def newcomer(name="new"):
    cohorts = pd.DataFrame(
        {"product": name, "cohort": ["a"], "units": 500, "in_service": "2023-11-01"}
    )
    return Records.from_tables(cohorts, as_of=AS_OF)


def frames(job):
    computed = assemble(job, [compute(job.products)])
    return {name: table.to_pandas() for name, table in computed.tables.items()}
