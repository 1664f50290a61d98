"""A whole workbook: the summary first, then the sheets that are printed, and last the long ones."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import count, islice
from tempfile import TemporaryFile
from typing import BinaryIO

from openpyxl import Workbook

from tasks.report.xlsx import printing
from tasks.report.xlsx.page import Page
from tasks.report.xlsx.seal import save_sealed
from tasks.report.xlsx.sheet import MONEY, Sheet, Summary
from tasks.report.xlsx.summary_page import write_summary
from tasks.report.xlsx.table import ROWS_FOR_WIDTH, write_table

MOST_ROWS = 1_000_000
"""Of a sheet. The rest go on in another."""


def write_sheets(
    file: BinaryIO,
    sheets: Iterable[Sheet],
    currency: str | None,
    stamp: str = "",
    summary: Summary | None = None,
) -> None:
    """Write the workbook. The `stamp` dates every sheet, in its page header and its last remark."""
    book = Workbook(write_only=True)
    with ExitStack() as rows_files:

        def new_page(title: str, place: int | None = None) -> Page:
            return Page(book.create_sheet(title, place), rows_files.enter_context(TemporaryFile()))

        pages = [page for sheet in sheets for page in _pages(new_page, sheet, currency, stamp)]
        unprinted = printing.too_long(pages, printing.MOST_PAGES - bool(summary))
        for page in pages:
            fit, is_printed = printing.fit_of(page), page not in unprinted
            printing.set_up(page, stamp, is_upright=fit.is_upright, pages=fit.pages * is_printed)
            if not is_printed:
                printing.leave_unprinted(page)
                book.move_sheet(page.worksheet.title, len(pages))
        if summary:
            pages.append(front := new_page("Summary", 0))
            write_summary(front, summary, [page.worksheet.title for page in unprinted])
            printing.set_up(front, stamp, is_upright=True, pages=1)
        save_sealed(book, pages, file)


def _pages(
    new_page: Callable[[str], Page], sheet: Sheet, currency: str | None, stamp: str
) -> Iterator[Page]:
    """Write a sheet's rows on a worksheet, or on several if they are too many for one."""
    columns = {
        key: (heading + f" ({currency})" * bool(currency and form == MONEY), form)
        for key, (heading, form) in sheet.columns.items()
    }
    rows = iter(sheet.rows)
    for number in count(1):
        first = list(islice(rows, min(ROWS_FOR_WIDTH, MOST_ROWS)))
        if number > 1 and not first:
            return
        page = new_page(sheet.title + f" {number}" * (number > 1))
        remarks = sheet.remarks or ["There is nothing to list."] * (not first)
        rest = islice(rows, MOST_ROWS - len(first))
        write_table(page, columns, first, rest, [*remarks, *[f"{stamp}."] * bool(stamp)])
        yield page
