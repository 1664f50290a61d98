"""The docs' examples run, and their links and paths lead somewhere."""

import re
import shlex
import shutil
import sqlite3
from contextlib import closing, nullcontext
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from examples import make_extract
from tasks.settings_loading import load_settings
from tasks.store.store import open_store
from tests.cli import lifecore
from tests.databases import fresh_name, postgres_database
from tests.run_tables import JULY, JUNE, run_tables
from tests.shared_data import EXAMPLES

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WALKTHROUGH = "docs/walkthrough.md"
# Less of what the walkthrough does not show: the methods beside the headline, and charts.
QUICKER = {"LIFECORE_METHODS": '["adaptive"]', "LIFECORE_REPORT_PRODUCTS": 0}
FIGURE = r"-?\d[\d,]*(?:\.\d+)?%?"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        other = page.parent / target if target else page
        assert other.exists(), target
        assert not anchor or anchor in anchors(other), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_architecture_page_matches_the_tree():
    listed = set(re.findall(r"^\| `([\w/]+)/` ", (ROOT / "docs/architecture.md").read_text(), re.M))
    packages = {
        path.parent.relative_to(ROOT).as_posix()
        for top in ("lifecore", "tasks", "flows", "migrations")
        for path in (ROOT / top).rglob("__init__.py")
    }
    assert listed == packages | {"tests", "examples", "benchmarks"}


def test_the_architecture_page_names_only_files_and_code_that_exist():
    page = (ROOT / "docs/architecture.md").read_text()
    tops = ("lifecore", "tasks", "flows")
    sources = [
        path for top in tops for path in (ROOT / top).rglob("*.py*") if path.suffix != ".pyc"
    ]
    for path in re.findall(r"`([\w/]+\.pyi?)`", page):
        assert any(source.as_posix().endswith(f"/{path}") for source in sources), path
    words = {word for source in sources for word in re.findall(r"\w+", source.read_text())}
    assert set(re.findall(r"`(\w+)`", page)) - words == set()


def test_the_readme_shows_the_reserve_of_the_walkthrough():
    [shown] = blocks("README.md", "text")
    assert shown in "".join(blocks(WALKTHROUGH, "text"))


def test_the_library_examples_run(capsys):
    forecast, reserve = blocks("docs/library.md", "python")
    exec(forecast, {})
    assert "'shape': 2.5308" in capsys.readouterr().out
    exec(reserve, names := {})
    assert f"a reserve of {names['december'].total:,.2f} EUR" in capsys.readouterr().out


def test_the_walk_from_a_spreadsheet_reaches_the_true_reserve(tmp_path):
    page = "docs/reserve.md"
    shutil.copy(EXAMPLES / "simulated_chart.csv", tmp_path)
    (tmp_path / "lifecore.toml").write_text(blocks(page, "toml")[0])
    for command in "".join(blocks(page, "sh")).splitlines():
        lifecore(tmp_path, *shlex.split(command, comments=True)[1:])
    with closing(sqlite3.connect(tmp_path / "forecasts.db")) as store:
        parts = {part: figures for part, *figures in store.execute(*blocks(page, "sql"))}

    # The chart was simulated from a Weibull of shape 1.3 and scale 450 months.
    chart = pd.read_csv(tmp_path / "simulated_chart.csv", index_col=0)
    survivors, ages = chart["Shipped"] - chart.iloc[:, 1:].sum(axis=1), np.arange(17, 0, -1)
    truth = survivors @ -np.expm1((ages / 450) ** 1.3 - (24 / 450) ** 1.3)
    claims, cost, lower, upper = parts["total"]
    assert cost == pytest.approx(38 * claims)
    assert lower < 38 * truth < upper


@pytest.mark.parametrize("page", ["docs/reserve.md", "docs/cover.md", "docs/booking.md"])
def test_the_settings_of_each_rule_are_valid(tmp_path, page):
    for settings in blocks(page, "toml"):
        (tmp_path / "lifecore.toml").write_text(settings)
        load_settings(tmp_path)


def test_the_example_extract_is_what_its_script_makes_and_the_walkthrough_shows():
    stored = {path.name: path.read_text() for path in make_extract.FOLDER.iterdir()}
    assert stored == make_extract.files(make_extract.company())
    shown = "".join(blocks(WALKTHROUGH, "csv")).splitlines()
    assert set(shown) <= set("".join(stored.values()).splitlines())


def number(text):
    return float(text.replace(",", "").removesuffix("%"))


def figures_beside(shown, printed):
    """(The word before, shown, printed) for each figure. All other words must be the same.

    An ellipsis stands for one word, or on a line of its own for any number of them.
    """
    words = shown.replace("─", "").replace("\n…\n", " …… ").split()
    forms = [f"({FIGURE})" if re.fullmatch(FIGURE, one) else re.escape(one) for one in words]
    pattern = " ".join(forms).replace(" ……", ".*?").replace("…", r"\S+")
    found = re.search(pattern, " ".join(printed.replace("─", "").split()))
    assert found, f"{shown}\nis not in\n{printed}"
    places = [at for at, word in enumerate(words) if re.fullmatch(FIGURE, word)]
    return [(words[at - 1], words[at], own) for at, own in zip(places, found.groups(), strict=True)]


