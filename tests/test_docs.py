"""The docs' examples run, and their links and paths lead somewhere."""

import re
import shlex
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cli import lifecore
from tests.shared_data import EXAMPLES

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
    assert listed == packages | {"tests", "benchmarks"}


def test_the_library_example_runs(capsys):
    [example] = blocks("docs/library.md", "python")
    exec(example, {})
    assert "'shape': 2.5308" in capsys.readouterr().out


def test_the_walk_from_a_spreadsheet_reaches_the_true_reserve(tmp_path, prefect_server):
    page = "docs/reserve.md"
    shutil.copy(EXAMPLES / "simulated_chart.csv", tmp_path)
    (tmp_path / "lifecore.toml").write_text(*blocks(page, "toml"))
    for command in blocks(page, "sh"):
        lifecore(tmp_path, *shlex.split(command)[1:])
    with closing(sqlite3.connect(tmp_path / "forecasts.db")) as store:
        parts = {part: figures for part, *figures in store.execute(*blocks(page, "sql"))}

    # The chart was simulated from a Weibull of shape 1.3 and scale 450 months.
    chart = pd.read_csv(tmp_path / "simulated_chart.csv", index_col=0)
    survivors, ages = chart["Shipped"] - chart.iloc[:, 1:].sum(axis=1), np.arange(17, 0, -1)
    truth = survivors @ -np.expm1((ages / 450) ** 1.3 - (24 / 450) ** 1.3)
    claims, cost, lower, upper = parts["total"]
    assert cost == pytest.approx(38 * claims)
    assert lower < 38 * truth < upper
