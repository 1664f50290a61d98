"""The size of the report of a simulated catalogue, and the time to write it and to open it.

python -m benchmarks.report [SKUS]    (default: 500)

November and December are run, and December's report is written and opened five times. The medians
are given. It needs chromium. The targets for 500 are 5 MB, 10 seconds and 2 seconds.
"""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.booking import NOVEMBER, TIMES
from benchmarks.catalogue import AS_OF, import_catalogue
from benchmarks.commands import measure
from benchmarks.simulating import print_table


def seconds_to_open(report: Path) -> float:
    """Time a new tab from the request to a picture of its first screen."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        page.goto(report.as_uri())
        page.screenshot()
        return time.perf_counter() - start


def timed(folder: Path) -> dict[str, object]:
    report = folder / "report.html"
    writing = [measure(folder, "report", "--output", report).seconds for _ in range(TIMES)]
    opening = [seconds_to_open(report) for _ in range(TIMES)]
    return {
        "Size": f"{report.stat().st_size / 1e6:.1f} MB",
        "`lifecore report`": f"{statistics.median(writing):.1f} s",
        "Opens in": f"{statistics.median(opening):.1f} s",
    }


def main() -> None:
    skus = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        import_catalogue(folder, skus)
        for day in (NOVEMBER, AS_OF):
            measure(folder, "reserve", "--as-of", day, "--replicates", 500)
        print_table(f"The report of {skus:,} SKUs", [timed(folder)])


if __name__ == "__main__":
    main()
