"""Folders with an imported source, for the commands that are timed."""

import csv
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.commands import measure
from benchmarks.simulating import FIRST_MONTH
from lifecore.simulated.cohorts import simulate_product

BOOK_AS_OF = "2025-12-31"
_KEYS = ("Serial No", "Claim No")


def import_plain_products(scratch: Path, products: int, code: Path | None = None) -> Path:
    """Each has 36 monthly cohorts of 2,000 units, and no cover, modes or costs."""
    folder, rng = Path(tempfile.mkdtemp(dir=scratch)), np.random.default_rng(0)
    made = [
        simulate_product(rng, f"product {number}", first_month=FIRST_MONTH, months=36)
        for number in range(products)
    ]
    pd.concat(one.cohorts for one in made).to_csv(folder / "cohorts.csv", index=False)
    pd.concat(one.failures for one in made).to_csv(folder / "failures.csv", index=False)
    measure(folder, "import", "--cohorts", "cohorts.csv", "--failures", "failures.csv", code=code)
    return folder


def import_book(
    scratch: Path, book: Path, copies: int = 1, days_apart: int = 0, code: Path | None = None
) -> Path:
    """`book` holds units.csv, claims.csv and lifecore.toml."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    (folder / "lifecore.toml").write_bytes((book / "lifecore.toml").read_bytes())
    files = [book.resolve() / name for name in ("units.csv", "claims.csv")]
    if copies > 1:
        files = [_multiplied(file, folder, copies, days_apart) for file in files]
    measure(folder, "import", "--units", files[0], "--claims", files[1], code=code)
    return folder


def _multiplied(file: Path, folder: Path, copies: int, days_apart: int) -> Path:
    """Each copy has serials and claim numbers of its own. Title and total rows are left out."""
    with file.open(newline="", encoding="utf-8-sig") as source:
        rows = list(csv.reader(source))
    start = next(at for at, row in enumerate(rows) if _KEYS[0] in row)
    header, serial = rows[start], rows[start].index(_KEYS[0])
    rows = [row for row in rows[start + 1 :] if len(row) == len(header) and row[serial]]

    def copied(name: str, cell: str, copy: int) -> str:
        if name.endswith("Date") and "1900" < cell < "2200":
            return str(date.fromisoformat(cell) - timedelta(copy * days_apart))
        return f"{cell}-{copy}" if name in _KEYS else cell

    with (folder / file.name).open("w", newline="", encoding="utf-8") as target:
        writer = csv.writer(target)
        writer.writerow(header)
        for copy in range(copies):
            writer.writerows(map(copied, header, row, [copy] * len(row)) for row in rows)
    return folder / file.name
