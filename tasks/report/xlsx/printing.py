"""How a worksheet is printed, and which ones are too long to print."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from openpyxl.utils import get_column_letter
from openpyxl.worksheet.page import PageMargins

from tasks.report.xlsx.measure import POINTS_PER_DIGIT
from tasks.report.xlsx.page import Page

MOST_PAGES, MOST_PAGES_OF_A_SHEET = 25, 2
_A4, _A4_POINTS = 9, (595, 842)
_SIDE, _END, _POINTS_PER_INCH = 0.5, 0.75, 72
"""The margins, in inches."""
_UPRIGHT_SCALE, _LEAST_SCALE = 0.75, 0.5
"""A sheet that would shrink below the first is turned sideways. Below the second it is too wide."""
_SQUEEZE = 0.85
"""A sheet may shrink to this share of its size, if that saves a page."""


@dataclass(frozen=True)
class Fit:
    """How a worksheet goes on paper when it is one page wide."""

    is_upright: bool
    scale: float
    length: float
    """In pages, with the share that it fills of the last."""

    @property
    def pages(self) -> int:
        return math.ceil(self.length * min(max(_SQUEEZE, _LEAST_SCALE / self.scale), 1))


def fit_of(page: Page) -> Fit:
    """Estimate the fit from the widths of the columns and the heights of the rows."""
    width, sides, ends = POINTS_PER_DIGIT * sum(page.widths), 2 * _SIDE, 2 * _END
    is_upright = (_A4_POINTS[0] - sides * _POINTS_PER_INCH) / width >= _UPRIGHT_SCALE
    across, down = _A4_POINTS if is_upright else _A4_POINTS[::-1]
    scale = min((across - sides * _POINTS_PER_INCH) / width, 1)
    return Fit(is_upright, scale, page.height * scale / (down - ends * _POINTS_PER_INCH))


def too_long(pages: Sequence[Page], most_pages: int) -> list[Page]:
    """Return the worksheets that are not to be printed, in their order.

    They are those that take more than two pages or would be too small to read, and then the
    longest of the others, until the rest take at most `most_pages`.
    """
    fits = {page: fit_of(page) for page in pages}
    printed = [
        page
        for page, fit in fits.items()
        if fit.pages <= MOST_PAGES_OF_A_SHEET and fit.scale >= _LEAST_SCALE
    ]
    printed.sort(key=lambda page: fits[page].length)
    while sum(fits[page].pages for page in printed) > most_pages:
        printed.pop()
    return [page for page in pages if page not in printed]


def set_up(page: Page, header: str, *, is_upright: bool, pages: int) -> None:
    """Print the worksheet one page wide, on at most so many `pages`, or on any number if 0."""
    worksheet, setup = page.worksheet, page.worksheet.page_setup
    setup.paperSize, setup.orientation = _A4, "portrait" if is_upright else "landscape"
    worksheet.sheet_properties.pageSetUpPr.fitToPage = True
    setup.fitToWidth, setup.fitToHeight = 1, pages
    worksheet.page_margins = PageMargins(_SIDE, _SIDE, _END, _END, header=0.4, footer=0.4)
    worksheet.print_options.horizontalCentered = True
    # An ampersand starts a code: &B is bold, &A the sheet's name, &P its page and &N all pages.
    margins = worksheet.HeaderFooter
    margins.scaleWithDoc = False
    margins.oddHeader.left.text = "&B&A"
    margins.oddHeader.right.text = header.replace("&", "&&")
    margins.oddFooter.right.text = "Page &P of &N"
    worksheet.print_area = f"A1:{get_column_letter(len(page.widths))}{page.rows}"


def leave_unprinted(page: Page) -> None:
    """Keep a worksheet out of the print, though it stays visible.

    The file has no switch for that. But a spreadsheet skips a page on which nothing stands, so the
    print area becomes an empty cell beside the table.
    """
    page.worksheet.print_area = f"{get_column_letter(len(page.widths) + 2)}2"
