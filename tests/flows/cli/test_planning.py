"""`lifecore spares`, and the cost per new unit of a what-if, on products without chance in them."""

import pandas as pd
import pytest

from tests import two_covers
from tests.cli import csv_rows, lifecore
from tests.workspaces import files

NOW = "--as-of", two_covers.AS_OF
QUICK = 'replicates = 200\nmethods = ["adaptive"]\nlevels = [0.9]\n'
WITHHELD = '\n[products.Stopped]\nmethods = ["weibayes"]  # It lacks its shape.'


def imported(folder, products, without=()):
    cohorts, claims = map(pd.concat, zip(*map(two_covers.tables, products), strict=True))
    claims.loc[(claims["product"] == "Q") & (claims["mode"] == "compressor"), "part_number"] = None
    cohorts.to_csv(folder / "cohorts.csv", index=False)
    claims.drop(columns=list(without)).to_csv(folder / "failures.csv", index=False)
    (folder / "lifecore.toml").write_text(QUICK + two_covers.TOML + WITHHELD * (len(products) > 1))
    lifecore(folder, "import", "--cohorts", "cohorts.csv", "--failures", "failures.csv")
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("planning"), ["P", "Q", "Stopped"])


def test_spares_adds_up_each_part_and_names_what_it_leaves_out(folder):
    before = files(folder)
    rows = csv_rows(folder, "spares", *NOW, "--horizon", "warranty", status=3)
    expected = {(row["product"], row["part_number"]): float(row["expected"]) for row in rows}
    on_paper = {("P", "C-1"): 630, ("P", "F-1"): 132, ("Q", "F-1"): 132}
    assert expected == pytest.approx(on_paper | {("", "C-1"): 630, ("", "F-1"): 264}, rel=0.05)
    assert [row["left_out"] for row in rows] == ["", "", "", "Stopped", "Stopped"]
    assert float(rows[-1]["unassigned"]) == pytest.approx(630, rel=0.05)
    assert all(int(row["stock"]) > float(row["expected"]) for row in rows)
    assert files(folder) == before


def test_the_table_says_what_the_demand_holds(folder):
    printed = lifecore(folder, "spares", *NOW, "--level", 0.95, status=3).stdout
    printed = " ".join(printed.split())  # A terminal may wrap it.
    for words in (
        "stock for 95%",
        "in the next 12 months (to 2024-12-31), on the units shipped so far, with no sales plan",
        "is at ages never seen under cover",
        "are assigned to no part",
        "That matters most for Q",
        "The totals leave out Stopped",
        "Withheld: Stopped:",
    ):
        assert words in printed


def test_an_age_sets_the_horizon_unless_one_is_given(folder):
    asked = "spares", *NOW, "--product", "P", "--part-number", "f-1", "--warranty-months", 13
    # The cohorts aged 1 to 12 months have 2 claims in each month up to the 13th.
    for flags, claims in (((), 2 * 78), (("--horizon", 1), 2 * 12)):
        own, total = csv_rows(folder, *asked, *flags)
        assert float(own["expected"]) == float(total["expected"]) == pytest.approx(claims, rel=0.05)


def test_a_what_if_gives_the_cost_of_a_new_unit_after_the_released_columns(folder):
    asked = "reserve", *NOW, "--product", "P", "--warranty-months", 24, "--mode", "compressor"
    row = csv_rows(folder, *asked)[-1]
    assert list(row).index("cost_per_new_unit") == list(row).index("as_of") + 1
    costs = float(row["present_cost_per_new_unit"]), float(row["cost_per_new_unit"])
    assert costs == pytest.approx((0.2 * 12 + 0.4 * 36, 0.2 * 12 + 0.4 * 24), rel=0.05)
    printed = " ".join(lifecore(folder, *asked).stdout.split())
    assert "What if the cover of compressor ended at 24 months" in printed
    assert "They are paid in full, labour too" in printed
    assert f"{costs[1] - costs[0]:+.2f}" in printed.partition("Cost per new unit")[2]


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ("spares --part-number F1", "Did you mean F-1?"),
        ("spares --product Stoped", "Did you mean Stopped?"),
        ("spares --level 90", "level"),
        ("spares --level 0.999", "--replicates of at least 1,000"),
        ("spares --horizon soon", "Write it like 12"),
        ("spares --warranty-months 0", "warranty_months"),
        ("reserve --mode fan", "--warranty-months or --warranty-usage"),
        ("reserve --warranty-months 9 --mode fans", "Did you mean fan?"),
        ("reserve --warranty-months 9 --part-number C1", "Did you mean C-1?"),
    ],
)
def test_bad_input_is_refused_with_its_cure(folder, command, cure):
    assert cure in lifecore(folder, *command.split(), *NOW, status=2).stderr


def test_claims_without_part_numbers_are_told_which_column_to_map(tmp_path):
    imported(tmp_path, ["P"], without=["part_number"])
    assert 'columns.part_number = "' in lifecore(tmp_path, "spares", *NOW, status=2).stderr
