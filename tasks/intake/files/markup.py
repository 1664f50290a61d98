"""The tables of a web page (HTML or MHTML) or of an XML Spreadsheet 2003, as rows of cells."""

import email
import re
from html.parser import HTMLParser
from typing import Any
from xml.parsers import expat

from tasks.intake.files import limits
from tasks.intake.files.cells import NO_VALUE, Cell, tidy
from tasks.intake.files.currency_names import names_in
from tasks.intake.files.decoding import decode
from tasks.intake.files.number_cells import parse_number
from tasks.intake.files.workbook import Sheet, choose_sheet
from tasks.settings import Spelling

MARKUP = re.compile(rb'(?is)[^\w"<]*(<.*?)?<(html|table|\?xml|workbook)[\s>]')
MAIL = re.compile(rb"(?i)([\w-]+:.*\n([ \t].*\n)*)*?MIME-Version:")
CHARSET = re.compile(rb"""(?i)(?:charset|encoding)\s*=\s*["']?([\w-]+)""")
UNSEEN = ("script", "style", "title", "xml", "comment")
ROWS, CELLS = ("tr", "row"), ("td", "th", "cell")


def is_markup(data: bytes) -> bool:
    return bool(MARKUP.match(start := data[:20_000].replace(b"\0", b"")) or MAIL.match(start))


def read_markup(data: bytes, name: str, settings: Spelling, hint: str) -> Sheet:
    """Nothing is loaded that the file points to. A page's tables follow each other in one sheet."""
    sheets: dict[str, Sheet] = {}
    for title, page, charset in _pages(data) if MAIL.match(data) else [("", data, None)]:
        declared = charset or b"".join(CHARSET.findall(page[:5000])[:1]).decode()
        declared = re.sub(r"(?i)^(iso-8859-1|us-ascii)$", "cp1252", declared)  # As browsers do.
        text, notes = decode(page, name, settings.encoding or declared)
        sheets |= _Reader(Sheet(name, [], notes, "Date1904/>" in text), title).read(text)
    if not sheets:
        raise ValueError("it holds no table, though the files that were saved with it may")
    chosen = settings.sheet if len(sheets) > 1 else None
    title = choose_sheet(name, [*sheets], [*sheets], lambda t: sheets[t].rows[:100], chosen, hint)
    return sheets[title].one_of(len(sheets), title)


def _pages(data: bytes) -> list[tuple[str, Any, str | None]]:
    """Return the name, the bytes and the code page of each page of an MHTML file."""
    parts = {part: part.get_payload(decode=True) for part in email.message_from_bytes(data).walk()}
    if any(part.defects for part in parts):
        raise ValueError("it is cut off or damaged")
    return [
        (title, page, part.get_content_charset())
        for at, (part, page) in enumerate(parts.items())
        if (title := str(part.get("Content-Location", at)).split("/")[-1]) != "tabstrip.htm"
        and part.get_content_type() == "text/html"
    ]


