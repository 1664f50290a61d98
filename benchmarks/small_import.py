"""Time of importing a month's small files into a large simulated source.

python -m benchmarks.small_import [UNITS [SOURCE_URL]]    (default: 2000000, into SQLite)

The source has a claim line for every ten units. A URL must name an empty database. The month's
files have 1,000 new units, 10 units whose model was corrected, 1,000 new claim lines, and 10 older
lines with another amount. Times are those of the whole command. CPU time leaves out a server's.
"""

import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.big_import import write_extract
from tests.cli import COMMAND, environment

NEW, CORRECTED, AMOUNT = 1_000, 10, 100


def write_month(folder: Path, size: int) -> float:
    """Write next month's files, and return the cost that they add."""
    units, claims = (
        pd.read_csv(folder / f"{table}.csv", dtype=str, nrows=50 * NEW)
        for table in ("units", "claims")
    )
    new_units = units[:NEW].assign(**{"Serial No": "9" + units["Serial No"].str[1:]})
    moved = units[units["Model"] == "Model 1"][-CORRECTED:].assign(Model="Model 2")
    pd.concat([new_units, moved]).to_csv(folder / "units-month.csv", index=False)
    # The extract's orphans have serials beyond those of its units.
    known = claims["Serial No"].astype(int) < size
    paid = claims[known & (claims["Status"] == "Paid")].drop_duplicates("Claim No", keep=False)
    new = paid[:NEW].assign(Parts=AMOUNT, Labour=0, Travel=0)
    new = new.assign(**{"Claim No": "N" + new["Claim No"], "Posting Date": "2026-06-15"})
    changed = paid[-CORRECTED:].assign(Parts=lambda rows: rows["Parts"].astype(float) + AMOUNT)
    pd.concat([new, changed.round(2)]).to_csv(folder / "claims-month.csv", index=False)
    return AMOUNT * (len(new) + len(changed))


def measure(folder: Path, step: str, suffix: str, *flags: str) -> float:
    """Run an import, print its times, and return the change in cost that it reports."""
    files = "--units", f"units{suffix}.csv", "--claims", f"claims{suffix}.csv"
    env = environment({"LIFECORE_SOURCE_URL": sys.argv[2] if sys.argv[2:] else None})
    start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [COMMAND, "import", *files, *flags], cwd=folder, env=env, text=True, capture_output=True
    )
    seconds, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(done.stderr)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"{step:<22} {seconds:>6.1f} s, {cpu:>6.1f} s of CPU", flush=True)
    change = re.search(r"stored cost .* by (\S+\d)", done.stderr)
    return float(change[1].replace(",", "")) if change else 0.0


def main() -> None:
    units = int(sys.argv[1]) if sys.argv[1:] else 2_000_000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_extract(folder, units // 10, units)
        added = write_month(folder, units)
        measure(folder, "first import", "")
        steps = ("the month, dry run", added, "--dry-run"), ("the month", added), ("again", 0.0)
        for step, truth, *flags in steps:
            if (found := measure(folder, step, "-month", *flags)) != truth:
                sys.exit(f"{step} changed the cost by {found}, and not by {truth}.")


if __name__ == "__main__":
    main()
