"""What a read of the source returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from lifecore.records.product import Records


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
