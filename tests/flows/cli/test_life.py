import json
import re

import pytest

from tests.cli import csv_rows, lifecore, lifecore_process
from tests.complete_samples import FILE, SAMPLES


def test_every_sample_is_answered_and_nothing_is_written(tmp_path):
    options = ("--level", 0.95, "--future", 10, "--age", 100)
    rows = csv_rows(tmp_path, "life", FILE, *options)
    found = {(row["sample"], row["target"], row["method"]): row for row in rows}
    assert {row["sample"] for row in rows} == set(SAMPLES)
    mean = found["repair_time", "mean of 10", "inverse-gaussian-exact"]
    assert [float(mean[name]) for name in ("level", "lower", "estimate", "upper")] == pytest.approx(
        [0.95, 1.3918, 3.6065, 11.6236], abs=5e-5
    )
    reliability = found["guidance_system", "reliability", "lognormal-predictive"]
    assert float(reliability["estimate"]) == pytest.approx(0.408326, abs=5e-7)
    assert not list(tmp_path.iterdir())


def test_the_table_marks_the_method_to_use_and_shows_the_fits_without_heavy_imports(tmp_path):
    traced = {"PYTHONPROFILEIMPORTTIME": 1}
    done = lifecore_process(tmp_path, "life", FILE, "--sample", "ball_bearing", env=traced)
    assert re.search(r"\* +box-cox .* 52\.89 to 79\.53", done.stdout)
    assert re.search(r"weibull .* shape 2\.102 ", done.stdout)
    assert "repair_time" not in done.stdout
    assert "assumes that every unit has failed" in done.stderr
    assert not re.search(
        r"\| +(prefect|sqlalchemy|pandas|scipy\.(stats|optimize))$", done.stderr, re.M
    )


def test_json_stays_valid_when_an_end_is_infinite(tmp_path):
    (tmp_path / "lives.txt").write_text("5\n7\n90\n")
    done = lifecore(tmp_path, "life", "lives.txt", "--sigma", 1, "--format", "json")
    rows = json.loads(done.stdout, parse_constant=pytest.fail)
    assert {row["upper"] for row in rows if row["method"] == "distribution-free"} == {"inf"}
    assert "lognormal-exact-known-sigma" in {row["method"] for row in rows if row["recommended"]}


def test_censored_data_gets_status_2_and_no_answer(tmp_path):
    (tmp_path / "lives.csv").write_text("hours\n5\n7\n9\n120+\n")
    done = lifecore(tmp_path, "life", "lives.csv", status=2)
    assert "row 5" in done.stderr
    assert "lifecore import" in done.stderr
    assert not done.stdout
