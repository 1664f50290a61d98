"""The simulated books whose figures are pinned. Each goes from raw files to two stored closes."""

from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from sqlalchemy import select
from typer.testing import CliRunner

from examples import make_extract
from flows.cli.main import app
from flows.launch import dry_run
from lifecore.simulated.cohorts import Book, simulate_book
from lifecore.simulated.company import BuildEffect, ProductModel, simulate_company
from tasks.jobs.request import Request, ReserveOptions
from tasks.settings_loading import load_settings
from tasks.store.run_tables import RunTables
from tasks.store.schema import sql_view
from tasks.store.store import open_store

NOVEMBER, DECEMBER = date(2025, 11, 30), date(2025, 12, 31)
PINNED_VIEWS = {
    "reserve": "latest_warranty_reserve",
    "basis": "latest_reserve_basis",
    "accruals": "latest_accrual_rates",
    "cash": "latest_reserve_cash",
    "roll_forward": "reserve_roll_forward",
    "modes": "latest_modes",
}
UNPINNED_COLUMNS = ["run_id", "version", "currency", "is_current"]
QUICK = "replicates = 1000\nlevels = [0.9]\n"
EXTRACT_MAPPING = """
[files.units]
columns = { product = "Model", serial = "Serial", built = "Built", shipped = "Shipped" }
[files.claims]
keep.Status = "Paid"
columns.serial = "Serial"
columns.claim = "Claim"
columns.in_service = "Sold"
columns.failure_date = "Failed"
columns.reported_date = "Posted"
columns.mode = "Fault"
columns.part_number = "Part"
columns.cost = ["Parts", "Labour"]
"""


@dataclass(frozen=True)
class GoldenBook:
    load: Callable[[Path, date], None]
    """Writes the settings, and imports what the close of that date needs, in a folder."""
    what_if: dict[str, float] = field(default_factory=dict)


def run(folder, *arguments):
    with chdir(folder):
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr


def import_tables(folder, settings, **tables):
    (folder / "lifecore.toml").write_text(settings)
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    run(folder, "import", *(word for name in tables for word in (f"--{name}", f"{name}.csv")))


def walkthrough(folder, as_of):
    """The files and settings of docs/walkthrough.md, with only the headline method."""
    units, claims = (
        make_extract.FOLDER / f"{name}-{as_of:%Y-%m}.csv" for name in ("units", "claims")
    )
    if as_of == NOVEMBER:
        run(folder, "init", "--units", units, "--claims", claims)
        terms = 'warranty_months = 24\nrepeat_claims = "all"\non_bad_rows = "set_aside"\n'
        settings = folder / "lifecore.toml"
        settings.write_text(f'{terms}methods = ["adaptive"]\n{settings.read_text()}')
    run(folder, "import", "--units", units, "--claims", claims)


def launch_and_design_fix(folder, as_of):
    """Only a unit's first claim counts. One product has a design fix, and another succeeds it."""
    if as_of != NOVEMBER:
        return
    models = (
        ProductModel("Old", 28, 90, 0.2, (BuildEffect("electrics", 0.4, 11),), parts=2),
        ProductModel("New", 6, 80, 0.2, parts=2),
    )
    company = simulate_company(np.random.default_rng(1), models, DECEMBER)
    settings = f"""{QUICK}
        warranty_months = 24
        on_bad_rows = "set_aside"
        methods = ["adaptive"]
        products.New.like = "Old"
        products.Old.changes = [{{ built_from = 2025-01-01, modes = ["electrics"] }}]
        {EXTRACT_MAPPING}"""
    import_tables(folder, settings, **company.extract)


