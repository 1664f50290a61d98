"""A small simulated company whose closes are quick, and what its own ledger says was paid."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from lifecore.simulated.company import Company, ProductModel, simulate_company
from tasks.settings_loading import load_settings
from tasks.store.schema import sql_view
from tasks.store.store import open_store
from tests.cli import lifecore

DECEMBER = date(2025, 12, 31)
SETTINGS = """
warranty_months = 24
currency = "EUR"
on_bad_rows = "set_aside"
replicates = 100
methods = ["adaptive"]
families = ["weibull"]
by_mode = false
horizon = 1
report_products = 0
workers = 1
accounts = { provision = "2410", expense = "5120", paid = "2600" }
[files.units]
columns = { product = "Model", serial = "Serial", shipped = "Shipped", in_service = "Sold" }
ignore = ["Plant", "Built"]
[files.claims]
keep.Status = "Paid"
ignore = ["Sold", "Fault"]
columns.serial = "Serial"
columns.claim = "Claim"
columns.line = "Line"
columns.failure_date = "Failed"
columns.reported_date = "Posted"
columns.part_number = "Part"
columns.cost = ["Parts", "Labour"]
"""


def cents(amount):
    return round(100 * amount)


def small_company(seed):
    """Its units enter service as they are shipped, so that nothing has to be imputed."""
    models = ProductModel("Pump", 30, 40, 0.3, parts=1), ProductModel("Fan", 26, 30, 0.3, parts=1)
    made = simulate_company(np.random.default_rng(seed), models, DECEMBER)
    units = made.units.drop(columns="Registered").assign(Sold=made.units["Shipped"])
    claims = made.claims[made.claims["Serial"].isin(units["Serial"])]
    return Company(DECEMBER, units, claims[claims["Posted"] <= pd.Timestamp(DECEMBER)])


@dataclass
class Workspace:
    folder: Path
    env: dict = field(default_factory=dict)

    def __call__(self, *arguments, status=0):
        return lifecore(self.folder, *arguments, status=status, env=self.env)

    def set(self, terms=""):
        (self.folder / "lifecore.toml").write_text(terms + SETTINGS)

    def load(self, company):
        company.units.to_csv(self.folder / "units.csv", index=False)
        company.claims.to_csv(self.folder / "claims.csv", index=False)
        self("import", "--units", "units.csv", "--claims", "claims.csv", "--replace")

    def view(self, name):
        settings = load_settings(self.folder, store_url=self.env.get("LIFECORE_STORE_URL"))
        with open_store(settings, create=False) as store, store.database.read() as connection:
            rows = connection.execute(sql_view(name).select()).mappings().all()
        return sorted(map(dict, rows), key=lambda row: (row["as_of"], str(row)))

    def company(self, name):
        return [row for row in self.view(name) if row["product"] is None]

    def workbook(self, *arguments):
        self("report", *arguments, "--output", "close.xlsx")
        return openpyxl.load_workbook(self.folder / "close.xlsx")
