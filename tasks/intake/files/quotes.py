"""Stray quotation marks in delimited text, which must not swallow the cells and rows after them."""

import csv
import io
import re
from itertools import islice
from statistics import multimode
from typing import Literal

from lifecore.errors import InputError
from tasks.intake.files.date_cells import parse_day
from tasks.intake.files.number_cells import is_number

QUOTED = r' *+"(?>[^"{0}]*+(?:""[^"{0}]*+)*)"'
"""The pattern of a quoted cell, to be filled with the characters that it may not hold."""
IN_QUOTES, IN_ONE_LINE = QUOTED.format(""), QUOTED.format(r"\r\n")
END = r"(?:\r\n?|\n|\Z)"
CURE = "Remove the mark, or save the file as a workbook."


class Quotes:
    """A mark is stray if the lines that it would join are rows like the file's first ones."""

    def __init__(self, text: str, delimiter: str) -> None:
        start = io.StringIO(text[:50_000], None).readlines()[:200]
        rows = [row for row in csv.reader(start, delimiter=delimiter) if len(row) > 1]
        self.text, self.delimiter = text, delimiter
        self.width = max(multimode(map(len, rows)), default=1)
        self.is_ragged = sum(len(row) < self.width for row in rows) > 1
        rows += [line.strip("\n").split(delimiter) for line in start if '"' not in line]
        found = [[*map(_is_figure, row)] for row in rows if len(row) == self.width]
        columns = enumerate(zip(*filter(any, found), strict=True))
        self.figures = {at for at, column in columns if 2 * sum(column) > len(column)}

        sep, bare = f"[{delimiter}]", rf"[^{delimiter}\r\n]*+"
        self.uses_quotes = re.search(rf"(?m)(^|{sep}){IN_ONE_LINE}({sep}|$)", "".join(start))
        self.any_row = re.compile(rf'(?>(?:{IN_QUOTES}|(?P<open> *"(?s:.*)))?{bare}{sep}?)*{END}')
        self.proper_row = re.compile(rf'(?>(?:{IN_QUOTES} *|(?! *"){bare})(?:{sep}|{END}))*')
        # A row is sound if it has all its cells, and none holds both a line end and a delimiter.
        cell = rf'(?>(?:{IN_ONE_LINE}|{QUOTED.format(delimiter)}|(?! *")){bare})'
        full = rf"(?:{cell}{sep}){{{self.width - 1},}}{cell}"
        self.sound_rows = re.compile(rf'(?>(?:[^"\r\n]*+|{full}){END}){{1,100}}')

    def escape_strays(self, name: str) -> tuple[str, tuple[str, ...]]:
        """Return the text with its stray marks properly quoted, and a note if it had any."""
        text, parts, copied, at = self.text, list[str](), 0, 0
        while at < len(text):
            row = self.sound_rows.match(text, at) or next(self.any_row.finditer(text, at))
            reading = "quoted" if row.re is self.sound_rows else self._reading(row)
            if reading == "quoted":
                at = row.end()
            elif reading == "stray":
                line = re.split(END, row[0], maxsplit=1)[0]
                cells = map(_escaped, line.split(self.delimiter))
                parts += text[copied:at], self.delimiter.join(cells)
                copied = at = at + len(line)
            else:
                number = len(self.any_row.findall("".join(parts) + text[copied:at]))
                cause = "is never closed" if row["open"] else "may hide other cells or rows"
                raise InputError(f"{name} row {number}: a quotation mark {cause}. {CURE}")
        first = len(self.any_row.findall(parts[0])) if parts else 0
        note = f"{name}: a stray quotation mark was read as text, first in row {first}."
        return "".join(parts) + text[copied:], (note,) if parts else ()

    def _reading(self, row: re.Match[str]) -> Literal["quoted", "stray", "unclear"]:
        """Weigh a row as its marks would have it against its lines, each read by itself."""
        start = filter(str.strip, islice(io.StringIO(row[0], None), 200))
        lines = [line.strip("\n").split(self.delimiter) for line in start]
        first, rows = lines[0], sum(map(self._is_row, lines))
        if row["open"] or rows > 1:
            proper = not row["open"] and self.proper_row.fullmatch(row[0])
            # One open row, in a file that quotes its cells, is where the file was cut off.
            unclear = (self.uses_quotes and (proper or rows < 2)) or (proper and rows < len(lines))
        elif rows == len(lines) == 1 and len(first) == self.width:
            quoted = next(csv.reader([row[0]], delimiter=self.delimiter, skipinitialspace=True))
            gain = self._figures_in_place(first) - self._figures_in_place(quoted)
            if gain < 0 or (gain == 0 and self.is_ragged):
                return "quoted"
            unclear = gain == 0
        else:
            return "quoted"
        marked = {at for at, cell in enumerate(first) if _escaped(cell) != cell}
        is_whole = self._is_row(first) and len(first) <= self.width
        return "stray" if is_whole and not (unclear or marked & self.figures) else "unclear"

    def _figures_in_place(self, cells: list[str]) -> int:
        return sum(_is_figure(cells[at]) for at in self.figures if at < len(cells))

    def _is_row(self, cells: list[str]) -> bool:
        """It has most of the figures, or else all its cells, with no words where figures go."""
        found = self._figures_in_place(cells)
        return 2 * found > len(self.figures) or (
            len(cells) == self.width and 0 < found == sum(cells[at] != "" for at in self.figures)
        )


def _is_figure(cell: str) -> bool:
    """Tell a number, a date or a code with a digit from words."""
    cell = cell.strip()
    return bool(re.fullmatch(r'("?)[^"\d]*\d[^"]*\1', cell)) and (
        " " not in cell or is_number(cell) or bool(parse_day(cell, "dmy") or parse_day(cell, "mdy"))
    )


def _escaped(cell: str) -> str:
    is_stray = cell.lstrip(" ").startswith('"') and not re.fullmatch(IN_QUOTES, cell.rstrip())
    return '"' + cell.replace('"', '""') + '"' if is_stray else cell
