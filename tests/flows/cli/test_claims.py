"""`lifecore claims`, against the lines of a small extract."""

import pandas as pd
import pytest

from tests.cli import csv_rows, lifecore

AS_OF = "--as-of", "2025-06-30"
UNITS = """product,product_group,serial,built,in_service,Plant
Pump,Water,P1,2024-01-10,2024-02-01,Lyon
Pump,Water,P2,2024-03-10,2024-04-01,Brno
Pump,Water,P3,2023-01-10,2023-02-01,Lyon
Valve,Water,V1,2024-03-12,2024-04-01,Lyon
Fan,Air,F1,2024-03-15,2024-04-01,Lyon
"""
CLAIMS = """claim,line,serial,failure_date,reported_date,mode,part_number,cost,Status
C1,1,P1,2024-06-01,2024-06-10,leak,SEAL,100,Paid
C1,2,P1,2024-06-01,2024-07-10,leak,SEAL,-30,Paid
C2,1,P2,2024-08-01,2024-08-10,leak,SEAL,50,Paid
C3,1,P3,2025-05-01,2025-05-10,leak,SEAL,20,Paid
C4,1,P2,2025-06-20,2025-07-10,leak,SEAL,40,Paid
C5,1,V1,2024-09-01,2024-09-10,leak,SEAL,10,Paid
C6,1,F1,2024-10-01,2024-10-10,noise,=BLADE,5,Paid
C7,1,P1,2024-11-01,2024-11-10,leak,SEAL,999,Rejected
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("claims")
    settings = 'warranty_months = 24\nrepeat_claims = "all"\n[files.claims]\nkeep.Status = "Paid"'
    settings += '\n[[cover]]\nmodes = ["noise"]\nmonths = 60'
    for name, text in (("units.csv", UNITS), ("claims.csv", CLAIMS), ("lifecore.toml", settings)):
        (folder / name).write_text(text)
    lifecore(folder, "import", "--units", "units.csv", "--claims", "claims.csv")
    return folder


def test_it_lists_the_netted_claims_that_were_known_with_what_each_counts_as(folder):
    rows = csv_rows(folder, "claims", *AS_OF, "--product", "Pump", "--part-number", "SEAL")
    assert [(r["claim"], r["serial"], r["built"], r["cost"], r["counts_as"]) for r in rows] == [
        ("C1", "P1", "2024-01-10", "70.0", "counted"),
        ("C2", "P2", "2024-03-10", "50.0", "counted"),
        ("C3", "P3", "2023-01-10", "20.0", "outside cover"),
    ]
    printed = lifecore(folder, "claims", *AS_OF, "--product", "Pump").stdout
    assert (
        "Counted: 2 claims, at a cost of 120.00.\nOutside cover: 1 claim, at a cost of 20"
        in printed
    )


@pytest.mark.parametrize(
    ("flags", "wanted"),
    [
        ("", "C1 C2 C5 C6 C3"),
        ("--product-group Water --built-from 2024-03-01 --built-to 2024-03-31", "C2 C5"),
        ("--mode leak --where Plant=Lyon", "C1 C5 C3"),
        ("--in-service-to 2024-02-01", "C1 C3"),
        ("--part-number =BLADE", "C6"),
        ("--cover noise", "C6"),
        ("--built-from 2025-01-01", ""),
    ],
)
def test_it_narrows_by_group_cause_attribute_and_window(folder, flags, wanted):
    rows = csv_rows(folder, "claims", *AS_OF, *flags.split())
    assert [row["claim"] for row in rows] == wanted.split()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--part-number SEEL", "Choose from: =BLADE, SEAL"),
        ("--product-group Fire", "Choose from: Air, Water"),
        ("--where colour=red", "there is no attribute 'colour'"),
        ("--where plant=Oslo", "Choose from: Brno, Lyon"),
        ("--built-to soon", "--built-to"),
    ],
)
def test_a_name_that_is_nowhere_is_refused_with_the_choices(folder, flags, words):
    assert words in lifecore(folder, "claims", *AS_OF, *flags.split(), status=2).stderr


def test_claims_by_cohort_and_age_are_listed_and_have_no_window(tmp_path):
    cohorts = pd.DataFrame({"product": "p", "cohort": ["a", "b"], "units": 50, "age": 90})
    failures = pd.DataFrame({"product": "p", "cohort": ["a", "b"], "age": [30, 9], "count": [2, 1]})
    cohorts.to_csv(tmp_path / "cohorts.csv", index=False)
    failures.to_csv(tmp_path / "failures.csv", index=False)
    lifecore(tmp_path, "import", "--cohorts", "cohorts.csv", "--failures", "failures.csv")
    [row] = csv_rows(tmp_path, "claims", "--where", "cohort=a")
    assert (row["cohort"], row["age"], row["count"], row["failure_date"]) == ("a", "30.0", "2", "")
    assert "Counted: 3 claims." in lifecore(tmp_path, "claims").stdout
    refused = lifecore(tmp_path, "claims", "--built-to", "2024-01-01", status=2)
    assert "ages and no dates" in refused.stderr
