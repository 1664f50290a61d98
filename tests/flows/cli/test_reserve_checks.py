"""`lifecore backtest --reserve`, and the simple methods and the cost by age in a close."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.cli import NO_CHARTS, csv_rows, lifecore
from tests.fleets import AS_OF, book
from tests.shared_data import shared

METHODS = ["adaptive", "additive", "chain-ladder", "bornhuetter-ferguson", "run-rate"]
SETTINGS = 'currency = "EUR"\nreplicates = 200\nmethods = ["adaptive"]\n'
BACKTEST = "backtest", "--as-of", AS_OF, "--since", "2023-01-01", "--every", 6


def workspace(folder, made, settings=""):
    made.cohorts.to_csv(folder / "cohorts.csv", index=False)
    made.failures.to_csv(folder / "failures.csv", index=False)
    (folder / "lifecore.toml").write_text(SETTINGS + settings)
    lifecore(folder, "import", "--cohorts", "cohorts.csv", "--failures", "failures.csv")


def query(folder, sql):
    with closing(sqlite3.connect(folder / "forecasts.db")) as store:
        return store.execute(sql).fetchall()


def test_a_backtest_replays_the_reserve_that_would_have_been_booked(tmp_path):
    made = book(months=14, cover=12)
    days = np.random.default_rng(0).integers(0, 60, len(made.failures))
    posted = pd.to_datetime(made.failures["failure_date"]) + pd.to_timedelta(days, "D")
    made.failures["reported_date"] = posted
    workspace(tmp_path, made)
    rows = csv_rows(tmp_path, *BACKTEST, "--reserve")
    assert [(row["as_of"], row["months"], row["method"]) for row in rows] == [
        ("2023-06-30", "6", method) for method in METHODS
    ]

    shipped = made.cohorts["cohort"][pd.to_datetime(made.cohorts["in_service"]) <= "2023-06-30"]
    since = made.failures["cohort"].isin(shipped) & posted.between("2023-07-01", AS_OF)
    paid = made.failures["cost"][since].sum()
    assert float(rows[0]["cost_actual"]) == pytest.approx(paid, abs=0.01)
    then = csv_rows(tmp_path, "reserve", "--as-of", "2023-06-30", "--dry-run")[-1]
    assert float(rows[0]["reserve"]) == pytest.approx(float(then["cost_expected"]), abs=0.02)

    bias = float(rows[0]["cost_expected"]) / paid - 1
    verdict = f"The reserve has run {abs(bias):.0%} {'high' if bias > 0 else 'low'}, and its 90%"
    assert verdict in lifecore(tmp_path, "show").stdout
    assert "Recomputing it gives the stored" in lifecore(tmp_path, "db", "verify").stdout


@pytest.mark.slow
def test_a_backtest_of_the_reserve_is_drawn_and_stored_beside_that_of_counts(tmp_path):
    workspace(tmp_path, book(months=14, cover=12))
    lifecore(tmp_path, *BACKTEST)
    verdict = lifecore(tmp_path, *BACKTEST, "--reserve").stdout.splitlines()[1]
    assert verdict.startswith("simulated: The reserve has run")
    lifecore(tmp_path, "report", "backtest", "--output", "page.html")
    page = (tmp_path / "page.html").read_text()
    assert verdict in page
    assert "Past reserves against what was paid, in EUR" in page

    assert "No new version" in lifecore(tmp_path, *BACKTEST).stderr
    assert query(tmp_path, "SELECT DISTINCT run_id FROM latest_backtest_scores") == [(1,)]
    assert query(tmp_path, "SELECT run_id, COUNT(*) FROM latest_reserve_backtest") == [(2, 5)]
    lifecore(tmp_path, "reserve", "--as-of", AS_OF)
    page = (tmp_path / "reports" / f"forecast-{AS_OF}-v1.html").read_text()
    assert "<td>backtest</td>" in page
    lifecore(tmp_path, *BACKTEST, "--seed", 1)
    assert query(tmp_path, "SELECT DISTINCT run_id FROM latest_reserve_backtest_scores") == [(2,)]
    assert "different kinds" in lifecore(tmp_path, "diff", 1, 2, status=2).stderr


def test_the_dates_without_a_reserve_are_counted_and_named(tmp_path):
    made = book(months=14, cover=12)
    made.failures.loc[pd.to_datetime(made.failures["failure_date"]) < "2023-04-01", "cost"] = np.nan
    workspace(tmp_path, made)
    done = lifecore(tmp_path, *BACKTEST[:-1], 3, "--reserve", "--dry-run")
    assert "of 2 cases; 1 more could not be scored." in " ".join(done.stdout.split())
    assert "Not scored on 1 past date (2023-03-31). No cost of a claim is known." in done.stderr
    late = "--since", AS_OF, "--dry-run"
    assert "No past reserve" in lifecore(tmp_path, *BACKTEST, "--reserve", *late, status=3).stdout


@pytest.mark.parametrize(
    "flag", ["--horizon=6", "--min-failures=0", "--min-at-risk=1", "--max-removed=0", "--level=0.8"]
)
def test_a_flag_that_means_nothing_for_the_reserve_is_refused(tmp_path, flag):
    error = lifecore(tmp_path, "backtest", "--reserve", flag, status=2).stderr
    assert f"{flag.split('=')[0]} has no meaning with --reserve" in error


@pytest.mark.slow
def test_a_warning_stands_wherever_the_reserve_does(tmp_path):
    workspace(tmp_path, book(units=500, cover=36), "cost_trend = 0.9\n")
    printed = lifecore(tmp_path, "reserve", "--as-of", AS_OF, env=NO_CHARTS).stdout
    [(warning,)] = query(tmp_path, "SELECT message FROM latest_warnings")
    assert "far above" in warning
    assert warning in " ".join(printed.split())  # A terminal may wrap it.
    assert warning in lifecore(tmp_path, "show", "--format", "csv").stderr
    lifecore(tmp_path, "report", "--output", "page.html", "--product", "simulated")
    page = (tmp_path / "page.html").read_text()
    assert warning in page
    assert "1 product needs attention" in page
    lifecore(tmp_path, "report", "--output", "close.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "close.xlsx")
    assert any(warning in str(row[0]) for row in sheets["Reserve"].values)

    of_company = "SELECT cost_expected FROM latest_simple_reserves WHERE product IS NULL"
    simple = sorted(cost for (cost,) in query(tmp_path, of_company))
    assert sorted(list(sheets["Simple methods"].values)[1][2:6]) == simple
    assert all(f"{cost:,.0f}" in text for cost in simple for text in (printed, page))

    by_age = "SELECT SUM(claims), MAX(age_to), currency FROM latest_cost_by_age WHERE mode IS NULL"
    [(claims,)] = query(tmp_path, "SELECT failures FROM latest_status")
    assert query(tmp_path, by_age) == [(claims, 36, "EUR")]
    assert "Cost of a claim by age, in EUR" in page


@pytest.mark.slow
def test_a_real_book_of_five_units_is_replayed(tmp_path):
    folder = shared("books/excavators")
    shutil.copy(folder / "lifecore.toml", tmp_path)
    files = "--cohorts", folder / "cohorts.csv", "--failures", folder / "failures.csv"
    lifecore(tmp_path, "import", *files)
    rows = csv_rows(tmp_path, "backtest", "--reserve", "--every", 12, "--dry-run")
    years = [row["as_of"][:4] for row in rows if row["method"] == "adaptive"]
    assert years == [str(year) for year in range(2001, 2010)]
