"""Which column is which, and the columns and cells that must not be misread."""

import io
from datetime import datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import MAC_EPOCH

from lifecore.errors import InputError
from tasks.intake.files.grid import _grid
from tasks.intake.files.splitting import by_columns, by_rows
from tasks.intake.proposing.propose import propose
from tasks.settings_loading import load_settings
from tasks.settings_template import write_template
from tests.intake import load, read, rows, settle, steps, uploads, write

P = {"product": "P"}
UNITS = "Serial,Ship date,Handover\n1,2024-01-05,2024-02-01\n2,2024-01-05,2024-03-01\n"
CLAIMS = "Serial,Failure date\n1,2024-05-01\n"


@pytest.mark.parametrize(
    ("flags", "text", "message"),
    [
        ({"in_service": "Handovr"}, "", "no header 'Handovr'.* Did you mean Handover"),
        ({"claims.serial": "Handover"}, "", "claims.csv has no header 'Handover'"),
        ({"failures.cohort": "Serial"}, "", "a file that is not given"),
        ({"claim.serial": "Serial"}, "", "no file claim. Did you mean claims"),
        ({}, "[file_columns]\nin_service = 'Handovr'", "no header 'Handovr'"),
        ({}, "[files.claims]\ncolumns.cost = ['Serial', 'Work']", "no header 'Work'"),
        ({}, "[files.claims]\nkeep.State = 'Paid'", "no header 'State'"),
        ({}, "[files.claims]\nkeep.Serial = []", "keep has no value for Serial"),
        (
            {},
            "[files.claims]\ncolumns.serial = ['a', 'b']",
            "Only dates, cost and claim take a list",
        ),
        ({}, "[files.units]\ncolumns.cost = 'Serial'", "units has no column cost"),
    ],
)
def test_a_mapping_that_does_not_fit_is_an_error(tmp_path, flags, text, message):
    settle(tmp_path, text)
    with pytest.raises(InputError, match=message):
        uploads(tmp_path, {"units": UNITS, "claims": CLAIMS}, P | {"columns": flags})


def test_each_file_may_have_its_own_header_and_one_header_two_meanings(tmp_path):
    files = {"units": UNITS.replace("Serial", "Nr"), "claims": "Nr,Machine,Date\n7,2,2024-05-01"}
    flags = {"serial": "Nr", "claims.serial": "Machine", "in_service": "Handover"}
    load(tmp_path, files, P | {"columns": flags | {"built": "Ship date", "shipped": "Ship date"}})
    records = read(tmp_path).records["P"]
    assert set(rows(records.cohorts, "built", "shipped")) == {("2024-01-05", "2024-01-05")}
    assert records.failures["cohort"][0].startswith("2024-03-01")


def test_a_part_number_is_the_product_only_where_the_units_go_by_it(tmp_path):
    units, claims = (
        "Part No,Serial,Sold on\nX1,1,2024-01-05\n",
        "Serial,Date,Part No\n1,2024-05-01,",
    )
    for part, stored in (("X1", None), ("B7", "B7")):
        load(tmp_path, {"units": units, "claims": claims + part})
        assert rows(read(tmp_path).records["X1"].failures, "part_number") == [(stored,)]


DATED = "1,2024-05-01,{}\n1,2024-05-01,{}\n2,2024-06-09,{}\n"


@pytest.mark.parametrize(
    ("table", "header", "values", "message"),
    [
        ("claims", "Claim No", ("C1", "C1", "C2"), 'looks like a claim.*"claim=Claim No"'),
        ("claims", "Akte", ("C1", "C1", "C2"), "looks like a claim"),
        ("claims", "Status", ("Paid", "Paid", "Rejected"), "'Status' holds 'Rejected'"),
        ("claims", "Ergebnis", ("ok", "ok", "abgelehnt"), "holds 'abgelehnt'"),
        ("claims", "Status", ("A", "A", "R"), "holds 'A', 'R'"),
        ("failures", "No. failed", (3, 1, 8), 'looks like a count.*"count=No. failed"'),
        ("failures", "Number of pumps", (3, 1, 8), "looks like a count"),
        ("failures", "Anzahl", (3, 1, 8), "looks like a count"),
    ],
)
def test_an_unused_column_that_changes_the_answer_stops_the_import(
    tmp_path, table, header, values, message
):
    key = "serial" if table == "claims" else "cohort"
    files = {table: f"{key},failure_date,{header}\n" + DATED.format(*values)}
    with pytest.raises(InputError, match=message):
        uploads(tmp_path, files, P)
    settle(tmp_path, f"[files.{table}]\nignore = '{header}'")
    assert "Warning" not in " ".join(uploads(tmp_path, files, P)[0].notes)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Claim No", ("C1", "C2", "C3")),
        ("Qty", (2, 1, 4)),
        ("Fix", ("", "Solder void", "Invalid checksum")),
        ("Remark", ("", "", "customer rejected the loan unit")),
    ],
)
def test_a_harmless_column_stops_nothing(tmp_path, header, values):
    (found,) = uploads(tmp_path, {"claims": f"serial,date,{header}\n" + DATED.format(*values)})
    assert found.notes[-1] == f"claims.csv: did not use {header!r}."


