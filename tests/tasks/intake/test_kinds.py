"""Pending claims, goodwill, campaigns and recoveries, from files and from the user's own tables."""

from datetime import date

import pytest

from lifecore.errors import InputError
from tests.databases import execute
from tests.intake import load, read, rows, settle, steps, uploads

UNITS = "product,serial,in_service\nP,1,2023-01-01\nP,2,2023-01-01\nP,3,2023-01-01"
HEADER = (
    "claim,serial,failure_date,submitted_date,reported_date,mode,campaign,Status,Kind,Parts,Work"
)
RULES = """columns.cost = ["Parts", "Work"]
keep.Status = ["Paid"]
pending.Status = ["Open"]
goodwill.Kind = ["Goodwill"]
recoveries.Kind = ["Back"]
"""
OF_CLAIMS = RULES + 'columns.campaign = "campaign"\n'
PAID = "A7,1,2024-01-10,2024-01-20,2024-02-10,fan,-,Paid,Claim,60,40"
LINES = [
    PAID,
    "A7,1,,2024-11-01,,,,Open,Claim,,15",
    "A7,,,,2024-06-01,,,Paid,Back,-30,",
    "B7,2,2024-03-01,2024-03-05,,fan,0,Open,Claim,50,0",
    "C7,3,2024-01-15,2024-01-25,,fan,,Refused,Claim,70,0",
    "D7,9,2024-01-15,2024-01-25,,fan,,Refused,Claim,5,0",
    "E7,1,2024-01-02,2024-01-03,2024-01-04,fan,n/a,Paid,Goodwill,20,0",
    "F7,1,2023-06-01,2023-06-02,2023-06-03,board,FC1,Paid,Claim,8,2",
]
SHOWN = "claim_kind", "claim_status", "cost", "cost: Parts", "cost: Work"
CLAIMS = [
    ("campaign", "approved", 10, 8, 2),
    ("goodwill", "approved", 20, 20, 0),
    (None, "approved", 100, 60, 40),
    ("recovery", None, 30, 30, 0),
    ("supplement", "pending", 15, 0, 15),
    (None, "rejected", 70, 70, 0),
    (None, "pending", 50, 50, 0),
]
STEPS = {
    "read": (8, None, 240),
    "filtered out: Status = Refused": (2, None, 75),
    "pending": (2, 2, 65),
    "recoveries": (1, 1, -30),
    "goodwill": (1, 1, 20),
    "campaigns": (1, 1, 10),
    "counted": (1, 1, 100),
}


def imported(folder, *lines, settings="", rules=OF_CLAIMS):
    settle(folder, f"{settings}\n[files.claims]\n{rules}")
    return load(folder, {"units": UNITS, "claims": "\n".join([HEADER, *lines])})


def claims(folder, *columns, **options):
    return rows(read(folder, **options).records["P"].claims, *columns)


def create(url, table, text):
    header, *lines = text.split()
    cells = (", ".join(f"'{c}'" if c else "NULL" for c in line.split(",")) for line in lines)
    columns = ", ".join(f"{name} VARCHAR(20)" for name in header.split(","))
    values = ", ".join(f"({row})" for row in cells)
    execute(url, f"CREATE TABLE {table} ({columns})", f"INSERT INTO {table} VALUES {values}")


def test_imported_lines_reach_the_records_with_their_kind_and_status(tmp_path, url):
    plan = imported(tmp_path, *LINES, settings=f'source_url = "{url}"')
    source = read(tmp_path)
    assert rows(source.records["P"].claims, *SHOWN) == CLAIMS
    assert steps(source.ledger) == steps(plan.ledger) == STEPS
    assert not source.notes + source.set_aside


