"""What an import does to the source, in figures and in words."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from lifecore.records.values import as_text
from tasks.intake.importing.accounting import row_costs
from tasks.intake.importing.set_aside import Aside
from tasks.intake.ledger import Entry
from tasks.intake.schema import FILTERED

MOST_LISTED = 100
_NAMING = (
    *("product", "claim", "line", "serial", "cohort", "sample", "month", "failure_date"),
    *("removal_date", "reported_date", "age", "units", "count", "lifetime"),
)


@dataclass(frozen=True)
class ImportCounts:
    """In rows. `kept` are the stored rows of the file's products that it does not cover."""

    table: str
    added: int = 0
    changed: int = 0
    removed: int = 0
    unchanged: int = 0
    kept: int = 0
    set_aside: int = 0


class NewTable(NamedTuple):
    """A table's rows after the import, and the products (or currencies) whose rows differ."""

    rows: pd.DataFrame
    products: Collection[str | None]
    serials: Collection[str | None] | None
    """For a table that was read only in part, the serials whose rows differ."""


@dataclass
class Plan:
    products: set[str]
    """Those of the files."""
    renamed: Mapping[str, str]
    tables: dict[str, NewTable] = field(default_factory=dict)
    changes: list[ImportCounts] = field(default_factory=list)
    removed: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The stored rows that go with nothing in their place, by table."""
    cost_change: float = 0.0
    """In the cost of the stored claims and failures that `keep` does not leave out."""
    aside: dict[str, Aside] = field(default_factory=dict)
    ledger: Sequence[Entry] = ()
    notes: list[str] = field(default_factory=list)

    @property
    def set_aside(self) -> list[dict[Hashable, Any]]:
        return [row for aside in self.aside.values() for row in aside.rows.to_dict("records")]

    def describe(self, currency: str | None, dry_run: bool) -> Iterator[str]:
        """List what is removed, and give the change in cost, unless only rates are imported."""
        yield from self.describe_removals(dry_run)
        if self.ledger:
            yield self.describe_cost_change(currency, dry_run)

    def describe_cost_change(self, currency: str | None, dry_run: bool) -> str:
        if not self.cost_change:
            return f"The stored cost {'would' if dry_run else 'did'} not change."
        change = f"{self.cost_change:+,.2f} {currency or ''}".rstrip()
        return f"The stored cost {'would change' if dry_run else 'changed'} by {change}."

    def describe_removals(self, dry_run: bool) -> Iterator[str]:
        """List each table's removed rows, the dearest first. Only a dry run lists any number."""
        verb = "Would remove" if dry_run else "Removed"
        for table, rows in self.removed.items():
            costs = row_costs(rows).sort_values(ascending=False, key=abs, kind="stable")
            listed = costs if dry_run else costs.iloc[:MOST_LISTED]
            for row, cost in zip(rows.loc[listed.index].to_dict("records"), listed, strict=True):
                facts = [f"{key} {as_text(row[key])}" for key in _NAMING if pd.notna(row.get(key))]
                facts += [f"cost {cost:,.2f}"] if pd.notna(cost) else []
                facts += [f"not counted ({row[FILTERED]})"] if pd.notna(row.get(FILTERED)) else []
                yield f"{verb} from {table}: {', '.join(facts)}."
            if len(rest := costs.iloc[len(listed) :]):
                cost = f", at a cost of {rest.sum():,.2f}" if rest.notna().any() else ""
                yield f"{verb} from {table}: {len(rest):,} more{cost}."
