"""Time and peak memory of importing a simulated ERP extract into SQLite.

python -m benchmarks.big_import [CLAIM_LINES]    (default: 1000000)

There are half as many units as lines. A claim has one to three lines with three costs each. One in
ten is rejected, one in fifty is reversed by a later credit note, and a few name no known unit.
"""

import csv
import io
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from tests.cli import COMMAND, environment

SETTINGS = """
warranty_months = 24
repeat_claims = "all"
on_bad_rows = "set_aside"

[files.units.columns]
product = "Model"
built = "Build Date"
shipped = "Ship Date"
in_service = "Registered"

[files.claims]
keep = { Status = ["Paid"] }

[files.claims.columns]
claim = "Claim No"
failure_date = ["Failure Date", "Repair Date"]
reported_date = "Posting Date"
cost = ["Parts", "Labour", "Travel"]
"""
COSTS = ["Parts", "Labour", "Travel"]


def write_extract(folder: Path, lines: int, size: int) -> tuple[int, float]:
    """Write claim lines on `size` units. Return how many claims count, and their cost."""
    rng = np.random.default_rng(0)
    shipped = np.datetime64("2021-01-01") + rng.integers(1000, size=size)
    sold = shipped + rng.integers(90, size=size)
    units = {
        "Serial No": [f"{n:09}" for n in range(size)],
        "Model": rng.choice([f"Model {n}" for n in range(10)], size),
        "Plant": rng.choice(["North", "South"], size),
        "Build Date": shipped - rng.integers(30, size=size),
        "Ship Date": shipped,
        "Registered": np.where(rng.random(size) < 0.7, sold.astype(str), ""),
    }
    pd.DataFrame(units).to_csv(folder / "units.csv", index=False)

    unit, age = rng.integers(size, size=lines), rng.integers(1, 700, size=lines)
    failed, orphan = sold[unit] + age, rng.random(lines) < 0.002
    claims = {
        "Claim No": [f"WC{n:08}" for n in range(lines)],
        "Serial No": [f"{n:09}" for n in unit + size * orphan],
        "Status": rng.choice(["Paid", "Rejected"], lines, p=[0.9, 0.1]),
        "Purchase Date": sold[unit],
        "Failure Date": np.where(rng.random(lines) < 0.9, failed.astype(str), ""),
        "Repair Date": failed + 2,
        "Posting Date": failed + rng.integers(2, 60, size=lines),
        "Fault Code": rng.choice([f"F{n}" for n in range(8)], lines),
        "Part No": rng.choice([f"P{n}" for n in range(200)], lines),
        "Hour Meter": (age * rng.lognormal(size=lines)).round(1),
    }
    rows = pd.DataFrame(claims).iloc[np.repeat(np.arange(lines), rng.integers(1, 4, size=lines))]
    rows[COSTS] = rng.lognormal(4, 1, (len(rows), 3)).round(2)
    credits = rows[rows.index % 50 == 0]
    later = {"Posting Date": credits["Posting Date"] + pd.Timedelta(days=30)}
    credits = credits.assign(**later, **{name: -credits[name] for name in COSTS})
    rows = pd.concat([rows, credits]).sort_index(kind="stable").iloc[:lines]
    rows.insert(1, "Line", rows.groupby(level=0).cumcount() + 1)
    rows.to_csv(folder / "claims.csv", index=False)
    (folder / "lifecore.toml").write_text(SETTINGS)
    net = rows[(rows["Status"] == "Paid") & ~orphan[rows.index]][COSTS].sum(axis=1)
    net = net.groupby(level=0).sum().round(2)
    return int((net > 0).sum()), round(net.sum(), 2)


def measure(folder: Path, *arguments: str) -> tuple[float, float, tuple[int, float]]:
    """Seconds, megabytes, and the claims and cost that the command counts."""
    command = [COMMAND, *arguments, "--reconciliation", "--format", "csv"]
    start = time.perf_counter()
    with (folder / "messages").open("w") as messages:
        pipes = {"stdout": subprocess.PIPE, "stderr": messages}
        with subprocess.Popen(command, cwd=folder, env=environment(), text=True, **pipes) as child:
            output = child.stdout.read()
            _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit((folder / "messages").read_text())
    *_, counted = csv.DictReader(io.StringIO(output))
    found = int(counted["count"]), float(counted["cost"])
    return time.perf_counter() - start, usage.ru_maxrss / 1024, found


def main() -> None:
    lines = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    files = "import", "--units", "units.csv", "--claims", "claims.csv"
    steps = {"import": files, "import again": files, "check": ("check", "--as-of", "2026-06-30")}
    with tempfile.TemporaryDirectory() as name:
        # A child's peak memory starts from its parent's, so this one stays small.
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
            truth = fresh_process.submit(write_extract, Path(name), lines, lines // 2).result()
        print(f"{lines:,} lines hold {truth[0]:,} claims that count, at a cost of {truth[1]:,.2f}.")
        for step, arguments in steps.items():
            seconds, peak, found = measure(Path(name), *arguments)
            if found != truth:
                sys.exit(f"{step} counts {found}.")
            print(f"{step:<14} {seconds:>6.1f} s {peak:>6.0f} MB")


if __name__ == "__main__":
    main()
