"""What the checks find stands at the top of every output."""

import html
import sqlite3
from contextlib import closing

import openpyxl
import pandas as pd
import pytest

from tests.cli import NO_CHARTS, lifecore
from tests.fleets import AS_OF, book
from tests.workspaces import notifications

SETTINGS = 'currency = "EUR"\nreplicates = 200\nmethods = ["adaptive"]\n'


def imported(folder, up_to=AS_OF, change=None):
    books = [book(seed, name, units=600, months=18) for seed, name in enumerate(("Fan", "Pump"))]
    cohorts = pd.concat(made.cohorts for made in books)
    claims = pd.concat((made.failures for made in books), ignore_index=True)
    if change:
        change(claims)
    cohorts[cohorts["in_service"] <= up_to].to_csv(folder / "cohorts.csv", index=False)
    claims[claims["failure_date"] <= up_to].to_csv(folder / "failures.csv", index=False)
    (folder / "lifecore.toml").write_text(SETTINGS)
    lifecore(folder, "import", "--cohorts", "cohorts.csv", "--failures", "failures.csv")


def query(folder, sql):
    with closing(sqlite3.connect(folder / "forecasts.db")) as store:
        return store.execute(sql).fetchall()


def one_line(text):
    return " ".join(text.split())


def test_a_month_that_was_not_imported_withholds_the_close_and_is_said_everywhere(tmp_path):
    imported(tmp_path, "2023-11-30")
    warning = lifecore(tmp_path, "check", "--as-of", AS_OF).stderr.splitlines()[0]
    assert warning.startswith("Warning: Fan, Pump are withheld. The source looks stale")
    with notifications() as (url, received):
        env = NO_CHARTS | {"LIFECORE_NOTIFY_URL": url}
        printed = lifecore(tmp_path, "reserve", "--as-of", AS_OF, status=3, env=env).stdout
    assert one_line(printed).startswith(warning)
    assert printed.count("--as-of") == 1
    assert received[0]["message"].startswith(warning)
    for command in (["show"], ["reserve", "--as-of", AS_OF, "--dry-run"]):
        done = lifecore(tmp_path, *command, "--format", "csv", status=None)
        assert warning in done.stderr.splitlines()[:2]

    page = html.unescape((tmp_path / "reports" / f"forecast-{AS_OF}-v1.html").read_text())
    message = warning.removeprefix("Warning: ")
    assert page.index(message) < page.index('class="lead"')
    assert "No product needs attention" not in page
    lifecore(tmp_path, "report", "--output", "close.xlsx")
    book = openpyxl.load_workbook(tmp_path / "close.xlsx")
    [_, (kind, cost, text)] = (row for row in book["Warnings"].values if any(row[1:]))
    assert warning in [row[0] for row in book.worksheets[0].values]
    assert (kind, text) == ("records_end", message)

    stored = "SELECT kind, COUNT(product), SUM(cost) FROM latest_warnings GROUP BY kind"
    assert query(tmp_path, stored) == [("records_end", 2, pytest.approx(cost))]
    health = "SELECT warnings, withheld_products, cost_at_stake FROM run_health"
    assert query(tmp_path, health) == [(2, 2, pytest.approx(cost))]
    assert query(tmp_path, "SELECT COUNT(*) FROM reserve_basis WHERE posted > 0") == [(2,)]
    assert "Recomputing it gives the stored" in lifecore(tmp_path, "db", "verify").stdout

    recall = "recall", "--product", "Pump", "--threshold", 5, "--as-of", AS_OF, "--dry-run"
    assert lifecore(tmp_path, *recall, status=3).stdout.startswith("Warning: Pump is withheld.")
    sound = lifecore(tmp_path, "reserve", "--as-of", "2023-11-30", "--dry-run")
    assert "Warning" not in sound.stdout + sound.stderr
    assert "No problems found" in lifecore(tmp_path, "check", "--as-of", "2023-11-30").stderr


def test_a_large_claim_is_named_with_what_it_adds_to_the_reserve(tmp_path):
    def enlarge(claims):
        claims.loc[0, "cost"] = 77_000

    imported(tmp_path, change=enlarge)
    arguments = "reserve", "--as-of", AS_OF, "--product", "Fan"
    printed = one_line(lifecore(tmp_path, *arguments, env=NO_CHARTS).stdout)
    [(message, cost)] = query(tmp_path, "SELECT message, cost FROM latest_warnings LIMIT 1")
    assert printed.startswith(f"Warning: Fan: {message}")
    assert f"1 large claim adds {cost:,.0f} to the reserve" in message
    assert "cost 77,000 EUR" in message
    other = lifecore(tmp_path, "reserve", "--as-of", AS_OF, "--product", "Pump", "--dry-run")
    assert "Warning" not in other.stdout
