"""`lifecore reserve --by product_group`, and the groups in the report and the workbook."""

import json
from collections import Counter

import openpyxl
import pandas as pd
import pytest

from tests.cli import csv_rows, lifecore
from tests.report_runs import steady

GROUPS = {"P1": "Pumps", "P2": "Pumps", "Stopped": "Pumps", "F1": "Company", "Loose": None}
NOW, BY_GROUP = ("--as-of", "2023-12-31"), ("--by", "product_group")
SETTINGS = """
warranty_months = 24
cost_per_claim = 33.33
replicates = 200
levels = [0.9]
methods = ["adaptive"]
report_products = 1
[products.Stopped]
methods = ["weibayes"]  # It lacks its shape, so the product is withheld.
"""


def imported(folder, groups):
    made = {name: steady(name, seed) for seed, name in enumerate(groups)}
    cohorts = [made[name]["cohorts"].assign(product_group=groups[name]) for name in made]
    pd.concat(cohorts).to_csv(folder / "cohorts.csv", index=False)
    pd.concat(one["failures"] for one in made.values()).to_csv(folder / "failures.csv", index=False)
    (folder / "lifecore.toml").write_text(SETTINGS if "Stopped" in groups else "")
    lifecore(folder, "import", "--cohorts", "cohorts.csv", "--failures", "failures.csv")
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("groups"), GROUPS)


@pytest.mark.parametrize("flags", [["--dry-run"], ["--warranty-months", 30]])
def test_the_groups_are_the_sums_of_their_products_to_the_cent(folder, flags):
    products = csv_rows(folder, "reserve", *NOW, *flags, status=3)
    groups = csv_rows(folder, "reserve", *NOW, *flags, *BY_GROUP, status=3)
    assert list(groups[0]) == ["product_group", *list(products[0])[1:]]
    for column in {"cost_expected", "present_cost_expected"} & groups[0].keys():
        cents, found = Counter(), Counter()
        for row in products:
            group = row["product"] and (GROUPS[row["product"]] or "(no group)")
            cents[group, row["part"]] += round(100 * float(row[column]))
        for row in groups:
            found[row["product_group"], row["part"]] += round(100 * float(row[column]))
        assert found == cents
    assert [*groups[-1].values()] == [*products[-1].values()]  # The company's row is the same.
    left_out = {row["product_group"]: row["left_out"] for row in groups if row["left_out"]}
    assert left_out == {"Pumps": "Stopped", "": "Stopped"}
    printed = lifecore(folder, "reserve", *NOW, *flags, *BY_GROUP, status=3).stdout
    assert "Pumps leaves out Stopped." in printed
    assert "P1 " not in printed


def test_two_closes_give_the_movement_by_group_in_every_form(folder):
    lifecore(folder, "reserve", "--as-of", "2023-11-30", status=3)
    printed = lifecore(folder, "reserve", *NOW, *BY_GROUP, status=3).stdout
    assert "Movement by group since 2023-11-30" in printed
    assert lifecore(folder, "reserve", *NOW, *BY_GROUP, "--dry-run", status=3).stdout == printed
    page = (folder / "reports" / "forecast-2023-12-31-v1.html").read_text()
    for words in ("Reserve by group, and its movement since 2023-11-30", "It is in the group "):
        assert words in page

    lifecore(folder, "report", "--output", "close.xlsx")
    book = openpyxl.load_workbook(folder / "close.xlsx")
    for sheet in ("Reserve by group", "Roll-forward by group"):
        labels = list(dict.fromkeys(row[0] for row in book[sheet].values))
        assert labels[:5] == ["Group", "Company", "Company (group)", "Pumps", "(no group)"]
    stored = lifecore(folder, "show", "--table", "product_groups", "--format", "json").stdout
    groups = {row["product"]: row["product_group"] for row in json.loads(stored)}
    assert groups | {"Loose": None} == GROUPS
    lifecore(folder, "db", "verify")
    lifecore(folder, "diff")

    assert "by group" not in lifecore(folder, "show", "--product", "P1").stdout
    assert "by group" not in lifecore(folder, "reserve", *NOW, "--product", "P1").stdout
    assert csv_rows(folder, "show", "--table", "group_reserve") == []


def test_some_of_a_groups_products_give_no_total_for_it(folder):
    refused = lifecore(folder, "reserve", *NOW, *BY_GROUP, "--product", "P1", status=2)
    assert "could lack some of its products" in refused.stderr


def test_without_groups_it_is_refused_before_anything_is_stored(tmp_path):
    refused = lifecore(imported(tmp_path, {"P1": None}), "reserve", *NOW, *BY_GROUP, status=2)
    assert "No product has a group" in refused.stderr
    assert not (tmp_path / "forecasts").exists()
