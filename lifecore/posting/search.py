"""Finds each product's disruptions: in the postings of all products together, and in its own.

A pause is mostly the whole company's, and a small product has too few claims to show it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import cache, partial

import numpy as np
from scipy import special

from lifecore.arrays import Floats, total_by
from lifecore.fleet.delay_triangle import DelayTriangle
from lifecore.fleet.disruptions import Backlog, Disruptions, Migration
from lifecore.posting.backlogs import LONGEST_STOP, BacklogSearch
from lifecore.posting.book import Book, ClaimDates
from lifecore.posting.migrations import find_migrations, was_moved, with_unreported
from lifecore.posting.wording import is_news

_CHANCE = 1e-3
"""The chance that a month of a sound book has so few postings that they count as a dip."""
_CLEAR_LOG_ODDS = 4.0


def find_disruptions(books: Mapping[str, Book | None]) -> dict[str, Disruptions]:
    """Return the disruptions of the products that have any. Later rows are ignored."""
    pools: dict[object, dict[str, Book]] = defaultdict(dict)
    for name, book in sorted(books.items()):
        if book:
            pools[book.calendar, book.backlog_months, book.find_backlogs][name] = book
    found: dict[str, Disruptions] = {}
    for pool in pools.values():
        # Among many products, one will have a poor month by chance.
        chance = _CHANCE / len(pool)
        own = {name: _search_once([book], chance) for name, book in pool.items()}
        found |= _shared(pool, own)
    return {name: disruptions for name, disruptions in sorted(found.items()) if disruptions}


def _shared(pool: Mapping[str, Book], own: Mapping[str, Disruptions]) -> dict[str, Disruptions]:
    """Give each product what the pool shows, and whatever else it shows alone."""
    if len(pool) == 1:
        return {name: own[name] for name in pool}
    common = _search_once(list(pool.values()), _CHANCE)
    as_of = next(iter(pool.values())).calendar.as_of
    for backlog in common.backlogs:
        if backlog.declared or not (backlog.held or is_news(backlog, as_of)):
            continue
        silent = [name for name in pool if not any(map(backlog.overlaps, own[name].backlogs))]
        odds = {name: _odds_on_usual_pace(pool[name], backlog) for name in silent}
        spared = [name for name in silent if odds[name] > _CLEAR_LOG_ODDS]
        if sum(odds.values()) > _CLEAR_LOG_ODDS:
            spared = silent
        if 0 < len(spared) < len(pool):
            others = {name: book for name, book in pool.items() if name not in spared}
            return _shared({name: pool[name] for name in spared}, own) | _shared(others, own)
    return {name: _joined(common, own[name], book) for name, book in pool.items()}


def _joined(common: Disruptions, own: Disruptions, book: Book) -> Disruptions:
    moves = [move for move in common.migrations if was_moved(book.claims, move)]
    moves += [one for one in own.migrations if not any(map(one.overlaps, common))]
    backlogs = [one for one in own.backlogs if not any(map(one.overlaps, common.backlogs))]
    return Disruptions((*common.backlogs, *backlogs), tuple(moves))


def _odds_on_usual_pace(book: Book, backlog: Backlog) -> float:
    """Return the log likelihood ratio of a product's usual postings to those of the slow pace."""
    ends = np.array([backlog.slow_until, backlog.first], "M8[D]")
    last, first = book.calendar.months_back(ends) + np.array([0, 1])
    months = np.pad(book.by_month, (0, first + 12))
    # The higher of two guesses counts, so that a product's high season does not excuse it.
    usual = max(months[first : first + 3].mean() * (first - last), months[12:][last:first].sum())
    pace = np.clip(backlog.postings / max(backlog.usual_postings, 1), 0.02, 1)
    return float(-special.xlogy(months[last:first].sum(), pace) - usual * (1 - pace))


def _search_once(books: Sequence[Book], chance: float) -> Disruptions:
    """Keep the result with the first book, since several checks and the run all ask for it."""
    return books[0].memo.once((chance, *books[1:]), partial(_search, books, chance))


def _search(books: Sequence[Book], chance: float) -> Disruptions:
    """Search some books as one. They share a calendar and what was declared."""
    claims, book = ClaimDates.joined([book.claims for book in books]), books[0]
    if claims.count.size == 0:
        return Disruptions()
    calendar, moves = book.calendar, find_migrations(claims)
    dates = claims.failed, claims.posted, claims.count
    triangle = DelayTriangle.from_dates(calendar, *dates, Disruptions(migrations=moves))
    search = BacklogSearch(
        calendar,
        triangle,
        np.isin(np.arange(triangle.size), triangle.cycles_of(book.declared)),
        chance * book.find_backlogs,
        cache(partial(_under_cover, books, triangle)),
    )
    # Claims that are moved on one day leave months without postings, and a backlog may be cleared
    # on one day. So the two can look alike, and only the length of the silence tells them apart.
    backlogs = tuple(
        backlog
        for backlog in search.backlogs()
        if not any(map(backlog.overlaps, moves)) or _is_short(backlog)
    )
    moves = tuple(m for m in moves if not any(_clears(m, one, claims) for one in backlogs))
    if moves and not any(backlog.posted for backlog in backlogs):
        moves = (*moves[:-1], with_unreported(moves[-1], triangle, search.under_cover))
    return Disruptions(backlogs, moves)


def _under_cover(books: Sequence[Book], triangle: DelayTriangle) -> Floats:
    """Return the unit-months under cover in each cycle."""
    months = np.concatenate([np.arange(book.under_cover.size) for book in books])
    units, cycles = np.concatenate([b.under_cover for b in books]), triangle.cycles_of(months)
    kept = (cycles >= 0) & (months >= triangle.last)
    return total_by(cycles[kept], units[kept], triangle.size)


def _is_short(backlog: Backlog) -> bool:
    return (backlog.slow_until - backlog.first).days < 31 * LONGEST_STOP or backlog.declared


def _clears(move: Migration, backlog: Backlog, claims: ClaimDates) -> bool:
    """Whether most claims of a seeming migration are those that the backlog had held up."""
    held = claims.failed >= np.datetime64(backlog.first - timedelta(days=60))
    stamped = claims.count[held & move.holds(claims.posted)].sum()
    return move.overlaps(backlog) and 2 * stamped > move.claims
