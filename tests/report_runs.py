"""A simulated company of awkward products, and a way to publish its runs without Prefect."""

from datetime import date

import numpy as np
import pandas as pd

from lifecore.records.product import Records
from lifecore.simulated.cohorts import simulate_product, weibull_hazard
from tasks.intake.database.source_data import SourceData
from tasks.jobs.request import Request
from tasks.jobs.run import assemble, compute, prepare
from tasks.settings_loading import load_settings
from tasks.store.store import open_store

AS_OF, EARLIER = date(2023, 12, 31), date(2023, 9, 30)
BAD_LOT, AGES, UNFAILED, SAMPLES, RETIRED = "<script>", "=1+1", "../x", "a'; --", "$x^$"
OLD = "[bold]Old\x1b[2J" + "W" * 90
MODE, LOT = "<img src=x>", "</td>$y^$"


def steady(name="steady", seed=0, **model):
    made = simulate_product(np.random.default_rng(seed), name, **model)
    return {"cohorts": made.cohorts, "failures": made.failures}


def company():
    """Each product's source tables."""
    rng = np.random.default_rng(0)
    lot = steady(BAD_LOT, factor=lambda cohort, _: np.where(cohort // 3 == 4, 4.0, 1.0))
    lot["cohorts"]["lot"] = np.where(np.arange(36) // 3 == 4, LOT, "good")
    lot["failures"]["mode"] = rng.choice([MODE, "seal"], len(lot["failures"]))
    lot["failures"]["cost"] = 50.0
    lot["sales_plan"] = pd.DataFrame({"month": ["2024-01-01", "2024-02-01"], "units": 2_000})
    retired = steady(RETIRED, first_month="2018-01", cohorts=10, months=20)
    retired["cohorts"]["warranty_months"] = 12
    ages = {
        "cohorts": pd.DataFrame({"cohort": ["a", "b"], "units": [300, 200], "age": [90.0, 50.0]}),
        "failures": pd.DataFrame({"cohort": "a", "age": 90 * rng.random(25) ** 0.5}),
    }
    hazard = weibull_hazard(1.2, 2_000)
    return {
        BAD_LOT: lot,
        AGES: ages,
        UNFAILED: {"cohorts": ages["cohorts"]},
        SAMPLES: {"lifetimes": pd.DataFrame({"sample": "<b>", "lifetime": rng.weibull(2, 12)})},
        RETIRED: retired,
        OLD: steady(
            OLD, first_month="1998-01", cohorts=312, months=312, units=50, cumulative_hazard=hazard
        ),
    }


def publish(folder, products, as_of=AS_OF, options=None, store_url=None, **flags):
    """The tables and the stored run of the products, given by name with their source tables."""
    settings = load_settings(folder, store_url=store_url, **{"replicates": 200} | flags)
    records = {
        name: Records.from_tables(**tables, product=name, as_of=as_of)
        for name, tables in products.items()
    }
    job = prepare(Request(as_of=as_of, options=options), settings, SourceData(records, (), ()))
    computed = assemble(job, [compute(job.products)])
    with open_store(settings, create=True) as store:
        return computed, store.publish(computed).run
