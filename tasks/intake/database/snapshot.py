"""All that is fetched from the source, in one transaction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
import sqlalchemy as sa

from lifecore.errors import InputError
from lifecore.names import GROUP
from lifecore.records.conversion import CURRENCY
from lifecore.records.currency_names import common_codes
from lifecore.records.exchange_rates import ExchangeRates
from lifecore.records.kinds import UNASKED_CAMPAIGN
from lifecore.records.product import unknown_product
from lifecore.records.tables import COLUMNS, FAULT, PLAIN_GROUP
from lifecore.records.values import typed
from tasks.database import cause_of, database_errors, database_file, describe, open_engine, reading
from tasks.dialects import ADAPTERS
from tasks.intake.database.local_copy import local_copy
from tasks.intake.database.product_groups import why_no_grouping
from tasks.intake.database.rates import read_rates
from tasks.intake.database.reader import Reader, fetch
from tasks.intake.database.relations import (
    Relation,
    find_relations,
    kept,
    of_products,
    renamed,
    with_unread,
)
from tasks.intake.database.unit_queries import ROWS, GroupedUnits, read_groups
from tasks.intake.exchange import workspace_rates
from tasks.intake.marks import (
    has_unasked_campaign,
    mapping_of,
    on_unmarked,
    on_unmatched,
    with_cost_names,
    with_kinds,
)
from tasks.intake.schema import (
    COST_DECIMALS,
    COST_PART,
    SET_ASIDE,
    SET_ASIDE_COLUMNS,
    is_kept,
    typed_table,
)
from tasks.settings import Settings

SOURCE = "The source"
HOW_TO_FILL = (
    "Load your files with `lifecore import`, or set source_url and map your tables in "
    "lifecore.toml (`lifecore init` writes one). To see an example, run `lifecore demo`."
)
GROUPED_HERE = (
    "The source refused the queries that group its rows ({}), so the rows were read and grouped "
    "here. To do that from the start, set group_in_database = false in lifecore.toml."
)


@dataclass(frozen=True)
class Snapshot:
    tables: Mapping[str, pd.DataFrame]
    """The five tables of `Records`, typed and not yet checked."""
    lines: Mapping[str, pd.Series]
    """For each of their rows, the number of equal ones that it stands for."""
    groups: GroupedUnits | None
    set_aside: pd.DataFrame
    """The rows that imports set aside."""
    labels: Mapping[str, str]
    """Where each table is in the source."""
    rates: ExchangeRates
    notes: tuple[str, ...] = ()
    """On what the mapping asks for, and the source cannot tell."""
    remarks: tuple[str, ...] = ()
    no_grouping: str | None = None
    """Why the column `product_group` is taken for a plain attribute, if it is."""


def take_snapshot(settings: Settings, as_of: date, products: Sequence[str]) -> Snapshot:
    """Fetch the source's rows, grouped there if it has an adapter, and else in a local copy."""
    engine = open_engine(settings.source_url, settings.workspace, "source_url")
    if (file := database_file(engine)) and not file.exists():
        raise InputError(f"{SOURCE} {file} does not exist. {HOW_TO_FILL}")
    remarks: tuple[str, ...] = ()
    if settings.group_in_database and (adapter := ADAPTERS.get(engine.name)):
        with database_errors(engine, SOURCE), reading(engine) as connection:
            try:
                return _take(Reader(connection), settings, as_of, products)
            except (sa.exc.DBAPIError, engine.dialect.loaded_dbapi.Error) as error:
                if adapter.was_run or getattr(error, "connection_invalidated", False):
                    raise
                remarks = (GROUPED_HERE.format(cause_of(error, engine)),)
    with database_errors(engine, SOURCE), reading(engine) as connection, local_copy() as copy:
        snapshot = _take(Reader(connection, copy), settings, as_of, products)
    return replace(snapshot, remarks=(*remarks, *snapshot.remarks))


