"""The source's tables: the five of `Records`, and `units`, `claims` and `exchange_rates`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.names import GROUP
from lifecore.records import tables
from lifecore.records.bad_rows import Faults
from lifecore.records.checks import Rules
from lifecore.records.exchange_rates import RATE_COLUMNS
from lifecore.records.joins import look_up
from lifecore.records.kinds import KIND, STATUS
from lifecore.records.rules import CoverRule
from lifecore.records.tables import ALSO_ATTRIBUTES, DATES_AS_TEXT, FAULT, Kind, Tables
from lifecore.records.values import numbers_in, placeholders, typed
from lifecore.records.wording import column_key, suggestion
from tasks.rules import cover_of
from tasks.settings import ColumnMapping, Settings

EXCHANGE_RATES = "exchange_rates"
"""The one table that has no product."""
COLUMNS: Mapping[str, Mapping[str, Kind]] = {
    **tables.COLUMNS,
    # Only `claims` name their unit. A claim's kind and status follow from the mapping.
    "failures": {
        name: kind
        for name, kind in tables.COLUMNS["failures"].items()
        if name not in ("serial", KIND, STATUS)
    }
    | {"currency": "text"},
    "units": {
        "serial": "text",
        "in_service": "date",
        "age": "number",
        "observed_from": "date",
        "removal_date": "date",
        "warranty_months": "number",
        "convention": "text",
        **dict.fromkeys(ALSO_ATTRIBUTES, "text"),
    },
    "claims": {
        "serial": "text",
        "failure_date": "date",
        "age": "number",
        "age_from": "number",
        "reported_date": "date",
        "mode": "text",
        "cost": "amount",
        "in_service": "text",
        "usage": "number",
        "part_number": "text",
        "claim": "text",
        "line": "text",
        "submitted_date": "text",
        "campaign": "text",
        "currency": "text",
    },
    EXCHANGE_RATES: RATE_COLUMNS,
}
OF_PRODUCTS = tuple(table for table in COLUMNS if table != EXCHANGE_RATES)
REQUIRED: Mapping[str, Sequence[str]] = {
    **tables.REQUIRED,
    "units": ("serial", "in_service or age or shipped"),
    "claims": ("serial", "failure_date or age"),
    EXCHANGE_RATES: tuple(RATE_COLUMNS),
}
BY_COHORT = ("cohorts", "failures", "removals")
BY_UNIT = ("units", "claims")
HAS_ATTRIBUTES = ("cohorts", "units")
CLAIMS_OF = {"cohorts": "failures", "units": "claims"}
OWNERS = {"failures": "cohorts", "removals": "cohorts", "claims": "units"}
"""The tables of events, each with the table of those to whom they happen."""
NAMES = {"cohorts": "cohort", "units": "serial"}
SIZES = {"cohorts": "units", "failures": "count", "removals": "count", "sales_plan": "units"}
"""The column that says how many a row stands for, where that need not be one."""
HALF_A_CENT = 0.005
COST_DECIMALS = 8
"""Sums of costs are rounded to so many, so that 0.1 + 0.2 is 0.3."""

FILTERED = "lifecore_filtered_by"
"""In a row that `keep` leaves out, the column and value that do so. Imports store such rows too, so
that they are accounted for, and so that a later file can change their status."""
EMPTY = "(empty)"
DOCUMENT = "lifecore_document"
"""In an imported claim line, the number of its own invoice or credit note, if the mapping lists
several columns for `claim`. Only later imports read it, to tell one document from another."""
MARKS = {rule: f"lifecore_{rule}" for rule in ("pending", "goodwill", "recoveries")}
"""For each of these keys of a mapping, the column that says `YES` or `NO` of a claim or failure.
That of `pending` may also say "rejected". It is empty in a row imported without the key."""
YES, NO = "yes", "no"
COST_PART = "lifecore_cost_"
"""Starts the name of each column with a part of the cost, if the mapping lists several."""

IMPORTED_TABLES = "lifecore_imported_tables"
"""Names the tables that an import made, which are the only ones that it may change."""
ENDS_ARE_DATES = "lifecore_knows_warranty_end"
"""An empty table. Without it, an imported `warranty_end` is an attribute of an earlier release."""
SET_ASIDE = "lifecore_set_aside"
SET_ASIDE_COLUMNS: Mapping[str, Kind] = {
    **dict.fromkeys(("source_table", "file", "product", "place", "reason", "content"), "text"),
    "known_from": "date",
    "name": "text",
    "size": "amount",
    "cost": "amount",
    "code": "text",
    "currency": "text",
}
"""The first release stored neither a row's `name` (its claim, serial or cohort), nor the units or
failures that it stands for, nor their cost. The `code` of its fault came later still, as did
the `currency` of its cost."""
NEGATIVE = (
    "cost '{cost}' is negative. Correct it. A credit note needs its claim's number in the column "
    "claim, and earlier lines of that claim that count"
)


def is_date_as_text(table: str, name: str) -> bool:
    return name in DATES_AS_TEXT and COLUMNS[table].get(name) == "text"


def is_date(table: str, name: str) -> bool:
    return COLUMNS[table].get(name) == "date" or is_date_as_text(table, name)


def no_dates(table: str, name: str, present: Collection[str]) -> tuple[str, ...]:
    """List the values that mean no date. 1900 is a date only where units age from it."""
    start = name == "in_service" and table in HAS_ATTRIBUTES and "shipped" not in present
    return (*placeholders(name), *(() if start or name == "observed_from" else ("1900-01-01",)))


def mapped_names(table: str) -> tuple[str, ...]:
    """List the columns of a table that a mapping may name. The group is held as an attribute."""
    return "product", *[GROUP] * (table in HAS_ATTRIBUTES), *COLUMNS[table]


def check_mapping(table: str, columns: Mapping[str, Sequence[str]], section: str) -> None:
    ours = mapped_names(table)
    for name, theirs in columns.items():
        if name not in ours:
            raise InputError(f"{section}: {table} has no column {name}. {suggestion(name, ours)}")
        several = name in ("cost", "claim") or is_date(table, name)
        if not theirs or len(set(theirs)) < len(theirs) or (len(theirs) > 1 and not several):
            cure = "Only dates, cost and claim take a list."
            raise InputError(f"{section}: give {name} one name. {cure}")


def check_rules(table: str, mapping: ColumnMapping, section: str) -> None:
    for rule in (rule for rule in ("keep", *MARKS) if getattr(mapping, rule)):
        if rule in MARKS and table not in CLAIMS_OF.values():
            raise InputError(f"{section}: only claims and failures can have {rule}.")
        for name in (name for name, values in getattr(mapping, rule).items() if not values):
            raise InputError(f"{section}.{rule} has no value for {name}. List those that count.")


def cost_part(header: str) -> str:
    """Return a name that every database takes, for the column that holds this part of the cost."""
    return attribute_name(COST_PART + column_key(header))


def cost_parts(headers: Sequence[str]) -> dict[str, list[int]]:
    """Return the columns in which a list of costs is kept apart, each with its places in that."""
    names = [cost_part(header) for header in headers] if len(headers) > 1 else []
    return {name: [at for at, one in enumerate(names) if one == name] for name in names}


def kind_of(table: str, name: str) -> Kind:
    """Return the type of any column that an import stores."""
    return "amount" if name.startswith(COST_PART) else COLUMNS[table].get(name, "text")


def is_mark_or_part(name: str) -> bool:
    return name in MARKS.values() or name.startswith(COST_PART)


def is_marked(rows: pd.DataFrame, rule: str, mark: str = YES) -> Flags:
    name = MARKS[rule]
    return rows[name].isin([mark]).to_numpy() if name in rows else np.zeros(len(rows), dtype=bool)


def typed_table(table: str, frame: pd.DataFrame | None = None) -> pd.DataFrame:
    rows = pd.DataFrame() if frame is None else frame
    kinds = {**COLUMNS[table]}
    kinds |= {name: "text" for name in (FILTERED, DOCUMENT, *MARKS.values()) if name in rows}
    if table not in CLAIMS_OF.values():
        return typed(rows, kinds, attributes=table in HAS_ATTRIBUTES)
    lines = Faults(typed(rows, kinds | {"cost": "amount"}))
    negative = (lines["cost"] < 0) & ~is_marked(lines.frame, "recoveries")
    if table == "claims":
        lines.flag(negative & ~lines.has("claim"), NEGATIVE)
    else:
        lines.flag(negative, "cost '{cost}' is negative. Correct it")
    # What cannot be read in a part is a fault of the whole cost.
    priced, parts = np.isfinite(lines["cost"]), rows.filter(like=COST_PART).items()
    return lines.marked().assign(
        **{str(name): np.where(priced, numbers_in(part), np.nan) for name, part in parts}
    )


def is_kept(rows: pd.DataFrame) -> Flags:
    return rows[FILTERED].isna().to_numpy() if FILTERED in rows else np.ones(len(rows), dtype=bool)


def filtered_by(table: str, tables: Tables) -> NDArray[Any]:
    """Say why `keep` leaves out each row, or None. An event goes with its cohort or unit."""
    rows = tables[table]
    reasons = rows[FILTERED].to_numpy(object) if FILTERED in rows else np.full(len(rows), None)
    if table in OWNERS and not (kept := is_kept(owners := tables[OWNERS[table]])).all():
        owners = pd.concat([owners[kept], owners[~kept]])
        of_owner = look_up(owners, FILTERED, rows[["product", NAMES[OWNERS[table]]]])
        reasons = np.where(pd.isna(reasons) & rows[FAULT].isna(), of_owner, reasons)
    return reasons


def only(rows: pd.DataFrame, wanted: Flags) -> pd.DataFrame:
    """Select rows, without a copy if all are wanted."""
    return rows if wanted.all() else rows[wanted]


def joined(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Join two frames, without a copy of a large one if the other is empty."""
    for rows, other in ((first, second), (second, first)):
        if other.empty and set(other.columns) <= set(rows.columns):
            return rows
    return pd.concat([first, second])


