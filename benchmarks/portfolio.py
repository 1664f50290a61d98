"""Time and peak memory of a published forecast of many simulated products, on one core and two.

python -m benchmarks.portfolio [--products N ...] [--cores N ...]

Each product has 36 monthly cohorts of 2,000 units. The command runs with default settings on an
empty SQLite store, so Prefect, publishing and the report are all included. It needs `taskset`.
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.commands import measure
from benchmarks.simulating import AS_OF, FIRST_MONTH
from lifecore.simulation import simulate_product
from tasks.report.output import print_rows, say


def import_simulated(folder: Path, products: int) -> None:
    rng = np.random.default_rng(0)
    made = [
        simulate_product(rng, f"product {number}", first_month=FIRST_MONTH, months=36)
        for number in range(products)
    ]
    pd.concat(one.cohorts for one in made).to_csv(folder / "cohorts.csv", index=False)
    pd.concat(one.failures for one in made).to_csv(folder / "failures.csv", index=False)
    measure(folder, "import", "--cohorts", "cohorts.csv", "--failures", "failures.csv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--cores", type=int, nargs="+", default=[1, 2])
    asked = parser.parse_args()
    available = sorted(os.sched_getaffinity(0))
    if max(asked.cores) > len(available):
        parser.error(f"only {len(available)} cores are available")
    rows = []
    for products in asked.products:
        with tempfile.TemporaryDirectory() as scratch:
            source = Path(scratch, "source")
            source.mkdir()
            import_simulated(source, products)
            on_one_core = None
            for cores in sorted(asked.cores):
                folder = Path(shutil.copytree(source, Path(scratch, str(cores))))
                cost = measure(folder, "forecast", "--as-of", AS_OF, cores=available[:cores])
                say(f"{products:,} products on {cores}: {cost.seconds:.1f} s")
                on_one_core = cost.seconds if cores == 1 else on_one_core
                speed_up = on_one_core and on_one_core / cost.seconds
                rows.append(
                    {"products": products, "cores": cores, "speed_up": speed_up} | vars(cost)
                )
    print_rows(rows, ("products", "cores", "seconds", "megabytes", "speed_up"), "table")


if __name__ == "__main__":
    main()
