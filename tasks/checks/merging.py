"""Findings as people read them: those of one kind together, with the most money first."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from lifecore.records.finding import Finding, ranked
from lifecore.records.wording import plural, some

_MOST_OF_A_KIND, _MOST_NOTES = 3, 10


def merged(findings: Iterable[Finding], currency: str | None) -> list[Finding]:
    """Return one finding for each kind. Its message names its products and the money at stake."""
    kinds: dict[tuple[str, bool], list[Finding]] = {}
    for finding in ranked(findings):
        kinds.setdefault((finding.kind, finding.withholds), []).append(finding)
    return [_with_stake(finding, currency) for finding in ranked(map(_as_one, kinds.values()))]


def first_notes(notes: Sequence[tuple[str | None, str]]) -> list[str]:
    """Word the notes on a source. Of many that end alike, the later ones are only counted."""
    lines, alike = [], Counter[str]()
    for product, note in notes:
        alike[ending := note.rpartition(". ")[2]] += 1
        if alike[ending] <= _MOST_NOTES:
            lines.append(f"{product}: {note}" if product else note)
    if more := len(notes) - len(lines):
        rest = plural(more, "more note is", "more notes are")
        lines.append(f"{rest} like these. `lifecore check --product NAME` gives a product's.")
    return lines


def _with_stake(finding: Finding, currency: str | None) -> Finding:
    if not finding.cost:
        return finding
    stake = f"{finding.cost:,.2f} {currency or ''}".rstrip()
    return replace(finding, message=f"{finding.message} At stake: {stake}.")


def _as_one(findings: Sequence[Finding]) -> Finding:
    """Say once what the messages share: all of them, or the cure with which they end."""
    products: dict[str, list[str]] = {}
    for finding in findings:
        products.setdefault(finding.message, []).extend(filter(None, [finding.product]))
    sentences, shared = [re.split(r"(?<=\.) (?=[A-Z`])", text) for text in products], list[str]()
    while all(len(own) > 1 and own[-1] == sentences[0][-1] for own in sentences):
        shared.insert(0, sentences[0][-1])
        sentences = [own[:-1] for own in sentences]
    first = findings[0]
    parts = [
        f"{_subject(names, first.withholds)}{' '.join(own)}"
        for names, own in zip(products.values(), sentences, strict=True)
    ]
    if len(rest := list(products.values())[_MOST_OF_A_KIND:]) > 1:
        names = some(dict.fromkeys(name for names in rest for name in names))
        parts[_MOST_OF_A_KIND:] = [
            f"{len(rest):,} more are like that{f', for {names}' * bool(names)}."
        ]
    costs = [finding.cost for finding in findings if finding.cost is not None]
    cost = round(sum(costs), 2) if costs else None
    return replace(first, product=None, message=" ".join([*parts, *shared]), cost=cost)


def _subject(products: Sequence[str], withholds: bool) -> str:
    if withholds and products:
        return f"{some(products)} {'is' if len(products) == 1 else 'are'} withheld. "
    return f"{some(products)}: " if products else ""
