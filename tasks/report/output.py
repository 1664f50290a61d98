"""Rows to stdout as a table, CSV or JSON; messages to stderr."""

import csv
import json
import math
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, Self

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

Format = Literal["table", "csv", "json"]
Row = Mapping[str, object]

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PIPE_WIDTH = 200
_NARROWEST_TEXT = 11


class Figure(str):
    """Numbers that are already in words. A table aligns them right and keeps them on one line."""


class Sum(Figure):
    """A sum of money. The terminal may show its cents, and a page rounds all its sums alike."""

    rounded: str

    @classmethod
    def of(cls, text: str, rounded: str) -> Self:
        figure = cls(text)
        figure.rounded = rounded
        return figure


def is_figure(value: object) -> bool:
    return type(value) in (int, float) or isinstance(value, Figure)


def harmless(text: str) -> str:
    """The text with its control codes spelt out, so that a terminal shows and never obeys them."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def say(message: str) -> None:
    """Print a message that is not a result."""
    print(harmless(message), file=sys.stderr)


def print_text(text: str, *, bold: bool = False) -> None:
    """A paragraph of a result. It is wrapped for a terminal, and stays one line in a pipe."""
    _console().print(Text(harmless(text), style="bold" * bold), soft_wrap=not _has_width())


def print_rows(
    rows: Iterable[Row], columns: Sequence[str], form: Format, title: str | None = None
) -> None:
    """CSV and JSON are written row by row, so `rows` may be longer than memory."""
    if form == "json":
        _print_json(rows, columns)
    elif form == "csv":
        shown = _shown if sys.stdout.isatty() else _inert
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(shown, columns))
        writer.writerows([shown(row[name]) for name in columns] for row in rows)
    else:
        if title:
            print_text(title, bold=True)
        print_table(list(rows), columns)
        print()


def print_table(rows: Sequence[Row], columns: Sequence[str]) -> None:
    """Where room is short, headings break first and then text. Figures never do."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    console = _console()
    headings = [harmless(name.replace("_", " ")) for name in columns]
    cells = [[harmless(readable(row[name])) for row in rows] for name in columns]
    widths = [max(map(cell_len, texts), default=0) for texts in cells]
    roomy = sum(max(w, cell_len(h)) + 2 for w, h in zip(widths, headings, strict=True))
    least = -2
    for name, heading, width in zip(columns, headings, widths, strict=True):
        numeric = any(is_figure(row[name]) for row in rows)
        parts = [heading] if roomy - 2 <= console.width else heading.split()
        width = max(width, *map(cell_len, ["", *parts]))
        least += (width if numeric else min(width, _NARROWEST_TEXT)) + 2
        table.add_column(
            Text(heading),
            justify="right" if numeric else "left",
            overflow="fold",
            width=width if numeric else None,
        )
    for line in zip(*cells, strict=True):
        table.add_row(*map(Text, line))
    console.width = max(console.width, least)
    console.print(table)


def readable(value: object) -> str:
    """A value as a person wants to read it."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    return str(value)


def _has_width() -> bool:
    return sys.stdout.isatty() or "COLUMNS" in os.environ


def _console() -> Console:
    return Console(width=None if _has_width() else _PIPE_WIDTH)


def _print_json(rows: Iterable[Row], columns: Sequence[str]) -> None:
    before = "["
    for row in rows:
        plain = {name: _json_value(row[name]) for name in columns}
        print(before, json.dumps(plain, default=str), sep="\n ", end="")
        before = ","
    print("[]" if before == "[" else "\n]")


def _shown(value: object) -> object:
    return _inert(harmless(value) if isinstance(value, str) else value)


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value


def _json_value(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
