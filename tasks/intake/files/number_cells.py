"""Cells as numbers, with the decimal mark that the file itself shows."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from lifecore.errors import InputError
from lifecore.records.currency_names import is_currency
from tasks.intake.files.cells import Cell

_CURRENCY = r"[^\d .,'+-]{1,8}"
AMOUNT = re.compile(
    rf"([-+]?) ?(?:({_CURRENCY})(?:(?<=[a-z])\.)?)? ?"
    rf"([-+]?[\d.,' ]*?(?:[eE][-+]?\d+)?) ?(?:({_CURRENCY})\.?)?"
)
SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group}' ]\d{{2,3}})*[{group}' ]\d{{3}})"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
PLAIN = {mark: re.compile(rf"-?[0-9]+[{mark}][0-9]+") for mark in SPELLINGS}
LEDGER_SIGN = re.compile(r"[-–—(R]")
LEDGER_SPELLINGS = (
    (re.compile(r"(?<=\d)([.,])[-–—]{1,2}(?!\d)"), r"\g<1>00"),  # 120,- has no cents.
    (re.compile(rf"^(?!-$)({_CURRENCY})? ?- ?({_CURRENCY})?$"), r"\g<1>0\2"),  # $ - is zero.
    (re.compile(r"^([^\d(]*)\((.+)\)(\D*)$"), r"-\1\2\3"),  # $(80) is a credit.
    (re.compile(r"^([^-+]+?) ?(?:-|CR)$"), r"-\1"),  # So are 80- and 80 CR.
    (re.compile(r"^([^-+]*[^-+A-Z ]) ?DR$"), r"\1"),  # 80 DR is a debit, but IDR a currency.
)


def parse_number(cell: Cell, mark: str) -> float | None:
    """The number, or None if the cell holds none under this decimal mark."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) else None
    if cell.isascii() and cell.isdigit():
        return float(cell)
    if PLAIN[mark].fullmatch(cell):
        return float(cell.replace(",", "."))
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    for pattern, plainer in LEDGER_SPELLINGS if LEDGER_SIGN.search(text) else ():
        text = pattern.sub(plainer, text)
    amount = AMOUNT.fullmatch(text)
    if not amount or not all(map(is_currency, filter(None, amount.group(2, 4)))):
        return None
    if not SPELLINGS[mark].fullmatch(text := amount[1] + amount[3]):
        return None
    try:
        return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
    except ValueError:
        return None


def is_number(cell: Cell) -> bool:
    return any(parse_number(cell, mark) is not None for mark in SPELLINGS)


def is_zero(cell: Cell) -> bool:
    return any(parse_number(cell, mark) == 0 for mark in ".,")


def shown_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark under which more of the cells are numbers, as 12,5 or 1,234.5 show."""
    votes = 0
    for cell in cells:
        if isinstance(cell, str) and not cell.isdigit():
            votes += (parse_number(cell, ".") is not None) - (parse_number(cell, ",") is not None)
            if abs(votes) > 100:
                break
    return None if votes == 0 else "." if votes > 0 else ","


def likely_mark(cells: Collection[Cell], delimiter: str | None, whole: bool, place: str) -> str:
    """The decimal mark of cells like 1,234, none of which shows it. Stop if it is an open case."""
    texts = [cell for cell in cells if isinstance(cell, str) and is_number(cell)]
    doubtful = sorted(text for text in texts if parse_number(text, ".") != parse_number(text, ","))
    if not doubtful:
        return "."
    used = "," if "," in doubtful[0] else "."
    if used == "." and delimiter == ",":
        return "."
    if whole:
        padded = len(doubtful) == len(texts) and all(text.endswith("000") for text in texts)
        if not padded or (used == "," and delimiter != ";"):
            return "." if used == "," else ","
    raise InputError(
        f"{place}: in {doubtful[0]!r}, the {used!r} may be a decimal mark or separate thousands. "
        'Give the decimal mark: --decimal-mark "." or "," (the decimal_mark setting).'
    )
