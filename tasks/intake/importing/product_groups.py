"""The products' groups as an import would leave them, with the stored rows that it did not read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import pandas as pd

from lifecore.names import GROUP
from lifecore.records.groups import (
    ONE_GROUP,
    StatedGroups,
    divided,
    divides_most,
    no_grouping_message,
    refuse_two_groups,
    sole_groups,
    stated_groups,
)
from lifecore.records.tables import Tables
from tasks.intake.files.upload import Upload
from tasks.intake.importing.stored import Stored
from tasks.intake.schema import HAS_ATTRIBUTES, is_kept, only
from tasks.settings import Settings

_TO_MOVE = (
    "Stored rows count too: to move a product to another group, import all its rows at once, with "
    "--replace if some stored ones are to go."
)


@dataclass(frozen=True)
class ImportedGroups:
    before: StatedGroups
    unread: list[pd.DataFrame]
    """The pairs of product and group in the stored rows that were not read."""
    declared: bool
    """Whether the user has said that there are groups, in a mapping, a flag or a setting."""

    @classmethod
    def of(cls, stored: Stored, files: Mapping[str, Upload], settings: Settings) -> Self:
        every, unread = [], []
        for table in (t for t in HAS_ATTRIBUTES if GROUP in stored.source.columns.get(t, ())):
            counts, read = stored.source.rows_by_group(table), stored.tables[table]
            left = counts.sub(read[is_kept(read)].value_counts(["product", GROUP]), fill_value=0)
            every.append(counts.index.to_frame())
            unread.append(left.index[left > 0].to_frame())
        declared = settings.names_groups or any(file.names_groups for file in files.values())
        return cls(stated_groups(every), unread, declared)

    def by_product(self, *parts: Tables) -> dict[str, str]:
        """Return each product's group, if the rows that were read give way to these tables."""
        return sole_groups(self._stated(*parts))

    def checked(self, after: Tables, products: set[str]) -> list[str]:
        """Refuse to leave one of `products` in two groups, or warn of a plain attribute."""
        stated = self._stated(after)
        own = {name: stated[name] for name in stated.keys() & products}
        # What the source holds as a plain attribute stays one.
        if divided(own) and not self.declared and (divided(self.before) or divides_most(stated)):
            return [f"Warning: {no_grouping_message(stated)}"]
        cure = f"{ONE_GROUP} {_TO_MOVE}" if self.before.keys() & divided(own) else ONE_GROUP
        refuse_two_groups(own, f"Nothing was imported. {cure}")
        return []

    def _stated(self, *parts: Tables) -> StatedGroups:
        tables = (part[t] for part in parts for t in HAS_ATTRIBUTES if GROUP in part.get(t, ()))
        return stated_groups([*self.unread, *(only(rows, is_kept(rows)) for rows in tables)])
