"""Rows and settings that could not be used."""

from collections.abc import Iterator, Sequence
from datetime import date

from lifecore.records.finding import Finding
from lifecore.records.wording import suggestion
from tasks.intake.database.source_data import SourceData
from tasks.intake.ledger import ORPHANS, SET_ASIDE, Entry
from tasks.settings import Settings

BAD_ROWS = "bad_rows"
"""The kind of finding that leaves its product without any result."""


def bad_rows(source: SourceData, settings: Settings, as_of: date) -> Iterator[Finding]:
    for product, reason in source.withheld.items():
        yield Finding(BAD_ROWS, product, reason, withholds=True)
    yield from orphans(source.known_ledger)
    entries = [entry for entry in source.known_ledger if entry.step == SET_ASIDE]
    if lines := sum(entry.lines for entry in entries):
        cure = "`lifecore check --bad-rows` lists them. Correct them, and import the file again."
        cost = round(sum(entry.cost or 0 for entry in entries), 2)
        yield Finding("set_aside", None, f"Rows set aside: {lines:,}. {cure}", cost or None)


def orphans(ledger: Sequence[Entry]) -> Iterator[Finding]:
    for entry in (entry for entry in ledger if entry.step == ORPHANS):
        owner = "unit" if entry.table == "claims" else "cohort"
        rows = f"{entry.table[:-1]} names" if entry.count == 1 else f"{entry.table} name"
        message = (
            f"Orphans: {entry.count or 0:,} {rows} no known {owner}. `lifecore check --bad-rows` "
            f"lists them. Import the missing {owner}s, or correct the {entry.table}."
        )
        yield Finding("orphans", None, message, entry.cost or None)


def settings_of_no_product(
    source: SourceData, settings: Settings, as_of: date
) -> Iterator[Finding]:
    """A section for a product that was misspelt or renamed has no effect."""
    known = source.records.keys() | source.later_units.keys()
    for name in () if source.is_narrowed else settings.products.keys() - known:
        message = f"lifecore.toml has settings for {name!r}, which is no product on {as_of}."
        yield Finding("unknown_product", None, f"{message} {suggestion(name, source.records)}")


def no_grouping(source: SourceData, settings: Settings, as_of: date) -> Iterator[Finding]:
    if source.no_grouping:
        yield Finding("no_grouping", None, source.no_grouping)
