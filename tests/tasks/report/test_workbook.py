import io
from datetime import date
from zipfile import ZipFile

import openpyxl
import pandas as pd
import pytest

from tasks.report.words import product_label
from tasks.report.xlsx.book import write_sheets
from tasks.report.xlsx.seal import is_ours
from tasks.report.xlsx.sheet import MONEY, Sheet
from tests.cli import lifecore
from tests.report_runs import publish, steady


def as_today(path):
    with path.open("wb") as file:
        write_sheets(file, [Sheet("Reserve", {"cost": ("Cost", MONEY)}, [{"cost": 125}])], "EUR")


def as_released(path):
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = book.properties.lastModifiedBy = "lifecore"
    book.create_sheet("Reserve").append([125])
    book.save(path)


def add_a_sheet(path):
    with pd.ExcelWriter(path, mode="a") as book:
        pd.DataFrame({"mine": [1]}).to_excel(book, sheet_name="Mine")


def change_a_cell(path):
    book = openpyxl.load_workbook(path)
    book["Reserve"]["B1"] = "checked"
    book.save(path)


@pytest.mark.parametrize("write", [as_today, as_released])
@pytest.mark.parametrize("edit", [add_a_sheet, change_a_cell])
def test_a_workbook_that_a_script_has_changed_is_no_longer_ours(tmp_path, write, edit):
    write(path := tmp_path / "close.xlsx")
    assert is_ours(path)
    edit(path)
    assert not is_ours(path)


@pytest.mark.parametrize(("figure", "ours"), [(b">125<", True), (b">126<", False)])
def test_a_workbook_that_is_zipped_again_is_ours_only_if_nothing_changed(tmp_path, figure, ours):
    as_today(path := tmp_path / "close.xlsx")
    with ZipFile(io.BytesIO(path.read_bytes())) as old, ZipFile(path, "w") as new:
        for name in reversed(old.namelist()):
            new.writestr(name, old.read(name).replace(b">125<", figure))
    assert is_ours(path) == ours


def test_a_product_named_like_the_total_is_told_apart_from_it(tmp_path):
    products = {name: steady(name, cohorts=12, months=12) for name in ("Company", "Pump")}
    for tables in products.values():
        tables["cohorts"]["warranty_months"], tables["failures"]["cost"] = 24, 50.0
    publish(tmp_path, products, date(2021, 12, 31), methods=["adaptive"])
    lifecore(tmp_path, "report", "--output", "close.xlsx")
    sheets = pd.read_excel(tmp_path / "close.xlsx", sheet_name=None, engine="calamine")
    totals = sheets["Reserve"].query("Part == 'total' and Level == 0.9")
    cost = dict(zip(totals["Product"], totals["Expected cost"], strict=True))
    assert list(cost) == ["Company", "Company (product)", "Pump"]
    assert cost["Company"] == pytest.approx(cost["Company (product)"] + cost["Pump"])
    for name in ("Accruals", "Claim rates"):
        assert set(sheets[name]["Product"]) & set(cost) == {"Company (product)", "Pump"}
    reserve = lifecore(tmp_path, "show").stdout.split("The reserve is")[0]
    assert {line.split("  ")[0] for line in reserve.splitlines()} >= set(cost)


def test_no_two_products_get_one_label():
    names = ["COMPANY", "Company", "Company (product)", "These products", "All products", "Pump"]
    labels = {product_label(name).lower() for name in names[1:]}
    assert len(labels) == 5
    assert not labels & {"company", "these products", "all products"}
    assert product_label(names[0]) == "COMPANY (product)"