@pytest.mark.parametrize("grouped", [True, False])
def test_the_users_own_tables_give_the_same(tmp_path, url, grouped):
    create(url, "units", UNITS)
    create(url, "claims", "\n".join([HEADER, *LINES]))
    settle(tmp_path, f'source_url = "{url}"\n[tables.units]\n[tables.claims]\n{OF_CLAIMS}')
    source = read(tmp_path, group_in_database=grouped)
    assert rows(source.records["P"].claims, *SHOWN) == CLAIMS
    assert {step.lower(): sums for step, sums in steps(source.ledger).items()} == {
        step.lower(): sums for step, sums in STEPS.items()
    }
    assert not source.notes + source.set_aside + source.on_reading


def test_a_rule_that_marks_no_row_of_a_table_gets_a_remark(tmp_path):
    url = f"sqlite:///{tmp_path}/warranty.db"
    create(url, "units", UNITS)
    create(url, "claims", f"{HEADER}\n{PAID}")
    settle(tmp_path, '[tables.units]\n[tables.claims]\ngoodwill.Kind = ["Kulanz"]')
    assert "tables.claims.goodwill" in read(tmp_path).on_reading[0]


def test_a_past_day_sees_a_claim_that_was_decided_later_as_pending(tmp_path):
    imported(tmp_path, *LINES, "A7,1,,2024-01-20,2024-03-01,,,Paid,Claim,-100,")
    january = read(tmp_path, as_of=date(2024, 1, 31))
    pending = rows(january.records["P"].claims, "claim_status", "reported_date", "cost")[2:]
    assert pending == [("pending", None, 100), ("pending", None, 70)]
    assert steps(january.ledger)["pending"] == (2, 2, 170)
    assert steps(january.ledger)["filtered out: Status = Refused"] == (1, None, 5)
    assert steps(january.ledger)["read"] == (9, None, 140)


@pytest.mark.parametrize(
    ("decided", "expected"),
    [
        ("2024-02-10,fan,,Paid,Claim,55,0", ("approved", 55)),
        (",fan,,No,Claim,60,0", ("rejected", 60)),
    ],
)
def test_the_next_file_decides_a_pending_claim_without_doubling_it(tmp_path, decided, expected):
    imported(tmp_path, "A7,1,2024-01-10,2024-01-20,,fan,,Open,Claim,60,0")
    imported(tmp_path, f"A7,1,2024-01-10,2024-01-20,{decided}")
    assert claims(tmp_path, "claim_status", "cost") == [expected]


def test_lines_that_were_imported_without_the_rules_get_a_warning_until_imported_again(tmp_path):
    lines = PAID, "A7,1,,,2024-06-01,,,Paid,Back,-30,", LINES[3]
    imported(tmp_path, *lines, rules='columns.cost = "Parts"\nkeep.Status = ["Paid"]')
    settle(tmp_path, f"[files.claims]\n{RULES}")
    assert claims(tmp_path, "claim_status", "cost") == [(None, 30)]
    assert "pending, goodwill, recoveries, and are taken as they were" in read(tmp_path).notes[0][1]
    imported(tmp_path, *lines)
    assert claims(tmp_path, "cost") == [(100,), (30,), (50,)]
    assert not read(tmp_path).notes


@pytest.mark.parametrize("sign", [1, -1])
def test_a_recovery_has_either_sign_and_one_of_the_other_reverses_it(tmp_path, sign):
    repaid = [
        f",1,,,2024-0{month}-01,,,Paid,Back,{sign * cost}," for month, cost in ((6, 100), (8, -25))
    ]
    imported(tmp_path, PAID, *repaid)
    shown = "failure_date", "reported_date", "mode", "cost", "cost: Parts"
    assert claims(tmp_path, *shown)[1:] == [("2024-01-10", "2024-06-01", "fan", 75, 75)]
    assert claims(tmp_path, "cost", as_of=date(2024, 7, 1)) == [(100,), (100,)]
    assert steps(read(tmp_path).ledger)["recoveries"] == (2, 2, sign * 75)