def assert_shows(shown, printed):
    """Forecasts move with the random draws, and nothing else does."""
    for before, on_page, real in figures_beside(shown, printed):
        share = margin = 0
        if shown.startswith("Reserve"):
            # An upper bound lies in a long tail, and a percentage is rounded.
            share, margin = 0.06 if before == "to" else 0.03, on_page.endswith("%")
        elif shown.startswith(("Movement", "Booked")):
            # A change in estimate is a small difference of two reserves. This is 0.5% of one.
            share, margin = 0.03, 1_100
        assert number(on_page) == pytest.approx(number(real), rel=share, abs=margin), printed


def output_of(folder, arguments):
    quicker = QUICKER if arguments[0] == "reserve" else {}
    done = lifecore(folder, *arguments, env=quicker | {"COLUMNS": None})
    return done.stdout + done.stderr


def follow(page, folder):
    """Do as the page says, and compare what it shows. Returns the folder in which it ends."""
    printed = ""
    for language, text in re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        if language == "toml":
            (folder / "lifecore.toml").write_text(text + (folder / "lifecore.toml").read_text())
        elif language == "text":
            assert_shows(text, printed)
        for line in text.splitlines() if language == "sh" else ():
            match shlex.split(line):
                case ["cp", "-r", source, target]:
                    shutil.copytree(ROOT / source, folder / target)
                case ["cd", target]:
                    folder /= target
                case [program, *arguments]:
                    assert program == "lifecore"
                    printed = output_of(folder, arguments)
    return folder


def test_the_walkthrough_books_a_reserve_near_the_truth(tmp_path):
    folder = follow(WALKTHROUGH, tmp_path)
    november, december = (
        openpyxl.load_workbook(folder / f"close-2025-{month}.xlsx") for month in (11, 12)
    )
    booked, (reserve, lower, upper) = (
        next(row[3:6] for row in book["Reserve"].values if row[:3] == ("Company", "total", 0.9))
        for book in (november, december)
    )
    opening, paid, accrued, change, closed = list(december["Roll-forward"].values)[1][3:8]
    assert (opening, closed) == (booked[0], reserve)
    assert list(december["Balance"].values)[1][:4] == ("Company", reserve, 0, reserve)
    assert december["Balance"]["D1"].value == "Booked (EUR)"
    assert opening - paid + accrued + change == pytest.approx(closed, abs=1e-6)

    report = (folder / "reports" / "forecast-2025-12-31-v1.html").read_text()
    assert "The latest months look low" in report

    company = make_extract.company()
    assert paid == pytest.approx(company.net_cost(make_extract.NOVEMBER, make_extract.DECEMBER))
    truth = company.net_cost(make_extract.DECEMBER)
    assert lower < truth < upper
    page = " ".join((ROOT / WALKTHROUGH).read_text().split())
    true_cost, above = re.search(r"came to (\S+) EUR.*? about (\d+)% above", page).groups()
    assert number(true_cost) == round(truth)
    assert reserve == pytest.approx(truth * (1 + int(above) / 100), rel=0.03)


def test_the_journal_of_the_walkthrough_is_its_roll_forward():
    movement, booked = (
        next(text for text in blocks(WALKTHROUGH, "text") if text.startswith(start))
        for start in ("Movement", "Booked")
    )
    _, *lines, closed = re.search("Company(.*)", movement)[1].split()
    assert re.findall(rf" 2410 +({FIGURE})", booked) == lines
    assert re.search("Company(.*)", booked)[1].split()[2] == closed


def close(as_of, units, posted, **reserves):
    """Every product has so many units, and has had so much posted."""
    rows = [
        {"product": name, "part": part, "level": level, "cost_expected": share * cost}
        | {"cost_lower": (1 - level) * cost, "cost_upper": (1 + level) * cost}
        for name, cost in (*reserves.items(), (None, sum(reserves.values())))
        for part, share in (("unreported", 0.25), ("future", 0.75), ("total", 1))
        for level in (0.8, 0.9)
    ]
    basis = {"units": units, "posted": posted, "unpriced_claims": 0}
    return run_tables(
        str(as_of),
        as_of,
        products=[{"product": name} for name in reserves],
        reserve_basis=[basis | {"product": k, "reserve": v} for k, v in reserves.items()],
        accrual_rates=[{"product": name, "cost_per_unit": 10.0} for name in reserves],
        warranty_reserve=rows,
    )


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_the_queries_for_power_bi_count_each_sum_once(tmp_path, kind):
    *queries, grants = blocks("docs/power-bi-and-excel.md", "sql")
    file = nullcontext(f"sqlite:///{tmp_path}/forecasts.db")
    with (
        postgres_database() if kind == "postgresql" else file as url,
        open_store(load_settings(tmp_path, store_url=url), create=True) as store,
    ):
        store.publish(close(JUNE, 10, 5.0, fan=100.0, pump=200.0, gone=40.0))
        store.publish(close(JULY, 13, 25.0, fan=150.0, pump=250.0))
        with store.database.write() as connection:
            if kind == "postgresql":
                # A role belongs to the whole server, so it is made in a step that is undone.
                reader, step = fresh_name(), connection.begin_nested()
                connection.exec_driver_sql(grants.replace("warranty_reader", reader))
                connection.exec_driver_sql(f"SET LOCAL ROLE {reader}")
            found = [connection.exec_driver_sql(query).all() for query in queries]
            if kind == "postgresql":
                step.rollback()
    day = JULY if kind == "postgresql" else str(JULY)
    assert found == [
        [("fan", day, 150), ("pump", day, 250)],
        [(day, 400, pytest.approx(40), 760)],
        [(day, 340, 40, 60, 40, 400)],
    ]
