"""Ways to look at a workbook: its summary, what it prints, and what LibreOffice makes of it."""

import re
import shutil
import subprocess

from openpyxl.utils import range_boundaries

from tests.shared_data import unavailable


def converted(path, kind):
    """Return the file of this kind, such as "pdf", that LibreOffice makes of a workbook."""
    if not (program := shutil.which("soffice")):
        unavailable("LibreOffice Calc is not installed")
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    options = "--headless", "--convert-to", kind, "--outdir", path.parent / "converted"
    subprocess.run([program, profile, *options, path], check=True, capture_output=True, timeout=240)
    return path.parent / "converted" / f"{path.stem}.{kind}"


def printed_pages(path):
    """Count the pages on which LibreOffice prints a workbook."""
    return len(re.findall(rb"/Type\s*/Page\b", converted(path, "pdf").read_bytes()))


def is_printed(sheet):
    """Tell whether a sheet's print area is all of it. Otherwise it must hold nothing."""
    area = range_boundaries(sheet.print_area.partition("!")[2])
    is_whole = area == (1, 1, sheet.max_column, sheet.max_row)
    assert is_whole or area[0] > sheet.max_column
    return is_whole


def texts(sheet):
    """Return what the first column says, in one string."""
    return " ".join(row[0] for row in sheet.values if row[0])


def summary_figures(book):
    """Return the summary's headline and the figures beside its chart, by their labels."""
    rows = [[value for value in row if value is not None] for row in book["Summary"].values]
    return dict(row for row in rows[: _heading_row(book)] if len(row) == 2)


def summary_table(book):
    """Return the rows of the summary's table by their names, each as values by their headings."""
    headings, *rows = list(book["Summary"].values)[_heading_row(book) :]
    return {
        row[0]: {name: cell for name, cell in zip(headings[1:], row[1:], strict=True) if name}
        for row in rows[: [row[0] for row in rows].index(None)]
    }


def marked(book):
    """Return the value of each cell that is marked as the figure to book, by its sheet."""
    return [
        (sheet.title, cell.value)
        for sheet in book
        for row in sheet
        for cell in row
        if cell.fill.fgColor.rgb == "00FFE699" and isinstance(cell.value, int | float)
    ]


def _heading_row(book):
    return [row[0] in ("Product", "Group") for row in book["Summary"].values].index(True)
