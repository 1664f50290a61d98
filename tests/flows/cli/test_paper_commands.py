"""The count paper's examples, from files to printed numbers."""

import pytest

from tests.cli import csv_rows, lifecore
from tests.fleets import example_folder
from tests.paper_examples import EXAMPLES, assert_bounds


def imported(folder, name):
    files = example_folder(name)
    lifecore(
        folder, "import", "--cohorts", files / "cohorts.csv", "--failures", files / "failures.csv"
    )
    case = EXAMPLES[name]
    return ["--horizon", case.horizon, "--step", case.step, "--family", "weibull", "--dry-run"]


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow
def test_the_forecast_command_gives_the_papers_bounds(tmp_path, name):
    case, options = EXAMPLES[name], imported(tmp_path, name)
    options += ["--level", 0.8, "--level", 0.9, "--replicates", case.replicates]
    for method in ("plug-in", "direct", "gpq", "calibration"):
        options += ["--method", method]
    rows = csv_rows(tmp_path, "forecast", *options, status=0 if "calibration" in case.bounds else 3)
    totals = [
        row for row in rows if (row["scope"], row["step"]) == ("cumulative", str(case.horizon))
    ]
    assert {row["method"] for row in totals} == set(case.bounds)
    for method, bounds in case.bounds.items():
        own = [row for row in totals if row["method"] == method]
        found = sorted(int(row[end]) for row in own for end in ("lower", "upper"))
        assert_bounds(found, bounds, exact=method == "plug-in")
        assert float(own[0]["expected"]) == pytest.approx(case.expected, rel=2e-5)


def test_a_default_forecast_of_the_bearing_cage_withholds_nothing(tmp_path):
    options = imported(tmp_path, "bearing_cage")[:4]
    rows = csv_rows(tmp_path, "forecast", *options, "--dry-run")
    assert {row["method"] for row in rows} == {"direct", "gpq", "plug-in"}
    assert {row["family"] for row in rows} >= {"weibull", "lognormal", "frechet"}


def test_the_recall_command_gives_the_bearing_cage_risks(tmp_path):
    options = imported(tmp_path, "bearing_cage")
    rows = csv_rows(tmp_path, "recall", "--product", "bearing cage", "--threshold", 10, *options)
    risks = {row["method"]: float(row["probability"]) for row in rows}
    assert risks["plug-in"] == pytest.approx(0.0146, abs=5e-5)
    assert risks["direct"] == pytest.approx(0.097, abs=0.01)
