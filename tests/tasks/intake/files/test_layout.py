"""Printed reports give the rows of the plain table, and every other line is accounted for."""

import csv
import io
from contextlib import suppress
from datetime import date, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifecore.errors import InputError
from lifecore.records.tables import FAULT
from tasks.intake.files import layout
from tasks.intake.files.file_table import table_of
from tasks.intake.files.grid import Grid, read_grid
from tasks.settings import FileSettings
from tests.intake import load, rows, steps, uploads, write

HEADER = "Ticket,Serial,Failure Date,Cost\n"
FANS = "T1,F-101,2024-01-31,10.5\nT2,F-102,2024-02-01,20\nT3,F-103,2024-02-20,31\n"
PUMPS = "T4,P-201,2024-03-05,400\nT5,P-202,2024-03-17,55.25\n"
CLAIMS = [("F-101", 10.5), ("F-102", 20), ("F-103", 31), ("P-201", 400), ("P-202", 55.25)]
UNITS = "product,serial,in_service\n" + "".join(f"P,{one},2023-01-01\n" for one, _ in CLAIMS)


def upload(folder, text, table="claims", **chosen):
    return uploads(folder, {table: text}, **chosen)[0]


def warnings(found):
    return [note for note in found.notes if note.startswith("Warning")]


def indented(lines, first=""):
    return "".join(f"{first},{line}\n" for line in lines.splitlines())


def framed(lines):
    return "".join(f"|{line.replace(',', ' |')} |\n" for line in lines.splitlines())


RULE = "-" * 40 + "\n"
REPORTS = {
    "stars": indented(HEADER + FANS) + f"*,,,,61.5\n{indented(PUMPS)}*,,,,455.25\n**,,,,516.75\n",
    "stars by date": indented(HEADER + FANS) + f"*,,,2024-02-20,61.5\n{indented(PUMPS)}",
    "named": f"{HEADER}Fan\n{FANS}Total for Fan,,,61.5\nPump\n{PUMPS}Pump Total,,,455.25\n",
    "in German": f"{HEADER}{FANS}Zwischensumme,,,61.5\n{PUMPS}Gesamtergebnis,,,516.75\n",
    "in any language": f"{HEADER}{FANS}Yhteensä,,,61.5\n{PUMPS}Yhteensä,,,455.25\n",
    "without a label": f"{HEADER}{FANS},,,61.5\n{PUMPS},,,455.25\n,,,516.75\n",
    "with counts": f"{HEADER}{FANS}Fan Count,,,3\n{PUMPS}Pump Average,,,227.63\n",
    "footer": indented(HEADER + FANS + PUMPS + "Applied filters: year is 2024"),
    "above": f"{HEADER}Fan (3),,,61.5\n{FANS}Pump (2),,,455.25\n{PUMPS}",
    "nested above": f"{HEADER}North (5),,,516.75\nFan (3),,,61.5\n{FANS}Pump (2),,,455.25\n{PUMPS}",
    "pages": "".join(
        f"31.12.2024 10:15:0{page}  Claims  {page}\n{RULE}{framed(HEADER)}{RULE}{framed(own)}{RULE}"
        for page, own in ((1, FANS), (2, PUMPS))
    ),
    "page numbers": f"{HEADER}{FANS}Page 1 of 2\n{HEADER}{PUMPS}Page 2 of 2\n",
    "template": indented(HEADER, "Label:")
    + "Length:,10,18,10,15\nNeeded:,Yes,Yes,Yes,No\nStart below\n"
    + indented(FANS + PUMPS),
    "technical names": f"{HEADER}QMNUM,SERNR,AUSVN,DMBTR\ntext,text,date,decimal\n{FANS}{PUMPS}",
}


@pytest.mark.parametrize("report", REPORTS.values(), ids=REPORTS)
def test_a_report_gives_the_rows_of_the_plain_table(tmp_path, report):
    found = upload(tmp_path, report)
    assert rows(found.rows, "serial", "cost", FAULT) == [(*claim, None) for claim in CLAIMS]
    assert not warnings(found)
    assert "skipped" in found.notes[0]


