"""The report of a forecast run: the company, what needs attention, each group and each product."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

from lifecore.records.wording import plural
from tasks.report import words
from tasks.report.html.balance import balance_table
from tasks.report.html.company_section import COMPANY, company_section, group_section
from tasks.report.html.failures_section import failures_section
from tasks.report.html.figures import Figures
from tasks.report.html.notices import (
    MINOR,
    URGENT,
    anchors_of,
    first_few,
    once_each,
    urgent_notices,
    warnings_of,
)
from tasks.report.html.outline import Outline
from tasks.report.html.page import Link, Notice, Page, Section, Topic
from tasks.report.html.product_section import product_section
from tasks.report.stored import StoredResults
from tasks.report.tables import booking_tables, close_tables
from tasks.report.tables.prominent import has_many_products
from tasks.report.tables.table import ReportTable


def forecast_page(
    results: StoredResults, chosen: Sequence[str], most: int, since: date | None = None
) -> Page:
    """The `chosen` products get a section with charts, or else the `most` urgent or largest."""
    outline, figures = Outline(results, chosen, most), Figures(results)
    urgent = [*warnings_of(results), *urgent_notices(outline.notices)]
    groups = anchors_of((name for name, own in figures.groups.items() if own), "group")
    is_short = not has_many_products(results)

    opening = failures_section(results, outline.order, outline.moved, outline.flags)
    if results.has_reserve:
        others = [_list_of_products(figures, outline), opening] if groups else [opening]
        opening = company_section(figures, outline.flags, since)
    else:
        opening, others = _without_a_reserve(results, opening, since), []
    opening = replace(
        opening,
        attention=first_few(urgent),
        lead=f"{opening.lead} {_on_attention(results, outline)}",
        tables=[*opening.tables, _on_other_products(outline)],
    )

    home = Link("Company" if results.has_reserve else "All products", "top")
    attention = Link(f"Attention ({sum(one.kind in URGENT for one in urgent):,})", "attention")
    return Page(
        opening,
        [
            _attention_section(outline, urgent),
            *_group_sections(figures, outline, home, groups),
            *(replace(section, is_printed=is_short) for section in others),
            *_product_sections(figures, outline, home, groups, is_short or bool(chosen)),
        ],
        menu=[home, attention, *(Link(one.title, one.anchor) for one in others)],
        anchors={
            column: {words.product_label(name, column): anchor for name, anchor in own.items()}
            for column, own in (("product", outline.anchors), ("group", groups))
        },
        banner=" · ".join(_standing(results)),
        rounds_sums=(figures.balance(COMPANY)["balance"] or 0) >= words.ROUNDED_FROM,
    )


def _attention_section(outline: Outline, urgent: Sequence[Notice]) -> Section:
    minor = [one for one in outline.notices if one.kind == MINOR]
    notes = [one for one in outline.notices_in[None] if one.kind == "note" and one.product]
    small = f"{plural(len(minor), 'alert')} with next to nothing at stake"
    return Section(
        "Needs attention",
        "attention",
        lead="" if any(one.kind in URGENT for one in urgent) else "Nothing does.",
        notices=urgent,
        topics=[
            Topic(small, notices=minor, is_folded=True),
            Topic("Notes on products", notices=once_each(notes), is_folded=True),
        ],
    )


def _list_of_products(figures: Figures, outline: Outline) -> Section:
    """Where the company's table has groups, this is the place to look a product up."""
    table = balance_table(figures, "product", COMPANY, outline.flags)
    return Section("Products", "products", tables=[table])


def _group_sections(
    figures: Figures, outline: Outline, home: Link, anchors: Mapping[str, str]
) -> Iterator[Section]:
    for name, anchor in anchors.items():
        members = set(figures.groups[name])
        own = once_each(one for one in outline.notices if one.product in members)
        section = group_section(figures, name, outline.flags, first_few(own))
        yield replace(section, anchor=anchor, above=[home])


def _product_sections(
    figures: Figures, outline: Outline, home: Link, groups: Mapping[str, str], are_printed: bool
) -> Iterator[Section]:
    for name, anchor in outline.anchors.items():
        group = figures.group_of(name)
        above = [home, Link(group, groups[group])] if group in groups else [home]
        notices, background = outline.notices_in[name], outline.backgrounds.get(name)
        section = product_section(figures, name, notices, background)
        yield replace(section, anchor=anchor, above=above, is_printed=are_printed)


def _on_other_products(outline: Outline) -> ReportTable:
    shown, every = len(outline.anchors), len(outline.order)
    remark = (
        f"{shown:,} of {every:,} products have a section. `lifecore report --product NAME` gives "
        "any other."
    )
    return ReportTable("Other products", (), [remark] * (shown < every))


def _without_a_reserve(results: StoredResults, failures: Section, since: date | None) -> Section:
    why = ReportTable("Why there is no reserve", (), [*close_tables.caveats(results)], wide=True)
    note = booking_tables.note_tables(results.period(since), since) if since else ()
    lead = "There is no reserve. " * bool(results.reserve_basis) + failures.lead
    return replace(failures, lead=lead, tables=[*failures.tables, why, *note])


def _on_attention(results: StoredResults, outline: Outline) -> str:
    if outline.flags:
        return f"{plural(len(outline.flags), 'product needs', 'products need')} attention."
    return "Read the warnings." if results.warnings else "No product needs attention."


def _standing(results: StoredResults) -> Iterator[str]:
    if results.close and results.has_reserve:
        yield "booked" if results.close.booking else "not booked"
    if results.warnings:
        yield plural(len(results.warnings), "warning")
