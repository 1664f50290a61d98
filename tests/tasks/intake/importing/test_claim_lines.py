"""A simulated ERP extract, from files and from mapped tables alike."""

import json
from datetime import date

import pytest

from lifecore.errors import InputError
from tasks.checks.stops import records_that_stop
from tasks.intake.database.source_data import summarise
from tasks.settings_loading import load_settings
from tests.databases import execute
from tests.intake import AS_OF, load, read, rows, settle, steps
from tests.shared_data import shared

UNITS = """Typ,Nr,Sold,Market
Saw,01,2024-01-10,DE
Saw,02,2024-01-10,DE
Saw,03,2023-01-10,DE
Saw,04,2024-01-10,Demo
Drill,05,2024-02-01,DE
Drill,06,2025-03-01,DE
"""
HEADER = "Case,Pos,Machine,State,Broke,Fixed,Booked,Parts,Work\n"
LINES = [
    "A,1,01,Paid,2024-03-01,2024-03-05,2024-03-20,100.10,20",
    "A,2,01,paid,2024-03-01,2024-03-05,2024-03-21,,5.20",
    "A,3,,Paid,,,2024-07-02,-25,",
    "B,1,02,Paid,9999-12-31,2024-04-03,2024-04-20,0.10,0.20",
    "B,2,02,Paid,,2024-04-03,2024-08-01,-0.30,0",
    "C,1,02,Paid,2024-05-01,,2024-05-20,40,0",
    "D,1,01,Paid,2024-06-01,,2024-06-20,7,0",
    "E,1,03,Paid,2024-01-10,,2024-01-20,11,0",
    "F,1,04,Paid,2024-06-01,,2024-06-20,13,0",
    "G,1,99,Paid,2024-06-01,,2024-06-20,1,0",
    "G,2,99,Paid,2024-06-01,,2024-06-20,0,0.50",
    "H,1,05,Rejected,2024-06-01,,2024-06-20,17,0",
    "I,1,98,,never,,2024-06-20,19,0",
    "J,1,05,Paid,2024-12-20,,2025-01-15,23,0",
]
FILES = {"units": UNITS, "claims": HEADER + "\n".join(LINES)}
SETTINGS = """
warranty_months = 12
on_bad_rows = "set_aside"

[files.units]
columns = { product = "Typ", serial = "Nr", in_service = "Sold" }
keep = { Market = "DE" }

[files.claims]
keep = { State = ["Paid"] }

[files.claims.columns]
claim = "Case"
line = "Pos"
serial = "Machine"
failure_date = ["Broke", "Fixed"]
reported_date = "Booked"
cost = ["Parts", "Work"]
"""
LEDGER = {
    "read": (14, None, 231.8),
    "after the as-of date": (1, None, 23),
    "filtered out: Market = Demo": (1, None, 13),
    "filtered out: State = (empty)": (1, None, 19),
    "filtered out: State = Rejected": (1, None, 17),
    "set aside: no such unit or cohort": (2, 1, 1.5),
    "reversed": (2, 1, 0),
    "merged": (2, None, None),
    "repeat claims left out": (1, 1, 7),
    "outside cover": (1, 1, 11),
    "counted": (2, 2, 140.3),
}


def claims(source, product="Saw"):
    return sorted(rows(source.records[product].failures, "failure_date", "reported_date", "cost"))


def create(url, table, text, types):
    header, *lines = (line.split(",") for line in text.splitlines())
    quote = "`" if "mysql" in url else '"'
    columns = ", ".join(f"{quote}{n}{quote} {types.get(n, 'VARCHAR(12)')}" for n in header)
    values = (", ".join(f"'{cell}'" if cell else "NULL" for cell in line) for line in lines)
    execute(
        url,
        f"CREATE TABLE {table} ({columns})",
        f"INSERT INTO {table} VALUES ({'), ('.join(values)})",
    )


def mapped(folder, url, lines=FILES["claims"]):
    create(url, "machines", UNITS, {"Sold": "DATE"})
    create(url, "postings", lines, {"Booked": "DATE", "Fixed": "DATE", "Parts": "DECIMAL(9, 2)"})
    text = SETTINGS.replace("[files.", "[tables.").replace("units]", 'units]\ntable = "machines"')
    settle(folder, text.replace("claims]", 'claims]\ntable = "postings"'))


