"""The report of a forecast run: the company, what needs attention, each group and each product."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

from lifecore.records.wording import plural
from lifecore.reserving.by_group import NO_GROUP
from tasks.report import words
from tasks.report.diff.changes import Shift, shifts
from tasks.report.html import notices as attention
from tasks.report.html.balance import balance_table
from tasks.report.html.company_section import COMPANY, company_section, group_section
from tasks.report.html.failures_section import failures_section
from tasks.report.html.figures import Figures
from tasks.report.html.notices import MINOR, URGENT
from tasks.report.html.page import Link, Notice, Page, Section, Topic
from tasks.report.html.product_section import Background, product_section
from tasks.report.stored import StoredResults, last_seen, newest_first
from tasks.report.tables import booking_tables, close_tables
from tasks.report.tables.prominent import has_many_products
from tasks.report.tables.table import ReportTable
from tasks.store.runs import Run

_MOST_SECTIONS = 600
"""Of products. More would make the file too large to send."""
_SHARED_BY_MANY = 20
"""A note that more products share is given once, and not in each of their sections."""
_SMALLEST_TO_ROUND = 1_000
"""A smaller reserve may be in thousands or millions, and so its sums keep their decimals."""


def forecast_page(
    results: StoredResults, chosen: Sequence[str], most: int, since: date | None = None
) -> Page:
    """The `chosen` products get a section with charts, or else the `most` urgent or largest."""
    report = _Report(results, chosen, most)
    figures, flags = report.figures, report.flags
    failures = failures_section(results, report.order, report.moved, flags)
    urgent = [*attention.warnings_of(results), *attention.urgent_notices(report.notices)]
    if figures.has_reserve:
        opening = company_section(figures, report.group_flags if figures.groups else flags, since)
        others = [*report.list_of_products(), replace(failures, is_printed=report.is_short)]
    else:
        opening, others = _without_a_reserve(results, failures, since), []
    opening = replace(
        opening,
        attention=attention.first_few(urgent),
        lead=f"{opening.lead} {_on_attention(results, report.notices)}",
        tables=[*opening.tables, report.on_other_products()],
    )
    count = sum(one.kind in URGENT for one in urgent)
    menu = [report.home, Link(f"Attention ({count:,})", "attention")]
    products = {words.product_label(name): at for name, at in report.anchors.items()}
    groups = {words.product_label(name, "group"): at for name, at in report.groups.items()}
    return Page(
        opening,
        [report.attention(urgent), *report.group_sections(), *others, *report.product_sections()],
        menu=[*menu, *(Link(one.title, one.anchor) for one in others)],
        anchors={"product": products, "group": groups},
        banner=" · ".join(_standing(figures)),
        rounds_sums=(figures.balance(COMPANY)["balance"] or 0) >= _SMALLEST_TO_ROUND,
    )


class _Report:
    """Which products get a section and in what order, and what each section needs to know."""

    def __init__(self, results: StoredResults, chosen: Sequence[str], most: int) -> None:
        self.results, self.figures, store = results, Figures(results), results.store
        self.previous = last_seen(
            store, newest_first(store, "forecast", results.run), results.names
        )
        self.moved = _shifts(results, self.previous)
        self.notices = attention.notices_of(results, self.moved.values())
        self.order = attention.in_order(results.names, self.notices, _sizes(self.figures))
        self.charted = list(dict.fromkeys(chosen)) or self.order[:most]
        with_a_section = (
            self.charted if chosen or not most else self.order[: max(most, _MOST_SECTIONS)]
        )
        self.anchors = attention.anchors_of(with_a_section)
        self.groups = attention.anchors_of(
            filter(self.figures.groups.get, self.figures.groups), "group"
        )
        self.home = Link("Company" if self.figures.has_reserve else "All products", "top")
        self.is_short = not has_many_products(results)
        self.flags = {
            one.product: one.kind
            for one in reversed(self.notices)
            if one.product and one.kind in URGENT
        }
        sharing = Counter(one.message for one in self.notices)
        self._of_product: dict[str | None, list[Notice]] = defaultdict(list)
        """The notices in each product's section. Those that stand in none are under None."""
        for one in self.notices:
            is_own = one.kind in URGENT or sharing[one.message] <= _SHARED_BY_MANY
            self._of_product[
                one.product if is_own and one.product in self.anchors else None
            ].append(one)

    @property
    def group_flags(self) -> dict[str, str]:
        counts = {
            group: sum(name in self.flags for name in products)
            for group, products in self.figures.groups.items()
        }
        return {group: plural(count, "product") for group, count in counts.items() if count}

    def attention(self, urgent: Sequence[Notice]) -> Section:
        minor = [one for one in self.notices if one.kind == MINOR]
        notes = [one for one in self._of_product[None] if one.kind == "note" and one.product]
        small = f"{plural(len(minor), 'alert')} with next to nothing at stake"
        return Section(
            "Needs attention",
            "attention",
            lead="" if any(one.kind in URGENT for one in urgent) else "Nothing does.",
            notices=urgent,
            topics=[
                Topic(small, notices=minor, is_folded=True),
                Topic("Notes on products", notices=attention.once_each(notes), is_folded=True),
            ],
        )

    def on_other_products(self) -> ReportTable:
        shown = f"{len(self.anchors):,} of {len(self.order):,} products have a section."
        remark = f"{shown} `lifecore report --product NAME` gives any other."
        return ReportTable("Other products", (), [remark] * (len(self.anchors) < len(self.order)))

    def list_of_products(self) -> Iterator[Section]:
        """Where the company's table has groups, this is the place to look a product up."""
        if self.groups:
            table = balance_table(self.figures, "product", COMPANY, self.flags)
            yield Section("Products", "products", tables=[table], is_printed=self.is_short)

    def group_sections(self) -> Iterator[Section]:
        for name, anchor in self.groups.items():
            members = set(self.figures.groups[name])
            own = attention.once_each(one for one in self.notices if one.product in members)
            section = group_section(self.figures, name, self.flags, attention.first_few(own))
            yield replace(section, anchor=anchor, above=[self.home])

    def product_sections(self) -> Iterator[Section]:
        store = self.results.store
        backtests = last_seen(store, newest_first(store, "backtest"), self.charted)
        backgrounds = {
            name: Background(self.previous.get(name), self.moved.get(name), backtests.get(name))
            for name in self.charted
        }
        for name, anchor in self.anchors.items():
            own, group = self._of_product[name], self.results.group_of(name) or NO_GROUP
            above = [self.home, *[Link(group, self.groups.get(group, ""))] * (group in self.groups)]
            section = product_section(self.figures, name, own, backgrounds.get(name))
            is_printed = self.is_short or len(self.anchors) <= _SHARED_BY_MANY
            yield replace(section, anchor=anchor, above=above, is_printed=is_printed)


