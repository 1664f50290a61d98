import io
from datetime import date

import numpy as np
import pandas as pd
import pytest

from lifecore.errors import InputError
from lifecore.records.product import Records
from tests.intake import rows

DATED = "cohort,units,in_service\nA,10,2024-03-10"
AGED = "cohort,units,age\nA,10,100"
MONTHLY = "cohort,units,in_service,convention\nA,10,2024-03-10,{}"
OBSERVED = (
    "cohort,units,in_service,observed_from,observed_to\nA,10,2024-01-01,2024-03-10,2024-06-30"
)
ON, AT = "cohort,failure_date,count\n", "cohort,age_from,age\n"
AS_OF = date(2024, 6, 30)


def table(text):
    return None if text is None else pd.read_csv(io.StringIO(text))


def records(*tables, **options):
    return Records.from_tables(*map(table, tables), **options)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (["cohort,in_service\nA,2024-01-01"], "cohorts has no column units"),
        ([DATED, "cohort,count\nA,1"], "failures has no column failure_date or age"),
        ([DATED, ON + "B,2024-04-01,1"], "failures row 0: product has no cohort B"),
        ([DATED + "\nA,5,2024-04-01"], "row 1: cohort A of product appears more than once"),
        ([DATED, ON + "A,2024-03-09,1"], "before cohort A entered service on 2024-03-10"),
        ([DATED, None, "cohort,removal_date\nA,2024-03-09"], "removal on 2024-03-09 is before"),
        ([OBSERVED, ON + "A,2024-03-09,1"], "before cohort A is observed, from 2024-03-10"),
        ([OBSERVED, ON + "A,2024-07-01,1"], "after the records of cohort A end"),
        ([AGED, AT + "A,,100.5"], "age 100.5 is beyond the age of cohort A, 100"),
        ([AGED, None, "cohort,age\nA,101"], "removal at age 101 is beyond"),
        ([AGED, AT + "A,5,5"], "age_from 5 is not below age 5"),
        ([AGED, AT + "A,,0"], "age 0 .* Give age_from"),
        ([AGED, AT + "A,,inf"], "age 'inf' is not finite"),
        ([DATED, "cohort,failure_date,reported_date\nA,2024-04-02,2024-04-01"], "before the fail"),
        ([DATED, ON + "A,2024-04-01,8", "cohort,removal_date,count\nA,2024-05-01,3"], "but 11"),
        ([DATED, ON + "A,2024-04-01,-1"], "count '-1' is negative"),
        ([DATED, ON + "A,2024-04-01,1.5"], "count '1.5' is not a whole number"),
        ([DATED, ON + "A,2024-04-01,"], "count is empty"),
        ([DATED, ON + "A,2024-04-01,1e300"], "above the limit"),
        ([DATED, ON + "A,2024-04-01,two"], "count 'two' is not a number"),
        ([DATED, ON + "A,01/04/2024,1"], "failure_date '01/04/2024' is not a date"),
        ([DATED, ON + "A,2024-02-30,1"], "is not a date"),
        ([DATED, "cohort,failure_date,cost\nA,2024-04-01,-5"], "cost '-5' is negative"),
        (["cohort,units,in_service,age\nA,1,2024-01-01,\nB,1,,5"], "mixes clocks"),
        (["cohort,units,in_service,age\nA,1,2024-01-01,5"], "both in_service and age"),
        ([DATED, AT + "A,,5"], "runs on dates, but this row has an age"),
        ([AGED, ON + "A,2024-04-01,1"], "runs on ages, but this row has a failure_date"),
        ([MONTHLY.format("weekly")], "convention weekly is unknown"),
        ([MONTHLY.format("exact") + "\nB,1,2024-01-01,"], "mixes conventions"),
        ([MONTHLY.format("interval"), ON + "A,2024-03-31,1"], "--convention mid-period"),
        ([MONTHLY.format("exact"), ON + "A,2024-03-31,1"], "--convention mid-period"),
        ([MONTHLY.format("mid-period"), ON + "A,2024-02-29,1"], "before cohort A entered"),
        ([None, None, None, None, "sample,lifetime\ns,0"], "lifetime 0 is not positive"),
        (["product,cohort,units,age\nP,A,1,1\nQ,A,1,1"], "2 products. Choose one"),
        (["cohort,units,age,observed_from\nA,1,5,2024-01-01"], "observed_from needs dates"),
        ([AGED, "cohort,age,reported_date\nA,5,2024-01-01"], "reported_date needs dates"),
        ([AGED, None, None, "month,units\n2025-01,5"], "a sales plan needs dates"),
        (["cohort,units,age"], "no cohorts or lifetimes"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tables, message):
    with pytest.raises(InputError, match=message):
        records(*tables)


