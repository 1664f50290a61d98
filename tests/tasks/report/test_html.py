from datetime import date

import pandas as pd
import pytest
from playwright.sync_api import expect

from lifecore.errors import InputError
from tasks.jobs.request import BacktestOptions, RecallOptions
from tasks.report.html.write import write_report
from tasks.settings_loading import load_settings
from tasks.store.store import open_store
from tests.browser import FAULTS_OF_LAYOUT, show
from tests.databases import postgres_database
from tests.fleets import in_field
from tests.report_runs import (
    AGES,
    BAD_LOT,
    EARLIER,
    LOT,
    MODE,
    RETIRED,
    SAMPLES,
    UNFAILED,
    company,
    publish,
    steady,
)

TROUBLE = "charts could not be drawn"
KINDS = ("forecast", "recall", "backtest")
FAN, NEVADA, PLOT = (
    "History and forecast",
    "Nevada chart: actual against expected",
    "Probability plot",
)


@pytest.fixture(scope="module")
def reports(stored):
    return {kind: write_report(stored.settings, stored.store, stored.runs[kind]) for kind in KINDS}


def section(page, product):
    return page.locator("section", has=page.locator("h2").get_by_text(product, exact=True))


def cells(place, title):
    rows = place.locator(".panel", has_text=title).locator("tbody tr").all()
    return [row.locator("td").all_text_contents() for row in rows]


def text_of_report(folder, run, **flags):
    settings = load_settings(folder, **flags)
    with open_store(settings, create=False) as store:
        return write_report(settings, store, run).read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_report_needs_nothing_else_and_fits_a_phone(reports, page, kind):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(reports[kind].as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    assert page.locator("script, img").count() == 1  # The page's own script.
    assert page.locator("svg").first.bounding_box()["width"] > 300
    for anchor in page.eval_on_selector_all("section", "all => all.map(one => one.id)"):
        show(page, anchor)
        assert page.evaluate(FAULTS_OF_LAYOUT) == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_in_print_every_table_shows_and_nothing_is_cut_off(reports, page, kind):
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins.
    page.emulate_media(media="print")
    page.goto(reports[kind].as_uri())
    assert page.evaluate("[...document.querySelectorAll('table')].every(t => t.checkVisibility())")
    assert page.evaluate(FAULTS_OF_LAYOUT) == []


@pytest.mark.slow
def test_names_stay_text_and_never_become_a_path(stored, reports, page):
    page.goto(reports["forecast"].as_uri())
    assert {BAD_LOT, AGES, UNFAILED, SAMPLES, RETIRED} < set(page.locator("h2").all_inner_texts())
    assert LOT in page.locator(".alert").first.inner_text()
    folder = stored.settings.workspace / "reports"
    assert sorted(folder.iterdir()) == [folder / f"{k}-2023-12-31-v1.html" for k in sorted(KINDS)]


@pytest.mark.slow
def test_it_opens_with_the_portfolio_and_the_urgent_products(stored, reports, page):
    page.goto(reports["forecast"].as_uri())
    portfolio = stored.computed["forecast"].tables["portfolio"].to_pandas()
    [total] = portfolio.query("scope == 'cumulative' and step == 12 and level == 0.9").itertuples()
    assert f"{total.lower:,} to {total.upper:,}" in page.locator(".lead").first.inner_text()
    assert page.locator("[id^=product] h2").all_inner_texts()[:2] == [BAD_LOT, UNFAILED]
    page.locator(".withheld a").first.click()
    expect(page.locator("h2:visible")).to_have_text(UNFAILED)


@pytest.mark.slow
def test_each_kind_of_product_gets_the_charts_that_its_data_allow(reports, page):
    page.goto(reports["forecast"].as_uri())
    record = "Past intervals against what happened"
    rates, costs = (f"{one}, by build month" for one in ("Claims per 1,000", "Cost per unit"))
    by_age = "Cost of a claim by age"
    wanted = {
        BAD_LOT: {FAN, rates, costs, by_age, NEVADA, f"{PLOT}: {MODE}", f"{PLOT}: seal", record},
        AGES: {FAN, NEVADA, PLOT},
        RETIRED: {FAN, rates, NEVADA, PLOT},
        SAMPLES: {f"{PLOT}: sample <b>"},
        UNFAILED: set(),
    }
    assert TROUBLE not in page.content()
    for name, titles in wanted.items():
        drawn = section(page, name).locator("figure h3, .heat h3")
        assert set(drawn.all_inner_texts()) == titles


@pytest.mark.slow
def test_the_past_record_and_the_change_agree_with_the_source(stored, reports, page):
    page.goto(reports["forecast"].as_uri())
    failures = company()[BAD_LOT]["failures"]
    so_far = failures.groupby("failure_date")["count"].sum().cumsum()
    before, after = so_far["2023-09-30"], so_far["2023-12-31"]
    own = section(page, BAD_LOT)
    assert ["failures so far", f"{before:,}", f"{after:,}", ""] in cells(own, "Change since")
    earlier = stored.computed["earlier"].tables["forecasts"].to_pandas()
    [made] = earlier.query(
        "is_headline & scope == 'cumulative' & step == 3 & level == 0.9"
    ).itertuples()
    below, above = int(after - before < made.lower), int(after - before > made.upper)
    row = ["earlier runs", "3 months", f"{1 - below - above} of 1", str(below), str(above)]
    assert row in cells(own, "Past record")


@pytest.mark.slow
def test_products_without_charts_still_get_a_row(stored, tmp_path, page):
    settings, run = (
        stored.settings.model_copy(update={"report_products": 0}),
        stored.runs["forecast"],
    )
    for products in ([], [SAMPLES]):
        path = write_report(
            settings, stored.store, run, path=tmp_path / "r.html", products=products
        )
        page.goto(path.as_uri())
        assert page.locator("[id^=product] h2").all_inner_texts() == products
        assert len(cells(page, "Failures within the horizon")) == len(company())


def test_a_write_that_fails_leaves_the_old_report_whole(stored, tmp_path, monkeypatch):
    def full_disk(*_):
        yield "<!doctype html>"
        raise OSError(28, "No space left on device")

    path = tmp_path / "report.html"
    path.write_text("old")
    monkeypatch.setattr("tasks.report.html.write.render", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_report(stored.settings, stored.store, stored.runs["backtest"], path=path)
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["forecasts.db", "."])
def test_a_report_never_replaces_a_database_or_a_folder(stored, name):
    path = stored.settings.workspace / name
    with pytest.raises(InputError, match="is not an HTML file"):
        write_report(stored.settings, stored.store, stored.runs["backtest"], path=path)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        (UNFAILED, {"shape": 2.0, "horizon": 1}, FAN),
        (UNFAILED, {"options": RecallOptions(product=UNFAILED, threshold=1)}, "is withheld"),
        (
            AGES,
            {"options": RecallOptions(product=AGES, threshold=1), "step": 5},
            "60 units of age",
        ),
        (AGES, {"options": BacktestOptions()}, "Nothing could be replayed"),
        (RETIRED, {"horizon": "warranty"}, "No unit is at risk"),
        (SAMPLES, {}, "only lifetimes"),
    ],
)
def test_a_run_with_little_to_show_still_has_a_report(tmp_path, name, options, words):
    _, run = publish(tmp_path, {name: company()[name]}, **options)
    text = text_of_report(tmp_path, run)
    assert words in text
    assert TROUBLE not in text


