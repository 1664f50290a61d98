"""The source tables as SQL subqueries with our column names, wherever the user keeps them."""

from collections import UserString
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd
import sqlalchemy as sa

from lifecore.errors import InputError
from lifecore.records.tables import ALSO_ATTRIBUTES, attribute_column, require_columns
from lifecore.records.wording import column_key, suggestion
from tasks.database import UnreachableError, database_errors
from tasks.dialects.adapter import Column, Kind
from tasks.intake import schema
from tasks.intake.database.columns import Columns
from tasks.intake.database.reader import Reader
from tasks.intake.marks import RowRules
from tasks.intake.schema import BY_COHORT, BY_UNIT, CLAIMS_OF, COLUMNS, FILTERED
from tasks.settings import Settings, TableMapping

UNREAD = "unread__"
"""Starts the name of a column with the text of a number that the database could not read.

The names that we make up have two underscores: no header gives that, and every database takes it.
"""
KEYS = ("product", "serial", "claim")
ISO_DAY = "____-__-__"
IMPORTED_KINDS: Mapping[str, Kind] = {
    "text": "text",
    "date": "date",
    "count": "integer",
    "number": "float",
    "amount": "float",
}


@dataclass(frozen=True)
class Relation:
    """A source table under our column names. All engines compare and group its values alike."""

    label: str
    rows: sa.Subquery


def of_products(rows: sa.Subquery, products: Collection[str]) -> sa.Subquery:
    """Select the rows of these products, or all rows if none is named."""
    return sa.select(rows).where(rows.c["product"].in_(products)).subquery() if products else rows


def find_relations(reader: Reader, settings: Settings) -> dict[str, Relation]:
    """Find the mapped tables, the imported ones, and those that are there under their own names."""
    existing, imported = reader.tables, reader.imported
    mappings = {str(name): mapping for name, mapping in settings.tables.items()}
    # Beside mapped tables, one of the user's that happens to bear our name is something else.
    foreign = {(mapping.table or "").lower() for mapping in mappings.values()}
    if mappings.keys() & BY_COHORT or "cohorts" in existing:
        foreign |= set() if mappings.keys() & BY_UNIT else set(BY_UNIT)
    if mappings.keys() & BY_UNIT and not mappings.keys() & BY_COHORT:
        foreign |= set(BY_COHORT)
    rules = (rule for own in settings.all_terms for rule in (*own.cover, *own.campaigns))
    named = {name for rule in rules for name in rule.where}
    relations = {}
    for table in schema.OF_PRODUCTS:
        if table in mappings:
            relations[table] = relation(reader, table, mappings[table], named)
        elif table in imported:
            relations[table] = relation(reader, table, None)
        elif table in existing and table not in foreign:
            relations[table] = relation(reader, table, TableMapping(table=existing[table]), named)
    for table, claims in CLAIMS_OF.items():
        ours = {table, claims} <= imported - mappings.keys()
        if ours and "usage" not in relations[claims].rows.c:
            relations[table] = renamed(relations[table], _as_attributes(ALSO_ATTRIBUTES))
        elif table in imported - mappings.keys() and schema.ENDS_ARE_DATES not in existing:
            relations[table] = renamed(relations[table], _as_attributes(["warranty_end"]))
    return relations


def _as_attributes(names: Collection[str]) -> dict[str, str]:
    """Name the columns that an earlier release imported as mere attributes, whatever their name."""
    return {name: attribute_column(name) for name in names}


def renamed(table: Relation, names: Mapping[str, str]) -> Relation:
    columns = (column.label(names.get(name, name)) for name, column in table.rows.c.items())
    return Relation(table.label, sa.select(*columns).subquery())


def relation(
    reader: Reader, table: str, mapping: TableMapping | None, named: Collection[str] = ()
) -> Relation:
    """Describe a table of the user's, or without a mapping one that an import made.

    The attributes that rules have `named` are read, whether the mapping lists them or not.
    """
    given = mapping or TableMapping()
    origin: sa.FromClause
    if given.select:
        statement = given.select.strip().rstrip(";").replace(":", r"\:")
        origin, label = sa.text(statement + "\n").columns().subquery(), f"The SELECT for {table}"
    else:
        prefix, _, name = (given.table or table).rpartition(".")
        origin, label = sa.table(name, schema=prefix or None), f"Table {given.table or table}"
    types = _type_codes(reader, origin, table, label)
    present = list(types)
    sources = _match_columns(table, given, present, label)
    rules = RowRules.of(given, lambda n, key: _present(n, present, f"tables.{table}.{key}", label))
    keep, attributes = rules.keep, given.attributes
    if attributes is None:
        everything = table == "cohorts" or (table == "units" and mapping is None)
        used = {FILTERED, *keep, *(name for names in sources.values() for name in names)}
        attributes = tuple(name for name in present if everything and name not in used)
    if table in schema.HAS_ATTRIBUTES:
        attributes += tuple(n for n in present if column_key(n) in map(column_key, named))
    for name in attributes:
        key = schema.attribute_name(column_key(name))
        if key and key not in schema.mapped_names(table):
            sources[key] = [_present(name, present, f"tables.{table}.attributes", label)]
    if table in CLAIMS_OF.values() and not mapping:
        sources |= {name: [name] for name in present if schema.is_mark_or_part(name)}
    needed = {FILTERED, *rules.places, *(name for names in sources.values() for name in names)}
    types = {name: code for name, code in types.items() if name in needed}
    known = {} if mapping else {n: IMPORTED_KINDS[schema.kind_of(table, n)] for n in types}
    theirs = reader.columns(origin, types, known)
    columns: dict[str, Column] = {}
    for name in sources:
        # The database reads the numbers of claims, and costs, which may be sums of columns.
        is_number = COLUMNS[table].get(name) in ("number", "amount")
        if mapping and is_number and (table == "claims" or name == "cost"):
            columns |= _number(theirs, name, sources[name])
        else:
            columns[name] = _column(theirs, table, name, sources, mapping is None)
    for name, parts in schema.cost_parts(sources.get("cost", ())).items():
        columns[name] = theirs.amount([sources["cost"][at] for at in parts])[0]
    columns |= theirs.marks(rules)
    if keep or FILTERED in present:
        columns[FILTERED] = theirs.filtered_by(keep) if keep else theirs.text(FILTERED)
    if given.product:
        columns["product"] = theirs.constant(given.product)
    return Relation(label, theirs.rows(columns))


