"""Ship dates, sale dates on claims, readings and monthly totals, from files to records."""

from datetime import date

import pytest

from lifecore.errors import InputError
from tests.databases import execute
from tests.intake import load, read, rows, uploads

UNITS = """Model,Serial No,Ship date,Sale date,Warranty usage
P,1,05.01.2024,20.02.2024,500
P,2,05.01.2024,,500
P,3,05.01.2024,15.01.2025,500
P,4,25.01.2025,,500
"""
CLAIMS = """Serial No,Purchase date,Repair date,Hours
1,,14.05.2024,40
1,,14.06.2024,
1,,14.07.2024,9
2,03.03.2024,14.05.2024,unknown
2,03.03.2024,14.08.2024,100.5
"""


def test_unsold_units_and_what_claims_state_reach_the_records(tmp_path, url):
    settings = {"source_url": url, "repeat_claims": "all"}
    load(tmp_path, {"units": UNITS, "claims": CLAIMS}, **settings)
    again = load(tmp_path, {"units": UNITS, "claims": CLAIMS}, **settings)
    assert [change.unchanged for change in again.changes] == [4, 5]
    source = read(tmp_path, **settings)
    own = source.records["P"]
    assert rows(own.cohorts, "units", "shipped", "in_service", "warranty_usage") == [
        (1, "2024-01-05", "2024-02-20", "500"),
        (2, "2024-01-05", None, "500"),
    ]
    assert rows(own.failures, "in_service", "usage") == [
        *((None, 40), (None, None), (None, None)),
        *(("2024-03-03", None), ("2024-03-03", 100.5)),
    ]
    assert "On 1 of the claims, usage is lower" in source.notes[0][1]
    assert read(tmp_path, date(2025, 1, 31), **settings).records["P"].cohorts["units"].sum() == 4


def test_a_mapped_table_may_hold_them_as_timestamps_and_decimals(tmp_path, url):
    execute(
        url,
        "CREATE TABLE units (product VARCHAR(9), serial VARCHAR(9), shipped TIMESTAMP NULL)",
        "CREATE TABLE claims (serial VARCHAR(9), failure_date DATE, in_service TIMESTAMP NULL, "
        "meter DECIMAL(9, 1))",
        "INSERT INTO units VALUES ('P', '1', '2024-01-05 09:00:00'), "
        "('P', '2', '2024-01-05 17:00:00'), ('P', '3', '2025-01-01 00:00:00')",
        "INSERT INTO claims VALUES ('1', '2024-05-01', '2024-02-01 10:00:00', 12.5)",
    )
    tables = {"claims": {"table": "claims", "columns": {"usage": "meter"}}}
    own = read(tmp_path, source_url=url, tables=tables).records["P"]
    assert rows(own.cohorts, "units", "shipped") == [(2, "2024-01-05")]
    assert rows(own.failures, "in_service", "usage") == [("2024-02-01", 12.5)]


def test_a_sale_before_its_shipment_stops_the_import(tmp_path):
    with pytest.raises(
        InputError, match="row 2: unit 1 was sold on 2024-01-04, before it was ship"
    ):
        load(tmp_path, {"units": UNITS.replace("20.02", "04.01"), "claims": CLAIMS})


def test_monthly_returns_need_no_cohort(tmp_path):
    cohorts = "product,cohort,units,shipped\nP,a,100,2024-01\nP,b,100,2024-02\n"
    files = {"cohorts": cohorts, "failures": "product,Return month,Qty\nP,2024-01,1\nP,2024-02,3\n"}
    assert "returns of all cohorts together" in " ".join(uploads(tmp_path, files)[1].notes)
    load(tmp_path, files)
    own = read(tmp_path, date(2024, 1, 31)).records["P"]
    assert rows(own.failures, "cohort", "failure_date", "count") == [(None, "2024-01-31", 1)]
    assert rows(own.cohorts, "convention") == [("mid-period",)]
    later = files | {"failures": "product,Return month,Qty\nP,2024-02,3\n"}
    load(tmp_path, later)
    assert set(read(tmp_path).records["P"].cohorts["convention"]) == {"mid-period"}
    load(tmp_path, later, mode="replace")
    assert set(read(tmp_path).records["P"].cohorts["convention"]) == {"interval"}


@pytest.mark.parametrize(
    ("table", "file", "columns", "values"),
    [
        (
            "cohorts",
            "Lot,Shipped,Ship date\na,50,2024-01-31",
            {},
            {"units": 50, "in_service": "2024-01-31"},
        ),
        (
            "claims",
            "Serial,Date\n1,2024-01-31",
            {"in_service": "Date"},
            {"failure_date": "2024-01-31"},
        ),
        ("claims", "Serial,Sale date,Hours\n1,2024-01-31,7", {}, {"age": 7, "usage": None}),
        ("claims", "Serial,Date,Hours,Km\n1,2024-01-31,7,9", {}, {"age": None, "usage": None}),
    ],
)
def test_headers_keep_the_meaning_that_they_had(tmp_path, table, file, columns, values):
    [upload] = uploads(tmp_path, {table: file}, {"product": "P"}, file_columns=columns)
    assert rows(upload.rows, *values) == [tuple(values.values())]


def test_attributes_of_the_first_release_gain_their_meaning_only_when_imported_again(tmp_path):
    cohorts = "product,cohort,units,in_service,warranty_usage\nP,a,9,2024-01-01,500\n"
    load(tmp_path, {"cohorts": cohorts, "failures": "product,cohort,failure_date\nP,a,2024-05-01"})
    execute(
        f"sqlite:///{tmp_path}/warranty.db",
        *(f"ALTER TABLE failures DROP COLUMN {name}" for name in ("usage", "in_service")),
        "UPDATE cohorts SET shipped = '2024-06-01'",
    )
    source = read(tmp_path)
    own = source.records["P"]
    assert rows(own.cohorts, "shipped", "warranty_usage") == [(None, None)]
    assert {name: own.attributes[name][0] for name in ("shipped", "warranty_usage")} == {
        "shipped": "2024-06-01",
        "warranty_usage": "500",
    }
    assert "import the file again" in source.notes[0][1]
    load(tmp_path, {"cohorts": cohorts})
    assert rows(read(tmp_path).records["P"].cohorts, "warranty_usage") == [("500",)]