@pytest.mark.parametrize("name", ["stars", "named", "in any language", "above"])
def test_a_subtotal_shows_a_missing_row(tmp_path, name):
    report = "".join(line for line in REPORTS[name].splitlines(True) if "T5" not in line)
    found = upload(tmp_path, report)
    assert rows(found.rows, "serial", "cost") == CLAIMS[:4]
    assert "total of 455.25, but its rows add up to" in warnings(found)[0]


def test_sums_without_a_label_that_do_not_all_add_up_stop_the_import(tmp_path):
    with pytest.raises(InputError, match="row 5 and others like it may be totals"):
        upload(tmp_path, REPORTS["without a label"].replace("T5,P-202,2024-03-17,55.25\n", ""))


LINES = "claim,serial,date,Text,cost\nC1,1,2024-01-01,Part,50\nC2,2,2024-01-02,Part,50\n{}\n"
LINES += "C3,3,2024-01-03,Part,70\n{}\n"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (",,,Labour,100", ",,,Labour,35"),
        ("C2,,,Labour,100", "C3,,,Labour,35"),
        (",,,Travel lump sum,100", ",,,Total Quartz oil,35"),
        (",,,Labour,100", ",,,Labour,35\n,,,Gesamtbetrag,305"),
    ],
)
def test_further_lines_are_not_taken_for_totals_nor_totals_for_lines(tmp_path, first, second):
    assert upload(tmp_path, LINES.format(first, second)).rows["cost"].sum() == 305


def test_rows_that_may_be_lines_or_totals_stop_the_import(tmp_path):
    with pytest.raises(InputError, match="may be totals"):
        upload(tmp_path, LINES.format(",,,Net,100", ",,,Net,70"))
    lines = "".join(f"C{n},{n},2024-01-0{n},,{n + 7}\n,,,Seal,{n}\n,,,Labour,7\n" for n in (1, 2))
    with pytest.raises(InputError, match="first row holds the sum of its further lines"):
        upload(tmp_path, "claim,serial,date,Text,cost\n" + lines)


def test_a_total_that_repeats_the_keys_of_its_rows_is_skipped(tmp_path):
    counts = [("Leak", 2), ("Noise", 1), ("Total", 3)]
    lines = "".join(f"P,2024-0{n}-01,{mode},{count}\n" for n in (1, 2) for mode, count in counts)
    assert (
        upload(tmp_path, "product,date,mode,count\n" + lines, "failures").rows["count"].sum() == 6
    )


def test_a_status_on_a_groups_first_row_holds_for_the_group(tmp_path):
    text = "Status," + HEADER + "Paid" + indented(FANS) + "Rejected" + indented(PUMPS)
    plan = load(
        tmp_path, {"units": UNITS, "claims": text}, files={"claims": {"keep": {"Status": "Paid"}}}
    )
    assert steps(plan.ledger)["counted"] == (3, 3, 61.5)


def test_cover_as_an_inner_level_of_a_pivot_table_is_filled_down(tmp_path):
    levels = ["Fan,12", ",", ",24", ",", "Pump,24", ",", ","]
    lines = "".join(f"{own},{n},2024-01-01\n" for n, own in enumerate(levels))
    found = upload(tmp_path, "Model,Warranty,Serial,Sold on\n" + lines, "units")
    assert found.rows["warranty_months"].tolist() == [12, 12, 24, 24, 24, 24, 24]


def test_a_count_of_units_is_checked_too(tmp_path):
    text = "Model,Serial,Sold on\nFan,1,2024-01-01\nFan,2,2024-01-02\nSubtotal,{},\n"
    assert not warnings(upload(tmp_path, text.format(2), "units"))
    assert "add up to 2.00" in warnings(upload(tmp_path, text.format(3), "units"))[0]


@pytest.mark.parametrize(
    "damaged", ["T9,F-109,,61.5", "T9,F-109,unknown,n/a", "T9", ",,,77", "see the note,,,"]
)
@pytest.mark.parametrize("place", [1, 2])
def test_a_damaged_record_is_not_taken_for_layout(tmp_path, damaged, place):
    parts = [HEADER, FANS, PUMPS]
    parts.insert(place + 1, damaged + "\n")
    assert len(upload(tmp_path, "".join(parts)).rows) == 6