@pytest.mark.parametrize(
    ("tables", "failures"),
    [
        ([DATED], 0),
        ([DATED + "\nB,0,2024-01-01", ON + "B,2024-04-01,0"], 0),
        ([DATED, ON + "A,2024-03-10,10"], 10),
        ([OBSERVED, ON + "A,2024-03-10,1"], 1),
        ([AGED, AT + "A,0,100"], 1),
        ([MONTHLY.format("mid-period"), ON + "A,2024-03-01,2"], 2),
        ([None, None, None, None, "sample,lifetime\ns,3"], 0),
    ],
)
def test_edge_cases_are_data(tables, failures):
    assert records(*tables).failures["count"].sum() == failures


def test_repaired_units_may_fail_more_often_than_there_are_units():
    assert records(DATED, ON + "A,2024-04-01,25", repeat_claims=True).failures["count"].sum() == 25


def test_all_bad_rows_are_listed_but_not_those_that_only_follow():
    with pytest.raises(InputError) as error:
        records(DATED + "\nB,-1,2024-01-01", ON + "B,2024-04-01,1\nC,2024-04-01,1")
    places = [line.split(":")[0] for line in str(error.value).splitlines()]
    assert places == ["2 rows are bad.", "cohorts row 1", "failures row 1"]


def test_a_product_is_chosen_by_name_and_the_others_may_be_bad():
    both = "product,cohort,units,age\nP,A,7,1\nQ,A,-1,1"
    assert rows(records(both, product="P").cohorts, "units") == [(7,)]
    with pytest.raises(InputError, match=r"no product 'p'. Choose from: P, Q"):
        records(both, product="p")


def test_rows_after_the_as_of_date_change_nothing_even_if_bad():
    cohorts = "cohort,units,in_service,observed_from,plant\nA,10,2024-03-10,,"
    failures = "cohort,failure_date,count,reported_date\nA,2024-06-30,1,"
    later = records(
        cohorts + "\nA,-5,2024-07-01,,Graz\nB,0.5,2024-01-01,2024-07-01,Graz",
        failures + "\nZ,2024-07-01,1,\nA,2024-04-01,99,2024-07-01",
        "cohort,removal_date,count\nA,2024-07-01,-3",
        as_of=AS_OF,
    )
    assert later.to_json() == records(cohorts, failures, as_of=AS_OF).to_json()
    assert rows(later.failures, "failure_date", "count") == [("2024-06-30", 1)]


def test_known_at_agrees_with_reading_on_that_day():
    tables = OBSERVED + "\nB,4,2024-05-01,,2024-06-30", ON + "A,2024-04-01,1\nB,2024-06-01,2"
    day = date(2024, 4, 30)
    earlier = records(*tables).known_at(day)
    assert earlier.to_json() == records(*tables, as_of=day).to_json()
    assert rows(earlier.cohorts, "cohort", "observed_to") == [("A", "2024-04-30")]


def test_timestamps_keep_their_own_day_and_numbers_name_cohorts():
    late_evening = pd.to_datetime(["2024-03-10 23:30-08:00"])
    cohorts = pd.DataFrame({"cohort": [7], "units": [3], "in_service": late_evening})
    failures = pd.DataFrame({"cohort": [7.0], "failure_date": [date(2024, 3, 10)]})
    found = Records.from_tables(cohorts, failures)
    assert rows(found.cohorts, "cohort", "in_service") == [("7", "2024-03-10")]
    assert rows(found.failures, "cohort", "count") == [("7", 1)]


def varied_tables():
    rng = np.random.default_rng(0)
    names = ["007", "é", 'a"b', "null"]
    cohorts = pd.DataFrame(
        {"cohort": names, "units": 10**9, "in_service": "1969-12-31", "plant": ["x", None] * 2}
    )
    failures = pd.DataFrame(
        {
            "cohort": rng.choice(names, 60),
            "failure_date": rng.choice(["2024-01-01", "2024-01-02"], 60),
            "reported_date": rng.choice(["2024-02-01", None], 60),
            "mode": rng.choice(["seal", None], 60),
            "cost": rng.choice([0.1 + 0.2, 1e-300, 5.0, np.nan], 60),
        }
    )
    return cohorts, failures, None, table("month,units\n2025-01,5"), table("sample,lifetime\ns,.1")


def test_json_gives_back_every_value_and_type():
    original = Records.from_tables(*varied_tables())
    copy = Records.from_json(original.to_json())
    assert copy.product == original.product
    assert copy.failures["count"].sum() == 60
    for name, frame in original.tables.items():
        pd.testing.assert_frame_equal(copy.tables[name], frame, check_exact=True)


def test_json_does_not_depend_on_row_order():
    original = Records.from_tables(*varied_tables())
    mixed = {name: frame.sample(frac=1, random_state=1) for name, frame in original.tables.items()}
    assert Records(original.product, **mixed).to_json() == original.to_json()
    assert Records.from_tables(**mixed).to_json() == original.to_json()


def test_a_count_of_two_equals_two_rows():
    twice = records(DATED, ON + "A,2024-04-01,1\nA,2024-04-01,1")
    assert twice.to_json() == records(DATED, ON + "A,2024-04-01,2").to_json()
