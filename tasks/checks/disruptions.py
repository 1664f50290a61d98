"""The backlogs and migrations in a source, for the checks and for the products' jobs."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from lifecore.fleet.disruptions import Disruptions
from lifecore.imputation.make_fleet import calendar_of
from lifecore.posting.book import Book
from lifecore.posting.search import find_disruptions
from lifecore.records.product import Records
from tasks.rules import cover_of
from tasks.settings import Settings

_RECENT_MONTHS, _POOR_MONTH = 6, 2 / 3


def disruptions_on(
    portfolio: Mapping[str, Records], settings: Settings, as_of: date
) -> dict[str, Disruptions]:
    """Return what the postings up to `as_of` show, for the products that have any disruption."""
    return find_disruptions(_books(portfolio, settings, as_of))


def may_share_a_backlog(portfolio: Mapping[str, Records], settings: Settings, as_of: date) -> bool:
    """Whether these products' own postings hint at something that the others could tell more of."""

    def had_a_poor_month(book: Book) -> bool:
        months = np.pad(book.by_month, (0, 2 * _RECENT_MONTHS))
        before = np.convolve(months[1:], np.ones(_RECENT_MONTHS) / _RECENT_MONTHS, "valid")
        return bool(np.any(months[:_RECENT_MONTHS] < _POOR_MONTH * before[:_RECENT_MONTHS]))

    books = _books(portfolio, settings, as_of)
    hinted = any(book.backlog_months or had_a_poor_month(book) for book in books.values())
    return hinted or bool(find_disruptions(books))


def _books(portfolio: Mapping[str, Records], settings: Settings, as_of: date) -> dict[str, Book]:
    """The books keep their results, so that the checks and the run share one search."""

    def book(records: Records) -> Book | None:
        own = settings.for_product(records.product)
        when = as_of, own.convention
        how = own.warranty_months, own.backlog_months, own.find_backlogs, cover_of(own)
        return records.memo.once(
            ("book", *when, *how), lambda: Book.of(records, calendar_of(records, *when), *how)
        )

    return {name: found for name, records in portfolio.items() if (found := book(records))}