def test_a_damaged_first_record_is_not_taken_for_a_description(tmp_path):
    assert len(upload(tmp_path, f"{HEADER}T9,F-109,unknown,lots\n{FANS}").rows) == 4


def test_a_star_in_life_data_marks_no_total(tmp_path):
    text = "Start,End,Frequency\n*,100,2\n100,200,3\n200,*,5\n"
    cohorts, _ = uploads(tmp_path, {"life_data": text}, {"product": "P"})
    assert cohorts.rows["units"].sum() == 10


def test_records_may_be_named_like_totals_or_the_title(tmp_path):
    text = (
        "Total Care\nproduct,cohort,age,count\n" + "Total Care,A,1,1\n" * 2 + "Total Care,A,2,2\n"
    )
    assert len(upload(tmp_path, text, "failures").rows) == 3


@pytest.mark.parametrize("heading", ["{},,", "Model: {},,", ",Model: {},"])
def test_a_heading_names_the_product_of_its_rows(tmp_path, heading):
    header = "Serial,Sold on,Plant" if ":" in heading else "Model,Serial,Sold on"
    line = "{},2024-01-0{},A" if ":" in heading else ",{},2024-01-0{}"
    lines = [header, heading.format("Fan"), line.format(1, 1), line.format(2, 2)]
    lines += [heading.format("Pump"), line.format(3, 3)]
    found = upload(tmp_path, "\n".join(lines), "units")
    assert rows(found.rows, "product", "serial") == [("Fan", "1"), ("Fan", "2"), ("Pump", "3")]


def test_claims_under_the_heading_rejected_do_not_count_in_silence(tmp_path):
    report = REPORTS["nested above"].replace("Fan (", "Paid (").replace("Pump (", "Rejected (")
    with pytest.raises(InputError, match="'Heading' holds 'Rejected'"):
        upload(tmp_path, report)


def test_a_page_with_another_title_is_not_joined_in_silence(tmp_path):
    found = upload(tmp_path, f"Status: Paid\n{HEADER}{FANS}Status: Rejected\n{HEADER}{PUMPS}")
    assert rows(found.rows, "serial")[3] == (None,)


@pytest.mark.parametrize(
    "notice",
    [
        "\nExported data exceeded the allowed volume. Some data may have been omitted.",
        "Only the first 5 rows are shown",
        "\nDie exportierten Daten haben das zulässige Volumen überschritten.",
    ],
)
def test_a_notice_of_missing_rows_stops_the_import(tmp_path, notice):
    with pytest.raises(InputError, match="says that rows are missing"):
        upload(tmp_path, HEADER + FANS + PUMPS + notice)
    with pytest.raises(InputError, match="says that rows are missing"):
        upload(tmp_path, f"{notice}\n{HEADER}{FANS}")


@pytest.mark.parametrize(("records", "warned"), [(30_000, True), (65_535, True), (30_001, False)])
def test_a_file_that_ends_at_a_usual_limit_gets_a_warning(records, warned):
    grid = Grid("f", [("age",), *[(1.0,)] * records], range(1, records + 2))
    assert any("cut off" in n for n in table_of(grid, FileSettings(), bool).notes) == warned


def test_a_product_and_its_cover_on_a_groups_first_row_hold_for_the_group(tmp_path):
    text = (
        "Model,Warranty,Serial,Sold on,Note\nFan,12,1,{0},odd\n,,2,{0},\n,,3,{0},\nPump,24,4,{0},\n"
    )
    found = upload(tmp_path, (text + ",,5,{0},\n").format("2024-01-01"), "units")
    assert rows(found.rows, "product", "warranty_months", "note") == [
        ("Fan", 12, "odd"),
        *[("Fan", 12, None)] * 2,
        *[("Pump", 24, None)] * 2,
    ]