def test_a_recovery_that_comes_alone_does_not_replace_its_claim(tmp_path):
    imported(tmp_path, PAID.replace("A7", ""))
    later = f"{HEADER}\n,1,2024-01-10,,2024-06-01,fan,,Paid,Back,30,"
    load(tmp_path, {"claims": later}, mode="add")
    assert claims(tmp_path, "claim_kind", "cost") == [(None, 100), ("recovery", 30)]


def test_the_parts_of_a_credit_note_are_taken_off_too(tmp_path):
    credit = "A7,1,,,2024-03-01,,,Paid,Credit,10,5"
    imported(tmp_path, PAID, credit, rules=RULES + 'credits.Kind = "Credit"\nscale.Work = 2')
    assert claims(tmp_path, "cost", "cost: Parts", "cost: Work") == [(120, 50, 70)]


def test_a_campaign_may_mend_a_unit_that_is_not_sold_yet(tmp_path):
    settle(tmp_path, 'files.claims.columns.campaign = "campaign"')
    units = "product,serial,shipped,in_service\nP,1,2023-01-01,2023-09-01"
    load(tmp_path, {"units": units, "claims": "serial,failure_date,campaign\n1,2023-03-01,FC1"})
    assert claims(tmp_path, "claim_kind") == [("campaign",)]


def test_a_column_called_campaign_is_unused_until_the_settings_know_of_campaigns(tmp_path):
    settle(tmp_path, "")
    load(tmp_path, {"units": UNITS, "claims": "serial,failure_date,campaign\n1,2023-03-01,Spring"})
    assert claims(tmp_path, "claim_kind") == [(None,)]
    assert "no campaign is declared" in read(tmp_path).remarks[0]
    terms = 'code = "Spring", announced = 2023-01-01, take_up = 0.5, cost_per_unit = 9'
    settle(tmp_path, f"campaigns = [{{ {terms} }}]")
    assert claims(tmp_path, "claim_kind") == [("campaign",)]


COVER = (
    'warranty_months = 12\n[[cover]]\nmodes = ["pump"]\nmonths = 60\nwhere = { Country = "SE" }\n'
)


def test_a_unit_has_a_first_claim_under_each_cover_which_has_its_own_end(tmp_path):
    url = f"sqlite:///{tmp_path}/warranty.db"
    lines = "1,2023-05-01,fan,1 1,2024-05-01,pump,2 1,2024-06-01,pump,4 2,2024-05-01,pump,8"
    create(url, "units", "product,serial,in_service,country P,1,2023-01-01,SE P,2,2023-01-01,DE")
    create(url, "claims", f"serial,failure_date,mode,cost {lines}")
    settle(tmp_path, COVER + "[tables.units]\n[tables.claims]")
    assert steps(read(tmp_path).ledger) == {
        "read": (4, None, 15),
        "repeat claims left out": (1, 1, 4),
        "outside cover": (1, 1, 8),
        "counted": (2, 2, 3),
    }


def test_a_cohort_may_lose_each_unit_once_under_each_cover(tmp_path):
    settle(tmp_path, COVER)
    cohorts = "product,cohort,units,in_service,country\nP,a,1,2023-01-01,SE"
    failures = "product,cohort,failure_date,mode\nP,a,2023-05-01,fan\nP,a,2024-05-01,pump"
    load(tmp_path, {"cohorts": cohorts, "failures": failures})
    assert steps(read(tmp_path).ledger, "failures")["counted"] == (2, 2, None)
    with pytest.raises(InputError, match="has 1 units, but 2 failures"):
        load(tmp_path, {"failures": failures + "\nP,a,2024-06-01,pump"})


COHORTS = "product,cohort,units,in_service\nP,a,100,2023-01-01"
FAILURES = """product,cohort,failure_date,submitted_date,reported_date,count,Status,Kind,Parts,Work
P,a,2024-01-10,2024-01-20,2024-02-10,2,Paid,Claim,60,40
P,a,2024-01-10,,2024-06-10,2,Paid,Back,-30,0
P,a,2024-01-10,,2024-07-10,1,Paid,Back,20,0
P,a,2024-01-11,2024-01-21,,1,No,Claim,7,0
P,z,2024-01-11,2024-01-21,,1,No,Claim,3,0
P,a,2024-03-01,2024-03-02,,1,Open,Claim,50,0"""


