"""The source's tables: the five of `Records`, and `units` and `claims` with one row each."""

from collections.abc import Mapping, Sequence

import pandas as pd

from lifecore.records import tables
from lifecore.records.checks import Rules
from lifecore.records.tables import Kind
from tasks.settings import Settings

COLUMNS: Mapping[str, Mapping[str, Kind]] = {
    **tables.COLUMNS,
    "units": {
        "serial": "text",
        "in_service": "date",
        "age": "number",
        "observed_from": "date",
        "removal_date": "date",
        "warranty_months": "number",
        "convention": "text",
        "built": "text",
    },
    "claims": {
        "serial": "text",
        "failure_date": "date",
        "age": "number",
        "age_from": "number",
        "reported_date": "date",
        "mode": "text",
        "cost": "number",
    },
}
REQUIRED: Mapping[str, Sequence[str]] = {
    **tables.REQUIRED,
    "units": ("serial", "in_service or age"),
    "claims": ("serial", "failure_date or age"),
}
BY_COHORT = ("cohorts", "failures", "removals")
BY_UNIT = ("units", "claims")
HAS_ATTRIBUTES = ("cohorts", "units")

IMPORTED_TABLES = "lifecore_imported_tables"
"""Names the tables that an import made, which are the only ones that it may change."""
SET_ASIDE = "lifecore_set_aside"


def typed_table(table: str, frame: pd.DataFrame | None = None) -> pd.DataFrame:
    rows = pd.DataFrame() if frame is None else frame
    return tables.typed(rows, COLUMNS[table], attributes=table in HAS_ATTRIBUTES)


def attribute_name(key: str) -> str:
    """A column name that every database takes, and that is not one of a cohort's own."""
    name = f"unit_{key}" if key in COLUMNS["cohorts"] and key != "built" else key
    return name.encode()[:60].decode(errors="ignore")


def rules_of(settings: Settings, rows: pd.DataFrame) -> Rules:
    """The settings that decide which rows are bad, for the products in `rows`."""
    own = {name: settings.for_product(name) for name in rows["product"].dropna().unique()}
    return Rules(
        repeat_claims=[name for name, chosen in own.items() if chosen.repeat_claims == "all"],
        conventions={name: chosen.convention for name, chosen in own.items() if chosen.convention},
    )
