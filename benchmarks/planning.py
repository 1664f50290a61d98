"""Spare parts and the price of cover on a simulated maker, against its truth.

It needs ../shared/tools/company.py, whose functions give the repairs to come and a unit's cost.
"""

import argparse
import json
import shutil
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.maker import COMPANY
from lifecore.records.as_of import dispatched
from tasks.intake.importing.load import import_uploads
from tasks.intake.importing.request import ImportRequest, read_uploads
from tasks.jobs.close_rows import add_close, close_product
from tasks.jobs.job import Job
from tasks.jobs.request import Request, ReserveOptions, SparesOptions
from tasks.jobs.result_tables import ResultTables
from tasks.jobs.run import prepare, read_for
from tasks.jobs.spares import add_spares_totals, product_spares
from tasks.settings_loading import load_settings

APRIL, DECEMBER = "2025-04-30", "2025-12-31"
LAYOUTS = "family", "sku", "sku, no modes"
"""What a product is. Without modes, only the shares of parts tell them apart."""
SPARES = {
    "December, 12 months": (DECEMBER, SparesOptions(horizon=12)),
    "December, 3 months": (DECEMBER, SparesOptions(horizon=3)),
    "April, 12 months": (APRIL, SparesOptions(horizon=12)),
    "December, to age 48": (DECEMBER, SparesOptions(horizon="warranty", warranty_months=48)),
}
COVERS = {
    "unit, 48 months": (48, None),
    "compressor, 72 months": (72, "compressor"),
    "compressor, 36 months": (36, "compressor"),
    "fan, 48 months": (48, "fan"),
}
_PAST = {"2023-09-30": 12, "2024-09-30": 12, "2025-03-31": 6}
_NEW_UNITS, _HISTORIES = 400_000, 10


def maker_with(months: float | None = None, part: str | None = None) -> dict[str, Any]:
    """Return the maker's functions, with this cover for its units or for one part alone."""
    maker: dict[str, Any] = {"__name__": "company"}
    exec(COMPANY.read_text(), maker)  # Its functions must see what is replaced below.
    usual = maker["failures"]

    def failures(units: pd.DataFrame, rng: np.random.Generator, on: set[str]) -> pd.DataFrame:
        if part is None:
            return usual(units.assign(cover=months or units["cover"]), rng, on)
        changed = units.assign(cover=months, unit_cover=units["cover"])
        own = usual(changed, rng, on - {"component_cover"}).query("component == @part")
        later = (own["failed"] - own["cover_from"]) / maker["MONTH"] > own["unit_cover"]
        unpaid = later & (own["kind"] == "Warranty") & (part == "compressor")
        own = own.assign(labour=own["labour"] * ~unpaid, swap=own["swap"] & ~later)
        rest = usual(units, rng, on).query("component != @part")
        return pd.concat([rest, own.assign(cover=own["unit_cover"])], ignore_index=True)

    maker["failures"] = failures
    return maker


def units_of(seed: int) -> pd.DataFrame:
    maker = maker_with()
    return maker["make_units"](np.random.default_rng(seed), set(maker["FEATURES"]))


@cache
def histories(seed: int, months: float | None) -> list[pd.DataFrame]:
    """Return the claims of the history that was exported, and then of others of the same units."""
    maker = maker_with(months)
    habits = set(maker["FEATURES"]) - ({"goodwill"} if months else set())
    each = (maker["history"](units_of(seed), [seed, 1 + n], habits)[1] for n in range(_HISTORIES))
    kept = ["family", "sku", "component", "first_shipped", "failed"]
    return [claims.loc[~claims["rejected"], kept] for claims in each]


def true_demand(seed: int, day: str, asked: SparesOptions, product: str) -> pd.DataFrame:
    """Return the repairs by product and part, with a column for each history."""
    as_of, start = pd.Timestamp(day), maker_with()["START"]
    end = as_of + pd.offsets.MonthEnd(600 if asked.horizon == "warranty" else asked.horizon)
    first, last, counts = (as_of - start).days, (end - start).days, []
    for claims in histories(seed, asked.warranty_months):
        own = claims[(claims["first_shipped"] <= first) & claims["failed"].between(first + 1, last)]
        part = (own["family"].str[:3] + "-" + own["component"].str[:4]).str.upper()
        keys = pd.DataFrame({"product": own[product], "part_number": part})
        counts.append(pd.concat([keys, keys.assign(product="")]).value_counts())
    return pd.concat(counts, axis=1, keys=range(_HISTORIES))


