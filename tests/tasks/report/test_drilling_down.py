"""The report of a simulated maker of 24 SKUs, as a reader uses it in a browser."""

import re
import shlex
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser import FAULTS_OF_LAYOUT, LAPTOP, PHONE, column, figure, show
from tests.catalogue import sku, skus
from tests.cli import csv_rows, lifecore
from tests.fleets import AS_OF

pytestmark = pytest.mark.slow
on_both = pytest.mark.parametrize("size", [LAPTOP, PHONE], ids=["laptop", "phone"])

NOVEMBER, ADJUSTMENT = "2023-11-30", 12_345.67
PUMPS, SMALL = "Pumps & <b>", "</noscript><img src=x> 'mini'"
PARTS = {"SEA-1": "seal", "SEA-2 $HOME": "seal", "FAN-1": "fan"}
SETTINGS = """
currency = "EUR"
replicates = 200
methods = ["adaptive"]
families = ["weibull"]
report_products = 3
workers = 1
"""


@pytest.fixture(scope="module")
def maker(tmp_path_factory):
    """November is booked, and December adjusted. The pumps of spring 2023 have a bad seal."""
    folder, rng = tmp_path_factory.mktemp("maker"), np.random.default_rng(0)
    products = skus(12, 1, PUMPS, spread=0.2) | skus(11, 2, "Fans", spread=0.2)
    products[SMALL] = sku(SMALL, 3, "Fans", units=15)
    cohorts = pd.concat(one.cohorts for one in products.values())
    failures = pd.concat(one.known for one in products.values()).round({"cost": 2})
    failures["part_number"] = rng.choice([*PARTS], len(failures))
    spring = cohorts["in_service"].between("2023-03-01", "2023-05-31")
    bad = cohorts[spring & (cohorts["product_group"] == PUMPS)][["product", "cohort"]]
    days = pd.Timestamp("2023-06-15") + pd.to_timedelta(rng.integers(0, 160, len(bad)), "D")
    bad = bad.assign(failure_date=days, count=2, cost=100.0, part_number="SEA-2 $HOME")
    failures = pd.concat([failures, bad]).fillna({"count": 1})
    failures["mode"] = failures["part_number"].map(PARTS)
    cohorts.to_csv(folder / "cohorts.csv", index=False)
    failures.to_csv(folder / "failures.csv", index=False)
    (folder / "lifecore.toml").write_text(SETTINGS)
    lifecore(folder, "import", "--cohorts", "cohorts.csv", "--failures", "failures.csv")
    lifecore(folder, "reserve", "--as-of", NOVEMBER)
    lifecore(folder, "book", "--as-of", NOVEMBER, "--accept", "simulated")
    lifecore(folder, "adjust", "--as-of", AS_OF, "--amount", ADJUSTMENT, "--reason", "a leak")
    rows = csv_rows(folder, "reserve", "--as-of", AS_OF)
    return SimpleNamespace(
        folder=folder,
        url=(folder / "reports" / f"forecast-{AS_OF}-v1.html").as_uri(),
        failures=failures,
        reserve={r["product"]: r for r in rows if (r["part"], r["level"]) == ("total", "0.9")},
        booked=float(csv_rows(folder, "closes")[0]["booked"]),
    )


def opened(page, maker, size=LAPTOP):
    page.set_viewport_size(size)
    page.goto(maker.url)
    return page.locator("section:visible")


def whole(text):
    return f"{float(text):,.0f}"


def listed_by(maker, command):
    name, *arguments = shlex.split(command)
    assert name == "lifecore"
    return pd.DataFrame(csv_rows(maker.folder, *arguments)).astype({"count": int, "cost": float})


