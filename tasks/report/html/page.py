"""The parts of a report, and how they become HTML."""

import base64
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tasks.report.charts.canvas import Chart
from tasks.report.html.rows import RowWriter
from tasks.report.output import harmless, readable
from tasks.report.tables.table import ReportTable
from tasks.report.words import TOTALS, product_label
from tasks.store.runs import Run

Panel = Chart | ReportTable


@dataclass(frozen=True)
class Link:
    text: str
    anchor: str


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
    gist: str = ""
    """The message in a line or two, for the first screen."""
    stake: str = ""
    """The money at stake."""
    command: str = ""
    """The command that lists the claims that it is about."""
    group: str | None = None
    """If it concerns the product's whole group, that stands in place of the product."""


@dataclass(frozen=True)
class Topic:
    """Some charts and tables under one heading. One that `is_folded` opens on a click."""

    title: str
    panels: Sequence[Panel] = ()
    notices: Sequence[Notice] = ()
    is_folded: bool = False

    def __bool__(self) -> bool:
        return any(self.panels) or bool(self.notices)


@dataclass(frozen=True)
class Section:
    """What is said of one subject, such as the company or a product. The fields are in order."""

    title: str
    anchor: str = "top"
    above: Sequence[Link] = ()
    """The way down to it from the company."""
    tiles: Sequence[Tile] = ()
    attention: Sequence[Notice] | None = None
    """A few notices in short, beside the tiles and the charts."""
    lead: str = ""
    notices: Sequence[Notice] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[ReportTable] = ()
    topics: Sequence[Topic] = ()
    is_printed: bool = True
    """If false, it is printed only while it is the one on the screen."""

    @property
    def panels(self) -> list[Panel]:
        return [*self.charts, *self.tables, *(one for own in self.topics for one in own.panels)]


@dataclass(frozen=True)
class Page:
    opening: Section
    sections: Sequence[Section] = ()
    warnings: Sequence[Notice] = ()
    """They stand above all else."""
    menu: Sequence[Link] = ()
    """With a menu, the reader sees one section at a time."""
    anchors: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For the columns `product` and `group` of any table, the section that each name leads to."""
    banner: str = ""
    """A few words in the header, which stand above every section."""
    rounds_sums: bool = True


def more_tables(*tables: ReportTable) -> Topic:
    return Topic("More tables", tables, is_folded=True)


def render(page: Page, run: Run, currency: str | None) -> Iterator[str]:
    environment = Environment(
        loader=PackageLoader("tasks.report.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else harmless(readable(value)),
    )
    environment.tests |= {
        "chart": lambda value: isinstance(value, Chart),
        "total": lambda row: next(iter(row.values())) in TOTALS,
    }
    environment.filters["product_label"] = product_label
    script = (files("tasks.report.html") / "templates" / "report.js").read_text(encoding="utf-8")
    return environment.get_template("report.html").generate(
        page=page,
        run=run,
        currency=currency,
        rows=RowWriter(page.anchors, page.rounds_sums),
        guides=_shared_guides(page),
        script=Markup(script),
        # The page's policy lets this one script run, and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _shared_guides(page: Page) -> dict[str, tuple[str, str]]:
    """Return the anchor and the title of each guide that several charts or tables have."""
    panels = [one for own in (page.opening, *page.sections) for one in own.panels if one]
    titles: dict[str, list[str]] = {}
    for panel in panels:
        titles.setdefault(panel.guide, []).append(panel.title.partition(":")[0])
    shared = (guide for guide in titles if guide and len(titles[guide]) > 1)
    return {
        guide: (f"guide-{number}", "; ".join(dict.fromkeys(titles[guide])))
        for number, guide in enumerate(shared, 1)
    }
