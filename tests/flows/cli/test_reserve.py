"""`lifecore reserve` and the workbook, from a raw extract."""

import json
import shutil
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest

from flows.launch import dry_run
from lifecore import reserve
from lifecore.recall.scan import scan_batches
from lifecore.records.product import Records
from lifecore.simulated.company import BuildEffect, ProductModel, simulate_company
from tasks.jobs.product_job import fleet_of
from tasks.jobs.request import Request, ReserveOptions
from tasks.settings_loading import load_settings
from tests.cli import csv_rows, lifecore
from tests.fleets import simulated
from tests.shared_data import shared
from tests.workspaces import files, stored_runs

NOVEMBER, DECEMBER = date(2025, 11, 30), date(2025, 12, 31)
FORMULA = "=1+1"
SETTINGS = """
warranty_months = 24
currency = "EUR"
on_bad_rows = "set_aside"
replicates = 200
methods = ["adaptive"]
by_mode = false
report_products = 2
[products.Young]
methods = ["direct"]
[files.units]
columns = { product = "Model", serial = "Serial", shipped = "Shipped", in_service = "Registered" }
[files.claims]
keep.Status = "Paid"
columns.serial = "Serial"
columns.claim = "Claim"
columns.failure_date = "Failed"
columns.reported_date = "Posted"
columns.part_number = "Part"
columns.cost = ["Parts", "Labour"]
"""


def test_two_closes_give_finance_its_figures(tmp_path):
    models = ProductModel(FORMULA, 20, 150, 0.2), ProductModel("Young", 1, 5, 0.0)
    company = simulate_company(np.random.default_rng(0), models, DECEMBER)
    for name, table in company.extract.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "lifecore.toml").write_text(SETTINGS)
    lifecore(tmp_path, "import", "--units", "units.csv", "--claims", "claims.csv")
    lifecore(tmp_path, "reserve", "--as-of", NOVEMBER)
    printed = lifecore(tmp_path, "reserve", "--as-of", DECEMBER, status=3).stdout
    assert "Movement since 2025-11-30, in EUR" in printed
    assert "Left out of the reserve: Young." in printed
    read = csv_rows(tmp_path, "check", "--as-of", DECEMBER, "--reconciliation")
    [repeats] = (float(row["cost"]) for row in read if row["step"].startswith("repeat"))
    assert f"have cost {repeats:,.0f} EUR" in printed

    supposed = csv_rows(tmp_path, "reserve", "--as-of", DECEMBER, "--warranty-months", 30, status=3)
    supposed = [row for row in supposed if (row["product"], row["part"]) == ("", "total")][1]
    present = float(supposed["present_cost_expected"])
    assert float(supposed["cost_expected"]) > present
    assert len(stored_runs(load_settings(tmp_path))) == 2
    page = (tmp_path / "reports" / f"forecast-{DECEMBER}-v1.html").read_text()
    assert f"The reserve is {present:,.0f} EUR" in page
    assert "without Young" in page
    assert "Claims per 1,000, by build month" in page
    assert "Without build dates, the month of shipment stands in" in page

    lifecore(tmp_path, "report", "--output", "close.xlsx")
    book = openpyxl.load_workbook(tmp_path / "close.xlsx")
    wanted = "Reserve", "Roll-forward", "Accruals", "Monthly cash", "Claim rates", "Parts"
    assert all(book[name].max_row > 1 for name in (*wanted, "Reconciliation"))
    headings, whole, own = (row for row in book["Roll-forward"] if row[1].value)
    cells = {heading.value: cell for heading, cell in zip(headings, whole, strict=True)}
    assert cells["To"].value == datetime(2025, 12, 31)
    assert (cells["Closing (EUR)"].value, cells["Closing (EUR)"].number_format) == (
        present,
        "#,##0.00",
    )
    assert cells["Paid (EUR)"].value == pytest.approx(
        company.net_cost(NOVEMBER, DECEMBER), abs=1e-6
    )
    assert (own[0].value, own[0].data_type) == (FORMULA, "s")
    formulas = {
        (sheet.title, cell.value)
        for sheet in book
        for row in sheet
        for cell in row
        if cell.data_type == "f"
    }
    assert {title for title, _ in formulas} == {"Additive method", "Triangles"}
    assert FORMULA not in {text for _, text in formulas}

    lifecore(tmp_path, "report", "--output", "close.xlsx")
    book.properties.lastModifiedBy = "an analyst"
    book.save(tmp_path / "close.xlsx")
    assert "exists" in lifecore(tmp_path, "report", "--output", "close.xlsx", status=2).stderr
    assert ".xlsx" in lifecore(tmp_path, "report", "--output", "close.pdf", status=2).stderr
    assert not (tmp_path / "close.pdf").exists()


