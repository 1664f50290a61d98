"""A table's rows as HTML. A report may have 200,000 cells, which is too many for a template."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape

from markupsafe import Markup

from tasks.report.output import Row, Sum, harmless, is_figure, readable
from tasks.report.tables.table import Shaded, WithCommand

_LONG_TEXT = 18
"""A longer text may be broken within a word, so that its table stays on the page."""


@dataclass(frozen=True)
class RowWriter:
    anchors: Mapping[str, Mapping[str, str]]
    """For some columns, the section that each name leads to."""
    rounds_sums: bool

    def __call__(self, rows: Iterable[Row], columns: Sequence[str]) -> Markup:
        lines = ("".join([self._cell(name, row.get(name)) for name in columns]) for row in rows)
        return Markup("".join(f"<tr>{line}</tr>\n" for line in lines))

    def _cell(self, column: str, value: object) -> str:
        if isinstance(value, Sum):
            return f"<td>{value.rounded if self.rounds_sums else value}</td>"
        if isinstance(value, Shaded):
            return (
                f"<td class={'p' if value.is_projected else 's'}{value.shade}>{value.figure}</td>"
            )
        text = _text(value.name if isinstance(value, WithCommand) else value)
        start = "<td class=long>" if len(text) > _LONG_TEXT and not is_figure(value) else "<td>"
        if isinstance(value, WithCommand):
            text = (
                f"<details><summary>{text}</summary><code>{_text(value.command)}</code></details>"
            )
        elif isinstance(value, str) and (anchor := self.anchors.get(column, {}).get(value)):
            text = f'<a href="#{anchor}">{text}</a>'
        return f"{start}{text}</td>"


def _text(value: object) -> str:
    """Whatever a user wrote stays text."""
    return escape(harmless(readable(value)), quote=False)
