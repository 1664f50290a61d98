"""What needs attention, and which products therefore get the report's charts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from lifecore.records.wording import some
from tasks.report import words
from tasks.report.diff.changes import Shift
from tasks.report.html.page import Link, Notice
from tasks.report.results import Results

URGENT = ("alert", "warning", "rise", "withheld")
_RISE, _FEWEST_MORE_FAILURES = 1.25, 10
_MOST_OF_A_KIND = 8


def notices_of(results: Results, shifts: Iterable[Shift] = ()) -> list[Notice]:
    """The run's notes, its products' warnings and its sharp rises, the urgent kinds first."""
    found = [
        Notice(row["kind"], row["product"], row["message"], row["is_new"])
        for row in results.notes
        if not results.is_warned_of(row["product"], row["message"])
    ]
    found += [
        Notice("warning", one.product, one.message) for one in results.findings if one.product
    ]
    found += [
        Notice(
            "rise",
            one.product,
            f"Expected failures for {one.periods} rose from {words.count(one.before)} to "
            f"{words.count(one.after)} since the last run.",
        )
        for one in shifts
        if one.after >= max(_RISE * one.before, one.before + _FEWEST_MORE_FAILURES)
    ]
    return sorted(found, key=_urgency)


def in_order(
    products: Iterable[str], notices: Sequence[Notice], sizes: Mapping[str, float]
) -> list[str]:
    """The most urgent first, and then the largest."""
    urgency = {one.product: _urgency(one) for one in reversed(notices)}
    return sorted(products, key=lambda name: (urgency.get(name, len(URGENT)), -sizes.get(name, 0)))


def links_to(products: Iterable[str]) -> dict[str, Link]:
    """Anchors are numbered, so that no name has to be made safe for one."""
    return {name: Link.to(name, f"product-{place}") for place, name in enumerate(products, 1)}


def opening_notices(
    notices: Sequence[Notice], order: Sequence[str], links: Mapping[str, Link]
) -> list[Notice]:
    """Those that are urgent or concern the whole run, but for the warnings at the top of the page.

    A message that several products share is given once, and a long list of one kind is cut short.
    """
    place = {name: number for number, name in enumerate(order)}
    listed = []
    for kind in (kind for kind in (*URGENT, "note") if kind != "warning"):
        own = [one for one in notices if one.kind == kind and (kind in URGENT or not one.product)]
        if kind != "alert":  # Those are in the order of their cost.
            own.sort(key=lambda one: place.get(one.product or "", -1))
        sharing: dict[Notice, list[str]] = {}
        for notice in own:
            sharing.setdefault(replace(notice, product=None), []).append(notice.product or "")
        for notice, products in list(sharing.items())[:_MOST_OF_A_KIND]:
            listed.append(
                replace(notice, product=links.get(some(products), some(products) or None))
            )
        if rest := sum(map(len, list(sharing.values())[_MOST_OF_A_KIND:])):
            listed.append(Notice(kind, None, f"{rest:,} more are listed under More tables."))
    return listed


def _urgency(notice: Notice) -> int:
    return URGENT.index(notice.kind) if notice.kind in URGENT else len(URGENT)
