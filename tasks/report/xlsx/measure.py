"""How much room a cell's content takes. A spreadsheet does not work that out as it opens a file.

A width is counted in digits of the standard font, as a column's is, and a height in points.
"""

import math
from datetime import date
from functools import lru_cache

from rich.cells import cell_len

from tasks.report.xlsx.sheet import TEXT, Formula

LINE_HEIGHT = 15.0
POINTS_PER_DIGIT = 5.6
PADDING = 2.0
"""The part of a column's width that its text cannot use."""
BOLD = 1.06
"""Bold text is so much wider."""
_WIDTHS = (
    dict.fromkeys(" ,.:;'`|ijlI", 0.54)
    | dict.fromkeys("!()-frt", 0.7)
    | dict.fromkeys("csz", 0.88)
    | dict.fromkeys("ABCDGHKNOPQRUVX&", 1.3)
    | dict.fromkeys("mwMW%@…—", 1.8)
)
_OF_A_FORMULA, _OF_A_PLAIN_NUMBER = 11.0, 11


@lru_cache(maxsize=1_000)
def text_width(text: str) -> float:
    """Return the width of a text on one line. It errs on the wide side."""
    return sum(
        _WIDTHS.get(letter) or (1 if letter.isascii() else _foreign(letter)) for letter in text
    )


def value_width(value: object, number_format: str) -> float:
    """Return the width of a cell's value as the format shows it."""
    if isinstance(value, str):
        return text_width(value)
    if isinstance(value, Formula):
        return _OF_A_FORMULA
    if isinstance(value, date):
        return len(number_format)
    if not isinstance(value, int | float):
        return 0
    if number_format == TEXT:
        return min(len(str(value)) + 1, _OF_A_PLAIN_NUMBER)
    decimals = number_format.partition(";")[0].partition(".")[2].count("0")
    return text_width(f"{value:,.{decimals}{'%' if '%' in number_format else 'f'}}")


def line_count(text: str, column_width: float, *, bold: bool = False) -> int:
    """Count the lines of a text that is wrapped between its words in a column of this width."""
    room, lines = (column_width - PADDING) / (BOLD if bold else 1), 0
    for paragraph in text.split("\n"):
        used = math.inf
        for width in map(text_width, paragraph.split(" ")):
            used += _WIDTHS[" "] + width
            if used > room + 1e-6:
                needed = max(math.ceil(width / room - 1e-6), 1)
                lines, used = lines + needed, width - (needed - 1) * room
    return lines


def _foreign(letter: str) -> float:
    """Many such letters come from another font, and Chinese ones take two places."""
    return 1.2 * cell_len(letter)
