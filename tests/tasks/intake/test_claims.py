"""An import, a check and a run make the same claims of the same lines."""

from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from lifecore.fleet.recipe import Recipe
from lifecore.fleet.shipments import Terms
from lifecore.imputation.make_fleet import fleet_from_records
from lifecore.records.tables import FAULT
from tasks.intake.claims import REVERSED, netted, with_dates, with_owners
from tasks.intake.schema import typed_table
from tests.databases import execute
from tests.intake import AS_OF, load, read, rows, settle, steps

UNITS = (
    "product,serial,in_service\nP,1,2023-03-01\nP,2,2023-03-15\nP,3,2023-08-31\nQ,1,2023-03-01\n"
)
COLUMNS = ["product", "claim", "line", "serial", "failure_date", "reported_date", "cost", "usage"]


def claims_of(*lines):
    typed = typed_table("claims", pd.DataFrame([line.split(",") for line in lines], None, COLUMNS))
    return netted(with_dates(with_owners(typed)))[0]


def counted_by_a_run(source, convention=None):
    fleets = [
        fleet_from_records(records, Recipe(AS_OF, convention, Terms(12), True))
        for records in source.records.values()
    ]
    return sum(fleet.failure_count for fleet in fleets)


def test_a_claim_whose_first_line_is_inside_cover_counts_everywhere(tmp_path):
    lines = (
        "product,claim,line,serial,failure_date,cost\nP,7,B,1,2024-03-10,60\nP,7,A,1,2024-02-20,40"
    )
    plan = load(tmp_path, {"units": UNITS, "claims": lines}, warranty_months=12)
    source = read(tmp_path, warranty_months=12)
    expected = {"read": (2, None, 100), "merged": (1, None, None), "counted": (1, 1, 100)}
    assert steps(plan.ledger) == steps(source.ledger) == expected
    assert counted_by_a_run(source) == 1


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2,1,2024-03-01,2024-04-01,5", "1,1,2024-02-01,2024-03-20,-1"),
        ("2,1,2024-03-01,2024-04-01,5", "1,1,2024-02-01,2024-04-02,9"),
        ("9,1,2024-03-01,2024-04-01,5", "10,1,2024-02-01,2024-04-01,9"),
        (",1,2024-03-01,2024-04-01,9", ",1,2024-02-01,2024-04-01,5"),
        ("1,1,2024-03-01,,5", "2,,2024-02-01,2024-04-01,9"),
    ],
    ids=["no credit note", "posted first", "line 9 before 10", "the dearer", "dated by its claim"],
)
def test_a_claim_takes_the_date_of_its_first_line_in_any_order(first, second):
    lines = f"P,7,{first},", f"P,7,{second},"
    for claims in (claims_of(*lines), claims_of(*lines[::-1])):
        assert rows(claims, "serial", "failure_date") == [("1", "2024-03-01")]


def test_what_the_first_line_lacks_is_the_least_of_the_others():
    claims = claims_of("P,7,1,1,,,1,", "P,7,2,1,2024-03-10,,2,80", ",7,3,,2024-02-20,,4,70")
    assert rows(claims, "failure_date", "cost", "usage") == [("2024-02-20", 7, 70)]


def test_two_products_may_use_one_claim_number():
    claims = claims_of("P,7,1,1,2024-03-01,,5,", "Q,7,1,2,2024-03-01,,9,", "Q,7,2,,,,-2,")
    assert rows(claims, "product", "serial", "cost") == [("P", "1", 5), ("Q", "2", 7)]


def test_a_cost_that_cannot_be_read_keeps_a_claim_from_being_reversed():
    lines = "P,7,1,1,2024-03-01,,0.3,", "P,7,2,1,,,-0.1,", "P,7,3,1,,,-0.2,"
    assert rows(claims_of(*lines), REVERSED, FAULT) == [(True, None)]
    [(is_reversed, fault)] = rows(claims_of(*lines, "P,7,4,1,,,lots,"), REVERSED, FAULT)
    assert (is_reversed, fault.reason) == (False, "cost 'lots' is not a number. Correct it")


def test_orphans_are_told_by_their_code_and_those_of_a_release_by_their_words(tmp_path):
    lines = "product,serial,failure_date\nP,1,2024-01-01\nP,9,2024-01-01\nP,2, has no unit x"
    load(tmp_path, {"units": UNITS, "claims": lines}, on_bad_rows="set_aside")
    ledger = steps(read(tmp_path).ledger)
    assert ledger["set aside"] == ledger["set aside: no such unit or cohort"] == (1, 1, None)
    execute(f"sqlite:///{tmp_path}/warranty.db", "ALTER TABLE lifecore_set_aside DROP COLUMN code")
    assert steps(read(tmp_path).ledger) == ledger
    load(tmp_path, {"units": UNITS})
    assert steps(read(tmp_path).ledger) == ledger


def days(first, number):
    return st.integers(0, number).map(lambda later: first + timedelta(later))


LINES = st.tuples(
    st.sampled_from("PPPQ"),
    st.sampled_from(["", *"ABCDEFGH"]),
    st.sampled_from(["", "1", "2", "9", "10", "A", "B"]),
    st.sampled_from(["1", "1", "2", "3", "", "9"]),
    days(date(2024, 2, 15), 45) | days(date(2023, 2, 25), 600) | st.just(""),
    days(date(2024, 11, 1), 2) | st.just(""),
    st.sampled_from([10, 10, 20.5, 0, -10, ""]),
    st.sampled_from(["", 100, 400, 600]),
    st.sampled_from(["Paid", "Paid", "Paid", "Rejected"]),
)


# An example takes a second, so shrinking one would take minutes.
@settings(max_examples=15, deadline=None, phases=[Phase.reuse, Phase.generate])
@given(
    lines=st.lists(LINES, min_size=15, max_size=40),
    repeat_claims=st.sampled_from(["first", "all"]),
    convention=st.sampled_from(["dated", "interval", "exact", "mid-period"]),
)
def test_import_check_and_run_agree_on_any_lines(
    tmp_path_factory, lines, repeat_claims, convention
):
    folder, frame = tmp_path_factory.mktemp("lines"), pd.DataFrame(lines, None, [*COLUMNS, "state"])
    chosen = {"warranty_months": 12, "repeat_claims": repeat_claims, "convention": convention}
    chosen |= {"on_bad_rows": "set_aside", "files": {"claims": {"keep": {"state": "Paid"}}}}
    files = {"units": UNITS, "claims": frame.to_csv(index=False)}
    # A run drops readings that are absurd, which no reconciliation can, so only Q has a limit.
    settle(folder, "products.Q.warranty_usage = 500")
    imported, source = steps(load(folder, files, **chosen).ledger), read(folder, **chosen)
    assert imported == steps(source.ledger)
    lines_read, _, cost_read = imported["read"]
    assert (lines_read, cost_read or 0) == (len(lines), sum(line[6] or 0 for line in lines))
    of_p = read(folder, products=["P"], **chosen)
    assert steps(of_p.ledger).get("counted", (0, 0))[1] == counted_by_a_run(of_p, convention)


def test_the_repeats_that_state_no_cost_are_counted_though_another_states_one(tmp_path):
    lines = ["1,2023-04-01,50", "1,2023-05-01,10", "1,2023-06-01,", "1,2023-07-01,"]
    claims = "product,serial,failure_date,cost\n" + "".join(f"P,{line}\n" for line in lines)
    load(tmp_path, {"units": UNITS, "claims": claims})
    assert read(tmp_path).repeats == {"P": (3, 10.0, 2)}