def _take(reader: Reader, settings: Settings, as_of: date, products: Sequence[str]) -> Snapshot:
    relations, grouper = find_relations(reader, settings), reader.grouper
    if no_grouping := why_no_grouping(reader, relations, settings):
        relations = {name: renamed(own, {GROUP: PLAIN_GROUP}) for name, own in relations.items()}
    tables, lines = {}, {}
    for name in COLUMNS:
        tables[name], lines[name] = _read(grouper, relations.get(name), name, products)
    owners = tables["cohorts"], tables["lifetimes"]
    present = {name for rows in owners for name in rows["product"][is_kept(rows)]}
    groups = None
    if "units" in relations:
        groups = read_groups(grouper, relations["units"], relations.get("claims"), as_of, products)
        present |= set(groups.units["product"])
    if not present or not present.issuperset(products):
        _refuse_absent(reader, relations, products)
    labels = {name: relation.label for name, relation in relations.items()}
    fetched = {"failures": tables["failures"]} | ({"claims": groups.lines} if groups else {})
    notes = tuple(
        note
        for name in sorted(fetched.keys() & relations.keys())
        for note in on_unmarked(name, fetched[name], relations[name].rows.c.keys(), settings)
    )
    remarks = tuple(one for name in fetched for one in on_unmatched(name, fetched[name], settings))
    for name, rows in fetched.items():
        if has_unasked_campaign(name, rows, settings):
            rows["campaign"], remarks = None, (*remarks, UNASKED_CAMPAIGN)
    failures = with_cost_names(tables["failures"], mapping_of(settings, "failures"))
    tables["failures"] = with_kinds(failures)
    named = {*tables["failures"][CURRENCY], *(groups.lines.get(CURRENCY, ()) if groups else ())}
    foreign = not common_codes([settings.currency or "", *filter(None, named)])
    rates = workspace_rates(settings, read_rates(reader, settings, unasked=foreign))
    set_aside = _set_aside_at_import(reader, products)
    return Snapshot(tables, lines, groups, set_aside, labels, rates, notes, remarks, no_grouping)


def _read(
    connection: sa.Connection, relation: Relation | None, table: str, products: Sequence[str]
) -> tuple[pd.DataFrame, pd.Series]:
    if relation is None:
        return typed_table(table), pd.Series(dtype=float)
    rows = of_products(relation.rows, products)
    if table not in ("failures", "removals"):
        frame = typed_table(table, fetch(connection, sa.select(rows)))
        return frame, pd.Series(1.0, frame.index)
    # Equal rows are counted, not summed: a sum would hide a negative or fractional count.
    groups = fetch(connection, sa.select(rows, sa.func.count().label(ROWS)).group_by(*rows.c))
    for name in (name for name in groups.columns if name == "cost" or name.startswith(COST_PART)):
        costs = [round(c, COST_DECIMALS) if isinstance(c, float) else c for c in groups[name]]
        groups[name] = pd.Series(costs, dtype=object)
    frame, lines = typed_table(table, with_unread(groups)), groups[ROWS].astype(float)
    frame["count"] *= np.where(frame[FAULT].isna(), lines, 1)
    return frame, lines


def _set_aside_at_import(reader: Reader, products: Sequence[str]) -> pd.DataFrame:
    rows = typed(reader.whole_table(SET_ASIDE), SET_ASIDE_COLUMNS)
    # Earlier releases stored no code, so their orphans go by the words that those wrote.
    orphan = rows["reason"].str.contains("there is no unit | has no (?:unit|cohort) ", na=False)
    rows["code"] = rows["code"].mask(rows["code"].isna() & orphan, "orphan")
    return rows[rows["product"].isna() | rows["product"].isin(products)] if products else rows


def _refuse_absent(
    reader: Reader, relations: Mapping[str, Relation], products: Sequence[str]
) -> None:
    """Refuse an empty source, or a product that it does not hold on any date."""
    known: set[str] = set()
    for table in relations.keys() & {"cohorts", "units", "lifetimes"}:
        names = sa.select(kept(relations[table].rows).c["product"]).distinct()
        known |= set(reader.grouper.scalars(names)) - {None}
    if not known:
        where = describe(reader.connection.engine)
        raise InputError(f"{SOURCE} {where} holds no cohorts, units or lifetimes. {HOW_TO_FILL}")
    for name in (name for name in products if name not in known):
        raise unknown_product(name, sorted(known), " in the source")
