"""The SQL that groups units, so that few rows leave the database, and fetches their claim lines."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd
import sqlalchemy as sa

from lifecore.errors import InputError
from tasks.intake.database.reader import fetch
from tasks.intake.database.relations import Relation, is_known, kept, of_products
from tasks.intake.schema import FILTERED

ROWS = "rows__"
MAX_DUPLICATES = 100_000


@dataclass(frozen=True)
class GroupedUnits:
    """The tables `units` and `claims` as they were fetched, not yet typed."""

    units: pd.DataFrame
    """Each row stands for `ROWS` equal units, and shows the least of their serials."""
    duplicates: pd.DataFrame
    """The units whose serial is not theirs alone. They are not in `units`."""
    tally: pd.DataFrame
    """The `ROWS` of all units by product, by whether they are `known`, and by `FILTERED`."""
    lines: pd.DataFrame
    """The lines of all claims, of every product and date."""
    claimed: pd.DataFrame
    """A row for each unit that a line names: those of `units`, then those that are filtered out."""
    key: list[str]
    """The columns by which a line names its unit."""


def read_groups(
    connection: sa.Connection,
    units: Relation,
    claims: Relation | None,
    as_of: date,
    products: Collection[str],
) -> GroupedUnits:
    # A claim that names no product is matched among the units of all products.
    key = ["serial"] if claims and "product" not in claims.rows.c else ["product", "serial"]
    every = of_products(units.rows, products if "product" in key else ())
    counting = kept(every)
    known = sa.select(counting).where(is_known(counting, as_of)).subquery()
    single, duplicates = _without_duplicates(connection, known, key, units.label)
    lines, claimed = pd.DataFrame(), pd.DataFrame(columns=key)
    if claims:
        lines = fetch(connection, sa.select(claims.rows))
        serials = sa.select(claims.rows.c["serial"]).distinct().subquery()
        named = sa.select(single).join(serials, single.c["serial"] == serials.c["serial"])
        claimed = fetch(connection, named)
        if FILTERED in every.c:
            named = sa.select(every).join(serials, every.c["serial"] == serials.c["serial"])
            filtered = fetch(connection, named.where(every.c[FILTERED].is_not(None)))
            claimed = pd.concat([claimed, filtered.sort_values(FILTERED)], ignore_index=True)
    single, every = of_products(single, products), of_products(units.rows, products)
    alike = [column for column in single.c if column.name != "serial"]
    least = sa.func.min(single.c["serial"]).label("serial")
    grouped = sa.select(*alike, least, sa.func.count().label(ROWS)).group_by(*alike)
    tally = _tally(connection, every, as_of)
    return GroupedUnits(fetch(connection, grouped), duplicates, tally, lines, claimed, key)


def _tally(connection: sa.Connection, units: sa.Subquery, as_of: date) -> pd.DataFrame:
    known = sa.case((is_known(units, as_of), 1), else_=0).label("known")
    rows = sa.select(known, *(c for c in units.c if c.name in ("product", FILTERED))).subquery()
    tally = fetch(connection, sa.select(rows, sa.func.count().label(ROWS)).group_by(*rows.c))
    return tally.reindex(columns=["known", "product", FILTERED, ROWS])


def _without_duplicates(
    connection: sa.Connection, units: sa.Subquery, key: Sequence[str], label: str
) -> tuple[sa.Subquery, pd.DataFrame]:
    # Counting the serials is much quicker than grouping them, and usually settles the matter.
    serial = units.c["serial"]
    if not connection.scalar(sa.select(sa.func.count(serial) - sa.func.count(serial.distinct()))):
        return units, pd.DataFrame()
    columns = [units.c[name] for name in key]
    repeated = sa.select(*columns).group_by(*columns).having(sa.func.count(serial) > 1).subquery()
    count = connection.scalar(sa.select(sa.func.count()).select_from(repeated))
    if not count:
        return units, pd.DataFrame()
    if count > MAX_DUPLICATES:
        raise InputError(
            f"{label} has {count:,} serials more than once. It needs one row for each unit: "
            "check its joins, and the column mapped to serial."
        )
    same = sa.and_(*(units.c[name] == repeated.c[name] for name in key))
    single = sa.select(units).outerjoin(repeated, same).where(repeated.c["serial"].is_(None))
    return single.subquery(), fetch(connection, sa.select(units).join(repeated, same))
