"""lifecore beside R's survreg, SurPyval, lifelines and reliability, in one run on one core.

The peers are optional: `pip install surpyval lifelines reliability`, and R with its survival
package. A peer that is absent is left out. `--python` names another environment that has them.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import lifecore
from benchmarks.simulating import AS_OF, print_table
from lifecore.fitting.bootstrap import bootstrap
from lifecore.fleet.calendar import DAYS_PER_MONTH
from lifecore.simulated.cohorts import simulate_product

HERE = Path(__file__).parent
REPLICATES = 10_000
AGREEMENT = 1e-3


def seconds(function: Callable[[], object], repeats: int = 15) -> float:
    """The median, after one call to warm up."""
    function()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def monthly(units: int) -> lifecore.Fleet:
    """36 cohorts, aged 1 to 36 months, with failures grouped by month."""
    product = simulate_product(np.random.default_rng(0), first_month="2020-12", units=units)
    return lifecore.make_fleet(product.cohorts, product.failures, as_of=AS_OF)


def daily() -> lifecore.Fleet:
    """A cohort for each day of ten years, at the same rate of sales, with failures by day."""
    rng = np.random.default_rng(0)
    entry = np.arange("2014-01-01", "2024-01-01", dtype="datetime64[D]")
    cohort = np.repeat(np.arange(entry.size), 329)
    failed = entry[cohort] + (400 * DAYS_PER_MONTH * rng.weibull(1.5, cohort.size)).astype(int)
    failures = pd.DataFrame({"cohort": cohort, "failure_date": failed})[failed <= entry[-1]]
    cohorts = pd.DataFrame({"cohort": np.arange(entry.size), "units": 329, "in_service": entry})
    return lifecore.make_fleet(cohorts, failures, as_of=AS_OF)


def whole_forecast(fleet: lifecore.Fleet) -> float:
    return seconds(
        lambda: lifecore.forecast(fleet, methods="direct", families="weibull").to_frame()
    )


def run_peers(fleet: lifecore.Fleet, python: str) -> dict[str, dict[str, float]]:
    table, found = lifecore.LifeTable.from_fleet(fleet), {}
    rows = pd.DataFrame(
        {
            "lower": np.append(table.lower, table.ages),
            "upper": np.append(table.upper, table.ages * np.nan),
            "count": np.append(table.failures, table.flow).astype(int),
        }
    )
    commands = [[python, str(HERE / "peer_fits.py")]]
    if shutil.which("Rscript"):
        commands.append(["Rscript", str(HERE / "peer_fits.R")])
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(path := Path(folder, "life_table.csv"), index=False)
        for command in commands:
            done = subprocess.run([*command, str(path)], capture_output=True, text=True, check=True)
            found |= json.loads(done.stdout.splitlines()[-1])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable)
    python = parser.parse_args().python
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    threadpool_limits(1)

    fleet, rng = monthly(10_000), np.random.default_rng(0)
    table = lifecore.LifeTable.from_fleet(fleet)
    fit = lifecore.fit(table)
    replicate = seconds(lambda: bootstrap(table, fit.curve, REPLICATES, rng)) / REPLICATES
    forecast, peers = whole_forecast(fleet), run_peers(fleet, python)
    ours = {"seconds": seconds(lambda: lifecore.fit(table)), **fit.parameters}
    rows = [
        {
            "Tool": name,
            "One fit": f"{one['seconds'] * 1e3:.1f} ms",
            "Shape": f"{one['shape']:.5f}",
            "Scale": f"{one['scale']:.2f}",
            "Over one replicate": f"{one['seconds'] / replicate:,.0f}",
        }
        for name, one in {"lifecore": ours, **peers}.items()
    ]
    print_table(f"One bootstrap replicate, simulation included: {replicate * 1e6:.2f} µs", rows)

    times = {
        "lifecore: fit and direct bootstrap": forecast,
        "the same with 100 times the units": whole_forecast(monthly(1_000_000)),
        "the same with daily cohorts over ten years": whole_forecast(daily()),
    }
    if surpyval := peers.get("SurPyval"):
        times["SurPyval: fit and plug-in forecast"] = (
            surpyval["seconds"] + surpyval["forecast_seconds"]
        )
    rows = [
        {"Forecast of 12 months": name, "Time": f"{t * 1e3:.0f} ms", "Ratio": f"{t / forecast:.2f}"}
        for name, t in times.items()
    ]
    print_table("Whole forecasts", rows)
    for name, one in peers.items():
        allowed = one.get("tolerance", AGREEMENT)
        if any(abs(one[key] / value - 1) > allowed for key, value in fit.parameters.items()):
            sys.exit(f"The estimates of {name} differ from ours by more than {allowed:.1%}.")


if __name__ == "__main__":
    main()
