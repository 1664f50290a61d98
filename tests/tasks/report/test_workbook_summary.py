"""The workbook's first sheet gives the figures that are stored, on one page."""

import json
import runpy
import shutil
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from tasks.report.workbook import write_workbook
from tests.cli import NO_CHARTS, lifecore
from tests.ledgers import DECEMBER, Workspace, small_company
from tests.report_runs import AGES, BAD_LOT, publish, steady
from tests.shared_data import shared
from tests.workbooks import (
    is_printed,
    marked,
    printed_pages,
    summary_figures,
    summary_table,
    texts,
)

NOVEMBER = date(2025, 11, 30)
FROM, TO = "The model's 90% interval, from", "The model's 90% interval, to"


@pytest.fixture(scope="module")
def two_closes(tmp_path_factory):
    """The pumps and the fans each have a group, and one group's name looks like a formula."""
    workspace, company = Workspace(tmp_path_factory.mktemp("closes")), small_company(5)
    company.units["product_group"] = company.units["Model"].map({"Pump": "=Water", "Fan": "Air"})
    workspace.set()
    workspace.load(company)
    for day in (NOVEMBER, DECEMBER):
        workspace("reserve", "--as-of", day)
    return workspace


@pytest.fixture
def closes(two_closes, tmp_path):
    return Workspace(shutil.copytree(two_closes.folder, tmp_path / "closes"))


def stored_reserve(workspace, table="warranty_reserve", by="product"):
    return {
        row[by] or "Company": [row[f"cost_{end}"] for end in ("expected", "lower", "upper")]
        for row in json.loads(workspace("show", "--table", table, "--format", "json").stdout)
        if (row["part"], row["level"]) == ("total", 0.9)
    }


def test_the_summary_opens_the_workbook_with_the_stored_reserve_and_its_movement(closes):
    book, stored = closes.workbook(), stored_reserve(closes, "group_reserve", "product_group")
    summary, (reserve, lower, upper) = book.active, stored["Company"]
    assert summary.title == book.sheetnames[0] == "Summary"
    assert (summary.page_setup.fitToWidth, summary.page_setup.fitToHeight) == (1, 1)
    [moved] = closes.company("reserve_roll_forward")
    assert summary_figures(book) == {
        **dict.fromkeys(("Reserve to book, in EUR", "To book", "Closing"), reserve),
        **{FROM: lower, TO: upper, "Opening": moved["opening"], "Paid": -moved["paid"]},
        "Accrued for new units": moved["new_units"],
        "Change in estimate": moved["change_in_estimate"],
    }
    assert {name: [*row.values()][2:] for name, row in summary_table(book).items()} == stored
    sheets = "Summary", "Summary", "Reserve", "Reserve by group"
    assert marked(book) == [(title, reserve) for title in sheets]
    assert "It is not booked yet." in texts(summary)
    unprinted = [sheet.title for sheet in book if not is_printed(sheet)]
    assert unprinted == book.sheetnames[-len(unprinted) :]
    assert f"are not printed: {', '.join(unprinted)}." in texts(summary)
    assert all(f"As of {DECEMBER}" in texts(sheet) for sheet in book)


def test_the_chart_reads_the_groups_from_the_cells_of_the_table(closes):
    book = closes.workbook()
    summary, rows = book["Summary"], summary_table(book)
    [chart] = summary._charts

    def cells(reference):
        return [cell for (cell,) in summary[reference.f.partition("!")[2]]]

    for series, heading in zip(chart.series, ("Opening", "To book"), strict=True):
        names, values = cells(series.cat.strRef), cells(series.val.numRef)
        assert {(cell.value, cell.data_type) for cell in names} == {("=Water", "s"), ("Air", "s")}
        assert [cell.value for cell in values] == [rows[cell.value][heading] for cell in names]
        assert {cell.number_format for cell in values} == {"#,##0"}


def test_an_adjusted_close_is_the_figure_to_book_and_the_models_is_not(closes):
    modelled, lower, _ = stored_reserve(closes)["Company"]
    closes("adjust", "--as-of", DECEMBER, "--amount", 1000.25, "--reason", "known", "--by", "cfo")
    book, to_book = closes.workbook(), pytest.approx(modelled + 1000.25)
    figures, rows = summary_figures(book), summary_table(book)
    assert [figures[name] for name in ("Modelled", "Adjustments", FROM)] == [
        modelled,
        1000.25,
        lower,
    ]
    assert marked(book) == [("Summary", to_book), ("Summary", to_book), ("Balance", to_book)]
    assert rows.pop("Company")["To book"] == to_book
    assert sum(row["To book"] for row in rows.values()) == to_book
    for title in ("Reserve", "Reserve by group"):
        assert "Book the expected cost" not in texts(book[title])

    closes("book", "--as-of", DECEMBER, "--by", "ann", "--accept", "seen")
    closes.set("cost_per_claim = 1\n")
    closes("reserve", "--as-of", DECEMBER, status=None)
    later = closes.workbook(3)
    figures = summary_figures(later)
    assert (figures["Booked reserve, in EUR"], figures["Modelled"]) == (to_book, modelled)
    assert figures[FROM] < figures["The model's reserve in this run"] < figures[TO] < lower
    assert "booked from run 2, by ann" in texts(later["Summary"])
    assert "this run does not change it" in texts(later["Summary"])


