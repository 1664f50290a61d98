"""Units and cohorts that come back under another product, or in another spelling."""

import shutil
from pathlib import Path

import pytest

from lifecore.errors import InputError
from tests.databases import execute
from tests.intake import load, read, settle, steps, stored

RELEASED = Path(__file__).parents[3].glob("frozen/*/warranty.db")
UNITS = "product,serial,in_service\n"
CLAIMS = "product,claim,serial,failure_date,cost\n"
NUMBERED = 'files.claims.columns.claim = "claim"\n'
COHORTS = "product,cohort,units,in_service\n"
FAILURES = "product,cohort,failure_date,count,cost\n"


def units(product, *serials, month=1):
    return "".join(f"{product},{n},2024-{month:02}-{int(float(n)) % 28 + 1:02}\n" for n in serials)


def owners(folder):
    return stored(folder, "SELECT product, count(*) FROM units GROUP BY 1")


@pytest.fixture
def folder(tmp_path):
    settle(tmp_path, NUMBERED)
    claims = CLAIMS + "Oven,A,1,2024-05-01,10\nOven,B,3,2024-06-01,20\nHob,C,8,2024-06-01,40"
    load(tmp_path, {"units": UNITS + units("Oven", 1, 2, 3, 4) + units("Hob", 8), "claims": claims})
    return tmp_path


@pytest.mark.parametrize("mode", ["update", "add", "replace"])
def test_a_renamed_product_takes_all_its_rows_along(folder, mode):
    load(folder, {"sales_plan": "product,month,units\nOven,2025-01,5"})
    settle(folder, NUMBERED + "[products.Oven]\nwarranty_months = 12")
    plan = load(folder, {"units": UNITS + units("Range", 1, 2, 3, 4, 5)}, mode=mode)
    assert owners(folder) == [("Hob", 1), ("Range", 5)]
    assert stored(folder, "SELECT product, sum(cost) FROM claims GROUP BY 1")[1:] == [("Range", 30)]
    assert stored(folder, "SELECT product FROM sales_plan") == [("Range",)]
    assert plan.cost_change == 0
    assert "Oven is now Range" in plan.notes[0]
    assert '[products."Oven"] do not apply to Range' in plan.notes[1]


def test_claims_follow_a_corrected_model_even_if_they_name_the_old_one(folder):
    load(folder, {"units": UNITS + units("Hob", 3)})
    load(folder, {"claims": CLAIMS + "Oven,B,3,2024-06-01,20\nOven,D,3,2024-09-01,80"}, mode="add")
    assert owners(folder) == [("Hob", 2), ("Oven", 3)]
    costs = stored(folder, "SELECT product, sum(cost) FROM claims GROUP BY 1")
    assert costs == [("Hob", 140), ("Oven", 10)]


@pytest.mark.slow
def test_claims_under_a_new_name_stay_with_their_units(folder):
    plan = load(
        folder, {"claims": CLAIMS + "Range,A,1,2024-05-01,10\nRange,D,2,2024-09-01,80"}, mode="add"
    )
    assert (plan.cost_change, plan.products) == (80, {"Oven"})


def test_products_that_share_serials_stay_apart(folder):
    plan = load(folder, {"units": UNITS + units("Grill", 1, 2, 3, month=3)})
    assert "count as other units" in plan.notes[0]
    assert not load(folder, {"units": UNITS + units("Grill", 4, month=4)}).notes
    assert owners(folder) == [("Grill", 4), ("Hob", 1), ("Oven", 4)]
    load(folder, {"units": UNITS + units("Range", 1, 2, 3, 4)})
    assert owners(folder) == [("Grill", 4), ("Hob", 1), ("Range", 4)]


UNSURE = {
    "another date too": (units("Hob", 3, month=2), [("Hob", 2), ("Oven", 3)]),
    "one date by chance": (units("Grill", 3), [("Grill", 1), ("Hob", 1), ("Oven", 3)]),
    "part of a product": (units("Range", 1, 2, 3), [("Hob", 1), ("Oven", 1), ("Range", 3)]),
    "another spelling and date": (units("Oven", "03", month=2), [("Hob", 1), ("Oven", 4)]),
}


