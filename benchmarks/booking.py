"""How long booking and adjusting take, as whole commands on a simulated catalogue.

python -m benchmarks.booking [SKUS ...]    (default: 20 and 500)

November and December are run and November is booked. December is then adjusted, booked and
reopened five times, and the median is given.
"""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.catalogue import AS_OF, import_catalogue
from benchmarks.commands import measure
from benchmarks.simulating import print_table

NOVEMBER, TIMES = "2025-11-30", 5
COMMANDS = {
    "`adjust`": ("adjust", "--amount", 100, "--reason", "timed"),
    "`book`": ("book", "--accept", "timed"),
    "`book --reopen`": ("book", "--reopen", "--reason", "timed"),
}


def timed(skus: int) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        import_catalogue(folder, skus)
        (folder / "lifecore.toml").write_text("replicates = 500\nreport_products = 0\n")
        for day in (NOVEMBER, AS_OF):
            measure(folder, "reserve", "--as-of", day)
        measure(folder, "book", "--as-of", NOVEMBER, "--accept", "timed")
        rounds = [
            [measure(folder, *words, "--as-of", AS_OF).seconds for words in COMMANDS.values()]
            for _ in range(TIMES)
        ]
    medians = (f"{statistics.median(seconds):.1f} s" for seconds in zip(*rounds, strict=True))
    return {"SKUs": skus, **dict(zip(COMMANDS, medians, strict=True))}


def main() -> None:
    print_table("Booking on SQLite", [timed(int(skus)) for skus in sys.argv[1:] or (20, 500)])


if __name__ == "__main__":
    main()