@pytest.mark.parametrize("form", ["table", "csv"])
def test_a_dry_run_prints_what_the_stored_run_prints(tmp_path, form):
    bad_part = BuildEffect("SEA-1", 12.0, 10, 8)
    company = simulate_company(
        np.random.default_rng(0), (ProductModel("Pump", 20, 100, 0.2, (bad_part,), 1),), DECEMBER
    )
    for name, table in company.extract.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "lifecore.toml").write_text(
        SETTINGS.replace("report_products = 2", "report_products = 0")
    )
    lifecore(tmp_path, "import", "--units", "units.csv", "--claims", "claims.csv")
    for as_of in (NOVEMBER, DECEMBER):
        before = files(tmp_path)
        dry = lifecore(tmp_path, "reserve", "--as-of", as_of, "--format", form, "--dry-run")
        assert files(tmp_path) == before
        stored = lifecore(tmp_path, "reserve", "--as-of", as_of, "--format", form)
        assert dry.stdout == stored.stdout
        notes = dry.stderr.removesuffix("Dry run: nothing was stored.\n")
        assert stored.stderr.startswith(f"{notes}Published run")
        assert "Note: Pump:" in notes
        assert "Alert: Pump:" in dry.stdout + notes
        assert ("Movement since" in dry.stdout) == (form == "table" and as_of == DECEMBER)
    if form == "csv":
        fleet = simulated(rules={"warranty_months": 24})
        in_a_notebook = reserve(fleet, cost_per_claim=1, replicates=100).to_frame()
        assert dry.stdout.splitlines()[0].split(",") == list(in_a_notebook)


@pytest.mark.slow
def test_the_simulated_erp_company_is_closed_near_its_truth(tmp_path):
    erp = shared("erp")
    truth = json.loads((erp / "truth.json").read_text())
    shutil.copy(erp / "lifecore.toml", tmp_path)
    lifecore(tmp_path, "import", "--units", erp / "units.csv", "--claims", erp / "claims.csv")
    settings = load_settings(tmp_path, replicates=1_000, levels=[0.9])
    longer = Request(as_of=DECEMBER, options=ReserveOptions(warranty_months=36))
    found = {name: one.to_pandas() for name, one in dry_run(settings, longer).tables.items()}
    for table, name, within in (
        ("warranty_reserve", "reserve", 0.08),
        ("what_if", "reserve_36_months", 0.25),
    ):
        total = found[table].query("product.isna() and part == 'total'").iloc[0]
        cost = truth["company"][name]["total"]["cost"]
        assert total["cost_expected"] == pytest.approx(cost, rel=within)
        assert total["cost_lower"] < cost < total["cost_upper"]
    rates = found["accrual_rates"].set_index("product")["cost_per_unit"].to_dict()
    true_rates = {name: own["accrual_per_unit"] for name, own in truth["products"].items()}
    assert rates == pytest.approx(true_rates, rel=0.25)
    assert found["reserve_basis"]["posted"].sum() == pytest.approx(
        truth["company"]["booked"]["cost"]
    )

    bad = truth["bad_part"]
    records = Records.from_json(found["inputs"].set_index("product")["records"][bad["product"]])
    fleet = fleet_of(records, settings.for_product(bad["product"]), DECEMBER)
    [alert] = scan_batches(fleet, products=len(rates))
    months = [f"{day:%Y-%m}" for day in (alert.batch.built_from, alert.batch.built_to)]
    assert (alert.part_number, months) == (bad["part"], bad["build_months"][::2])
