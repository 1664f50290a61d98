"""Rows to stdout as a table, CSV or JSON; messages to stderr."""

import csv
import json
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Literal

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

Format = Literal["table", "csv", "json"]
Row = Mapping[str, object]


def say(message: str) -> None:
    """Print a message that is not a result."""
    print(message, file=sys.stderr)


def print_rows(
    rows: Sequence[Row], columns: Sequence[str], form: Format, title: str | None = None
) -> None:
    if form == "json":
        plain = [{name: _json_value(row[name]) for name in columns} for row in rows]
        print(json.dumps(plain, indent=1, default=str))
    elif form == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_inert(row[name]) for name in columns] for row in rows)
    else:
        _print_table(rows, columns, title)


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


def _print_table(rows: Sequence[Row], columns: Sequence[str], title: str | None) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in columns:
        numeric = any(type(row[name]) in (int, float) for row in rows)
        table.add_column(
            Text(name.replace("_", " ")), justify="right" if numeric else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(readable(row[name])) for name in columns))
    console = Console(width=None if sys.stdout.isatty() else 200)
    if title:
        console.print(Text(title, style="bold"))
    console.print(table)
    console.print()


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value


def _json_value(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
