"""The reserve of a simulated maker of appliances against its truth, habit by habit.

It needs ../shared/tools/company.py, which writes the maker's extracts and settings.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path

import pandas as pd

from tasks.intake.importing.load import import_uploads
from tasks.intake.importing.request import ImportRequest, read_uploads
from tasks.jobs.request import Request
from tasks.jobs.run import assemble, compute, prepare, read_for
from tasks.settings_loading import load_settings

COMPANY = Path(__file__).resolve().parents[2] / "shared" / "tools" / "company.py"
ALONE = ("component_cover", "campaign", "goodwill", "chargebacks", "pending", "currencies")
_ANNOUNCED = "2025-03-01"


def closes(habits: str, seed: int) -> list[dict[str, object]]:
    """Import each month's extract in turn, and set its close against the truth."""
    with tempfile.TemporaryDirectory() as name:
        folder, only = Path(name), [] if habits == "all" else ["--only", habits]
        subprocess.run([sys.executable, COMPANY, folder, str(seed), *only], check=True)
        truth = json.loads((folder / "truth.json").read_text())
        return [
            {"habits": habits, "seed": seed} | _scored(_close(folder, day), truth, day)
            for day in truth["expected"]
        ]


def _close(folder: Path, day: str) -> dict[str, pd.DataFrame]:
    settings = load_settings(folder, levels=[0.9], methods=["adaptive"])
    files = {name: folder / f"{name}-{day[:7]}.csv" for name in ("units", "claims")}
    import_uploads(read_uploads(ImportRequest(files), settings), settings)
    request = Request(as_of=date.fromisoformat(day))
    job = prepare(request, settings, read_for(request, settings))
    tables = assemble(job, [compute(job.products)]).tables
    rows = {name: tables[name].to_pandas() for name in ("warranty_reserve", "recoveries")}
    return {name: table[table["product"].isna()] for name, table in rows.items()}


def _scored(tables: dict[str, pd.DataFrame], truth: dict, day: str) -> dict[str, object]:
    expected, realised = (truth[kind][day]["Company"] for kind in ("expected", "realised"))
    parts = tables["warranty_reserve"].set_index("part")

    def reserve(known: dict[str, float]) -> float:
        return known["unapproved"] - known["unapproved_campaign"] * (day < _ANNOUNCED)

    def error(figure: float, true: float) -> float | None:
        return figure / true - 1 if true else None

    total = parts.loc["total"]
    return {
        "day": day,
        "error": error(total["cost_expected"], reserve(expected)),
        "held": total["cost_lower"] <= reserve(realised) <= total["cost_upper"],
        "goodwill": error(
            parts["cost_expected"].get("goodwill", 0), expected["unapproved_goodwill"]
        ),
        "recoveries": error(tables["recoveries"]["cost_expected"].sum(), expected["recoveries"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--habits", nargs="+", default=["all", *ALONE])
    parser.add_argument("--each", action="store_true", help="print every close too")
    asked = parser.parse_args()
    if not COMPANY.exists():
        raise SystemExit("The simulated maker is not in ../shared/tools.")
    cases = [(habits, seed) for habits in asked.habits for seed in asked.seeds]
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(
            [row for run in pool.map(closes, *zip(*cases, strict=True)) for row in run]
        )
    if asked.each:
        print(rows.round(3).to_string(index=False))
    summary = rows.groupby("habits", sort=False).agg(
        closes=("error", "size"),
        mean_error=("error", "mean"),
        largest=("error", lambda errors: errors.abs().max()),
        held=("held", "mean"),
        goodwill=("goodwill", "mean"),
        recoveries=("recoveries", "mean"),
    )
    print(summary.astype(float).round(3).to_string())


if __name__ == "__main__":
    main()
