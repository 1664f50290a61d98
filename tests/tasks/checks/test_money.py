import pytest

from tasks.checks.every import check_data
from tasks.settings_loading import load_settings
from tests.intake import AS_OF, load, read, settle

UNITS = "product,serial,in_service\n" + "".join(f"P,S{n},2023-06-01\n" for n in range(100))
ORDINARY = [(f"S{n}", "2024-03-10", 100) for n in range(40)]


def findings(folder, claims, settings="", numbered=True):
    mapping = '[files.claims]\ncolumns.claim = "No"\n' * numbered
    settle(folder, f'warranty_months = 12\non_bad_rows = "set_aside"\n{settings}\n{mapping}')
    lines = [f"{f'C{n},' * numbered}{','.join(map(str, row))}\n" for n, row in enumerate(claims)]
    header = f"{'No,' * numbered}serial,failure_date,cost\n"
    load(folder, {"units": UNITS, "claims": header + "".join(lines)})
    found = check_data(read(folder), load_settings(folder), AS_OF)
    return {finding.kind: finding for finding in found}


@pytest.mark.parametrize(("cost", "warned"), [(400, True), (50, False)])
def test_money_paid_outside_cover_is_warned_of_if_it_is_material(tmp_path, cost, warned):
    late = [(f"S{n}", "2024-12-20", cost) for n in range(50, 54)]
    found = findings(tmp_path, ORDINARY + late)
    assert list(found) == ["outside_cover"] * warned
    if warned:
        assert found["outside_cover"].cost == 1600
        assert found["outside_cover"].message.startswith("29% of the money paid (4 claims)")


def test_repeat_claims_that_are_left_out_are_priced_even_if_they_state_no_cost(tmp_path):
    claims = ORDINARY + [(f"S{n}", "2024-04-10", "") for n in range(5)]
    assert findings(tmp_path, claims, "cost_per_claim = 80")["repeat_claims"].cost == 400
    assert findings(tmp_path, claims, 'repeat_claims = "all"') == {}


@pytest.mark.parametrize(
    ("numbered", "name"), [(True, "Claim C40"), (False, "A claim of 2024-04-02")]
)
def test_a_large_claim_is_named_but_never_by_its_serial(tmp_path, numbered, name):
    claims = [*ORDINARY, ("S77", "2024-04-02", 9100)]
    finding = findings(tmp_path, claims, numbered=numbered)["large_claim"]
    assert finding.message.startswith(f"{name} cost 9,100, where the others cost about 100 each.")
    assert (finding.cost, "S77" in finding.message) == (9000, False)


@pytest.mark.parametrize(
    ("claim", "settings"),
    [
        (("S77", "2024-12-20", 9100), ""),
        (("S77", "2025-01-20", 9100), "[products.P]\nwarranty_months = 24"),
        (("S77", "2024-04-02", 9100), "cost_per_claim = 100"),
    ],
    ids=["outside cover", "after the as-of date", "a fixed price"],
)
def test_a_large_claim_that_cannot_move_the_reserve_is_not_named(tmp_path, claim, settings):
    assert "large_claim" not in findings(tmp_path, [*ORDINARY, claim], settings)


def test_rows_that_cannot_be_used_are_found_with_their_money_in_its_order(tmp_path):
    found = findings(tmp_path, [*ORDINARY, ("X1", "2024-03-10", 70), ("S90", "2020-01-01", 90)])
    assert [(kind, one.cost) for kind, one in found.items()] == [("set_aside", 90), ("orphans", 70)]


@pytest.mark.parametrize(("cost", "warned"), [(1_500, False), (9_100, True)])
def test_in_a_group_a_claim_must_be_large_for_the_whole_group(tmp_path, cost, warned):
    settle(tmp_path, "warranty_months = 12")
    units = "".join(f"{'PQ'[n < 10]},S{n},2023-06-01,G\n" for n in range(100))
    claims = [*ORDINARY[1:], ("S0", "2024-04-02", cost)]
    files = {"units": f"product,serial,in_service,product_group\n{units}"}
    files["claims"] = "serial,failure_date,cost\n" + "".join(
        "{},{},{}\n".format(*c) for c in claims
    )
    load(tmp_path, files)
    found = check_data(read(tmp_path), load_settings(tmp_path), AS_OF)
    assert [one.product for one in found if one.kind == "large_claim"] == ["Q"] * warned
