"""How sheets are laid out and printed, from rows written out by hand."""

import math
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest

from tasks.report.xlsx import book as xlsx_book
from tasks.report.xlsx.book import write_sheets
from tasks.report.xlsx.sheet import DAY, IS_TOTAL, MARKED, MONEY, TEXT, Sheet
from tests.workbooks import is_printed, marked, printed_pages, texts

COLUMNS = {"name": ("Name", TEXT), "cost": ("Cost", MONEY)}
STAMP = "As of 2025-12-31"


def sheet(title, rows, remarks=()):
    return Sheet(title, COLUMNS, ({"name": f"n{n}", "cost": n} for n in range(rows)), remarks)


@pytest.fixture
def written(tmp_path):
    def write(*sheets, stamp=STAMP):
        with (tmp_path / "close.xlsx").open("wb") as file:
            write_sheets(file, sheets, "EUR", stamp)
        return openpyxl.load_workbook(tmp_path / "close.xlsx")

    return write


def test_every_kind_of_value_reads_back_as_it_was_written(written):
    same = [" <a> & 'b' ", "=1+1", "#N/A", True, False, -3, 1e-9, np.float64(12.34), np.int64(7)]
    changed = {"a\x00\ud800": "a\\x00\ufffd", math.nan: None, math.inf: None, None: None}
    changed |= {date(2025, 12, 31): datetime(2025, 12, 31), "x" * 40_000: "x" * 32_767}
    rows = [{"plain": value, "day": None} for value in same]
    rows += [{"plain": None, "day": value} for value in changed]
    page = written(Sheet("A", {"plain": ("Plain", TEXT), "day": ("Day", DAY)}, rows))["A"]
    assert [cell.value for cell in page["A"][1 : len(same) + 1]] == same
    assert [cell.value for cell in page["B"][len(same) + 1 : len(rows) + 1]] == [*changed.values()]
    assert [(cell.data_type, cell.quotePrefix) for cell in page["A"][1:4]] == [("s", True)] * 3


@pytest.mark.parametrize("rows", [0, 3, 500])
def test_a_sheet_is_dated_frozen_and_one_page_wide_whatever_its_length(written, rows):
    page = written(sheet("A", rows))["A"]
    assert [cell.value for cell in page[1]] == ["Name", "Cost (EUR)"]
    assert (page.freeze_panes, page.print_title_rows) == ("B2", "$1:$1")
    assert (page.sheet_properties.pageSetUpPr.fitToPage, page.page_setup.fitToWidth) == (True, 1)
    assert (page.oddHeader.right.text, page.oddFooter.right.text) == (STAMP, "Page &P of &N")
    assert page.cell(page.max_row, 1).value == f"{STAMP}."


def test_an_ampersand_in_the_page_header_is_no_code(written):
    assert written(sheet("A", 1), stamp="R&D")["A"].oddHeader.right.text == "R&&D"


def test_long_sheets_come_last_unprinted_but_visible_and_whole(written):
    wide = Sheet("Wide", {str(n): (f"Month {n}", MONEY) for n in range(60)}, [])
    book = written(sheet("Long", 500, ["A remark."]), wide, sheet("Two", 80), sheet("One", 3))
    assert book.sheetnames == ["Two", "One", "Long", "Wide"]
    assert [is_printed(page) for page in book] == [True, True, False, False]
    assert [page.page_setup.fitToHeight for page in book] == [2, 1, 0, 0]
    assert {page.sheet_state for page in book} == {"visible"}
    assert [row[1] for row in book["Long"].values][1:501] == list(range(500))
    assert book["Long"].auto_filter.ref == "A1:B501"


def test_the_longest_of_many_short_sheets_give_way_to_keep_to_25_pages(written):
    book = written(*(sheet(f"S{rows}", rows) for rows in range(28, 0, -1)))
    assert [page.title for page in book if not is_printed(page)] == ["S28", "S27", "S26"]


def test_rows_that_are_too_many_for_a_sheet_go_on_in_another(written, monkeypatch):
    monkeypatch.setattr(xlsx_book, "MOST_ROWS", 4)
    book = written(sheet("A", 6))
    assert [[row[1] for row in page.values][1:-2] for page in book] == [[0, 1, 2, 3], [4, 5]]


def test_headings_numbers_and_texts_get_the_room_that_they_need(written):
    """A line of Calibri 11 is 15 points high, and holds about a letter for each unit of width."""
    heading, note = "Change from products brought in or left out", "Some words of a note. " * 20
    columns = {"note": ("Note", TEXT), "cost": ("Cost", MONEY), "change": (heading, MONEY)}
    rows = [{"note": note, "cost": -123_456_789_012.34, "change": 0}]
    page = written(Sheet("A", columns, rows, [note]))["A"]
    width = {letter: page.column_dimensions[letter].width for letter in "ABC"}
    lines = {row: page.row_dimensions[row].height // 15 for row in (1, 2, 4)}
    assert width["B"] >= len("-123,456,789,012.34")
    assert lines[1] * width["C"] >= len(f"{heading} (EUR)")
    assert lines[2] * width["A"] >= 0.9 * len(note)
    assert lines[4] * sum(width.values()) >= 0.9 * len(note)
    assert all(page[cell].alignment.wrap_text for cell in ("C1", "A2", "A4"))
    assert "A4:C4" in page.merged_cells
    assert sum(width.values()) < 120


def test_a_remark_that_is_too_long_for_a_row_goes_on_in_the_next(written):
    remark = ", ".join(f"product {number}" for number in range(1_000))
    page = written(sheet("A", 0, [remark]))["A"]
    assert remark in texts(page)
    assert page.max_row > 6
    assert max(row.height for row in page.row_dimensions.values()) <= 409


def test_the_total_stands_out_and_the_figure_to_book_is_marked(written):
    rows = [{"name": "All", "cost": 3, IS_TOTAL: True, MARKED: "cost"}, {"name": "a", "cost": 2}]
    book = written(Sheet("A", COLUMNS, rows))
    assert [cell.font.b for cell in book["A"]["A"][1:3]] == [True, False]
    assert marked(book) == [("A", 3)]


@pytest.mark.slow
def test_libreoffice_prints_no_page_of_a_long_sheet(written, tmp_path):
    written(sheet("Long", 500), sheet("Two", 80), sheet("One", 3))
    assert printed_pages(tmp_path / "close.xlsx") == 3
