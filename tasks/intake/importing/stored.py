"""The stored rows that an import has to see, which for a small file are those of its serials."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecore.records.joins import positions
from lifecore.records.values import days_in
from tasks.intake.files.upload import Upload
from tasks.intake.importing.numbers import plain_numbers
from tasks.intake.importing.queries import StoredTables
from tasks.intake.schema import BY_COHORT, BY_UNIT, OF_PRODUCTS, is_kept, typed_table

MOST_SERIALS = 100_000
"""To look up more takes about as long as to read their products whole."""
_RELATED_BY = (
    ("units", "units", ("serial",)),
    ("claims", "units", ("serial",)),
    ("claims", "claims", ("claim",)),
    ("cohorts", "cohorts", ("cohort", "units")),
)
"""A file, a stored table, and the columns in which their rows agree if they are related."""


class ReadTooLittleError(Exception):
    """The import must start again with these serials, or with whole products if there are none."""

    def __init__(self, serials: Collection[str] | None) -> None:
        self.serials = serials


@dataclass(frozen=True)
class Stored:
    source: StoredTables
    tables: Mapping[str, pd.DataFrame]
    """Typed rows, with negative labels."""
    serials: frozenset[str] | None
    """Of units and claims, only the rows of these were read. None if their products were."""

    def require_whole_products(self) -> None:
        if self.serials is not None:
            raise ReadTooLittleError(None)

    def require_serials(self, serials: Collection[str]) -> None:
        if self.serials is not None:
            raise ReadTooLittleError(self.serials.union(serials))

    def unread_around(self, table: str, events: pd.DataFrame) -> pd.DataFrame:
        """Read the serials and dates of the other claims within the dates of these events."""
        if self.serials is None or table != "claims" or events.empty:
            return self.tables[table][:0]
        rows = self.source.claims_around(events)
        return rows[~rows["serial"].isin(self.tables[table]["serial"])]

    def unread(self, table: str, products: Collection[str]) -> int:
        """Count the rows of these products that were not read."""
        if self.serials is None or table not in BY_UNIT:
            return 0
        read = self.tables[table]["product"].isin(products).sum()
        return self.source.count(table, products) - int(read)

    def stand_ins(self, table: str, products: set[str], staying: pd.DataFrame) -> pd.DataFrame:
        """Make up a row for each kind of row that was not read, for the checks of a whole product.

        Those ask whether it mixes clocks or conventions, and whether its sales go by months. One
        of the `staying` rows that was sold in the middle of a month answers for its product.
        """
        answers = is_kept(staying) & (pd.DatetimeIndex(days_in(staying["in_service"])).day > 1)
        rows = self.source.kinds(table, products - {*staying["product"][answers]})
        rows.index = -1 - len(self.tables[table]) - np.arange(len(rows))
        if table == "units" and len(rows):
            undated = rows["in_service"].isna() & rows["age"].isna()
            rows["serial"] = [f"(stand-in {label})" for label in rows.index]
            rows["shipped"] = pd.Series("2000-01-01", rows.index).where(undated)
        return typed_table(table, rows)


def products_of(given: Mapping[str, Upload]) -> set[str]:
    return {name for file in given.values() for name in file.rows["product"].dropna().unique()}


def serials_to_read(source: StoredTables, given: Mapping[str, Upload]) -> set[str] | None:
    """Return the serials that the files name or whose claims they name, or None if too many."""
    rows = [given[table].rows for table in BY_UNIT if table in given]
    if given.keys() & BY_COHORT or not source.columns or sum(map(len, rows)) > MOST_SERIALS:
        return None
    numbers = {*given["claims"].rows["claim"].dropna()} if "claims" in given else set()
    return source.serials_of_claims(numbers).union(*(part["serial"].dropna() for part in rows))


def read_stored(
    source: StoredTables, given: Mapping[str, Upload], serials: Collection[str] | None
) -> Stored:
    """Read the units and claims of `serials`, or else those of all products that may be meant."""
    products = products_of(given)
    tables, read = {}, None
    if serials is None or len(serials) > MOST_SERIALS:
        products |= _related_products(source, given, products)
    else:
        read = frozenset(serials)
        tables = {table: source.of_serials(table, read) for table in BY_UNIT}
        products |= {*tables["units"]["product"].dropna()}
    tables |= {t: source.of_products(t, products) for t in OF_PRODUCTS if t not in tables}
    for rows in tables.values():
        rows.index = -1 - rows.index
    return Stored(source, tables, read)


def _related_products(
    source: StoredTables, given: Mapping[str, Upload], products: set[str]
) -> set[str]:
    """Find the other products that have a serial, claim number or cohort of the files."""
    related: set[str] = set()
    for file, table, key in (one for one in _RELATED_BY if one[0] in given):
        others = source.of_others(table, products | related, *key).dropna()
        if len(others):
            ours, theirs = (
                rows[[*key]].assign(**{key[0]: plain_numbers(rows[key[0]])})
                for rows in (given[file].rows, others)
            )
            related |= {*others["product"][positions(ours, theirs) >= 0]}
    return related