def _without_a_reserve(results: StoredResults, failures: Section, since: date | None) -> Section:
    why = ReportTable("Why there is no reserve", (), [*close_tables.caveats(results)], wide=True)
    note = booking_tables.note_tables(results.period(since), since) if since else ()
    lead = "There is no reserve. " * bool(results.reserve_basis) + failures.lead
    return replace(failures, lead=lead, tables=[*failures.tables, why, *note])


def _shifts(results: StoredResults, previous: Mapping[str, Run]) -> dict[str, Shift]:
    moved: dict[str, Shift] = {}
    for run in set(previous.values()):
        own = [name for name, seen in previous.items() if seen == run]
        moved |= shifts(*(StoredResults(results.store, one, own) for one in (run, results.run)))
    return moved


def _sizes(figures: Figures) -> dict[str, float]:
    """Return the reserves if there are any, or else the expected failures or those so far."""
    results = figures.results
    if figures.has_reserve:
        return close_tables.costed(results)
    expected = {name: row["expected"] for name, row in results.headlines.items()}
    return {name: one["failures"] or 0 for name, one in results.products.items()} | expected


def _on_attention(results: StoredResults, notices: Sequence[Notice]) -> str:
    if urgent := {one.product for one in notices if one.kind in URGENT} - {None}:
        return f"{plural(len(urgent), 'product needs', 'products need')} attention."
    return "Read the warnings." if results.warnings else "No product needs attention."


def _standing(figures: Figures) -> Iterator[str]:
    results = figures.results
    if results.close and figures.has_reserve:
        yield "booked" if results.close.booking else "not booked"
    if results.warnings:
        yield plural(len(results.warnings), "warning")
