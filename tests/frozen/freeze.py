"""Freeze what this release stores, for later releases to open: python -m tests.frozen.freeze

It needs LIFECORE_TEST_POSTGRES_URL and pg_dump. The folder is named after the newest migration.
All data are simulated.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sqlalchemy import NullPool, create_engine, make_url

from lifecore.simulated.cohorts import simulate_product, weibull_hazard
from tasks.store.migrate import revisions
from tasks.store.schema import SQL
from tests.cli import lifecore_process
from tests.databases import execute, postgres_database

SETTINGS = """\
replicates = 200
horizon = 3
levels = [0.9]
families = ["weibull"]
on_bad_rows = "set_aside"
currency = "EUR"

[products.Pump]
warranty_months = 12
factors = ["built"]

[products.Valve]
warranty_months = 24
sales_lag_months = 1
cost_per_claim = 30

[products.Bearing]
step = 100
"""
RUNS = (
    "forecast --as-of 2022-03-31",
    "forecast --as-of 2022-06-30",
    "recall --as-of 2022-06-30 --product Pump --where built=B --threshold 20 --recall-cost 3",
    "backtest --as-of 2022-06-30 --product Pump --horizon 3 --since 2021-12-01",
)
BAD_ROW = "INSERT INTO cohorts (product, cohort, units) VALUES ('Fan', 'undated', 5)"


def write_files(folder):
    """Something for every table. The attributes bear names that a source column may yet take."""
    rng = np.random.default_rng(0)
    span = {"cohorts": 12, "months": 18, "cumulative_hazard": weibull_hazard(1.3, 200.0)}
    pump = simulate_product(rng, "Pump", units=300, factor=lambda c, _: 1 + 3 * (c == 4), **span)
    fan = simulate_product(rng, "Fan", units=100, **span)
    months = pump.failures["failure_date"].to_numpy().astype("M8[M]")
    claims = pump.failures.assign(
        reported_date=(months + rng.integers(1, 3, months.size)).astype("M8[D]") - 1,
        mode=rng.choice(["seal", "motor"], months.size),
        cost=rng.integers(40, 90, months.size),
    )
    names = {"built": np.resize(list("ABC"), 12), "shipped": "by sea", "warranty_usage": "none"}
    lives = (900 * rng.weibull(2, 12)).round(1)
    ages = {"product": "Bearing", "cohort": "all"}
    new = {"product": "Timer", "cohort": ["a"], "units": 200, "in_service": "2022-03-01"}
    entered = np.datetime64("2021-01-01") + 60 * rng.integers(0, 6, 60)
    serials = [f"V{number}" for number in range(60)]
    failed = entered[:20] + rng.integers(1, 150, 20)
    # After a line for each of 20 claims: a second line, a credit note, a repeat and an orphan.
    of_claim = [*range(20), 0, 1, 2, 3]
    lines = {
        "claim": [f"C{number}" for number in (*range(20), 0, 1, 20, 21)],
        "serial": [*serials[:20], *serials[:3], "V999"],
        "failure_date": failed[of_claim] + np.array([0] * 22 + [30, 0]),
        "part_number": np.resize(["spring", "stem"], 24),
        "cost": [*range(20, 39), None, 12.5, -6, 25, 31],
    }
    imports = [
        {
            "cohorts": pd.concat([pump.cohorts.assign(**names), fan.cohorts]),
            "failures": pd.concat([claims, fan.failures]),
            "removals": {"product": "Pump", "cohort": ["2021-02"], "removal_date": "2021-09-30"},
            "sales-plan": {"product": "Pump", "month": ["2022-07-01"], "units": 300},
            "lifetimes": {"product": "Seal", "sample": "rig", "lifetime": lives},
        },
        {"cohorts": new},
        {"cohorts": ages | {"units": [150], "age": 2000}, "failures": ages | {"age": 1.1 * lives}},
        {
            "units": {"product": "Valve", "serial": serials, "in_service": entered},
            "claims": lines,
        },
    ]
    for number, tables in enumerate(imports):
        for name, rows in tables.items():
            pd.DataFrame(rows).to_csv(folder / f"{name}{number}.csv", index=False)
        yield [word for name in tables for word in (f"--{name}", f"{name}{number}.csv")]


def as_postgresql(folder):
    """The same store, made by the release's migrations on PostgreSQL and filled row for row."""
    with postgres_database() as url:
        there = {"LIFECORE_STORE_URL": url}
        lifecore_process(folder, "db", "upgrade", env=there)
        here = f"sqlite:///{folder}/forecasts.db"
        source, target = (create_engine(one, poolclass=NullPool) for one in (here, url))
        with source.connect() as reader, target.begin() as writer:
            writer.exec_driver_sql("SET TIME ZONE 'UTC'")
            for table in SQL.values():
                writer.execute(table.delete())
                if rows := reader.execute(table.select()).mappings().all():
                    writer.execute(table.insert(), rows)
        lifecore_process(folder, "db", "verify", env=there)
        address = make_url(url).set(drivername="postgresql").render_as_string(False)
        options = "--no-owner", "--no-privileges", "--rows-per-insert=1000"
        dump = subprocess.check_output(["pg_dump", *options, address], text=True)
    return "".join(line + "\n" for line in dump.splitlines() if line and line[0] not in "-\\")


def main():
    frozen = Path(__file__).with_name(revisions()[-1])
    frozen.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "lifecore.toml").write_text(SETTINGS)
        for flags in write_files(folder):
            lifecore_process(folder, "import", *flags)
        execute(f"sqlite:///{folder}/warranty.db", BAD_ROW)
        for run in RUNS:
            assert lifecore_process(folder, *run.split(), status=None).returncode in (0, 3)
        (frozen / "postgresql.sql").write_text(as_postgresql(folder))
        for name in ("lifecore.toml", "warranty.db", "forecasts.db"):
            shutil.copy(folder / name, frozen)
        shutil.copytree(folder / "forecasts", frozen / "forecasts")


if __name__ == "__main__":
    main()