@cache
def true_unit_costs(months: float | None, part: str | None) -> pd.Series:
    """Return by family and country what a unit shipped in December costs, over its claim rate."""
    maker, rng = maker_with(months, part), np.random.default_rng(0)
    units = units_of(0).sample(_NEW_UNITS, replace=True, random_state=0, ignore_index=True)
    times = ["built", "shipped", "first_shipped", "sold", "cover_from"]
    units[times] = units[times].add(maker["day"](DECEMBER) - units["shipped"], axis=0)
    units["serial"] = [f"S{number}" for number in rng.permutation(_NEW_UNITS)]
    claims = maker["history"](units, [0], set(maker["FEATURES"]) - {"campaign"})[1]
    by = ["family", "country"]
    return claims[~claims["rejected"]].groupby(by)["cost"].sum() / units.groupby(by)["rate"].sum()


def true_prices(seed: int, costs: pd.Series, product: str) -> pd.Series:
    """Return the mean cost of each product's latest month of units, and under "" the company's."""
    units = units_of(seed)
    units["cost"] = units["rate"] * costs[zip(units["family"], units["country"], strict=True)].array
    latest = units[units["shipped"] > units.groupby(product)["shipped"].transform("max") - 28]
    company = units["cost"][units["shipped"] > units["shipped"].max() - 31].mean()
    return pd.concat([latest.groupby(product)["cost"].mean(), pd.Series({"": company})])


def jobs(seed: int, layout: str) -> dict[str, Job]:
    """Import December's extract, and prepare a run for each as-of date."""
    maker = maker_with()
    maker["HISTORIES"], maker["MONTH_ENDS"] = 1, [DECEMBER]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        maker["write"](folder, seed, set(maker["FEATURES"]), by_sku=layout != "family")
        if "no modes" in layout:
            numbers = [f"{family[:3].upper()}-COMP" for family in maker["FAMILIES"]["name"]]
            text = (folder / "lifecore.toml").read_text().replace('columns.mode = "Component"', "")
            text = text.replace('modes = ["compressor"]', f"part_numbers = {numbers}")
            (folder / "lifecore.toml").write_text(text)
            claims = pd.read_csv(folder / "claims.csv", dtype=str).drop(columns="Component")
            claims.to_csv(folder / "claims.csv", index=False)
        settings = load_settings(folder, levels=[0.9], replicates=2_000)
        files = {table: folder / f"{table}.csv" for table in ("units", "claims")}
        import_uploads(read_uploads(ImportRequest(files), settings), settings)
        requests = {day: Request(as_of=date.fromisoformat(day)) for day in (APRIL, DECEMBER)}
        return {day: prepare(r, settings, read_for(r, settings)) for day, r in requests.items()}


def answer(job: Job, asked: SparesOptions | ReserveOptions) -> pd.DataFrame:
    """Work out only the table that is scored, and keep the fits for the next question."""
    rows, is_spares = ResultTables(), isinstance(asked, SparesOptions)
    for product in (replace(one, options=asked) for one in job.products):
        records = product.read()
        if is_spares:
            product_spares(product, records, rows)
        else:
            close_product(rows, product, records, product.forecaster(records))
    if isinstance(asked, SparesOptions):
        add_spares_totals(rows, asked)
    else:
        add_close(rows, (0.9,), (), None, all_products=True)
    return rows.table("spares" if is_spares else "cover_price").to_pandas().fillna({"product": ""})


def scored_spares(seed: int, layout: str, job: dict[str, Job]) -> Iterator[pd.DataFrame]:
    for case, (day, asked) in SPARES.items():
        rows = answer(job[day], asked).set_index(["product", "part_number"])
        truth = true_demand(seed, day, asked, layout.split(",")[0])
        rows, truth = (one.fillna(0) for one in rows[["expected", "stock"]].align(truth, axis=0))
        enough = truth.le(rows["stock"], axis=0)
        scores = {"true": truth.mean(axis=1), "enough": enough[0], "chance": enough.mean(axis=1)}
        yield rows.assign(case=case, **scores).reset_index()


def scored_prices(seed: int, layout: str, job: Job) -> Iterator[pd.DataFrame]:
    def scored(rows: pd.DataFrame, column: str, case: str, costs: pd.Series) -> pd.DataFrame:
        true = rows["product"].map(true_prices(seed, costs, layout.split(",")[0]))
        held = true.between(rows[f"{column}_lower"], rows[f"{column}_upper"])
        return rows[["product"]].assign(case=case, error=rows[column] / true - 1, held=held)

    for case, (months, part) in COVERS.items():
        chosen = {"modes": [part] * bool(part)}
        if part and "no modes" in layout:
            families = maker_with()["FAMILIES"]["name"]
            chosen = {"part_numbers": [f"{name[:3]}-{part[:4]}" for name in families]}
        rows = answer(job, ReserveOptions(warranty_months=months, **chosen))
        yield scored(rows, "cost_per_new_unit", case, true_unit_costs(months, part))
    yield scored(rows, "present_cost_per_new_unit", "present", true_unit_costs(None, None))


