"""What an import does to the source."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tasks.intake.importing.merging import ImportCounts
from tasks.intake.importing.set_aside import Aside
from tasks.intake.ledger import Entry


@dataclass
class Plan:
    products: set[str]
    """Those of the files."""
    renamed: Mapping[str, str]
    tables: dict[str, tuple[pd.DataFrame, Collection[str | None]]] = field(default_factory=dict)
    """Each table's rows after the import, and the products whose rows differ."""
    serials: dict[str, Collection[str | None]] = field(default_factory=dict)
    """For a table that was read only in part, the serials whose rows differ."""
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
