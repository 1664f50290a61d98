"""One consistent read of the user's records."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from datetime import date

import numpy as np
import pandas as pd
import sqlalchemy as sa

from lifecore.errors import InputError
from lifecore.records.bad_rows import bad_rows_error
from lifecore.records.checks import check_rows
from lifecore.records.product import Records, by_product, unknown_product
from lifecore.records.tables import COLUMNS, FAULT, as_text, given_name, typed
from tasks.database import database_errors, describe, open_engine, reading, sqlite_file
from tasks.intake.database.accounting import (
    aside_items,
    later_units,
    repeats_left_out,
    table_items,
    unit_items,
)
from tasks.intake.database.materiality import withheld_products
from tasks.intake.database.relations import (
    Relation,
    existing_tables,
    fetch,
    find_relations,
    kept,
    tune_session,
    with_costs,
)
from tasks.intake.database.source_data import SetAsideRow, SourceData
from tasks.intake.database.unit_groups import ROWS, SERIAL, Note, aged_products, as_cohorts
from tasks.intake.database.unit_queries import read_groups
from tasks.intake.ledger import known_only, reconcile
from tasks.intake.schema import SET_ASIDE, SET_ASIDE_COLUMNS, kept_rows, rules_of, typed_table
from tasks.settings import Settings

SOURCE = "The source"
GO_ON = 'To go on without bad rows, set on_bad_rows = "set_aside" in lifecore.toml.'
OLD_ATTRIBUTES = (
    "An earlier release imported {} as a mere attribute. For its meaning, import the file again."
)
HOW_TO_FILL = (
    "Load your files with `lifecore import`, or set source_url and map your tables in "
    "lifecore.toml (`lifecore init` writes one). To see an example, run `lifecore demo`."
)


def read_source(settings: Settings, as_of: date, products: Sequence[str] = ()) -> SourceData:
    """The checked records of `products` (or of all), as known on `as_of`. Nothing is written."""
    engine = open_engine(settings.source_url, settings.workspace, "source_url")
    if (file := sqlite_file(engine.url)) and not file.exists():
        raise InputError(f"{SOURCE} {file} does not exist. {HOW_TO_FILL}")
    with database_errors(engine, SOURCE), reading(engine) as connection:
        tune_session(connection)
        relations = find_relations(connection, settings)
        read = {name: _read(connection, relations.get(name), name, products) for name in COLUMNS}
        every = {name: rows for name, (rows, _) in read.items()}
        tables = kept_rows(every)
        groups = None
        if "units" in relations:
            groups = read_groups(
                connection, relations["units"], relations.get("claims"), as_of, products
            )
        earlier = _set_aside_at_import(connection, products)
        found = {*tables["cohorts"]["product"], *tables["lifetimes"]["product"]}
        if groups:
            found |= set(groups.units["product"])
        if not found or not found.issuperset(products):
            _refuse_absent(_all_products(connection, relations), products, describe(engine))

    on_ages = aged_products(groups.units) if groups else ()
    rules = replace(rules_of(settings, tables["cohorts"]), as_of=as_of, on_ages=on_ages)
    checked = check_rows(tables, rules)
    bad = list(_bad_rows(checked, {name: own.label for name, own in relations.items()}))
    notes: list[Note] = []
    lines = {name: sizes for name, (_, sizes) in read.items()}
    items = [*table_items(every, lines, checked, settings, as_of), *aside_items(earlier, as_of)]
    if groups:
        of_units = as_cohorts(groups, as_of, rules_of(settings, groups.units))
        notes = of_units.notes
        items += unit_items(groups, of_units, settings, bool(products))
        units, claims = relations["units"], relations.get("claims", relations["units"])
        labels = {"cohorts": units.label, "failures": claims.label, "removals": units.label}
        bad += _bad_rows(of_units.tables, labels)
        checked = _together(checked, of_units.tables)
    bad.sort(key=lambda row: (row.place, row.content, row.reason))
    if bad and settings.on_bad_rows == "stop":
        raise bad_rows_error(((row.place, row.reason) for row in bad), GO_ON)

    records = by_product(checked)
    absent = [name for name in products if name not in records]
    if absent or not records:
        what = f"No cohort of {absent[0]}" if absent else "No cohort"
        cure = "Correct the bad rows." if bad else "Choose a later --as-of date."
        raise InputError(f"{what} in the source is valid and in service by {as_of}. {cure}")
    notes += _notes_on(records, checked["sales_plan"], as_of)
    set_aside, every_item = (*_known_by(earlier, as_of), *bad), pd.concat(items, ignore_index=True)
    withheld = withheld_products(every_item, records)
    return SourceData(
        records,
        set_aside,
        tuple(notes),
        reconcile(items),
        withheld,
        later_units(every_item),
        reconcile([known_only(every_item)]),
        repeats_left_out(every_item),
    )


def _notes_on(records: Mapping[str, Records], plan: pd.DataFrame, as_of: date) -> Iterator[Note]:
    for name in sorted(set(plan["product"].dropna()) - set(records)):
        yield name, f"It has a sales plan, but no units in service by {as_of}."
    for name, own in records.items():
        if renamed := [given_name(one) for one in own.cohorts.columns if given_name(one) != one]:
            yield name, OLD_ATTRIBUTES.format(" and ".join(renamed))


def _read(
    connection: sa.Connection, relation: Relation | None, table: str, products: Sequence[str]
) -> tuple[pd.DataFrame, pd.Series]:
    """Typed rows, and the number of equal ones that each stands for."""
    if relation is None or table not in ("failures", "removals"):
        found = fetch(connection, sa.select(relation.of(products))) if relation else None
        frame = typed_table(table, found)
        return frame, pd.Series(1.0, frame.index)
    # Equal rows are counted, not summed: a sum would hide a negative or fractional count.
    rows = relation.of(products)
    groups = fetch(connection, sa.select(rows, sa.func.count().label(ROWS)).group_by(*rows.c))
    frame, lines = typed_table(table, with_costs(groups)), groups[ROWS].astype(float)
    frame["count"] *= np.where(frame[FAULT].isna(), lines, 1)
    return frame, lines


def _set_aside_at_import(connection: sa.Connection, products: Sequence[str]) -> pd.DataFrame:
    found = pd.DataFrame()
    if SET_ASIDE in existing_tables(connection):
        found = fetch(connection, sa.select(sa.text("*")).select_from(sa.table(SET_ASIDE)))
    rows = typed(found, SET_ASIDE_COLUMNS)
    return rows[rows["product"].isna() | rows["product"].isin(products)] if products else rows


def _known_by(set_aside: pd.DataFrame, as_of: date) -> list[SetAsideRow]:
    known = set_aside[~(set_aside["known_from"] > np.datetime64(as_of))]
    rows = map(SetAsideRow, *(known[one.name] for one in fields(SetAsideRow)))
    return sorted(rows, key=lambda row: (row.place, row.content, row.reason))


def _all_products(connection: sa.Connection, relations: Mapping[str, Relation]) -> list[str]:
    tables = [table for table in ("cohorts", "units", "lifetimes") if table in relations]
    columns = [kept(relations[table].rows).c["product"] for table in tables]
    names = {
        name for column in columns for name in connection.scalars(sa.select(column).distinct())
    }
    return sorted(names - {None})


def _refuse_absent(known: list[str], products: Sequence[str], where: str) -> None:
    if not known:
        raise InputError(f"{SOURCE} {where} holds no cohorts, units or lifetimes. {HOW_TO_FILL}")
    for name in products:
        if name not in known:
            raise unknown_product(name, known, " in the source")


def _bad_rows(
    checked: Mapping[str, pd.DataFrame], labels: Mapping[str, str]
) -> Iterator[SetAsideRow]:
    for table, frame in checked.items():
        for row in frame[frame[FAULT].notna()].to_dict("records"):
            reason = row.pop(FAULT)
            filled = {given_name(str(name)): v for name, v in row.items() if pd.notna(v)}
            content = {name.strip("()"): as_text(value) for name, value in filled.items()}
            keys = (
                ("product", "serial") if SERIAL in row else ("product", "cohort", "month", "sample")
            )
            place = [labels[table], *(f"{key} {content[key]}" for key in keys if key in content)]
            size = row.get("count", row.get("units", 1))
            if SERIAL in row and size > 1:
                place[-1] += f" and {size - 1:,.0f} like it"
            yield SetAsideRow(
                content.get("product"),
                ", ".join(place),
                reason,
                json.dumps(content, ensure_ascii=False),
            )


def _together(
    of_cohorts: Mapping[str, pd.DataFrame], of_units: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    twice = set(of_cohorts["cohorts"]["product"].dropna()) & set(of_units["cohorts"]["product"])
    if twice:
        raise InputError(
            f"{min(twice)} is in both cohorts and units, and would be counted twice. Keep one."
        )
    return {
        table: pd.concat(
            [frame, of_units[table].drop(columns=SERIAL, errors="ignore")], ignore_index=True
        ).pipe(_with_none)
        for table, frame in of_cohorts.items()
    }


def _with_none(frame: pd.DataFrame) -> pd.DataFrame:
    """Joining frames fills the attributes that one of them lacks with NaN."""
    text = frame.columns[frame.dtypes == np.dtype(object)]
    return frame.assign(**{name: frame[name].where(frame[name].notna(), None) for name in text})
