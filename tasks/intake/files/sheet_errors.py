"""What Calamine does not tell of a sheet: its date system, the currencies in its number formats,
and the cells that it gives as empty though they hold an error or a formula without a value."""

import io
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from lifecore.records.currency_names import codes_of, names_in
from tasks.intake.files.cells import NO_VALUE, is_error

Error = tuple[int, int, str]
"""The row and the column, both from 0, and what the cell shows."""
Signs = Mapping[tuple[int, int], str]
"""For a row from 1 and a column from 0, the currency that the cell's number format shows."""
_SUSPECT = re.compile(rb"""\st\s*=\s*["']e["']|<(\w+:)?f[\s>/]""")


class Hidden(NamedTuple):
    errors: list[Error]
    from_1904: bool
    signs: Signs


def inspect_sheet(book: ZipFile | bytes, title: str) -> Hidden | None:
    """None for a format that cannot be looked into."""
    if isinstance(book, bytes):
        return _xls(book, title)
    if "xl/workbook.xml" in book.namelist():
        return _xlsx(book, title)
    return _ods(book, title) if "content.xml" in book.namelist() else None


def _xls(data: bytes, title: str) -> Hidden | None:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO())
        sheet = book.sheet_by_name(title)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError):
        return None
    errors = [
        (row, at, xlrd.error_text_from_code.get(sheet.cell_value(row, at), "#VALUE!"))
        for row in range(sheet.nrows)
        for at, kind in enumerate(sheet.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    ]
    return Hidden(errors, bool(book.datemode), {})


def _xlsx(archive: ZipFile, title: str) -> Hidden:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    own = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == title)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(one.attrib["Target"] for one in links if one.get("Id") == _attribute(own, "id"))
    content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    systems = {one.get("date1904") for one in book.iterfind(".//{*}workbookPr")}
    errors, signs, formats = [], {}, _currency_formats(archive)
    if formats or _SUSPECT.search(content):
        for number, column, cell in _xlsx_cells(content):
            if error := _xlsx_error(cell):
                errors.append((number - 1, column, error))
            if sign := formats.get(cell.get("s", "0")):
                signs[number, column] = sign
    return Hidden(errors, bool(systems & {"1", "true"}), signs)


def _currency_formats(archive: ZipFile) -> dict[str, str]:
    """Return the currency of each style, if there are several. One alone is often just a habit."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    signs: dict[str | None, str] = {}
    for one in styles.iterfind("{*}numFmts/{*}numFmt"):
        # In [$kr-41D] only kr is shown, and _€ is a space as wide as the sign.
        shown = re.sub(r"\[\$([^]-]*)[^]]*]|\[[^]]*]|[_*].|\\", r"\1", one.get("formatCode", ""))
        signs |= {one.get("numFmtId"): name for name in names_in(shown)}
    used = enumerate(one.get("numFmtId") for one in styles.iterfind("{*}cellXfs/{*}xf"))
    formats = {str(style): signs[number] for style, number in used if number in signs}
    return formats if len(set(map(codes_of, formats.values()))) > 1 else {}


def _xlsx_error(cell: Element) -> str | None:
    parts = {part.tag.rpartition("}")[2]: part.text for part in cell}
    if cell.get("t") == "e":
        return parts.get("v") or "#VALUE!"
    is_text = cell.get("t") in ("str", "inlineStr")
    return NO_VALUE if "f" in parts and not parts.get("v") and not is_text else None


def _xlsx_cells(content: bytes) -> Iterator[tuple[int, int, Element]]:
    """Yield each cell after its row, from 1, and its column, from 0."""
    number = 0
    for _, row in ElementTree.iterparse(io.BytesIO(content)):
        if row.tag.rpartition("}")[2] != "row":
            continue
        number, column = int(row.get("r", number + 1)), 0
        for cell in row:
            letters = reversed(cell.get("r", "").rstrip("0123456789").encode())
            column = sum(26**at * (letter - 64) for at, letter in enumerate(letters)) or column + 1
            yield number, column - 1, cell
        row.clear()


def _ods(archive: ZipFile, title: str) -> Hidden:
    content = ElementTree.fromstring(archive.read("content.xml"))
    table = next(one for one in content.iterfind(".//{*}table") if _attribute(one, "name") == title)
    errors, top = [], 0
    for row in table.iterfind(".//{*}table-row"):
        height, left = int(_attribute(row, "number-rows-repeated") or 1), 0
        for cell in row:
            width = int(_attribute(cell, "number-columns-repeated") or 1)
            if _attribute(cell, "formula") and (error := _ods_error(cell)):
                errors += [(top + r, left + c, error) for r in range(height) for c in range(width)]
            left += width
        top += height
    starts = [_attribute(one, "date-value") for one in content.iterfind(".//{*}null-date")]
    return Hidden(errors, any(start.startswith("1904") for start in starts), {})


def _ods_error(cell: Element) -> str | None:
    shown = "".join(cell.itertext()).strip()
    kinds = {value for key, value in cell.items() if key.endswith("}value-type")}
    if "error" in kinds or is_error(shown):
        return shown if is_error(shown) else "#VALUE!"
    return None if kinds or len(cell) else NO_VALUE


def _attribute(element: Element, name: str) -> str:
    """In whatever namespace."""
    return next((value for key, value in element.items() if key.endswith("}" + name)), "")
