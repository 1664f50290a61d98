"""Time and peak memory of a dry run on a simulated catalogue, on one core.

python -m benchmarks.catalogue [SKUS]    (default: 500)

The SKUs are in 10 groups. Each has shipped for 6 to 36 months, and most have a handful of claims,
with a cost and one of three modes. The target for 500 is 30 seconds and 1 GB.
"""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.commands import measure
from benchmarks.simulating import print_table
from lifecore.simulated.cohorts import Book, simulate_book

AS_OF, GROUPS, MODES = "2025-12-31", 10, ("fan", "board", "seal")


def import_catalogue(folder: Path, skus: int) -> None:
    rng, cohorts, failures = np.random.default_rng(1), [], []
    for number in range(skus):
        book = Book(
            months=int(rng.integers(6, 37)),
            units=1 + int(60 * rng.lognormal(-0.5, 1)),
            shape=1 + 0.04 * (number % GROUPS),
            yearly_rate=0.02 * rng.lognormal(0, 0.3),
        )
        made = simulate_book(rng, book, AS_OF, f"SKU {number:03}")
        claims = made.failures[made.failures["failure_date"] <= AS_OF].round({"cost": 2})
        cohorts.append(made.cohorts.assign(product_group=f"Group {number % GROUPS}"))
        failures.append(claims.assign(mode=rng.choice(MODES, len(claims))))
    pd.concat(cohorts).to_csv(folder / "cohorts.csv", index=False)
    pd.concat(failures).to_csv(folder / "failures.csv", index=False)
    measure(folder, "import", "--cohorts", "cohorts.csv", "--failures", "failures.csv")


def timed(folder: Path, command: str) -> dict[str, object]:
    before = _cpu_seconds()
    cost = measure(folder, command, "--dry-run", "--as-of", AS_OF, cores=[0])
    return {
        "Command": f"`{command} --dry-run`",
        "Seconds": f"{cost.seconds:.1f}",
        "CPU seconds": f"{_cpu_seconds() - before:.1f}",
        "Peak MB": f"{cost.megabytes:,.0f}",
    }


def _cpu_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def main() -> None:
    skus = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    with tempfile.TemporaryDirectory() as name:
        import_catalogue(Path(name), skus)
        rows = [timed(Path(name), command) for command in ("reserve", "forecast")]
    print_table(f"{skus:,} SKUs in {GROUPS} groups, on one core", rows)


if __name__ == "__main__":
    main()