def test_a_chart_that_fails_is_named_and_costs_nothing_else(stored, tmp_path, monkeypatch):
    monkeypatch.setattr("tasks.report.charts.plots.probability_plot", lambda *_: 1 / 0)
    run, path = stored.runs["forecast"], tmp_path / "report.html"
    text = write_report(stored.settings, stored.store, run, path=path, products=[AGES]).read_text()
    assert f"{TROUBLE}: ZeroDivisionError" in text
    assert NEVADA in text


def test_a_sharp_rise_needs_attention(tmp_path):
    tables = steady("a", daily=True)
    outbreak = {"product": ["a"], "cohort": "2022-01", "count": 600}
    outbreak["failure_date"] = pd.Timestamp("2023-12-05")
    tables["failures"] = pd.concat([tables["failures"], pd.DataFrame(outbreak)])
    options = {"methods": ["direct"], "families": ["exponential"]}
    publish(tmp_path, {"a": tables}, EARLIER, **options)
    _, run = publish(tmp_path, {"a": tables}, date(2023, 12, 15), **options)
    text = text_of_report(tmp_path, run)
    assert "Expected failures for 2024-01 to 2024-09 rose" in text
    assert "includes its failures so far" in text


def test_the_report_is_the_same_from_postgresql(tmp_path):
    products, texts = {"a'; --": steady("a'; --")}, []
    with postgres_database() as url:
        for folder, store_url in ((tmp_path / "sqlite", None), (tmp_path / "postgres", url)):
            folder.mkdir()
            publish(folder, products, EARLIER, store_url=store_url, methods=["direct"])
            _, run = publish(folder, products, store_url=store_url, methods=["direct"])
            texts.append(text_of_report(folder, run, store_url=store_url).partition("<footer>")[0])
    assert "earlier runs" in texts[0]
    assert texts[0] == texts[1]


@pytest.mark.parametrize("kind", ["forecast", "recall"])
def test_the_report_draws_what_was_stored_and_fits_nothing(stored, tmp_path, monkeypatch, kind):
    monkeypatch.setattr("lifecore.records.product.Records.from_json", None)
    path = write_report(stored.settings, stored.store, stored.runs[kind], path=tmp_path / "a.html")
    assert "Nevada chart" in path.read_text()
    assert "Probability plot" in path.read_text()


@pytest.mark.slow
def test_factors_and_estimates_are_shown_as_they_are_stored(tmp_path, page):
    made = in_field(lag=3, plants={"Brno": 1, "Linz": 2}, months=18, usage_limit=20_000)
    tables = {"cohorts": made.cohorts.assign(warranty_usage=20_000), "failures": made.failures}
    computed, run = publish(tmp_path, {"p": tables}, factors=["plant"], methods=["adaptive"])
    page.set_content(text_of_report(tmp_path, run))
    assert [(row[1], row[4]) for row in cells(page, "Hazard by attribute")] == [
        (row["value"], f"{row['ratio']:.2f}") for row in computed.tables["factors"].to_pylist()
    ]
    shown = {row[0]: row for row in cells(page, "Sales and usage, as estimated")}
    lag = computed.tables["estimates"].to_pandas().set_index("name")["estimate"]["sales lag"]
    assert float(shown["mean months from shipment to sale"][-2]) == pytest.approx(lag, abs=0.05)
    assert len(shown) == computed.tables["estimates"].num_rows == 5
