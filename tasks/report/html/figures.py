"""The figures of the company, of each group and of each product, read once for all sections."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from lifecore.reserving.by_group import NO_GROUP, By, movement_by_group
from tasks.report.results import Record, Results
from tasks.report.stored import StoredResults
from tasks.report.tables.close_tables import RESERVE_TABLES

_MOST_CLOSES = 24
_NO_BOUNDS = dict.fromkeys(("cost_lower", "cost_expected", "cost_upper", "left_out"))


@dataclass(frozen=True)
class Scope:
    """What a section is about: a product, a group, or without a name the company."""

    by: By = "product"
    name: str | None = None


class Figures:
    def __init__(self, results: StoredResults) -> None:
        self.results = results
        self._tables: dict[object, dict[str, list[Record]]] = {}

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """The products of each group that has a reserve, the largest group first."""
        groups = self.balances["product_group"]
        ranked = sorted(filter(None, groups), key=lambda name: -(groups[name]["balance"] or 0))
        members: dict[str, list[str]] = {name: [] for name in ranked if self.results.has_reserve}
        for product in self.results.products if members else ():
            members[self.results.group_of(product) or NO_GROUP].append(product)
        return members

    def products(self, scope: Scope) -> Sequence[str]:
        if scope.name is None:
            return self.results.names
        return [scope.name] if scope.by == "product" else self.groups[scope.name]

    def rows(self, table: str, scope: Scope, **equal: object) -> Iterator[Record]:
        """Yield the rows of the scope's products. A query for each of hundreds would be slow."""
        if (key := (table, *equal.items())) not in self._tables:
            by_product = self._tables[key] = defaultdict(list)
            for row in self.results.each(table, **equal):
                by_product[row["product"]].append(row)
        for product in self.products(scope):
            yield from self._tables[key].get(product, ())

    def balance(self, scope: Scope) -> Record:
        """Return the run's reserve with its bounds, the roll-forward, and the `balance` to book."""
        return self.balances[scope.by].get(scope.name, _NO_BOUNDS | {"balance": None})

    @cached_property
    def balances(self) -> dict[By, dict[str | None, Record]]:
        results = self.results
        listed = results.close.listed if results.close else []
        moved = {"product": listed, "product_group": movement_by_group(listed)}
        found: dict[By, dict[str | None, Record]] = {"product": {}, "product_group": {}}
        for by in [*found][: 1 + results.has_group_reserve]:
            for name, row in _totals(results, by).items():
                found[by][name] = row | {"balance": row["cost_expected"]}
            for row in moved[by]:
                own = found[by].get(row[by], _NO_BOUNDS | {"balance": None})
                # A product without a reserve has a row if it has had payments, but no balance.
                is_held = row["opening"] or row["closing"] or own["balance"] is not None
                found[by][row[by]] = own | row | {"balance": row["closing"] if is_held else None}
        return found

    def history(self, scope: Scope) -> list[Record]:
        """Return the balance at each close up to this one, with the model's bounds at the time."""
        if not (close := self.results.close):
            return []
        now = self.balance(scope) | {"as_of": close.as_of, "is_booked": bool(close.booking)}
        return [*self._earlier_closes.get(scope, ()), now]

    @cached_property
    def _earlier_closes(self) -> dict[Scope, list[Record]]:
        results, closes = self.results, defaultdict[Scope, list[Record]](list)
        with results.store.books() as books:
            earlier = list(books.balances_before(results.identity.as_of, _MOST_CLOSES - 1))
            booked = set(books.bookings)
        for day, run_id, rows in earlier:
            then = results.history.results_of(run_id)
            totals = {by: _totals(then, by) for by in RESERVE_TABLES}
            for scope, balance in _sums(rows).items():
                own = {"as_of": day, "balance": balance, "is_booked": day in booked}
                closes[scope].append(totals[scope.by].get(scope.name, _NO_BOUNDS) | own)
        return closes


def _totals(results: Results, by: By) -> dict[str | None, Record]:
    return {row[by]: row for row in results.at_usual_level(RESERVE_TABLES[by], part="total")}


def _sums(rows: Iterable[Record]) -> dict[Scope, float]:
    """Add up the balances of one close. A product counts in the group that it had then."""
    sums = defaultdict[Scope, float](float)
    for row in rows:
        sums[Scope("product", row["product"])] += row["closing"]
        if row["product"]:
            sums[Scope("product_group", row["product_group"] or NO_GROUP)] += row["closing"]
    return sums
