"""Files as people save them."""

import re
import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lifecore.errors import InputError
from lifecore.records.tables import FAULT
from tasks.intake.files import limits
from tasks.intake.files.date_cells import parse_day
from tasks.intake.files.file_table import table_of
from tasks.intake.files.grid import read_grid
from tasks.intake.files.number_cells import parse_number
from tasks.settings import FileSettings
from tests.intake import rows, uploads, write

HEADER = "product,cohort,failure_date,count,cost\n"
BODY = "Pump é,007,2024-01-31,1200,1234.5\nPump é,008,2024-02-03,2,80\n"
CLEAN = HEADER + BODY
VALUES = [
    ("Pump é", "007", "2024-01-31", 1200, 1234.5, None),
    ("Pump é", "008", "2024-02-03", 2, 80, None),
]
SEMICOLONS = CLEAN.replace(",", ";")


def upload(folder, file, table="failures", **settings):
    return uploads(folder, {table: file}, **settings)[0]


def values(found):
    return rows(found.rows, "product", "cohort", "failure_date", "count", "cost", FAULT)


def dated(first, second):
    return CLEAN.replace("2024-01-31", first).replace("2024-02-03", second)


VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("é", "e\u0301", 1),
    "no-break space and NUL": CLEAN.replace("Pump é", "Pump\xa0é\0", 1),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "decimal comma": SEMICOLONS.replace("1234.5", "1234,5"),
    "thousands points": SEMICOLONS.replace("1234.5", "1.234,5").replace("1200", "1.200"),
    "thousands spaces": SEMICOLONS.replace("1234.5", "1\u202f234,50 €"),
    "thousands commas": CLEAN.replace("1234.5", '"$1,234.50"').replace("1200", '"1,200"'),
    "full-width digits": SEMICOLONS.replace("1234.5", "\uff11234\uff0e5"),
    "title": "Claims, all plants\nExported:,2024-03-01\n\n" + CLEAN,
    "title over semicolons": "Claims, all plants\n" + SEMICOLONS.replace("1234.5", "1234,5"),
    "blank rows": HEADER + "\n,,,,\n" + BODY + " \n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "spaces": CLEAN.replace(",", " , "),
    "row of units": HEADER + ",,,pcs,$\n" + BODY,
    "total": CLEAN + "Total,,,1202,1314.5\n",
    "footnotes": CLEAN + "\nSource: returns desk\nConfidential\n",
    "header again": HEADER + BODY.replace("\n", "\n" + HEADER, 1),
    "synonyms": "Model,Batch,Claim Date,QTY,Cost (USD)\n" + BODY,
    "camel case": "PRODUCT,Cohort,failureDate,Count,COST\n" + BODY,
    "kept zeros": CLEAN.replace("007", '"=""007"""'),
    "odometer beside dates": CLEAN.replace("\n", ",5\n").replace("cost,5", "cost,Mileage"),
    "day first": dated("31/01/2024", "03/02/2024"),
    "month first": dated("1/31/24 2:05 PM", "2/3/24 11:00 AM"),
    "spreadsheet serials": dated("45322", "45325.75"),
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_a_variant_gives_the_same_rows_as_the_clean_file(tmp_path, content):
    assert values(upload(tmp_path, content)) == VALUES


@pytest.mark.parametrize(
    ("content", "message", "cure"),
    [
        (dated("01/02/2024", "03/02/2024"), "date_order", {"date_order": "dmy"}),
        (dated("31/01/2024", "02/13/2024"), "another order.*date_order", {"date_order": "dmy"}),
        (dated("24-01-31", "24-02-03"), "date_order", {"date_order": "ymd"}),
        (SEMICOLONS.replace("1234.5", "1.234"), "decimal_mark", {"decimal_mark": ","}),
        (CLEAN.replace("Pump é", "海珐裤").encode("gbk"), "--encoding", {"encoding": "gbk"}),
        (
            CLEAN.replace("cost", "Qty").replace("count", "Number"),
            "both",
            {"file_columns": {"count": "Number"}},
        ),
        (
            CLEAN.replace("failure_date", "When"),
            "no column failure_date",
            {"file_columns": {"failure_date": "when"}},
        ),
    ],
)
def test_an_open_case_stops_until_a_setting_decides_it(tmp_path, content, message, cure):
    with pytest.raises(InputError, match=message):
        upload(tmp_path, content)
    found = upload(tmp_path, content, **cure).rows
    assert rows(found, "count", FAULT)[0] == (1200, None)