def test_a_balance_that_is_carried_forward_is_in_the_figure_and_not_in_the_interval(closes):
    terms = closes.folder / "lifecore.toml"
    cover = "warranty_months = 24"
    terms.write_text(terms.read_text().replace(cover, f"products.Pump.{cover}"))
    closes("reserve", "--as-of", DECEMBER, status=None)
    book, modelled = closes.workbook(), stored_reserve(closes)["Company"][0]
    figures, fan = summary_figures(book), summary_table(book)["Air"]
    assert figures["The model's reserve in this run"] == modelled
    assert figures["To book"] == pytest.approx(modelled + fan["To book"])
    assert f"holds {fan['To book']:,.2f} that is only carried forward" in texts(book["Summary"])
    assert "carried forward" not in texts(closes.workbook("--product", "Pump")["Summary"])


def test_a_first_close_has_no_movement(closes):
    book = closes.workbook(NOVEMBER)
    assert [*summary_figures(book)] == ["Reserve to book, in EUR", "To book", FROM, TO]
    assert "Opening" not in summary_table(book)["Company"]


@pytest.mark.parametrize("products", [["Fan"], ["Fan", "Pump"]])
def test_a_workbook_of_some_products_has_no_total_and_nothing_to_book(closes, products):
    book = closes.workbook(*(word for name in products for word in ("--product", name)))
    stored, rows = stored_reserve(closes), summary_table(book)
    assert {name: [*row.values()][2:] for name, row in rows.items()} == {
        name: stored[name] for name in products
    }
    assert stored["Company"][0] not in summary_figures(book).values()
    assert "not the company's total" in texts(book["Summary"])


def test_of_many_products_the_smallest_share_a_row_and_the_rows_still_add_up(tmp_path):
    products = {f"p{n}": steady(f"p{n}", n, cohorts=12, months=12) for n in range(23)}
    for number, tables in enumerate(products.values()):
        tables["cohorts"]["warranty_months"], tables["failures"]["cost"] = 24, 50.0 + number
    del products["p0"]["cohorts"]["warranty_months"]
    quick = {"methods": ["adaptive"], "families": ["weibull"], "replicates": 100, "horizon": 1}
    publish(tmp_path, products, date(2021, 12, 31), **quick)
    workspace = Workspace(tmp_path)
    book, stored = workspace.workbook(), stored_reserve(workspace)
    rows = {name: row["To book"] for name, row in summary_table(book).items()}
    assert rows.pop("Company") == stored.pop("Company")[0] == pytest.approx(sum(rows.values()))
    assert [*rows] == [*sorted(stored, key=stored.get, reverse=True)[:19], "4 other products"]
    assert summary_table(book)["4 other products"]["Lower 90% bound"] is None
    assert "Left out of the reserve: p0. The length of the warranty" in texts(book["Summary"])


def test_a_run_without_a_reserve_gives_the_failures_to_expect(stored, tmp_path):
    path = write_workbook(stored.store, stored.runs["forecast"], tmp_path / "close.xlsx")
    book, tables = openpyxl.load_workbook(path), stored.computed["forecast"].tables
    *_, total = (
        row
        for row in tables["portfolio"].to_pylist()
        if (row["scope"], row["level"]) == ("cumulative", 0.9)
    )
    figures, rows = summary_figures(book), summary_table(book)
    assert figures["Expected failures in the next 12 months"] == pytest.approx(total["expected"])
    assert figures["Upper 90% bound"] == total["upper"]
    assert rows[AGES]["In the next"].endswith("units of age")
    assert rows[BAD_LOT]["In the next"] == "12 months"
    [labels] = {series.cat.strRef.f for series in book["Summary"]._charts[0].series}
    labels = [cell.value for (cell,) in book["Summary"][labels.partition("!")[2]]]
    assert max(map(len, labels)) < 30 < max(map(len, rows))
    assert all("no figure to book" in texts(book[title]) for title in ("Summary", "Reserve"))
    assert {title for title, _ in marked(book)} == {"Summary"}


@pytest.mark.parametrize(
    ("release", "headline"),
    [("0001", "Expected failures in the next 3 months"), ("0006", "Reserve to book, in EUR")],
)
def test_a_run_of_an_earlier_release_has_a_summary(tmp_path, release, headline):
    frozen = Path(__file__).parents[2] / "frozen" / release
    workspace = Workspace(shutil.copytree(frozen, tmp_path / release))
    workspace("db", "upgrade")
    book = workspace.workbook()
    assert summary_figures(book)[headline] in summary_table(book)["Company"].values()


@pytest.mark.slow
@pytest.mark.parametrize("by_sku", [False, True])
def test_a_simulated_company_with_every_sheet_prints_on_at_most_25_pages(tmp_path, by_sku):
    maker = runpy.run_path(str(shared("../tools/company.py")))
    maker["write"](tmp_path, 1, set(maker["FEATURES"]), by_sku)
    quick = NO_CHARTS | {"LIFECORE_METHODS": '["adaptive"]', "LIFECORE_REPLICATES": 100}
    lifecore(tmp_path, "import", "--units", "units.csv", "--claims", "claims.csv")
    for day in (NOVEMBER, DECEMBER):
        lifecore(tmp_path, "reserve", "--as-of", day, env=quick)
        lifecore(tmp_path, "adjust", "--as-of", day, "--amount", 25_000, "--reason", "known")
        lifecore(tmp_path, "book", "--as-of", day, "--accept", "seen", env=quick)
    lifecore(tmp_path, "report", "--since", "2025-10-31", "--output", "close.xlsx")
    book = openpyxl.load_workbook(tmp_path / "close.xlsx")
    printed = [sheet.title for sheet in book if is_printed(sheet)]
    assert {"Summary", "Balance", "Roll-forward", "Note for the accounts"} <= set(printed)
    assert len(printed) <= printed_pages(tmp_path / "close.xlsx") <= 25