def test_the_first_screen_has_the_figure_its_history_its_movement_and_the_alert(maker, page):
    shown, model = opened(page, maker), maker.reserve[""]
    to_book = whole(float(model["cost_expected"]) + ADJUSTMENT)
    assert page.title() == f"Warranty reserve, {AS_OF}"
    label, value, detail = shown.locator(".tiles div").first.inner_text().splitlines()
    assert (label, value) == ("Reserve to book", f"{to_book} EUR")
    assert f"{whole(model['cost_lower'])} to {whole(model['cost_upper'])}" in detail
    first = shown.locator(".first-screen")
    history, waterfall = (
        one.locator("svg text").all_text_contents() for one in first.locator("figure").all()
    )
    assert history[-2:] == [whole(maker.booked), to_book]
    opening, *steps, closing = map(figure, waterfall[-5:])
    assert (opening, closing) == (round(maker.booked), figure(to_book))
    assert opening + sum(steps) == pytest.approx(closing, abs=2)
    expect(first.locator(".alert").first).to_contain_text("SEA-2")
    box = first.bounding_box()
    assert box["y"] + box["height"] <= LAPTOP["height"]
    assert "Probability plot" not in shown.inner_text()


def test_sums_are_rounded_alike_and_the_company_stands_out(maker, page):
    shown = opened(page, maker)
    sums = shown.locator(".panel:visible td").all_inner_texts()
    assert [text for text in sums if re.search(r"\d,\d{3}\.\d|^-?\d+\.\d\d$", text)] == []
    table = shown.locator("table").first
    assert table.locator("tfoot td").first.inner_text() == "Company"
    expect(table.locator("tfoot td").first).to_have_css("font-weight", "700")
    expect(table.locator("tbody td").first).to_have_css("font-weight", "400")
    total = figure(table.locator("tfoot td").nth(1).inner_text())
    assert sum(map(figure, column(table, 2))) == pytest.approx(total, abs=2)


@on_both
def test_a_reader_goes_down_from_the_company_to_the_claims_of_a_part(maker, page, size):
    shown = opened(page, maker, size)
    shown.get_by_role("link", name="Fans", exact=True).first.click()
    expect(shown.locator("h2")).to_have_text("Fans")
    assert len(column(shown.locator("table").first, 1)) == 12
    shown.get_by_role("link", name=SMALL).click()
    expect(shown.locator("h2")).to_have_text(SMALL)
    assert page.locator("img").count() == 0
    assert f"{whole(maker.reserve[SMALL]['cost_expected'])} EUR" in shown.inner_text()
    assert shown.locator("h3.topic").all_inner_texts() == [
        "By failure mode and part",
        "By build month",
    ]

    row = shown.locator("tr", has_text="SEA-2")
    row.locator("summary").click()
    claims = listed_by(maker, row.locator("code").inner_text())
    own = maker.failures.query("product == @SMALL and part_number == 'SEA-2 $HOME'")
    assert (
        claims["count"].sum() == own["count"].sum() == figure(row.locator("td").nth(1).inner_text())
    )
    assert claims["cost"].sum() == pytest.approx(own["cost"] @ own["count"])
    assert page.evaluate(FAULTS_OF_LAYOUT) == []

    page.go_back()
    expect(shown.locator("h2")).to_have_text("Fans")
    shown.get_by_role("link", name="Company").click()
    expect(shown.locator(".first-screen")).to_contain_text("Reserve to book")


def test_the_engineers_charts_come_last_and_each_guide_stands_once(maker, page):
    shown = opened(page, maker)
    show(page, "product-1")
    assert shown.locator("h3.topic").all_inner_texts()[1:] == ["By build month", "For the engineer"]
    shown.locator(".heat .help").first.click()
    expect(page.locator(":target")).to_contain_text("a red row is a bad batch")
    assert page.content().count("a red row is a bad batch") == 1


def test_an_alert_leads_to_the_claims_that_it_counts(maker, page):
    alert = opened(page, maker).locator(".alert").first
    alert.locator("summary").click()
    claims = listed_by(maker, alert.locator(".command code").inner_text())
    assert claims["count"].sum() == int(re.search(r": (\d+) failures", alert.inner_text())[1]) >= 72
    assert claims["product"].nunique() == 12