TOO_LONG = "cell B2 is too long. It has 140,000 characters, and the limit is 131,072"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (CLEAN.encode().replace("é".encode(), b"\xe9", 1), "row 2 is not valid utf-8"),
        (CLEAN.replace("007", '"007'), "row 2: a quotation mark is never closed"),
        pytest.param(CLEAN.replace("007", '"007') + "x" * 140_000, "never closed", id="open"),
        pytest.param(CLEAN.replace("007", "7" * 140_000), TOO_LONG, id="long"),
        pytest.param(CLEAN.replace("007", f'"{"7" * 140_000}"'), TOO_LONG, id="long in quotes"),
        pytest.param(CLEAN.replace("007", "7" * 2_140_000), "B2 is too long", id="large file"),
        (CLEAN.replace("1200", "1,200"), "row 2 has 6 cells, but the header has 5"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        (b"PAR1 cut short", "cannot be read as Parquet"),
        (b"\x89PNG\r\n\x1a\n\x00\x01\x02", "not a CSV"),
        (CLEAN.replace("product", "remark"), "--product"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        upload(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (VARIANTS["cp1252"], "read as cp1252"),
        (VARIANTS["synonyms"], "'Claim Date' as failure_date"),
        (dated("Jan-24", "2024-02-03"), "dated the month's last day"),
        (VARIANTS["total"], "row 4 is a total"),
        (CLEAN.replace("count", "Region"), "did not use 'Region'"),
        (CLEAN.replace("Pump", "PUMP", 1), "both 'PUMP é' and 'Pump é'"),
    ],
)
def test_what_is_assumed_is_said(tmp_path, content, note):
    assert note in " ".join(upload(tmp_path, content).notes)


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    found = upload(tmp_path, "Title\n\n" + CLEAN.replace("007", '"0\n07"').replace(",80", ",lots"))
    assert found.origin(1)[0] == "failures.csv row 5"
    assert found.rows[FAULT][1].reason.startswith("cost 'lots' is not a number")


def workbook(folder, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


CELLS = [
    ["Claims"],
    [],
    HEADER.strip().split(","),
    ["Pump é", "007", datetime(2024, 1, 31, 23, 59), 1200, 1234.5],
    ["Pump é", "008", date(2024, 2, 3), "2", 80],
]


def test_a_workbook_is_read_from_its_only_sheet_of_figures(tmp_path):
    found = upload(tmp_path, workbook(tmp_path, {"Read me": [["Ask quality"]], "Data": CELLS}))
    assert values(found) == VALUES
    assert found.origin(0)[0] == "book.xlsx sheet Data row 4"


def test_of_several_sheets_the_setting_or_the_tables_name_chooses(tmp_path):
    path = workbook(tmp_path, {"2023": CELLS[:4], "2024": CELLS})
    with pytest.raises(InputError, match=r"'2023', '2024'.*--sheet"):
        upload(tmp_path, path)
    assert values(upload(tmp_path, path, sheet="2024")) == VALUES
    path = workbook(tmp_path, {"Cohorts": CELLS[:4], "Failures": CELLS})
    assert values(upload(tmp_path, path)) == VALUES


def test_a_spreadsheet_error_is_not_an_empty_cell(tmp_path):
    path = workbook(tmp_path, {"Data": [*CELLS[:4], [*CELLS[4][:4], "#DIV/0!"]]})
    assert upload(tmp_path, path).rows[FAULT][1].reason.startswith("cost '#DIV/0!' is not a number")


def test_parquet_gives_the_same_rows(tmp_path):
    days = pa.array([datetime(2024, 1, 31, 23), datetime(2024, 2, 3)], pa.timestamp("ns"))
    product = pa.array(["Pump é"] * 2).dictionary_encode()
    columns = [product, ["007", "008"], days, [1200, 2], [Decimal("1234.5"), Decimal(80)]]
    pq.write_table(pa.table(columns, HEADER.strip().split(",")), tmp_path / "f.parquet")
    assert values(upload(tmp_path, tmp_path / "f.parquet")) == VALUES


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-05T23:30:00-08:00",
        "2024-03-05 00:00:00.000",
        "2024/3/5",
        "20240305",
        "05.03.2024",
        "5 Mar 2024",
        "05-MAR-24",
        "Tuesday, March 5th, 2024",
        "5. März 2024",
        "2024年3月5日",
        "45356",
    ],
)
def test_spellings_of_a_day(text):
    assert parse_day(text, "dmy") == (date(2024, 3, 5), False)