@pytest.mark.parametrize(
    "products", ["Fan Fan _ _ _ Pump", "Fan _ Pump Fan Pump _", "_ Fan _ _ _ _"]
)
def test_a_product_that_is_just_missing_is_not_filled_in(tmp_path, products):
    lines = [f"{name.strip('_')},{n},2024-01-01" for n, name in enumerate(products.split())]
    found = upload(tmp_path, "\n".join(["Model,Serial,Sold on", *lines]), "units")
    assert found.rows["product"].isna().sum() == products.count("_")


def test_a_cohort_is_not_carried_into_a_product_that_has_none(tmp_path):
    text = "product,cohort,failure_date\nA,x,2024-01-01\n" + "B,,2024-01-01\n" * 3
    assert upload(tmp_path, text, "failures").rows["cohort"].isna().sum() == 3


def test_a_merged_cell_holds_for_all_its_rows_unless_it_is_a_sum(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["claim", "serial", "failure_date", "cost"],
        ["C1", "1", date(2024, 1, 1), 30],
        ["C1", "1"],
        ["C2", "2"],
    ]:
        book.active.append(row)
    book.active.merge_cells("C2:C4")
    book.active.merge_cells("D2:D3")
    book.save(tmp_path / "f.xlsx")
    found = upload(tmp_path, tmp_path / "f.xlsx")
    assert rows(found.rows, "failure_date", "cost") == [
        ("2024-01-01", cost) for cost in (30, None, None)
    ]


DAYS = st.integers(0, 700).map(lambda days: date(2023, 1, 1) + timedelta(days))
GROUPS = st.lists(
    st.lists(st.tuples(DAYS, st.integers(1, 500_000)), min_size=2, max_size=6),
    min_size=1,
    max_size=4,
)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    groups=GROUPS,
    heading=st.sampled_from([None, "{}", "Model: {}"]),
    total=st.sampled_from([None, "", "*", "Total {}", "{} Result", "Összesen"]),
    page=st.integers(3, 30),
    delimiter=st.sampled_from(",;\t|"),
)
def test_any_report_gives_its_records_and_accounts_for_each_line(
    tmp_path_factory, groups, heading, total, page, delimiter
):
    records, body = [], []
    for name, group in zip(("Fan", "Pump", "Compressor", "Valve"), groups, strict=False):
        own = [("", f"S-{len(records)}{n}", str(d), f"{c / 100}") for n, (d, c) in enumerate(group)]
        body += [(heading.format(name),)] if heading else []
        body += own
        if total is not None:
            body.append((total.format(name), "", "", f"{sum(c for _, c in group) / 100}"))
        records += own
    lines = []
    for number, start in enumerate(range(0, len(body), page), 1):
        lines += [("Claims", f"page {number}"), ("Class", "Serial", "Date", "Cost"), ("-----",) * 4]
        lines += body[start : start + page]
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(lines)
    grid = read_grid(write(tmp_path_factory.mktemp("r"), "f", text.getvalue()), FileSettings())

    file = table_of(grid, FileSettings(), lambda header: header in ("Serial", "Cost"))
    assert list(zip(*file.columns[1:4], strict=True)) == [record[1:] for record in records]
    skipped = [grid.row_numbers[index] for index in layout.Layout(grid, 1).skipped]
    assert sorted([1, 2, *file.row_numbers, *skipped]) == list(range(1, len(lines) + 1))


WORDS = "||||Total|*|---|Fan|Type:|(EUR)|(000)|0|1|2|-2|1e999|2024-01-31|serial|cost|A: |Fan (2)|-"
CELLS = st.sampled_from(WORDS.split("|"))


@settings(max_examples=250, deadline=None, derandomize=True)
@given(lines=st.lists(st.lists(CELLS, max_size=4), max_size=9), headed=st.booleans())
def test_any_cells_are_read_or_refused_and_no_line_is_lost(tmp_path_factory, lines, headed):
    folder = tmp_path_factory.mktemp("any")
    text = "claim,serial,failure_date,cost\n" * headed + "\n".join(map(",".join, lines))
    with suppress(InputError):
        found = upload(folder, text)
        grid = read_grid(folder / "claims.csv", FileSettings())
        if headed:
            assert len(found.rows) + len(layout.Layout(grid, 0).skipped) == len(grid.rows) - 1
