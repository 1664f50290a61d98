"""The reserve of a simulated maker's 48 SKUs, in four groups, against its truth.

It needs ../shared/tools/company.py, whose functions give the cost to come on each SKU.
"""

import argparse
import runpy
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.maker import COMPANY
from tasks.intake.importing.load import import_uploads
from tasks.intake.importing.request import ImportRequest, read_uploads
from tasks.jobs.request import Request
from tasks.jobs.run import assemble, compute, prepare, read_for
from tasks.settings_loading import load_settings

DAY = "2025-12-31"


def true_costs(maker: dict[str, Any], seed: int) -> pd.DataFrame:
    """Each SKU's cost to come: in the history that was exported, and its mean over others."""
    habits, end = set(maker["FEATURES"]), maker["day"](DAY)
    sold = maker["make_units"](np.random.default_rng(seed), habits)

    def to_come(number: int) -> pd.Series:
        claims = maker["history"](sold, [seed, number], habits)[1]
        is_open = (claims["first_shipped"] <= end) & ~claims["rejected"] & (claims["decided"] > end)
        return claims[is_open].groupby("sku")["cost"].sum().reindex(set(sold["sku"]), fill_value=0)

    others = [to_come(2 + number) for number in range(maker["HISTORIES"])]
    truth = pd.DataFrame({"realised": to_come(1), "expected": sum(others) / len(others)})
    return pd.concat([truth, truth.sum().to_frame("Company").T])


def closed(seed: int, grouped: bool) -> pd.DataFrame:
    """Each SKU's reserve and the company's, beside the truth."""
    maker = runpy.run_path(str(COMPANY))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        maker["write"](folder, seed, set(maker["FEATURES"]), by_sku=True)
        if not grouped:
            text = (folder / "lifecore.toml").read_text()
            text = text.replace('columns.product_group = "Product Family"\n', "")
            where = 'where = { "Product Family" = "HeatPump" }'
            text = text.replace('product_groups = ["HeatPump"]', where)
            (folder / "lifecore.toml").write_text(text)
        settings = load_settings(folder, levels=[0.9], methods=["adaptive"])
        files = {table: folder / f"{table}.csv" for table in ("units", "claims")}
        import_uploads(read_uploads(ImportRequest(files), settings), settings)
        request = Request(as_of=date.fromisoformat(DAY))
        job = prepare(request, settings, read_for(request, settings))
        rows = assemble(job, [compute(job.products)]).tables["warranty_reserve"].to_pandas()
    rows = rows[rows["part"] == "total"].fillna({"product": "Company"}).set_index("product")
    figures = rows[["cost_lower", "cost_expected", "cost_upper"]]
    return true_costs(maker, seed).join(figures).assign(seed=seed)


def summary(rows: pd.DataFrame) -> pd.Series:
    """A SKU's error is the sum of the absolute misses of the mean cost, over the sum of that."""
    held = rows["realised"].between(rows["cost_lower"], rows["cost_upper"])
    company, skus = rows.loc[["Company"]], rows.drop("Company").dropna()
    measures = {
        "Company's error": (company["cost_expected"] / company["expected"] - 1).mean(),
        "Company held": held[["Company"]].mean(),
        "SKUs left out": len(rows) - len(company) - len(skus),
        "SKUs' error": (skus["cost_expected"] - skus["expected"]).abs().sum()
        / skus["expected"].sum(),
        "SKUs held": skus["realised"].between(skus["cost_lower"], skus["cost_upper"]).mean(),
    }
    return pd.Series(measures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5, 6])
    parser.add_argument("--no-groups", action="store_true", help="leave product_group unmapped")
    parser.add_argument("--output", type=Path, help="write every SKU's figures to this CSV file")
    asked = parser.parse_args()
    if not COMPANY.exists():
        raise SystemExit("The simulated maker is not in ../shared/tools.")
    with ProcessPoolExecutor() as pool:
        rows = pd.concat(pool.map(partial(closed, grouped=not asked.no_groups), asked.seeds))
    if asked.output:
        rows.to_csv(asked.output, index_label="product")
    print(summary(rows).round(3).to_string())


if __name__ == "__main__":
    main()