@pytest.mark.parametrize("text", ["Mar-24", "March 2024", "2024-03", "03/2024", "202403"])
def test_spellings_of_a_month(text):
    assert parse_day(text, "dmy") == (date(2024, 3, 1), True)


@pytest.mark.parametrize(
    "text", ["24-Mar", "2024", "31/02/2024", "3/24", "soon", "Q1 2024", "12.5"]
)
def test_what_names_no_month_and_year_is_no_date(text):
    assert parse_day(text, "dmy") is None


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        ("1'234.5", ".", 1234.5),
        ("12,34,567", ".", 1234567),
        ("1,5E+03", ",", 1500),
        ("(80)", ".", -80),
        ("1,23", ".", None),
        ("0,123", ".", None),
        ("12%", ".", None),
        ("1_000", ".", None),
    ],
)
def test_spellings_of_a_number(text, mark, number):
    assert parse_number(text, mark) == number


@pytest.mark.parametrize(
    "content", ["hours\n0,27\n12\n", "0.27\n12\n", "Rig 4\n\nhours\n(h)\n.27\n12"]
)
def test_a_single_column_needs_no_separator_or_header(tmp_path, content):
    grid = read_grid(write(tmp_path, "f.txt", content), FileSettings())
    assert table_of(grid, FileSettings(), lambda header: False).numbers(0) == [0.27, 12]


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=re.escape(f"{limit[4:].lower()}, and the limit is 2.")):
        upload(tmp_path, CLEAN)


def test_a_long_text_shows_its_code_page(tmp_path):
    causes = [
        "течь уплотнения насоса после первого запуска",
        "перегрев обмотки двигателя под нагрузкой",
        "трещина корпуса около входного патрубка",
        "износ переднего подшипника",
        "обрыв кабеля",
        "короткое замыкание платы управления",
        "коррозия рабочего колеса",
        "сильная вибрация вала",
    ]
    text = "product,cohort,age,mode\n" + "".join(f"P,A,1,{cause}\n" for cause in causes)
    assert upload(tmp_path, text.encode("cp1251")).rows["mode"].tolist() == causes


def test_the_reader_loads_no_database_library():
    code = "import sys, tasks.intake.files.file_table; sys.exit('sqlalchemy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("cells", "built"),
    [
        (("31/01/2024", "Feb 2024"), ["2024-01-31", "2024-02"]),
        (("A", "B"), ["A", "B"]),
        (("01/31/2024", "02/03/2024"), ["2024-01-31", "2024-02-03"]),
        (("01/02/2024", "02/03/2024"), ["2024-02-01", "2024-03-02"]),
    ],
)
def test_built_is_read_as_dates_where_it_holds_them(tmp_path, cells, built):
    text = "product,cohort,units,in_service,Built\nP,a,1,15/03/2024,{}\nP,b,1,15/03/2024,{}\n"
    assert upload(tmp_path, text.format(*cells), "cohorts").rows["built"].tolist() == built


def test_built_whose_order_nothing_shows_is_kept_as_text_with_a_note(tmp_path):
    text = "product,cohort,units,in_service,built\nP,a,1,2024-03-01,01/02/2024\n"
    found = upload(tmp_path, text, "cohorts")
    assert (found.rows["built"][0], "--date-order" in found.notes[0]) == ("01/02/2024", True)


def test_a_header_that_may_mean_built_stays_an_attribute_and_a_note_says_how_to_use_it(tmp_path):
    text = "product,cohort,units,in_service,Build Date\nP,a,1,2024-03-01,2024-01-31\n"
    found = upload(tmp_path, text, "cohorts")
    assert rows(found.rows, "built", "build_date") == [(None, "2024-01-31")]
    assert '--column "built=Build Date"' in found.notes[0]
    named = upload(tmp_path, text, "cohorts", file_columns={"built": "Build Date"})
    assert (named.rows["built"].tolist(), named.notes) == (["2024-01-31"], ())
