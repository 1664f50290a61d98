"""The tables of a web page (HTML or MHTML) or of an XML Spreadsheet 2003, as rows of cells."""

import email
import html
import re
from html.parser import HTMLParser
from typing import Any
from xml.parsers import expat

from lifecore.records.currency_names import names_in
from tasks.intake.files import limits
from tasks.intake.files.cells import NO_VALUE, Cell, tidy
from tasks.intake.files.decoding import decode
from tasks.intake.files.number_cells import parse_number
from tasks.intake.files.workbook import Sheet, choose_sheet
from tasks.settings import Spelling

MAIL = rb"(?i)([\w-]+:.*\n([ \t].*\n)*)*?MIME-Version:"
MARKUP = re.compile(MAIL + rb'|[^\w"<]*(<(?s:.*?))?<(html|table|\?xml|workbook)[\s>]')
UNSEEN = re.compile(r"(?is)<(script|style|title|xml|(?:ss:)?comment)\b[^<>]*(?<!/)>.*?(</\1>|\Z)")
WORKSHEET = re.compile(
    r"""(?s)[^<]*?Name=(["'])(?P<title>.*?)\1[^<]*(?P<table>.*?</(ss:)?Table>)"""
)
CHARSET = re.compile(rb"""(?i)(?:charset|encoding)=["']?([\w-]+)""")
WHOLES, ROWS, CELLS = ("html", "body", "table"), ("tr", "row"), ("td", "th", "cell")


def read_markup(data: bytes, name: str, settings: Spelling, hint: str) -> Sheet:
    """Nothing is loaded that the file points to. A page's tables follow each other in one sheet."""
    sheets = {}
    for place, content, charset in _parts(data) if re.match(MAIL, data) else [("", data, None)]:
        declared = charset or b"".join(CHARSET.findall(content[:5000])[:1]).decode()
        declared = re.sub(r"(?i)^(iso-8859-1|us-ascii)$", "cp1252", declared)  # As browsers do.
        text, notes = decode(content, name, settings.encoding or declared)
        for title, page in _pages(place, text).items():
            if re.search(r"(?i)<(ss:)?table", page := UNSEEN.sub("", page)):
                sheets[title] = _Reader(Sheet(name, [], notes, "Date1904/>" in text), page).sheet
    if not sheets:
        raise ValueError("it holds no table. If it has frames, the data is in a folder beside it")
    chosen = settings.sheet if len(sheets) > 1 else None
    title = choose_sheet(name, [*sheets], [*sheets], lambda t: sheets[t].rows[:100], chosen, hint)
    return sheets[title].one_of(len(sheets), title)


def _parts(data: bytes) -> list[tuple[str, Any, str | None]]:
    """Return the name, the bytes and the code page of each web page in an MHTML file."""
    parts = {part: part.get_payload(decode=True) for part in email.message_from_bytes(data).walk()}
    if any(part.defects for part in parts):
        raise ValueError("it is cut off or damaged")
    return [
        (str(part.get("Content-Location", at)).split("/")[-1], content, part.get_content_charset())
        for at, (part, content) in enumerate(parts.items())
        if part.get_content_type() == "text/html"
    ]


def _pages(title: str, text: str) -> dict[str, str]:
    """Return the markup of each sheet by its title. HTML has only one."""
    if not re.search(r"<(ss:)?Workbook[\s>]", text[:5000]):
        return {title: text}
    expat.ParserCreate().Parse(text.lstrip(), True)  # It raises unless the XML is whole.
    text = re.sub(r"(?s)<!\[CDATA\[(.*?)]]>", lambda found: html.escape(found[1]), text)
    found = filter(None, map(WORKSHEET.match, re.split(r"<(?:ss:)?Worksheet\s", text)[1:]))
    return {html.unescape(sheet["title"]): sheet["table"] for sheet in found}