@pytest.mark.parametrize("way", ["imported", "mapped"])
def test_every_line_and_cent_is_accounted_for_as_of_any_date(tmp_path, url, way):
    if way == "mapped":
        mapped(tmp_path, url)
    else:
        settle(tmp_path, SETTINGS)
        found = steps(load(tmp_path, FILES, source_url=url).ledger)
        expected = {step: own for step, own in LEDGER.items() if "as-of" not in step}
        assert found == expected | {"counted": (3, 3, 163.3)}
        again = load(tmp_path, FILES, source_url=url)
        assert not any(table.products for table in again.tables.values())

    source = read(tmp_path, source_url=url)
    assert steps(source.ledger) == LEDGER
    assert steps(source.ledger, "units") == {
        "read": (6, 6, None),
        "after the as-of date": (1, 1, None),
        "filtered out: Market = Demo": (1, 1, None),
        "counted": (4, 4, None),
    }
    assert source.later_units == {"Drill": 1}
    # B is reversed, so C is the first claim on its unit.
    assert claims(source)[1:] == [
        ("2024-03-01", "2024-03-20", 100.3),
        ("2024-05-01", "2024-05-20", 40),
    ]
    assert summarise(source.records["Saw"])["cost"] == 151.3
    assert claims(read(tmp_path, date(2024, 7, 1), source_url=url))[1:] == [
        ("2024-03-01", "2024-03-20", 125.3),
        ("2024-04-03", "2024-04-20", 0.3),
    ]
    one = steps(read(tmp_path, AS_OF, ["Drill"], source_url=url).ledger)
    assert (one["read"], "counted" in one) == (LEDGER["read"], False)


def test_a_cost_or_date_that_the_database_cannot_read_is_never_added_as_nothing(tmp_path, url):
    odd = FILES["claims"].replace(",,5.20", ",,5.2O").replace("B,2,02,Paid,,", "B,2,02,Paid,soon,")
    mapped(tmp_path, url, odd.replace("-0.30", "-0.20").replace("7,0", "-7,0", 1))
    reasons = " ".join(row.reason for row in read(tmp_path, source_url=url).set_aside)
    for cause in ("cost '5.2O' is not a number", "'soon' is not a date", "cost '-7' is negative"):
        assert cause in reasons


CHANGED = LINES[5].replace("Paid", "Rejected"), LINES[11].replace("Rejected", "Paid")
NEW = "D,2,01,Paid,2024-06-01,,2025-01-20,-7,0", "K,1,01,Paid,2025-01-02,,2025-01-25,3,0"
NEXT_MONTH = {
    "the whole record": [[*LINES[:5], CHANGED[0], *LINES[6:11], CHANGED[1], *LINES[12:], *NEW]],
    "new postings, then changed lines": [[LINES[13], *NEW], CHANGED],
    "both at once": [[*CHANGED, LINES[13], *NEW]],
}


@pytest.mark.parametrize("numbered", [True, False], ids=["line numbers", "none"])
@pytest.mark.parametrize("extracts", NEXT_MONTH.values(), ids=NEXT_MONTH)
def test_next_months_extract_may_change_a_status_or_add_lines(tmp_path, extracts, numbered):
    text = SETTINGS if numbered else SETTINGS.replace('line = "Pos"', "")
    settle(tmp_path, 'repeat_claims = "all"' + text.replace("s]\nkeep", 's]\nignore = "Pos"\nkeep'))
    load(tmp_path, FILES)
    for lines in extracts:
        load(tmp_path, {"claims": HEADER + "\n".join(lines)})
    source = read(tmp_path, date(2025, 1, 31))
    assert [claim[2] for claim in claims(source)] == [11, 100.3, 3]
    assert [claim[2] for claim in claims(source, "Drill")] == [17, 23]
    found = steps(source.ledger)
    assert (found["read"][0], found["set aside: no such unit or cohort"]) == (16, (2, 1, 1.5))


PAID = "C,1,02,Paid,2024-05-01,,2024-05-20,"
LATER = {
    "another amount": (PAID + "45,0", 1, 45),
    "one more line of that day": (f"{PAID}5,0\n{PAID}40,0", 2, 45),
    "the same amount later": (PAID.replace("05-20", "12-20") + "40,0", 2, 80),
    "rejected, with a new date": (
        PAID.replace("05-20", "12-20").replace("Paid", "No") + "40,0",
        1,
        0,
    ),
    "another serial": (PAID.replace("02", "01", 1) + "40,0", 1, 40),
    "a serial of another product": (PAID.replace("02", "05", 1) + "40,0", 1, 40),
    "the number used again": ("C,1,05,Paid,2024-12-01,,2024-12-20,40,0", 2, 80),
}


@pytest.mark.parametrize(("later", "lines", "cost"), LATER.values(), ids=LATER)
def test_lines_without_numbers_are_neither_lost_nor_counted_twice(tmp_path, later, lines, cost):
    text = SETTINGS.replace('line = "Pos"', "")
    settle(tmp_path, text.replace("s]\nkeep", 's]\nignore = "Pos"\nkeep'))
    load(tmp_path, FILES | {"claims": HEADER + f"{PAID}40,0\n{LINES[13]}"})
    plan = load(tmp_path, {"claims": HEADER + later})
    found = steps(read(tmp_path).ledger)
    assert (found["read"][0] - 1, found.get("counted", (0, 0, 0))[2]) == (lines, cost)
    assert any("amount of an earlier line" in note for note in plan.notes) == (
        later == LATER["the same amount later"][0]
    )


