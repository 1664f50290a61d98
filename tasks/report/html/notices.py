"""What needs attention, and which products therefore come first in the report."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from textwrap import shorten

from lifecore.records.wording import amount, plural, some
from tasks.checks.merging import merged
from tasks.report import words
from tasks.report.diff.changes import Shift
from tasks.report.html.commands import command_for_alert, scope_of_alert
from tasks.report.html.page import Notice
from tasks.report.results import Record, Results

URGENT = ("alert", "warning", "rise", "withheld")
MINOR = "minor alert"
"""The kind of an alert with next to nothing at stake."""
_RISE, _FEWEST_MORE_FAILURES = 1.25, 10
_ON_THE_FIRST_SCREEN, _LONGEST_GIST = 4, 150


def notices_of(results: Results, shifts: Iterable[Shift] = ()) -> list[Notice]:
    """Return the run's notes, its products' warnings and its sharp rises, the urgent first."""
    alerts = {(one["product"], one["summary"]): one for one in results.alerts}
    found = [
        _of_alert(results, alert)
        if (alert := alerts.get((row["product"], row["message"])))
        else Notice(row["kind"], row["product"], row["message"])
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


def _of_alert(results: Results, alert: Record) -> Notice:
    scope = scope_of_alert(results, alert)
    batch = alert["batch"].removeprefix(f"group {scope.name}, ")
    return Notice(
        MINOR if results.is_minor(alert) else "alert",
        alert["product"],
        alert["summary"],
        alert["is_new"],
        gist=f"{batch[0].upper()}{batch[1:]}: fails {alert['ratio']:.1f} times as often.",
        stake=_stake(results, alert["excess_cost"])
        or plural(alert["excess_claims"], "more failure"),
        command=command_for_alert(results, alert),
        group=scope.name if scope.by == "product_group" else None,
    )


def warnings_of(results: Results) -> list[Notice]:
    """Return one warning for each kind of finding, with the most at stake first."""
    warnings = [Notice("warning", None, message) for message in results.unlike_the_books]
    for one in merged(results.findings, results.currency):
        alike = {
            found.message
            for found in results.findings
            if (found.kind, found.withholds) == (one.kind, one.withholds)
        }
        more = f" {plural(len(alike) - 1, 'more is', 'more are')} like it." * (len(alike) > 1)
        gist, stake = _gist(one.message) + more, _stake(results, one.cost)
        warnings.append(Notice("warning", None, one.message, gist=gist, stake=stake))
    return warnings


def _stake(results: Results, cost: float | None) -> str:
    return amount(cost, results.currency) if cost else ""


def in_order(
    products: Iterable[str], notices: Sequence[Notice], sizes: Mapping[str, float]
) -> list[str]:
    """Return the most urgent products first, and then the largest."""
    urgency = {one.product: _urgency(one) for one in reversed(notices)}
    return sorted(products, key=lambda name: (urgency.get(name, len(URGENT)), -sizes.get(name, 0)))


def anchors_of(names: Iterable[str], kind: str = "product") -> dict[str, str]:
    """Number the sections, so that no name has to be made safe for an anchor."""
    return {name: f"{kind}-{place}" for place, name in enumerate(names, 1)}


def once_each(notices: Iterable[Notice]) -> list[Notice]:
    """Give a message that several products share only once."""
    sharing: dict[Notice, list[str]] = {}
    for notice in notices:
        sharing.setdefault(replace(notice, product=None), []).append(notice.product or "")
    return [replace(notice, product=some(names) or None) for notice, names in sharing.items()]


def urgent_notices(notices: Iterable[Notice]) -> list[Notice]:
    """Return those that are urgent or concern the whole run, but for the warnings."""
    chosen = (one for one in notices if one.kind in URGENT or not one.product)
    return once_each(one for one in chosen if one.kind != "warning")


def first_few(notices: Sequence[Notice]) -> list[Notice]:
    """Choose what the first screen has room for: the first of each kind in turn, in short."""
    kinds = ([one for one in notices if one.kind == kind] for kind in URGENT)
    in_turn = [one for turn in zip_longest(*kinds) for one in turn if one]
    chosen = sorted(in_turn[:_ON_THE_FIRST_SCREEN], key=notices.index)
    return [replace(one, gist=one.gist or _gist(one.message)) for one in chosen]


def _gist(message: str) -> str:
    """Return the first sentence, and the next too if the first only names what is withheld."""
    sentences = re.split(r"(?<=\.) (?=[A-Z`\d])", message)
    opening = " ".join(sentences[: 1 + sentences[0].endswith(" withheld.")])
    return shorten(opening, _LONGEST_GIST, placeholder=" …")


def _urgency(notice: Notice) -> int:
    return URGENT.index(notice.kind) if notice.kind in URGENT else len(URGENT)
