"""A cell of a file, and its text."""

import re
import unicodedata
from datetime import date, datetime, time
from decimal import Decimal

from lifecore.records.wording import ABSENT

Cell = str | float | date
"""Text, or the typed value of a workbook or Parquet file. An empty cell is ""."""

INVISIBLE = re.compile(r"[\x00\ufeff\u200b\u200e\u200f]|\x1b\[[0-9;]*m")
NO_VALUE = "#FORMULA-WITHOUT-VALUE!"
"""Stands for a formula that was saved without being calculated."""
ERROR = re.compile(r"#(N/A|NV|[A-Z][A-Z/0_-]+[!?])")
_DECIMAL = re.compile(r"(\d+)[.,](\d+)")
_GROUPED = re.compile(r"[1-9]\d{0,2}((,\d{3})+|(\.\d{3}){2,})")
TOTAL = re.compile(
    r"(grand |sub ?)?(total|totals|totale|totaal|sum|summe|gesamt|gesamtergebnis|合计|合計)"
    r"( (returns|returned|failures|claims|units|général))?:?",
    re.IGNORECASE,
)


def tidy(text: str) -> str:
    """Text without what cannot be seen, so that names that look the same are the same."""
    if text.isalnum() and text.isascii():
        return text
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", INVISIBLE.sub("", text))
    text = " ".join(text.split())
    # ="00123" is how exports keep leading zeros from a spreadsheet.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def as_cell(value: object) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if value is None or value != value:
        return ""
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, bool | time):
        return str(value)
    if isinstance(value, date | int | float):
        return value
    if isinstance(value, bytes):
        return _from_bytes(value)
    if isinstance(value, Decimal) and value == value.to_integral_value():
        return int(value)  # A float would lose the last digits of a long serial.
    return float(value) if hasattr(value, "__float__") else str(value)


def _from_bytes(value: bytes) -> str:
    """The text that it holds, perhaps padded; or else in hexadecimal."""
    text = value.decode("utf-8", "surrogateescape")
    bare = text.rstrip("\0")
    return tidy(bare) if bare.isprintable() and bare in (text, tidy(bare) or None) else value.hex()


def as_text(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def plain_number(name: str) -> str:
    """Return what all spellings of a number share: "7" for 007 and 7.0. Other text is unchanged."""
    if name.isdigit():
        return name.lstrip("0") or "0"
    if not name[:1].isdigit():
        return name
    if _GROUPED.fullmatch(name):
        return re.sub("[.,]", "", name)
    if parts := _DECIMAL.fullmatch(name):
        return f"{plain_number(parts[1])}.{parts[2]}".rstrip("0").rstrip(".")
    return name


def is_absent(cell: Cell) -> bool:
    """Whether a cell that should hold a number or a date says that it has none."""
    return isinstance(cell, str) and cell.casefold() in ABSENT


def is_error(cell: Cell) -> bool:
    """Whether a spreadsheet failed to work it out."""
    return isinstance(cell, str) and cell[:1] == "#" and ERROR.fullmatch(cell) is not None


def cell_name(row_number: int, column: int) -> str:
    """Like E2, for a column counted from 0."""
    letters = ""
    while column >= 0:
        letters, column = chr(65 + column % 26) + letters, column // 26 - 1
    return f"{letters}{row_number}"


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and TOTAL.fullmatch(cell) is not None