@pytest.mark.parametrize("section", ["files", "tables"])
def test_failures_have_kinds_and_statuses_too(tmp_path, url, section):
    settle(tmp_path, f'source_url = "{url}"\n[{section}.failures]\n{RULES}')
    if section == "files":
        load(tmp_path, {"cohorts": COHORTS, "failures": FAILURES})
    else:
        create(url, "cohorts", COHORTS)
        create(url, "failures", FAILURES)
    assert claims(tmp_path, "count", *SHOWN) == [
        (2, None, "approved", 100, 60, 40),
        (2, "recovery", None, 20, 20, 0),
        (1, None, "rejected", 7, 7, 0),
        (1, None, "pending", 50, 50, 0),
    ]
    ledger = steps(read(tmp_path).ledger, "failures")
    assert (ledger["read"], ledger["recoveries"]) == ((6, 8, 220), (2, 3, -40))
    january = read(tmp_path, as_of=date(2024, 1, 31))
    assert steps(january.ledger, "failures")["pending"] == (2, 3, 207)


def test_a_pending_failure_is_replaced_by_its_approval(tmp_path):
    settle(tmp_path, f"[files.failures]\n{RULES}")
    load(tmp_path, {"cohorts": COHORTS, "failures": FAILURES})
    approved = "\nP,a,2024-03-01,2024-03-02,2024-09-01,1,Paid,Claim,45,0"
    load(tmp_path, {"failures": FAILURES.split()[0] + approved}, mode="add")
    assert claims(tmp_path, "claim_status", "cost")[2:] == [("rejected", 7), ("approved", 45)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('[files.units]\npending.serial = ["1"]', "only claims and failures can have pending"),
        ("[files.claims]\ngoodwill.Kind = []", "goodwill has no value for Kind"),
        ('[files.claims]\nrecoveries.Sort = ["Back"]', "has no header 'Sort'"),
    ],
)
def test_a_rule_that_cannot_hold_is_refused(tmp_path, settings, message):
    settle(tmp_path, settings)
    with pytest.raises(InputError, match=message):
        uploads(tmp_path, {"units": UNITS, "claims": f"{HEADER}\n{PAID}"})


@pytest.mark.parametrize(
    ("rules", "note"),
    [
        ('goodwill.Kind = ["Kulanz"]', "no row has 'Kulanz' in 'Kind', which goodwill names"),
        ('columns.submitted_date = "submitted_date"', "submitted_date has no effect"),
        ('pending.Status = ["Open"]', "'Status' holds 'Refused', and every row would count"),
    ],
)
def test_a_mapping_that_falls_short_gets_a_note(tmp_path, rules, note):
    settle(tmp_path, f"[files.claims]\n{rules}")
    (upload,) = uploads(tmp_path, {"claims": "\n".join([HEADER, *LINES])})
    assert note in " ".join(upload.notes)


def test_a_claim_falls_under_the_cover_of_a_part_on_any_of_its_lines(tmp_path):
    settle(tmp_path, 'warranty_months = 12\ncover = [{ part_numbers = "COMP", months = 60 }]')
    lines = "claim,line,serial,failure_date,part_number,cost\n"
    lines += "A7,1,1,2024-06-01,GASKET,5\nA7,2,1,2024-06-01,COMP,400"
    load(tmp_path, {"units": UNITS, "claims": lines})
    assert claims(tmp_path, "part_number", "cost") == [("COMP", 405)]


def test_one_value_cannot_mark_both_goodwill_and_recoveries(tmp_path):
    settle(tmp_path, '[files.claims]\ngoodwill.Kind = "W"\nrecoveries.kind = ["X", "w"]')
    with pytest.raises(InputError, match="goodwill and recoveries both name 'w' in kind"):
        read(tmp_path)
