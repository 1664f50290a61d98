"""A spreadsheet works the additive method out from the triangles, to lifecore's own figure."""

import json
from datetime import date

import numpy as np
import openpyxl
import pytest

from lifecore.adaptive.additive import rates_by_age
from lifecore.simulated.company import ProductModel, simulate_company
from tasks.demo import LONG_COVER, LONG_MODE, MODELS, PUMP, write_company
from tasks.report.audit.triangles import triangle_sheets
from tasks.report.results import TableResults
from tasks.report.xlsx.book import write_sheets
from tests.cli import NO_CHARTS, csv_rows, lifecore
from tests.run_tables import run_tables
from tests.workbooks import converted

pytestmark = pytest.mark.slow
DECEMBER = date(2025, 12, 31)


def recalculated(path):
    """Return each product's additive reserve, as LibreOffice works it out."""
    book = openpyxl.load_workbook(converted(path, "xlsx"), data_only=True)
    return {row[0]: row[4] for row in list(book["Additive method"].values)[1:] if any(row[1:])}


def test_libreoffice_recalculates_the_figure_that_lifecore_prints(tmp_path):
    """The pump has two covers and pending claims, the newer fan is young, and all is discounted."""
    pump = ProductModel(PUMP, 30, 60, 0.3, part_covers=((LONG_MODE, LONG_COVER),))
    models = (
        pump,
        ProductModel(MODELS[1].name, 26, 40, 0.3),
        ProductModel(MODELS[2].name, 9, 90, 0.3),
    )
    company = simulate_company(np.random.default_rng(0), models, DECEMBER, approval_days=20)
    write_company(tmp_path, DECEMBER, company)
    quick = NO_CHARTS | {"LIFECORE_METHODS": '["adaptive"]', "LIFECORE_DISCOUNT_RATE": 0.05}
    lifecore(tmp_path, "import", "--units", "units.csv", "--claims", "claims.csv")
    lifecore(tmp_path, "reserve", "--as-of", DECEMBER, "--replicates", 200, env=quick)
    rows = csv_rows(tmp_path, "show", "--table", "simple_reserves")
    printed = {
        row["product"] or "Company": float(row["cost_expected"])
        for row in rows
        if row["method"] == "additive"
    }
    lifecore(tmp_path, "report", "--output", "close.xlsx")
    assert len(printed) == 4
    assert recalculated(tmp_path / "close.xlsx") == pytest.approx(printed, abs=0.005)

    book = openpyxl.load_workbook(tmp_path / "close.xlsx")
    book["Triangles"]["H2"] = 100_000
    book.save(tmp_path / "edited.xlsx")
    assert recalculated(tmp_path / "edited.xlsx")["Company"] > printed["Company"] + 100


def test_months_that_were_never_seen_get_the_same_rates_as_in_lifecore(tmp_path):
    recorded = np.array([0, 0, 9, 8, 0, 0, 7, 6, 5, 4, 3, 2, 0, 0], dtype=float)
    paid, outstanding = (recorded > 0) * np.arange(14.0) ** 2, np.arange(1.0, 15.0)
    triangle = {"paid": {"2025-01": dict(enumerate(paid)), "2025-02": {}}}
    triangle |= {"recorded": recorded.tolist(), "outstanding": outstanding.tolist()}
    own = {"product": "a", "reserve": 8.0, "undiscounted": 8.0, "beside_triangles": 0.0}
    run = run_tables(
        cost_triangles=[own | {"triangle": json.dumps(triangle)}],
        simple_reserves=[own | {"method": "additive", "cost_expected": 0.0}],
        reserve_details=[own],
    )
    with (tmp_path / "close.xlsx").open("wb") as file:
        write_sheets(file, triangle_sheets(TableResults(run.identity, run.tables)), None)
    wanted = rates_by_age(paid, recorded)[:-1] @ outstanding
    assert recalculated(tmp_path / "close.xlsx") == {"a": round(wanted, 2)}
