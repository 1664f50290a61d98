"""The SQL that joins claims to units and groups both, so that few rows leave the database."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd
import sqlalchemy as sa

from lifecore.errors import InputError
from tasks.dialects import grouping_adapter
from tasks.dialects.adapter import Column
from tasks.dialects.grouping import GroupingAdapter
from tasks.intake.database.claim_lines import DATES, REVERSED, claims_on, whole_lines
from tasks.intake.database.columns import nulls_last
from tasks.intake.database.reader import fetch
from tasks.intake.database.relations import Relation, is_known, kept, known_on, with_unread
from tasks.intake.schema import CLAIM_ORDER, EMPTY, FILTERED

ROWS = "rows__"
UNIT = "u__"
"""Starts the names of the unit's columns in a row of claims."""
LAST_READING = "last_reading__"
MAX_DUPLICATES = 100_000
ENTRY_DATES = ("in_service", "observed_from")


@dataclass(frozen=True)
class GroupedUnits:
    """Each row stands for `ROWS` equal ones, and shows the least of their serials."""

    units: pd.DataFrame
    claims: pd.DataFrame
    """With the unit's columns, `repeat` for all but a unit's first claim, and the reading of its
    claim before as `LAST_READING`."""
    duplicates: pd.DataFrame
    """Units whose serial is not theirs alone. They are not in `units`."""
    tallies: Mapping[str, pd.DataFrame]
    """For both tables, their `lines` and `cost` by product, by whether they are `known` on the
    as-of date, and by what filters them out."""


def read_groups(
    connection: sa.Connection,
    units: Relation,
    claims: Relation | None,
    as_of: date,
    products: Collection[str],
) -> GroupedUnits:
    adapter = grouping_adapter(connection)
    # A claim that names no product is matched among the units of all products.
    scoped = claims is None or "product" in claims.rows.c
    key = ["product", "serial"] if scoped else ["serial"]
    every = units.of(products if scoped else ())
    known = known_on(kept(every), ENTRY_DATES, as_of)
    single, duplicates = _without_duplicates(connection, known, key, units.label)
    grouped = _grouped(Relation("", single).of(() if scoped else products))
    tallies = {"units": _tally(connection, units.of(products), ENTRY_DATES, as_of)}
    found = pd.DataFrame()
    if claims:
        whole, several = whole_lines(connection, claims.rows)
        lines = Relation("", whole)
        # The claims of other products tell how much those without a unit could matter.
        tallies["claims"] = _tally(connection, lines.rows, DATES, as_of)
        rows = claims_on(adapter, kept(lines.of(products if scoped else ())), as_of, several)
        joined = _joined(rows, adapter.joinable(single), key, () if scoped else products)
        if FILTERED in every.c:
            joined = _with_filtered_units(adapter, joined, every, key)
        found = with_unread(fetch(connection, _grouped(joined)))
    return GroupedUnits(fetch(connection, grouped), found, duplicates, tallies)


def _tally(
    connection: sa.Connection, rows: sa.Subquery, dates: Sequence[str], as_of: date
) -> pd.DataFrame:
    known = sa.case((is_known(rows, dates, as_of), 1), else_=0).label("known")
    own = [rows.c[name] for name in ("product", FILTERED, "cost") if name in rows.c]
    sorted_rows = sa.select(known, *own).subquery()
    keys = [column for column in sorted_rows.c if column.name != "cost"]
    sums: list[Column] = [sa.func.count().label("lines")]
    sums += [sa.func.sum(sorted_rows.c["cost"]).label("cost")] if "cost" in rows.c else []
    found = fetch(connection, sa.select(*keys, *sums).group_by(*keys))
    return found.reindex(columns=["known", "product", FILTERED, "lines", "cost"])


def _with_filtered_units(
    adapter: GroupingAdapter, claims: sa.Subquery, units: sa.Subquery, key: Sequence[str]
) -> sa.Subquery:
    """A claim on a unit that is filtered out goes with it, and is not taken for an orphan."""
    columns = [units.c[name] for name in key]
    out = sa.select(*columns, sa.func.min(units.c[FILTERED]).label(FILTERED)).group_by(*columns)
    reasons = adapter.joinable(out.where(units.c[FILTERED].is_not(None)).subquery())
    same = sa.and_(claims.c["unmatched"].is_not(None), *(claims.c[n] == reasons.c[n] for n in key))
    return sa.select(claims, reasons.c[FILTERED]).outerjoin(reasons, same).subquery()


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


def _joined(
    claims: sa.Subquery, units: sa.Subquery, key: Sequence[str], products: Collection[str]
) -> sa.Subquery:
    unit, order = [claims.c[name] for name in key], _claim_order(claims, units)
    unit += [claims.c[REVERSED]] if REVERSED in claims.c else []
    place = sa.func.row_number().over(partition_by=unit, order_by=order)
    unmatched = units.c["serial"].is_(None)
    query = sa.select(
        claims,
        *(column.label(UNIT + column.name) for column in units.c if column.name != "serial"),
        sa.case((place > 1, 1), else_=0).label("repeat"),
        sa.case((unmatched, sa.func.coalesce(claims.c["serial"], EMPTY))).label("unmatched"),
    ).select_from(claims.outerjoin(units, sa.and_(*(claims.c[n] == units.c[n] for n in key))))
    if "usage" in claims.c and "failure_date" in claims.c:
        usage, day = claims.c["usage"], claims.c["failure_date"]
        read = sa.case((usage.is_(None), 0), else_=1)
        last = sa.func.lag(usage).over(partition_by=[*unit, read], order_by=[day, usage])
        query = query.add_columns(last.label(LAST_READING))
    if products:
        query = query.where(unmatched | units.c["product"].in_(products))
    return query.subquery()


def _claim_order(claims: sa.Subquery, units: sa.Subquery) -> list[Column]:
    """Earliest first, but a claim from before its unit was at risk never displaces a real one."""
    order: list[Column] = []
    for entry in ENTRY_DATES:
        if "failure_date" in claims.c and entry in units.c:
            early = _iso(claims.c["failure_date"]) < _iso(units.c[entry])
            order.append(sa.case((early, 1), else_=0))
    if "age" in claims.c:
        order.append(sa.case((claims.c["age"] <= 0, 1), else_=0))
    return order + [one for n in CLAIM_ORDER if n in claims.c for one in nulls_last(claims.c[n])]


def _iso(day: Column) -> Column:
    return sa.cast(day, sa.Text) if isinstance(day.type, sa.Date) else day


def _grouped(rows: sa.Subquery) -> sa.Select[*tuple[Any, ...]]:
    keys = [column for column in rows.c if column.name != "serial"]
    serial = sa.func.min(rows.c["serial"]).label("serial")
    return sa.select(*keys, serial, sa.func.count().label(ROWS)).group_by(*keys)
