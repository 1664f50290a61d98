"""Rewrite the golden masters on purpose: `make golden`. Say in the commit why a figure moved."""

import shutil
import tempfile
from pathlib import Path

from tasks.jobs.libraries import libraries
from tests.golden.books import BOOKS, figures

FOLDER = Path(__file__).parent
COMPUTED_WITH = FOLDER / "computed_with.txt"


def arithmetic():
    """The processor and the libraries that decide the last digits of a figure here."""
    deciding = ("numpy", "scipy", "blas", "processor")
    return "".join(f"{name} {own}\n" for name, own in sorted(libraries()) if name in deciding)


def as_text(rows):
    """Nine digits hold every cent of these books, and hide the rounding of sums."""
    return rows.to_csv(index=False, float_format="%.9g", lineterminator="\n")


def main():
    for name, book in BOOKS.items():
        with tempfile.TemporaryDirectory() as scratch:
            found = figures(book, Path(scratch))
        shutil.rmtree(FOLDER / name, ignore_errors=True)
        (FOLDER / name).mkdir()
        for table, rows in found.items():
            (FOLDER / name / f"{table}.csv").write_text(as_text(rows), newline="\n")
    COMPUTED_WITH.write_text(arithmetic(), newline="\n")


if __name__ == "__main__":
    main()
