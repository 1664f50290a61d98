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
    """The stored rows and balances of the company, a group or a product, as the page needs them."""

    def __init__(self, results: StoredResults) -> None:
        self.results = results
        self._tables: dict[object, dict[str, list[Record]]] = {}

    def group_of(self, product: str) -> str:
        """Return the product's group in the close. A booked close keeps the groups that it had."""
        return self._groups_in_the_close.get(product, self.results.group_of(product)) or NO_GROUP

    @cached_property
    def _groups_in_the_close(self) -> dict[str, str | None]:
        rows = self.results.close.rows if self.results.close else []
        return {row["product"]: row["product_group"] for row in rows}

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """The products of each group, the largest group first. Without a reserve there are none."""
        if not (self.results.has_reserve and self.results.has_group_reserve):
            return {}
        balances = self.balances["product_group"]
        members: dict[str, list[str]] = {
            name: [] for name, row in balances.items() if name and row["balance"] is not None
        }
        for product in self.results.products:
            members.setdefault(self.group_of(product), []).append(product)
        size = {
            name: self.balance(Scope("product_group", name))["balance"] or 0 for name in members
        }
        return dict(sorted(members.items(), key=lambda pair: -size[pair[0]]))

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
        found = self._totals(results)
        for by, own in found.items():
            for row in own.values():
                # What a booked close does not hold is not booked, whatever a later run gives.
                row["balance"] = None if results.unlike_the_books else row["cost_expected"]
            for row in moved[by]:
                modelled = own.get(row[by], _NO_BOUNDS)
                # A product without a reserve has a row if it has had payments, but no balance.
                is_held = row["opening"] or row["closing"] or modelled["cost_expected"] is not None
                own[row[by]] = modelled | row | {"balance": row["closing"] if is_held else None}
        return found

    def _totals(self, results: Results) -> dict[By, dict[str | None, Record]]:
        """Return a run's reserves with their bounds, but not of groups that have changed since."""
        totals = {
            by: {row[by]: row for row in results.at_usual_level(table, part="total")}
            for by, table in RESERVE_TABLES.items()
        }
        for product in filter(None, totals["product"]):
            then, now = results.group_of(product) or NO_GROUP, self.group_of(product)
            for group in (then, now) if then != now else ():
                totals["product_group"].pop(group, None)
        return totals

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
            totals = self._totals(results.history.results_of(run_id))
            for scope, balance in self._sums(rows).items():
                own = {"as_of": day, "balance": balance, "is_booked": day in booked}
                closes[scope].append(totals[scope.by].get(scope.name, _NO_BOUNDS) | own)
        return closes

    def _sums(self, rows: Iterable[Record]) -> dict[Scope, float]:
        """Add up the balances of one close. As in the roll-forward, the groups are today's."""
        sums = defaultdict[Scope, float](float)
        for row in rows:
            sums[Scope("product", row["product"])] += row["closing"]
            if row["product"]:
                group = self._groups_in_the_close.get(row["product"], row["product_group"])
                sums[Scope("product_group", group or NO_GROUP)] += row["closing"]
        return sums