@on_both
def test_a_table_sorts_and_filters_and_its_total_stays_last(maker, page, size):
    shown = opened(page, maker, size)
    page.get_by_role("link", name="Products", exact=True).click()
    expect(shown.locator("h2")).to_have_text("Products")
    table = shown.locator("table")
    for heading, place in (("reserve", 3), ("change in estimate", 9)):
        assert table.locator("th").nth(place - 1).inner_text().lower() == heading
        before = [figure(text) for text in column(table, place)]
        for largest_first in (True, False):
            table.get_by_role("button", name=heading, exact=True).click()
            assert list(map(figure, column(table, place))) == sorted(before, reverse=largest_first)
    table.get_by_role("button", name="product", exact=True).click()
    assert [name for name in column(table, 1) if "Fans" in name] == [
        f"Fans{n:02}" for n in range(11)
    ]

    shown.get_by_role("searchbox").fill("fans1")
    assert column(table, 1) == ["Fans10"]
    expect(shown.locator("output")).to_have_text("1 of 25 rows; the total is of all")
    assert table.locator("tr").last.locator("td").first.inner_text() == "Company"
    shown.get_by_role("searchbox").fill("")
    assert len(column(table, 1)) == 25


@on_both
def test_charts_and_heat_maps_give_their_values_on_hover(maker, page, size):
    shown, tip = opened(page, maker, size), page.get_by_role("tooltip")
    waterfall = shown.locator(".first-screen .chart > svg").nth(1)
    waterfall.scroll_into_view_if_needed()
    box = waterfall.bounding_box()
    to_book = whole(float(maker.reserve[""]["cost_expected"]) + ADJUSTMENT)
    for across, text in ((0.2, f"Opening: {whole(maker.booked)}"), (0.9, f"Closing: {to_book}")):
        waterfall.hover(position={"x": across * box["width"], "y": 0.6 * box["height"]})
        expect(tip).to_have_text(text)
        assert 0 <= tip.bounding_box()["x"] <= size["width"] - tip.bounding_box()["width"]

    shown.get_by_role("link", name=PUMPS, exact=True).first.click()
    row = shown.locator(".heat").first.locator("tr", has_text="2023-04")
    expect(cell := row.locator("td").nth(3)).to_have_class(re.compile("s6"))
    cell.hover()
    expect(tip).to_have_text(f"Built 2023-04, first 6 mo in service: {cell.inner_text()}")
    page.mouse.move(0, 0)
    expect(tip).to_be_hidden()


def test_it_can_be_used_by_keyboard_alone(maker, page):
    shown = opened(page, maker)

    def tab_to(target):
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("one => one === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {target}")

    tab_to(shown.locator(".chart").first)
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("tooltip")).to_contain_text(f"{NOVEMBER}: {whole(maker.booked)}")
    tab_to(shown.locator("th button").first)
    page.keyboard.press("Enter")
    expect(shown.locator("th").first).to_have_attribute("aria-sort", "ascending")
    tab_to(shown.get_by_role("link", name="Fans", exact=True).first)
    page.keyboard.press("Enter")
    expect(shown.locator("h2")).to_have_text("Fans")
    page.keyboard.press("Tab")
    expect(shown.get_by_role("link", name="Company")).to_be_focused()


def test_without_scripts_the_figures_and_the_way_down_are_there(maker, browser):
    page = browser.new_page(java_script_enabled=False, offline=True)
    page.goto(maker.url)
    expect(page.locator(".first-screen .chart > svg").first).to_be_visible()
    assert whole(maker.reserve[""]["cost_expected"]) in page.locator(".lead").first.inner_text()
    page.get_by_role("link", name=SMALL).first.click()
    expect(page.locator(":target h2")).to_have_text(SMALL)
    expect(page.locator(":target .heat table")).to_be_visible()
    page.close()


@on_both
def test_no_section_is_cut_off_or_overlaps(maker, page, size):
    opened(page, maker, size)
    for anchor in page.eval_on_selector_all("section", "all => all.map(one => one.id)"):
        show(page, anchor)
        assert page.evaluate(FAULTS_OF_LAYOUT) == [], anchor


@on_both
def test_a_large_report_prints_its_company_and_groups_or_the_section_shown(maker, page, size):
    opened(page, maker, size)
    assert 4 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 14
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins.
    page.emulate_media(media="print")
    titles = {"Needs attention", PUMPS, "Fans", "How to read the charts"}
    assert set(page.locator("h2:visible").all_inner_texts()) == titles
    assert page.evaluate(FAULTS_OF_LAYOUT) == []
    show(page, "product-1")
    assert page.locator("h2:visible").count() == 1
    assert page.evaluate(FAULTS_OF_LAYOUT) == []