class _Reader(HTMLParser):
    """Takes the tags of both formats. In HTML a cell or a row also ends where the next begins."""

    def __init__(self, sheet: Sheet, title: str) -> None:
        super().__init__()
        self.sheet, self.title, self.sheets = sheet, title, dict[str, Sheet]()
        self.text = self.unseen = ""
        self.open_tables = self.inner_tables = 0  # An inner one is only the text of a data cell.
        self.row = self.column = 0  # The row is 0 while none is open.
        self.cell: dict[str, str] | None = None  # The attributes of the cell that is open.
        self.spans: dict[int, tuple[int, int]] = {}  # By first column: the width and the last row.

    def read(self, text: str) -> dict[str, Sheet]:
        self.is_xml = bool(re.search(r"<(ss:)?Workbook\s", text[:5000]))
        if self.is_xml:
            parser = expat.ParserCreate()
            parser.StartElementHandler = self.handle_starttag
            parser.EndElementHandler = self.handle_endtag
            parser.CharacterDataHandler = self.handle_data
            parser.Parse(text.lstrip(), True)
        else:
            self.feed(text)
            self._end_cell()
        page_is_open = re.search("(?i)<html", text) and not re.search("(?i)</(html|body)", text)
        if self.open_tables or self.unseen or page_is_open:
            raise ValueError("it is cut off")
        return self.sheets

    def handle_starttag(self, tag: str, attrs: Any) -> None:
        tag = tag.removeprefix("ss:").lower()
        attrs = {key.split(":")[-1].lower(): value or "" for key, value in dict(attrs).items()}
        in_data = tag == "table" and self.row and sum(c != "" for c in self.sheet.rows[-1]) > 1
        if self.unseen or tag in UNSEEN:
            self.unseen = self.unseen or tag
        elif self.inner_tables or in_data or tag in ("br", "p", "div", "li"):
            self.inner_tables += tag == "table"
            self.text += " "
        elif tag == "worksheet":
            self.title = attrs.get("name", "")
            self.sheet = Sheet(self.sheet.name, [], self.sheet.notes, self.sheet.from_1904)
        elif tag == "table":
            self._pass_table_edge(1)
        elif tag in ROWS + CELLS:
            self._end_cell()
            if tag in ROWS or not self.row:
                self._start_row(_count(attrs, "index"))
            self.cell = attrs if tag in CELLS else None
        elif tag == "data" and self.cell is not None:
            self.cell |= attrs

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:").lower()
        if self.unseen:
            self.unseen = "" if tag == self.unseen else self.unseen
        elif self.inner_tables:
            self.inner_tables -= tag == "table"
        elif tag == "table" and self.open_tables:
            self._pass_table_edge(-1)
            self.sheet.rows.append([])
        elif tag in ROWS + CELLS:
            self._end_cell()
            self.row = 0 if tag in ROWS else self.row

    def handle_data(self, data: str) -> None:
        self.text += "" if self.unseen else data

    def _pass_table_edge(self, opened: int) -> None:
        self._end_cell()
        self.sheets[self.title] = self.sheet
        self.open_tables, self.row, self.spans = self.open_tables + opened, 0, {}

    def _start_row(self, index: int) -> None:
        self.row, self.column = max(index, len(self.sheet.rows) + 1), 0
        limits.refuse_past(limits.MAX_ROWS, self.row, "rows", self.sheet.name)
        self.sheet.rows += [[] for _ in range(self.row - len(self.sheet.rows))]
        self.spans = {at: span for at, span in self.spans.items() if span[1] >= self.row}
        self.sheet.merged += [(self.row, at) for at in self.spans]

    def _end_cell(self) -> None:
        """Put the text in its place. Outside a table, it is a row of its own, such as a title."""
        text, cell, sheet = tidy(self.text), self.cell, self.sheet
        self.text, self.cell = "", None
        if cell is None:
            sheet.rows += [[text]] if text and not (self.row or self.is_xml) else []
            return
        at = max(self.column, _count(cell, "index") - 1)
        while at in self.spans:
            at += self.spans[at][0]
        width = _count(cell, "colspan") or _count(cell, "mergeacross") + 1
        height = _count(cell, "rowspan") or _count(cell, "mergedown") + 1
        self.column, self.spans[at] = at + width, (width, self.row + height - 1)
        limits.refuse_past_size(self.row, at + 1, sheet.name)
        sheet.rows[-1] += [""] * (at - len(sheet.rows[-1])) + [_value(text, cell)]
        if cell.get("num") and (signs := names_in(text)):
            sheet.signs[self.row, at] = signs[0]


def _count(attributes: dict[str, str], name: str) -> int:
    return int(attributes[name]) if attributes.get(name, "").strip().isdecimal() else 0


def _value(text: str, cell: dict[str, str]) -> Cell:
    """Take the number behind what a cell shows: Excel's x:num, NetSuite's =80, or a typed one."""
    exact = cell.get("num") or (text if cell.get("type") == "Number" or text[:1] == "=" else "")
    number = parse_number(exact.lstrip("="), ".") if exact else None
    if number is not None and abs(number) < 1e15:  # A longer serial would lose its last digits.
        return number
    if cell.get("type") == "DateTime":
        return text.partition("T")[0]
    return NO_VALUE if "formula" in cell and "type" not in cell else text