def usage_limit(folder, as_of):
    """Cover ends at 24 months or 1,200 hours, and claims carry a meter reading."""
    if as_of != NOVEMBER:
        return
    rng = np.random.default_rng(2)
    company = simulate_company(rng, (ProductModel("Mower", 26, 70, 0.25, parts=1),), DECEMBER)
    units, claims = company.extract.values()
    hours_a_month = pd.Series(rng.lognormal(np.log(45), 0.5, len(units)), units["Serial"])
    months = (claims["Failed"] - claims["Sold"]).dt.days / 30.4 + 0.1
    claims = claims.assign(usage=(months * claims["Serial"].map(hours_a_month)).round())
    settings = f"""{QUICK}
        warranty_months = 24
        warranty_usage = 1200
        repeat_claims = "all"
        on_bad_rows = "set_aside"
        methods = ["adaptive"]
        {EXTRACT_MAPPING}"""
    import_tables(folder, settings, units=units, claims=claims[~(claims["usage"] > 1200)])


def cohorts_of_every_kind(folder, as_of):
    """Claims without a cost, a classical method, a product without cover, and one without dates."""
    if as_of != NOVEMBER:
        return
    rng = np.random.default_rng(3)
    habits = Book(months=30, units=600, rush=1.0, inflation=0.05)
    names = ("Unpriced", "Classical", "No cost", "No cover")
    made = {name: simulate_book(rng, habits, str(DECEMBER), name) for name in names}
    cohorts = pd.concat(one.cohorts for one in made.values())
    cohorts["warranty_months"] = cohorts["warranty_months"].mask(cohorts["product"] == "No cover")
    failures = pd.concat((one.failures for one in made.values()), ignore_index=True)
    unpriced = (failures["product"] == "Unpriced") & (rng.random(len(failures)) < 0.4)
    failures["cost"] = failures["cost"].round(2).mask(unpriced | (failures["product"] == "No cost"))
    failures = failures[failures["failure_date"] <= str(DECEMBER)]
    ages = (2000 * rng.weibull(1.5, 400)).round(1)
    aged = {"product": "Ages", "cohort": "all"}
    by_age = pd.DataFrame(aged | {"units": [400], "age": 600, "warranty_months": 900})
    settings = f"""{QUICK}
        methods = ["adaptive"]
        products.Unpriced.cost_per_claim = 90
        products.Classical = {{ methods = ["direct"], families = ["weibull"] }}
        products.Ages = {{ methods = ["direct"], families = ["weibull"], cost_per_claim = 40 }}"""
    import_tables(folder, settings, cohorts=cohorts, failures=failures)
    import_tables(
        folder, settings, cohorts=by_age, failures=pd.DataFrame(aged | {"age": ages[ages < 600]})
    )


BOOKS = {
    "walkthrough": GoldenBook(walkthrough),
    "launch_and_design_fix": GoldenBook(launch_and_design_fix, {"warranty_months": 36}),
    "usage_limit": GoldenBook(usage_limit, {"warranty_usage": 2_000}),
    "cohorts_of_every_kind": GoldenBook(cohorts_of_every_kind, {"warranty_months": 18}),
}


def figures(book, folder):
    """Close November and December in an empty folder, and return each pinned table by its name."""
    closes = {name: [] for name in PINNED_VIEWS}
    for as_of in (NOVEMBER, DECEMBER):
        book.load(folder, as_of)
        settings = load_settings(folder, workers=1)
        outcome = dry_run(settings, Request(as_of=as_of))
        with open_store(settings, create=True) as store:
            store.publish(RunTables(outcome.identity, outcome.tables))
            for name, view in PINNED_VIEWS.items():
                closes[name] += read_view(store, view)
    found = {name: pd.DataFrame(rows) for name, rows in closes.items() if rows}
    if book.what_if:
        what_if = Request(as_of=DECEMBER, options=ReserveOptions(**book.what_if))
        found["what_if"] = dry_run(settings, what_if).tables["what_if"].to_pandas()
    return {name: in_order(rows) for name, rows in found.items()}


def read_view(store, name):
    with store.database.read() as connection:
        return [dict(row) for row in connection.execute(select(sql_view(name))).mappings()]


def in_order(rows):
    keys = ("as_of", "product", "part", "level", "period_end", "mode")
    rows = rows.drop(columns=UNPINNED_COLUMNS, errors="ignore")
    return rows.sort_values([key for key in keys if key in rows], ignore_index=True)