def _number(theirs: Columns, name: str, names: Sequence[str]) -> dict[str, Column]:
    number, unread = theirs.amount(names)
    # A claim counts, whatever its meter is said to show.
    if unread is None or name == "usage":
        return {name: number}
    return {name: number, UNREAD + name: unread}


def _column(
    theirs: Columns, table: str, name: str, sources: Mapping[str, Sequence[str]], imported: bool
) -> Column:
    kind, names = schema.kind_of(table, name), sources[name]
    none = () if imported else schema.no_dates(table, name, sources)
    if kind == "date":
        return theirs.day(names, none)
    if schema.is_date_as_text(table, name):
        # The time of day would make a cohort of each unit.
        return theirs.day_or_text(names, none, cut=table in BY_UNIT)
    if name in KEYS:
        # Settings and stored runs know a product by its spelling.
        return theirs.key(names, spelt=name == "product")
    if name == "cohort":
        return theirs.name(names[0])
    return theirs.text(names[0]) if kind == "text" else theirs.plain(names[0])


def kept(rows: sa.Subquery) -> sa.Subquery:
    """Drop the rows that `keep` leaves out."""
    if FILTERED not in rows.c:
        return rows
    columns = (column for column in rows.c if column.name != FILTERED)
    return sa.select(*columns).where(rows.c[FILTERED].is_(None)).subquery()


def is_known(units: sa.Subquery, as_of: date) -> Column:
    """Tell which units are on record by `as_of`, which includes those shipped but not yet sold.

    What is no date counts as known, so that it is reported.
    """
    known: dict[str, Column] = {}
    for day in (units.c[name] for name in ("in_service", "observed_from") if name in units.c):
        if isinstance(day.type, sa.Date):
            known[day.name] = (day <= as_of) | day.is_(None) | (day > date.max)
        else:
            known[day.name] = (day <= as_of.isoformat()) | day.is_(None) | day.not_like(ISO_DAY)
    if "in_service" in known and "shipped" in units.c:
        shipped, sold = units.c["shipped"], units.c["in_service"]
        by_then, later = shipped <= as_of.isoformat(), shipped > as_of.isoformat()
        cases = (by_then, 1), (sold.is_(None) & shipped.like(ISO_DAY) & later, 0)
        known["in_service"] = sa.case(*cases, (known["in_service"], 1), else_=0) == 1
    return sa.and_(sa.true(), *known.values())


def with_unread(rows: pd.DataFrame) -> pd.DataFrame:
    """Put the text that the database could not read as a number back in its column."""
    for name in (name for name in rows.columns if UNREAD + name in rows):
        # Python would take some plain text, such as 1_0, for a number after all.
        unread = rows[UNREAD + name].map(UserString, na_action="ignore")
        rows = rows.assign(**{name: rows[name].mask(unread.notna(), unread)})
    return rows


def _type_codes(reader: Reader, origin: sa.FromClause, table: str, label: str) -> dict[str, object]:
    try:
        with database_errors(reader.connection.engine, f"{label} in the source"):
            return reader.type_codes(origin)
    except UnreachableError:
        raise
    except InputError as error:
        raise InputError(f"{error} Check [tables.{table}] in lifecore.toml, too.") from None


def _match_columns(
    table: str, mapping: TableMapping, present: Sequence[str], label: str
) -> dict[str, list[str]]:
    """Return the names that the table has for each of our columns."""
    section = f"tables.{table}.columns"
    schema.check_mapping(table, mapping.columns, f"lifecore.toml, {section}")
    schema.check_rules(table, mapping, f"lifecore.toml, tables.{table}")
    mapped = {
        name: [_present(theirs, present, section, label) for theirs in listed]
        for name, listed in mapping.columns.items()
    }
    taken = {name for names in mapped.values() for name in names}
    free = {column_key(name): [name] for name in present if name not in taken}
    sources = {name: free[name] for name in schema.mapped_names(table) if name in free} | mapped
    needs_product = table not in ("claims", schema.EXCHANGE_RATES) and not mapping.product
    cure = f"It has {', '.join(present)}. Name yours under [{section}] in lifecore.toml."
    require_columns(["product"] * needs_product + [*schema.REQUIRED[table]], sources, label, cure)
    return sources


def _present(name: str, present: Sequence[str], section: str, label: str) -> str:
    matches = [column for column in present if column.lower() == name.lower()]
    if not matches:
        cure = suggestion(name, present)
        raise InputError(f"{label} has no column {name}, which {section} names. {cure}")
    return name if name in matches else matches[0]