@pytest.mark.parametrize(
    ("header", "values", "message"),
    [
        ("cost,Type", ("9,Invoice", "9,Credit memo", "5,Invoice"), "credits = "),
        ("cost,Currency", ("9,EUR", "9,EUR", "900,JPY"), "several currencies"),
        ("cost", ("€9", "9 EUR", "$5"), "sums in . and €"),
    ],
)
def test_sums_that_do_not_add_stop_the_import(tmp_path, header, values, message):
    with pytest.raises(InputError, match=message):
        uploads(tmp_path, {"claims": f"serial,date,{header}\n" + DATED.format(*values)})


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Amount,Type", ("9,Invoice", "2,Credit memo", "5,Invoice")),
        ("Debit Amount,Credit Amount", ("9,0.00", ",2", "5,")),
        ("Line Amount,Claim Total", ("9,7", "-2,7", "5,5")),
        ("Parts,Labour,Total", ("4,5,9", "-2,0,-2", "5,0,5")),
        ("Net Amount,VAT Amount,Claimed Amount", ("9,2,20", "-2,0,0", "5,1,20")),
    ],
)
def test_the_proposed_cost_is_that_of_each_line(tmp_path, header, values):
    lines = (f"{own},{claim}" for own, claim in zip(values, ("C1", "C1", "C2"), strict=True))
    content = f"serial,date,{header},Document No\n" + DATED.format(*lines)
    files = {"claims": write(tmp_path, "c.csv", content)}
    write_template(tmp_path, str(*propose(files, load_settings(tmp_path))))
    (found,) = uploads(tmp_path, files)
    assert rows(found.rows, "claim", "cost") == [("C1", 9), ("C1", -2), ("C2", 5)]


def test_keep_filters_cohorts_with_their_failures(tmp_path):
    settle(tmp_path, "[files.cohorts]\nkeep.kind = 'sale'\n[files.failures]\nkeep.ok = 1")
    cohorts = "cohort,units,in_service,kind\na,10,2024-01-01,sale\nb,5,2024-01-01,loan\n"
    failures = "cohort,failure_date,count,cost,ok\n"
    failures += "a,2024-03-02,2,5,1\na,2024-03-02,x,5,0\nb,2024-03-02,3,5,1"
    load(tmp_path, {"cohorts": cohorts, "failures": failures}, P)
    assert steps(read(tmp_path).ledger, "failures") == {
        "read": (3, 5, 25),
        "filtered out: kind = loan": (1, 3, 15),
        "filtered out: ok = 0": (1, None, None),
        "counted": (1, 2, 10),
    }


@pytest.mark.parametrize(
    "none", ["9999-12-31", "31.12.9999", "0000-00-00", "00000000", "infinity", "1900-01-01 00:00"]
)
def test_a_placeholder_is_no_date_but_an_old_date_is_one(tmp_path, none):
    units = f"serial,in_service,removal_date\n1,1874-06-01,{none}\n2,1874-06-01,1899-02-01\n"
    load(tmp_path, {"units": units}, P)
    records = read(tmp_path).records["P"]
    assert rows(records.cohorts, "in_service", "units") == [("1874-06-01", 2)]
    assert rows(records.removals, "removal_date", "count") == [("1899-02-01", 1)]


def test_serial_numbers_count_from_1904_where_the_workbook_says_so(tmp_path):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.epoch = MAC_EPOCH
    for line in (["serial", "in_service"], ["a", 44_000], ["b", datetime(2024, 6, 19)]):
        book.active.append(line)
    book.save(saved)
    (found,) = uploads(tmp_path, {"units": saved.getvalue()}, P)
    assert rows(found.rows, "in_service") == [("2024-06-19",)] * 2


