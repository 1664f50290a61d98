"""What the first sheet says: the figure to book, or without a reserve the failures to expect."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from lifecore.records.wording import plural, some
from tasks.report.stored import StoredResults
from tasks.report.tables import close_tables, movement_words
from tasks.report.workbook.failure_summary import failure_summary
from tasks.report.workbook.reserve_summary import reserve_summary
from tasks.report.xlsx.sheet import Summary

_LONGEST_TEXT, _LONGEST_LIST = 600, 1_200
"""In letters. They keep the page legible however much there is to say."""


def summary_of(results: StoredResults) -> Summary:
    """Return the summary of a run, with the warnings and what its total leaves out."""
    summary = (reserve_summary if results.has_reserve else failure_summary)(results)
    origin = f"As of {results.identity.as_of}", results.currency and f"in {results.currency}"
    subtitle = *origin, f"run {results.run.run_id}, version {results.run.version}"
    warnings = _first(
        (f"Warning: {message}" for message in results.warnings),
        lambda more: f"The sheet Warnings has {plural(more, 'more warning')}.",
    )
    left_out = _first(
        _left_out(results),
        lambda more: f"The sheets Reserve and Roll-forward have {plural(more, 'more remark')}.",
    )
    return replace(
        summary,
        subtitle="  ·  ".join(filter(None, subtitle)),
        standing=[*map(_cut_short, [*summary.standing, *_scope(results)])],
        warnings=warnings,
        table=replace(summary.table, remarks=[*left_out, *summary.table.remarks]),
    )


def _scope(results: StoredResults) -> Iterator[str]:
    """Say so if the workbook is not of the whole company."""
    if results.only:
        yield f"This workbook holds only {some(results.only)}, and not the company's total."
    elif not results.identity.all_products:
        yield f"This run is of {some(results.names)} alone, and is no close of the company."


def _left_out(results: StoredResults) -> Iterator[str]:
    yield from close_tables.caveats(results, brief=True)
    yield from movement_words.on_scope(results.movement)


def _cut_short(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT].rsplit(maxsplit=1)[0]} …"


def _first(texts: Iterable[str], on_the_rest: Callable[[int], str]) -> Sequence[str]:
    """Return as many of the texts as there is room for, and then a sentence on the rest."""
    listed = list(map(_cut_short, texts))
    kept = list(listed)
    while sum(map(len, kept)) > _LONGEST_LIST:
        kept.pop()
    return kept + [on_the_rest(len(listed) - len(kept))] * (kept != listed)
