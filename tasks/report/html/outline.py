"""Which products of a forecast get a section, in what order, and which notices stand in each."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from tasks.report.diff.changes import Shift, shifts
from tasks.report.html.notices import URGENT, anchors_of, in_order, notices_of
from tasks.report.html.page import Notice
from tasks.report.html.product_section import Background
from tasks.report.stored import StoredResults, last_seen, newest_first
from tasks.report.tables import close_tables
from tasks.store.runs import Run

_MOST_SECTIONS = 600
"""More would make the file too large to send."""
_SHARED_BY_MANY = 20
"""A note that more products share is given once, and not in each of their sections."""


class Outline:
    """The plan of the page: which products get a section or charts, and where notices stand."""

    def __init__(self, results: StoredResults, chosen: Sequence[str], most_charted: int) -> None:
        """If any products are `chosen`, they alone get a section."""
        store = results.store
        previous = last_seen(store, newest_first(store, "forecast", results.run), results.names)
        self.moved = _shifts(results, previous)
        self.notices = notices_of(results, self.moved.values())
        self.order = in_order(results.names, self.notices, _sizes(results))
        """Every product, the most urgent first and then the largest."""

        charted = list(dict.fromkeys(chosen)) or self.order[:most_charted]
        brief = [] if chosen or not most_charted else self.order[most_charted:_MOST_SECTIONS]
        self.anchors = anchors_of([*charted, *brief])
        """The products that have a section."""
        backtests = last_seen(store, newest_first(store, "backtest"), charted)
        self.backgrounds = {
            name: Background(previous.get(name), self.moved.get(name), backtests.get(name))
            for name in charted
        }
        """The products that have charts."""

        urgent = (one for one in reversed(self.notices) if one.kind in URGENT)
        self.flags = {one.product: one.kind for one in urgent if one.product}
        """For each product that needs attention, its most urgent kind of notice."""
        self.notices_in = _by_section(self.notices, self.anchors)


def _by_section(
    notices: Sequence[Notice], anchors: Mapping[str, str]
) -> dict[str | None, list[Notice]]:
    """Return the notices in each product's section. Those that stand in none are under None."""
    sharing, sections = Counter(one.message for one in notices), defaultdict(list)
    for one in notices:
        is_own = one.kind in URGENT or sharing[one.message] <= _SHARED_BY_MANY
        sections[one.product if is_own and one.product in anchors else None].append(one)
    return sections


def _shifts(results: StoredResults, previous: Mapping[str, Run]) -> dict[str, Shift]:
    moved: dict[str, Shift] = {}
    for run in set(previous.values()):
        own = [name for name, seen in previous.items() if seen == run]
        moved |= shifts(*(StoredResults(results.store, one, own) for one in (run, results.run)))
    return moved


def _sizes(results: StoredResults) -> dict[str, float]:
    """Return the reserves if there are any, or else the expected failures or those so far."""
    if results.has_reserve:
        return close_tables.costed(results)
    expected = {name: row["expected"] for name, row in results.headlines.items()}
    return {name: one["failures"] or 0 for name, one in results.products.items()} | expected