@pytest.mark.parametrize(("file", "if_same"), UNSURE.values(), ids=UNSURE)
@pytest.mark.slow
def test_where_the_dates_do_not_decide_the_user_does(folder, file, if_same):
    with pytest.raises(InputError, match=r"units.csv row 2 has serial .* of Oven.*--same-units"):
        load(folder, {"units": UNITS + file})
    apart = load(folder, {"units": UNITS + file}, same_units=False, dry_run=True)
    assert apart.changes[0].added == file.count("\n")
    load(folder, {"units": UNITS + file}, same_units=True)
    assert owners(folder) == if_same


@pytest.mark.slow
def test_one_date_moves_no_unit_between_products_that_share_other_serials(folder):
    load(folder, {"units": UNITS + units("Hob", 1, month=3)}, same_units=False)
    with pytest.raises(InputError, match="--other-units"):
        load(folder, {"units": UNITS + units("Hob", 3)})


@pytest.mark.slow
def test_units_that_have_aged_may_or_may_not_be_the_same(tmp_path):
    ages = "product,serial,age\n{0},1,{1}1\n{0},2,{1}2\n{0},3,{1}3"
    load(tmp_path, {"units": ages.format("Oven", 5)})
    with pytest.raises(InputError, match="--same-units"):
        load(tmp_path, {"units": ages.format("Range", 6)})
    assert load(tmp_path, {"units": ages.format("Grill", 4)}).changes[0].added == 3


@pytest.mark.slow
def test_a_product_that_is_stored_twice_is_named_and_can_be_merged(folder):
    files = {
        "units": UNITS + units("Range", 1, 2, 3, 4),
        "claims": CLAIMS + "Range,A,1,2024-05-01,10\nRange,B,3,2024-06-01,20",
    }
    assert load(folder, files, same_units=False).cost_change == 30
    assert "Both count" in load(folder, files).notes[0]
    assert load(folder, files, same_units=True, mode="replace").cost_change == -30
    assert owners(folder) == [("Hob", 1), ("Range", 4)]


@pytest.mark.parametrize("source", sorted(RELEASED), ids=lambda path: path.parent.name)
@pytest.mark.slow
def test_a_source_of_an_earlier_release_takes_a_small_file_and_a_renaming(tmp_path, source):
    shutil.copy(source, tmp_path)
    query = "SELECT serial, failure_date, cost FROM claims WHERE product = '{}'"
    before = stored(tmp_path, query.format("Valve"))
    new = "serial,failure_date,cost\nV1,2023-01-05,7"
    assert load(tmp_path, {"claims": new}).changes[0].kept == len(before)
    valves = stored(tmp_path, "SELECT serial, in_service FROM units WHERE product = 'Valve'")
    load(tmp_path, {"units": UNITS + "".join(f"Tap,{n},{day}\n" for n, day in valves)})
    assert owners(tmp_path) == [("Tap", len(valves))]
    assert stored(tmp_path, query.format("Tap")) == sorted([*before, ("V1", "2023-01-05", 7)])


def test_cohorts_are_renamed_or_moved_with_their_failures(tmp_path):
    lots = "{0},01,90,2024-01-01\n{0},02,70,2024-02-01\n{0},03,80,2024-03-01\n"
    failures = FAILURES + "Oven,01,2024-05-01,2,10\nOven,03,2024-06-01,1,5"
    load(tmp_path, {"cohorts": COHORTS + lots.format("Oven"), "failures": failures})
    hobs = "Hob,01,9,2024-01-01\nHob,02,70,2024-02-01\nHob,03,8,2024-03-01\n"
    assert not load(tmp_path, {"cohorts": COHORTS + hobs}).notes
    renamed = COHORTS + lots.format("Range").replace("Range,0", "Range,")
    plan = load(tmp_path, {"cohorts": renamed, "failures": FAILURES + "Range,3,2024-07-01,3,5"})
    assert plan.cost_change == 15
    load(tmp_path, {"cohorts": renamed.replace("Range,3", "Grill,3")})
    records = read(tmp_path).records
    assert {
        n: (r.cohorts["units"].sum(), r.failures["count"].sum()) for n, r in records.items()
    } == {
        "Grill": (80, 4),
        "Hob": (87, 0),
        "Range": (160, 2),
    }


