"""The parts of a report, and how they become HTML."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tasks.report.charts.canvas import Chart
from tasks.report.output import harmless, readable
from tasks.report.tables.table import ReportTable
from tasks.store.runs import Run


class Link(str):
    """A product's name in a table, which leads to its section."""

    anchor: str

    @classmethod
    def to(cls, name: str, anchor: str) -> Self:
        link = cls(name)
        link.anchor = anchor
        return link


@dataclass(frozen=True)
class Tile:
    label: str
    value: object
    detail: str = ""


@dataclass(frozen=True)
class Notice:
    kind: str
    product: str | None
    message: str
    is_new: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    anchor: str = ""
    lead: str = ""
    tiles: Sequence[Tile] = ()
    notices: Sequence[Notice] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[ReportTable] = ()
    details: Sequence[ReportTable] = ()
    """Tables for the analyst. They are folded away on a screen."""
    foremost: Sequence[ReportTable] = ()
    """Tables that come before the notices and the charts."""


@dataclass(frozen=True)
class Page:
    opening: Section
    sections: Sequence[Section] = ()
    warnings: Sequence[Notice] = ()
    """They stand above all else."""


def render(page: Page, run: Run, currency: str | None) -> Iterator[str]:
    environment = Environment(
        loader=PackageLoader("tasks.report.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else harmless(readable(value)),
    )
    environment.tests["link"] = lambda value: isinstance(value, Link)
    return environment.get_template("report.html").generate(page=page, run=run, currency=currency)
