"""What a read of the source returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from lifecore.records.product import Records
from lifecore.records.wording import plural, some
from lifecore.reserving.postings import Repeats
from tasks.intake.ledger import Entry, no_claims

_LISTED = 5


@dataclass(frozen=True)
class SetAsideRow:
    product: str | None
    place: str
    reason: str
    content: str


@dataclass(frozen=True)
class SourceData:
    records: Mapping[str, Records]
    """By product, with rows in a canonical order, as known on the as-of date."""
    set_aside: tuple[SetAsideRow, ...] = ()
    notes: tuple[tuple[str | None, str], ...] = ()
    """Pairs of product and message, such as the number of repeat claims left out."""
    ledger: tuple[Entry, ...] = ()
    withheld: Mapping[str, str] = field(default_factory=dict)
    """The products that lost too much to bad rows, each with the reason."""
    later_units: Mapping[str, int] = field(default_factory=dict)
    """By product, the units that enter service after the as-of date."""
    known_ledger: tuple[Entry, ...] = ()
    """Of the lines known on the as-of date, so that later ones never change it."""
    repeats: Mapping[str, Repeats] = field(default_factory=dict)
    on_reading: tuple[str, ...] = ()
    """Remarks on the way in which the rows were fetched."""
    claims: pd.DataFrame = field(default_factory=no_claims, compare=False, repr=False)
    """The ledger's items for the valid claims and failures, with their `NUMBER` and `DAY`."""
    is_narrowed: bool = False
    """True if only some products were asked for."""

    @property
    def remarks(self) -> list[str]:
        """For the user, but no part of a run: what comes later must not change an earlier one."""
        total = sum(self.later_units.values())
        each = (f"{units:,} of {name}" for name, units in sorted(self.later_units.items()))
        own = [self.records[name] for name in self.later_units.keys() & self.records.keys()]
        asked = not all(one.cohorts["shipped"].any() for one in own or self.records.values())
        later = (
            f"Left out: {plural(total, 'unit enters', 'units enter')} service after the as-of date "
            f"({some(each, _LISTED)}). "
            "That is as it should be if they had not left the maker by then. "
            + "To count those that had, give their ship date as shipped. " * asked
            + "To forecast later sales, give a sales plan."
        )
        return [*self.on_reading, *[later] * bool(total)]