@pytest.mark.slow
def test_the_tenth_month_is_not_the_first_one_respelt(tmp_path):
    load(tmp_path, {"cohorts": COHORTS + "P,2024.1,5,2024-01-01"})
    load(tmp_path, {"cohorts": COHORTS + "P,2024.10,5,2024-10-01"})
    assert len(read(tmp_path).records["P"].cohorts) == 2
    with pytest.raises(InputError, match=r"2024.1 has the dates of the stored 2024.10"):
        load(tmp_path, {"cohorts": COHORTS + "P,2024.1,5,2024-10-01"})


def numbered(number, line="1"):
    lines = "claim,line,serial,failure_date,cost\n" + f'"{number}",{line},"{number}",2024-05-01,10'
    return {"units": UNITS + f'P,"{number}",2024-01-01', "claims": lines}


@pytest.mark.parametrize(
    ("first", "second"),
    [("0012305", "12305"), ("12305.0", "0012305"), ("12,305", "1.2305E+04")],
)
def test_a_number_in_another_spelling_is_the_same(tmp_path, first, second):
    settle(tmp_path, NUMBERED)
    load(tmp_path, numbered(first))
    plan = load(tmp_path, numbered(second, line="1.0"))
    assert [change.unchanged for change in plan.changes] == [1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("spelling", ["0012300", "12300.0", "12,300"])
def test_every_database_finds_other_spellings_and_moves_units(tmp_path, url, spelling):
    settle(tmp_path, NUMBERED)
    load(tmp_path, numbered(spelling), source_url=url)
    load(tmp_path, {"units": UNITS + "P,1.0.0,2024-01-01\nQ,5,2024-01-01"}, source_url=url)
    files = numbered("12300")
    files["units"] = files["units"].replace("P,", "Q,") + "\nP,1.0.0,2024-01-01"
    for dry_run in (True, False):
        plan = load(tmp_path, files, source_url=url, dry_run=dry_run)
        assert [(change.added, change.changed) for change in plan.changes] == [(0, 1), (0, 1)]
    assert execute(url, "SELECT product, serial FROM claims") == [("Q", spelling)]


@pytest.mark.parametrize(
    "numbers", [["4.00123E+11"], [f"89490200000{n}1230000" for n in range(3)]], ids=["E", "zeros"]
)
def test_a_number_that_lost_digits_is_refused(folder, numbers):
    files = {
        "units": UNITS + "".join(f"Hob,{number},2024-01-01\n" for number in numbers),
        "claims": CLAIMS + "".join(f"Hob,{number},8,2024-07-01,5\n" for number in numbers),
    }
    for table, file in files.items():
        with pytest.raises(InputError, match=rf"{table}.csv row 2: .* rounded by a spreadsheet"):
            load(folder, {table: file}, on_bad_rows="set_aside")


@pytest.mark.slow
def test_a_row_that_was_set_aside_is_known_again_under_new_names(folder):
    settle(folder, NUMBERED + 'on_bad_rows = "set_aside"')
    load(folder, {"claims": CLAIMS + "Oven,007,99,2024-07-01,5\nOven,D,2,2024-07-01,1"})
    renamed = UNITS + units("Range", 1, 2, 3, 4, 99)
    load(folder, {"units": renamed, "claims": CLAIMS + "Range,7,99,2024-07-01,5"})
    assert steps(read(folder).ledger)["read"] == (5, None, 76)