class _Reader(HTMLParser):
    """Fills a sheet from the tags of either format. A cell or row ends where the next begins."""

    def __init__(self, sheet: Sheet, page: str) -> None:
        super().__init__()
        self.sheet, self.text = sheet, ""
        self.unclosed = self.row = self.column = 0  # The row is 0 while none is open.
        self.cell: dict[str, str] | None = None  # The attributes of the cell that is open.
        self.spans: dict[int, tuple[int, int]] = {}  # By first column: the width and the last row.
        self.feed(page)
        if self.unclosed > 0 or "<" in self.rawdata:
            raise ValueError("it is cut off")

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        attributes = {key.split(":")[-1]: value or "" for key, value in attrs}
        if tag == "table" and self.row > 1 and any(self.sheet.rows[-1]) and self.sheet.rows[-2][2:]:
            raise ValueError(f"a table lies inside a cell of row {self.row}")
        self.unclosed += tag in WHOLES
        if tag in ("br", "p", "div"):
            self.text += " "
        if tag in WHOLES + ROWS + CELLS:
            self._end(tag)
        if tag in ROWS or (tag in CELLS and not self.row):
            self._start_row(_count(attributes, "index"))
        if tag in CELLS or (tag == "data" and self.cell is not None):
            self.cell = (self.cell or {}) | attributes

    def handle_endtag(self, tag: str) -> None:
        if (tag := tag.removeprefix("ss:")) in WHOLES + ROWS + CELLS:
            self._end(tag)
        if tag in ("html", "body"):
            self.unclosed = 0
        elif tag == "table":
            self.unclosed -= 1
            self.sheet.rows.append([])

    def handle_data(self, data: str) -> None:
        self.text += data

    def _start_row(self, index: int) -> None:
        self.row, self.column = max(index, len(self.sheet.rows) + 1), 0
        limits.refuse_past_size(self.row, len(self.spans), self.sheet.name)
        self.sheet.rows += [[] for _ in range(self.row - len(self.sheet.rows))]
        self.spans = {at: span for at, span in self.spans.items() if span[1] >= self.row}
        self.sheet.merged += [(self.row, at) for at in self.spans]

    def _end(self, tag: str) -> None:
        """End what is open up to this tag. Text between rows, such as a title, becomes a row."""
        if self.cell is not None:
            self._place(tidy(self.text), self.cell)
        elif self.text.strip() and not self.row:
            self.sheet.rows.append([tidy(self.text)])
        self.text, self.cell, self.row = "", None, self.row if tag in CELLS else 0
        self.spans = {} if tag == "table" else self.spans

    def _place(self, text: str, cell: dict[str, str]) -> None:
        at = max(self.column, _count(cell, "index") - 1)
        while at in self.spans:
            at += self.spans[at][0]
        width = _count(cell, "colspan") or _count(cell, "mergeacross") + 1
        height = _count(cell, "rowspan") or _count(cell, "mergedown") + 1
        self.column, self.spans[at] = at + width, (width, self.row + height - 1)
        limits.refuse_past_size(self.row, at + 1, self.sheet.name)
        self.sheet.rows[-1] += [""] * (at - len(self.sheet.rows[-1])) + [_value(text, cell)]
        if cell.get("num") and (signs := names_in(text)):
            self.sheet.signs[self.row, at] = signs[0]


def _count(attributes: dict[str, str], name: str) -> int:
    return int(attributes[name]) if attributes.get(name, "").strip().isdecimal() else 0


def _value(text: str, cell: dict[str, str]) -> Cell:
    """Take the number behind what a cell shows: Excel's x:num, NetSuite's =80, or a typed one."""
    exact = cell.get("num") or (text if cell.get("type") == "Number" or text[:1] == "=" else "")
    number = parse_number(exact.lstrip("="), ".") if exact else None
    if number is not None and abs(number) < 1e15:  # A longer serial would lose its last digits.
        return number
    return NO_VALUE if "formula" in cell and "type" not in cell else text