def trial(seed: int, layouts: list[str]) -> pd.DataFrame:
    """Score every case of one seed."""
    rows = []
    for layout in layouts:
        job = jobs(seed, layout)
        each = [*scored_spares(seed, layout, job), *scored_prices(seed, layout, job[DECEMBER])]
        rows.append(pd.concat(each).assign(seed=seed, layout=layout))
    return pd.concat(rows)


def on_the_erp_book() -> Iterator[dict[str, object]]:
    """Set past stocks against the claims since, and December's figures against the truth."""
    book = COMPANY.parents[1] / "data" / "erp"
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(book / "lifecore.toml", folder)
        settings = load_settings(Path(folder), levels=[0.9], replicates=2_000)
        files = {table: book / f"{table}.csv" for table in ("units", "claims")}
        import_uploads(read_uploads(ImportRequest(files), settings), settings)
        requests = {day: Request(as_of=date.fromisoformat(day)) for day in (*_PAST, DECEMBER)}
        job = {day: prepare(r, settings, read_for(r, settings)) for day, r in requests.items()}
    every = (product.read() for product in job[DECEMBER].products)
    claims = pd.concat(
        own.failures.merge(own.cohorts[["cohort"]].assign(shipped=dispatched(own.cohorts)))
        for own in every
    )
    for day, months in _PAST.items():
        rows = answer(job[day], SparesOptions(horizon=months)).query("product == ''")
        start, end = pd.Timestamp(day), pd.Timestamp(day) + pd.offsets.MonthEnd(months)
        since = claims["failure_date"].between(start, end, inclusive="right")
        used = claims[since & (claims["shipped"] <= start)].groupby("part_number")["count"].sum()
        enough = rows.set_index("part_number")["stock"].sub(used, fill_value=0) >= 0
        error = (rows["expected"].sum() + rows["unassigned"].max()) / used.sum() - 1
        yield {"case": f"{day}, {months} months", "error": error, "enough": enough.mean()}
    truth = json.loads((book / "truth.json").read_text())["company"]
    for case, asked, true in (
        ("12 months", SparesOptions(horizon=12), truth["reserve"]["future_next_12_months"]),
        (
            "to age 36",
            SparesOptions(horizon="warranty", warranty_months=36),
            truth["reserve_36_months"]["future"],
        ),
    ):
        rows = answer(job[DECEMBER], asked).query("product == ''")
        repairs = rows["expected"].sum() + rows["unassigned"].max()
        yield {"case": f"{DECEMBER}, {case}", "error": repairs / true["claims"] - 1}
    price = answer(job[DECEMBER], ReserveOptions(warranty_months=24)).query("product == ''")
    yield {
        "case": "new unit",
        "error": price["cost_per_new_unit"].item() / truth["accrual_per_unit"] - 1,
    }


def summaries(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield a table for spares and one for prices. A product's part must expect one repair."""
    rows = rows.assign(rows=np.where(rows["product"].fillna("") == "", "totals", "products"))
    by, spares = ["rows", "layout", "case"], rows[rows["true"] >= 1]
    sums = spares.groupby(by)[["expected", "true"]].sum()
    shares = spares.astype({"enough": float}).groupby(by)[["enough", "chance"]].mean()
    yield shares.assign(parts=spares.groupby(by).size(), bias=sums["expected"] / sums["true"] - 1)
    prices = rows.dropna(subset="error").assign(size=lambda own: own["error"].abs())
    yield prices.astype({"held": float}).groupby(by)[["error", "size", "held"]].mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5, 6])
    parser.add_argument("--layouts", nargs="+", choices=LAYOUTS, default=list(LAYOUTS))
    parser.add_argument("--workers", type=int, help="processes; default: one for each core")
    parser.add_argument("--output", type=Path, help="write every figure to this CSV file")
    parser.add_argument("--erp", action="store_true", help="score ../shared/data/erp instead")
    asked = parser.parse_args()
    if not COMPANY.exists():
        raise SystemExit("The simulated maker is not in ../shared/tools.")
    if asked.erp:
        print(pd.DataFrame(on_the_erp_book()).round(3).to_string(index=False))
        return
    with ProcessPoolExecutor(asked.workers) as pool:
        rows = pd.concat(pool.map(trial, asked.seeds, [asked.layouts] * len(asked.seeds)))
    if asked.output:
        rows.to_csv(asked.output, index=False)
    for table in summaries(rows):
        print(table.round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    main()