def test_a_credit_memo_may_name_its_claim_in_a_column_of_its_own(tmp_path, url):
    lines = "doc,applies,serial,failure_date,cost,st\n"
    lines += "A,,01,2024-03-01,9,Réglé\nM,A,01,2024-03-09,-2,RÉGLÉ"
    create(url, "machines", UNITS, {})
    create(url, "postings", lines, {})
    rules = {"columns": {"claim": ["applies", "doc"]}, "keep": {"st": "Réglé"}}
    units = {"columns": {"product": "Typ", "serial": "Nr", "in_service": "Sold"}}
    tables = {"units": units | {"table": "machines"}, "claims": rules | {"table": "postings"}}
    load(tmp_path, {"units": UNITS, "claims": lines}, files={"units": units, "claims": rules})
    for source in (read(tmp_path), read(tmp_path, source_url=url, tables=tables)):
        assert claims(source) == [("2024-03-01", None, 7)]


def test_numbering_the_claims_of_an_earlier_import_counts_none_twice(tmp_path):
    units = "product,serial,in_service\nP,1,2024-01-01\n"
    load(tmp_path, {"units": units, "claims": "serial,failure_date,cost\n1,2024-03-01,5"})
    load(tmp_path, {"claims": "claim,serial,failure_date,cost\n7,1,2024-03-01,2\n7,1,2024-03-01,4"})
    assert claims(read(tmp_path, repeat_claims="all"), "P") == [("2024-03-01", None, 6)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Z,1,01,Paid,2024-06-01,,2024-06-20,-7,0", "row 2: cost '-7' is negative"),
        (",1,01,Paid,2024-06-01,,2024-06-20,-7,0", "A credit note needs its claim's number"),
        ("Z,1,01,Paid,2024-06-01,,2024-06-20,#N/A,1", "cost '#N/A' is not a number"),
        ("#REF!,1,01,Paid,2024-06-01,,2024-06-20,7,0", "spreadsheet's error"),
    ],
)
def test_a_line_that_cannot_be_added_up_is_bad(tmp_path, line, message):
    settle(tmp_path, SETTINGS)
    with pytest.raises(InputError, match=message):
        load(tmp_path, FILES | {"claims": HEADER + line}, on_bad_rows="stop")


def test_a_bad_line_takes_its_claim_along_until_it_is_corrected(tmp_path):
    settle(tmp_path, SETTINGS)
    plan = load(tmp_path, FILES | {"claims": FILES["claims"].replace("5.20", "lots")})
    assert steps(plan.ledger)["set aside"] == (3, 1, 95.1)
    corrected = tmp_path / "corrected.csv"
    corrected.write_text(HEADER + LINES[1])
    load(tmp_path, {"claims": corrected})
    assert steps(read(tmp_path).ledger)["set aside"][::2] == (2, 95.1)
    corrected.write_text(HEADER + "\n".join(LINES[:3]))
    load(tmp_path, {"claims": corrected})
    assert steps(read(tmp_path).ledger) == LEDGER


def test_the_simulated_company_ties_to_its_ledger(tmp_path):
    folder = shared("erp")
    truth = json.loads((folder / "truth.json").read_text())
    settle(tmp_path, (folder / "lifecore.toml").read_text())
    plan = load(tmp_path, {table: folder / f"{table}.csv" for table in ("units", "claims")})
    source = read(tmp_path, date(2025, 12, 31))
    assert source.ledger == plan.ledger
    for name, own in truth["products"].items():
        found = summarise(source.records[name])
        booked = own["booked"]
        assert (found["units"], found["failures"], found["cost"]) == (
            own["units_shipped"],
            booked["claims"],
            booked["cost"],
        )
    orphans = steps(source.ledger)["set aside: no such unit or cohort"]
    assert orphans[1:] == (truth["orphans"]["claims"], truth["orphans"]["cost"])
    assert not source.withheld
    assert not list(records_that_stop(source, load_settings(tmp_path), date(2025, 12, 31)))


def test_a_column_that_only_the_later_file_has_is_a_change(tmp_path):
    load(tmp_path, {"units": "product,serial,in_service\nP,1,2024-01-01\nP,2,2024-01-01"})
    later = "product,serial,in_service,plant\nP,1,2024-01-01,North\nP,2,2024-01-01,"
    (change,) = load(tmp_path, {"units": later}).changes
    assert (change.changed, change.unchanged) == (1, 1)
    assert set(rows(read(tmp_path).records["P"].cohorts, "plant")) == {("North",), (None,)}