@pytest.mark.parametrize(
    ("serials", "texts"),
    [
        (
            pa.array([Decimal(10**30 + 1), Decimal(10**30 + 2)], pa.decimal128(38, 0)),
            [str(10**30 + 1), str(10**30 + 2)],
        ),
        (pa.array([b"\xff\x01", b"\xff\x02"], pa.binary(2)), ["ff01", "ff02"]),
        (pa.array([b"A1", b"A2"]), ["A1", "A2"]),
    ],
)
def test_serials_in_parquet_stay_apart(tmp_path, serials, texts):
    path = tmp_path / "units.parquet"
    pq.write_table(pa.table({"serial": serials, "in_service": ["2024-01-01"] * 2}), path)
    assert uploads(tmp_path, {"units": path}, P)[0].rows["serial"].tolist() == texts


@settings(max_examples=300, deadline=None)
@given(st.lists(st.sampled_from([*'ab1,,,"" é', "\n", "\n", "\r\n", "\r", "x,y,z\n"]), min_size=1))
def test_a_large_file_is_split_just_like_a_small_one(parts):
    text = "".join(parts)
    if (fast := by_columns(text, ",")) is not None:
        assert _grid("", fast) == _grid("", by_rows(text, ",", ""))


def test_the_quick_way_takes_titles_quotes_and_totals():
    found = _grid("", by_columns('Title\n\na,b,c\n1,"2,5", x \n3,4,\nTotal,7\n1,2,3\n', ","))
    assert found.rows[2:5] == [("1", "2,5", "x"), ("3", "4"), ("Total", "7")]
    assert list(found.row_numbers) == [1, 3, 4, 5, 6, 7]


MACHINES = """Gerätenummer;Modell;Baudatum;Versanddatum;Kaufdatum;Werk
0071;Säge;13.01.2024;20.01.2024;15.02.2024;Ulm
0072;Säge;13.01.2024;20.01.2024;31.12.9999;Ulm
"""
POSTINGS = """Garantieanträge
Antrags-Nr;Pos;Objekt;Status;Schadensdatum;Reparaturdatum;Buchungsdatum;Lohn;Material;Bemerkung
G1;1;0071;Genehmigt;;14.03.2024;20.03.2024;10,50;20,00;
G1;2;0071;Gutschrift;;14.03.2024;20.04.2024;0,00;5,00-;Kulanz
G2;1;0071;Abgelehnt;15.05.2024;16.05.2024;20.05.2024;99,00;0,00;
G3;1;0071;In Prüfung;15.06.2024;16.06.2024;20.06.2024;7,00;0,00;
"""


def test_the_proposed_mapping_imports_the_files_and_names_its_doubts(tmp_path):
    files = {
        "units": write(tmp_path, "u.csv", MACHINES),
        "claims": write(tmp_path, "c.csv", POSTINGS),
    }
    proposal = "\n".join(map(str, propose(files, load_settings(tmp_path))))
    for doubt in ('"Abgelehnt" (1 rows)', 'sum of "Lohn", "Material"', 'not used: "Bemerkung"'):
        assert doubt in proposal
    write_template(tmp_path, proposal)
    load(tmp_path, files)
    records = read(tmp_path).records["Säge"]
    assert rows(records.failures, "failure_date", "reported_date", "cost") == [
        ("2024-03-14", "2024-03-20", 25.5)
    ]
    assert set(rows(records.cohorts, "built", "shipped", "in_service")) == {
        ("2024-01-13", "2024-01-20", sold) for sold in ("2024-02-15", None)
    }


def test_codes_of_a_status_are_left_for_the_user_to_choose(tmp_path):
    files = {"claims": write(tmp_path, "c.csv", "serial,date,Status\n" + DATED.format(10, 10, 90))}
    write_template(tmp_path, str(*propose(files, load_settings(tmp_path))))
    with pytest.raises(InputError, match="keep has no value for Status"):
        load(tmp_path, files)


def test_a_column_of_units_headed_claim_is_an_attribute(tmp_path):
    units = "serial,in_service,claim\n1,2024-01-05,yes\n2,2024-01-05,no\n"
    (found,) = uploads(tmp_path, {"units": units}, P)
    assert rows(found.rows, "serial", "claim") == [("1", "yes"), ("2", "no")]
