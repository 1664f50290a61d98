"""The columns of the source tables: their names, their types, and which are required."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from lifecore.errors import InputError
from lifecore.names import GROUP

Kind = Literal["text", "count", "number", "amount", "date"]
"""Only an amount may be negative."""
Tables = Mapping[str, pd.DataFrame]

COLUMNS: Mapping[str, Mapping[str, Kind]] = {
    "cohorts": {
        "cohort": "text",
        "units": "count",
        "in_service": "date",
        "age": "number",
        "observed_from": "date",
        "observed_to": "date",
        "warranty_months": "number",
        "convention": "text",
        "built": "text",
        "shipped": "text",
        "warranty_usage": "text",
        "chart_period": "text",
        "warranty_end": "text",
    },
    "failures": {
        "cohort": "text",
        "failure_date": "date",
        "age": "number",
        "age_from": "number",
        "count": "count",
        "reported_date": "date",
        "mode": "text",
        "cost": "number",
        "in_service": "text",
        "usage": "number",
        "part_number": "text",
        "serial": "text",
        "submitted_date": "text",
        "campaign": "text",
        "claim_kind": "text",
        "claim_status": "text",
    },
    "removals": {"cohort": "text", "removal_date": "date", "age": "number", "count": "count"},
    "sales_plan": {"month": "date", "units": "count"},
    "lifetimes": {"sample": "text", "lifetime": "number"},
}
"""Some dates and numbers are held as text, since a source from before they had a meaning may hold
anything under their names. `days_in` and `numbers_in` read them."""
DATES_AS_TEXT = ("built", "shipped", "in_service", "warranty_end", "submitted_date")
ALSO_ATTRIBUTES = ("built", "shipped", "warranty_usage", "warranty_end")
REQUIRED: Mapping[str, Sequence[str]] = {
    "cohorts": ("cohort", "units", "in_service or age or shipped"),
    "failures": ("failure_date or age",),
    "removals": ("cohort", "removal_date or age"),
    "sales_plan": ("month", "units"),
    "lifetimes": ("sample", "lifetime"),
}
PLAIN_GROUP = f"{GROUP} (attribute)"
"""Holds that column where it is a plain attribute, which groups no products."""
COST_COLUMN = "cost: "
"""Starts the name of each further column that holds a part of `cost`, such as "cost: Labour"."""
FAULT = "(fault)"
"""The column that holds the `Fault` of a bad row, and None for a good one."""
FaultCode = Literal["invalid", "orphan", "bad_owner", "bad_line"]
"""An invalid row is wrong in itself, and an orphan names no known unit or cohort. The others are
bad only because their unit or cohort is, or another line of their claim."""
DTYPES: Mapping[Kind, str] = {
    "text": "O",
    "count": "i8",
    "number": "f8",
    "amount": "f8",
    "date": "M8[s]",
}
MAX_COUNT = 10**12


@dataclass(frozen=True, order=True)
class Fault:
    """Why a row is bad. The `reason` is for the user, and the program goes by the `code`."""

    reason: str
    code: FaultCode = "invalid"
    check: str = ""
    """The same for all rows that failed the same check, whatever their names and values."""

    def __str__(self) -> str:
        return self.reason


def column_kinds(table: str, columns: Iterable[str]) -> dict[str, Kind]:
    """Return the type of each of the table's own columns, and of each part of a failure's cost."""
    parts = sorted(name for name in columns if table == "failures" and name.startswith(COST_COLUMN))
    return {**COLUMNS[table], **dict.fromkeys(parts, "amount")}


def attribute_column(name: str) -> str:
    """Return the column for a stored attribute, whose name `cohorts` may since have taken."""
    return f"{name} (attribute)" if name in COLUMNS["cohorts"] else name


def given_name(column: str) -> str:
    """Return the name that the user gave an attribute. This undoes `attribute_column`."""
    name = column.removesuffix(" (attribute)")
    return name if name in COLUMNS["cohorts"] or name == GROUP else column


def require_columns(
    required: Sequence[str], columns: Collection[str], place: str, cure: str
) -> None:
    missing = [need for need in required if not any(c in columns for c in need.split(" or "))]
    if missing:
        raise InputError(f"{place} has no column {', and no column '.join(missing)}. {cure}")