def kept_rows(tables: Tables) -> dict[str, pd.DataFrame]:
    kept = {name: only(rows, pd.isna(filtered_by(name, tables))) for name, rows in tables.items()}
    return {name: rows.drop(columns=FILTERED, errors="ignore") for name, rows in kept.items()}


def attribute_name(key: str) -> str:
    """Return a column name that every database takes, and that is not one of a cohort's own."""
    name = f"unit_{key}" if key in COLUMNS["cohorts"] and key not in ALSO_ATTRIBUTES else key
    return name.encode()[:60].decode(errors="ignore")


def covers_for(settings: Settings, product: str) -> list[CoverRule]:
    """Return the covers that may reach a product. They no longer ask its rows for their group."""
    return [
        replace(rule, product_groups=())
        for rule in cover_of(settings.for_product(product))
        if not rule.products or product in rule.products
        if not rule.product_groups or settings.group_of(product) in rule.product_groups
    ]


def rules_of(settings: Settings, rows: pd.DataFrame) -> Rules:
    """Collect the settings that decide which rows are bad, for the products in `rows`."""
    chosen = {name: settings.for_product(name) for name in rows["product"].dropna().unique()}
    covers: dict[CoverRule, list[str]] = {}
    for name in (name for name in chosen if chosen[name].repeat_claims == "first"):
        for rule in covers_for(settings, name):
            covers.setdefault(rule, []).append(name)
    return Rules(
        covers=covers,
        repeat_claims=[name for name in chosen if chosen[name].repeat_claims == "all"],
        conventions={name: given for name in chosen if (given := chosen[name].convention)},
    )
