"""Grouped units and claims as cohorts, failures and removals."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from lifecore.arrays import total_by
from lifecore.records.as_of import shipped_days
from lifecore.records.bad_rows import FOLLOWS, Faults
from lifecore.records.checks import Rules, check_rows
from lifecore.records.joins import positions
from lifecore.records.tables import COLUMNS, FAULT, given_name
from lifecore.records.values import as_text, numbers_in
from lifecore.records.wording import plural
from tasks.intake.database.claim_lines import REVERSED
from tasks.intake.database.unit_queries import LAST_READING, ROWS, UNIT, GroupedUnits
from tasks.intake.schema import FILTERED, typed_table

SERIAL = "(serial)"
Note = tuple[str | None, str]


@dataclass(frozen=True)
class UnitTables:
    tables: dict[str, pd.DataFrame]
    """Checked. Rows show a serial in `SERIAL`, and failures are labelled as in the groups."""
    notes: list[Note]
    claim_products: pd.Series
    """Of the failures, and of the repeat claims that are left out of them."""


def units_as_cohorts(groups: GroupedUnits, as_of: date, rules: Rules) -> UnitTables:
    groups = replace(groups, claims=groups.claims[standing(groups.claims)])
    units = _typed_units(groups.units, as_of)
    units["units"] = _sizes(groups.units)
    keys = [name for name in units.columns if name not in ("serial", "units", "removal_date")]
    first = positions(units[keys], units[keys])
    units["cohort"] = pd.Series(_names(units, keys), dtype=object)
    cohorts = units.assign(units=total_by(first, units["units"].to_numpy(), len(units)))
    cohorts = cohorts[first == np.arange(len(units))].drop(columns="removal_date")

    unit_columns = [name for name in groups.claims.columns if name.startswith(UNIT)]
    owners = groups.claims[unit_columns].rename(columns=lambda name: name.removeprefix(UNIT))
    owners = _typed_units(owners, as_of).reindex(columns=units.columns)
    failures = _failures(groups, owners, as_of)
    names = np.append(units["cohort"].to_numpy(), np.full(1, None))
    own = positions(units[keys], owners[keys])
    failures["cohort"] = pd.Series(names[own], failures.index, dtype=object)

    tables = {name: typed_table(name) for name in COLUMNS}
    removed = units[units["removal_date"].notna()].rename(columns={"units": "count"})
    tables["cohorts"] = _as_table("cohorts", cohorts)
    tables["failures"] = _as_table("failures", failures)
    tables["removals"] = _as_table(
        "removals", removed[["product", "cohort", "serial", "removal_date", "count", FAULT]]
    )
    # Repeat claims are checked like the others, before any is left out.
    checked = check_rows(
        tables, replace(rules, as_of=as_of, repeat_claims=units["product"].unique())
    )

    failures = checked["failures"]
    is_repeat = groups.claims.get("repeat", pd.Series(dtype=object)).eq(1)[failures.index]
    once = failures[FAULT].isna() & ~failures["product"].isin(rules.repeat_claims)
    left_out = failures[once & is_repeat].groupby("product")["count"].sum()
    checked["failures"] = failures[~(once & is_repeat)]
    failed = failures[once & ~is_repeat].assign(removal_date=owners["removal_date"])
    checked["removals"] = _without_failed(checked["removals"], failed)
    checked["cohorts"] = _with_duplicates(checked["cohorts"], groups.duplicates)
    notes: list[Note] = [(str(name), _repeats_note(int(n))) for name, n in left_out.items()]
    return UnitTables(checked, notes + _drop_falling_readings(checked, groups), failures["product"])


def standing(claims: pd.DataFrame) -> pd.Series:
    """The groups of claims that are not reversed, and whose unit is not filtered out."""
    marks = claims.reindex(columns=[REVERSED, FILTERED])
    return marks[REVERSED].ne(1) & marks[FILTERED].isna()


def _drop_falling_readings(checked: dict[str, pd.DataFrame], groups: GroupedUnits) -> list[Note]:
    if LAST_READING not in groups.claims:
        return []
    rows = checked["failures"]
    falls = rows["usage"] < numbers_in(groups.claims[LAST_READING][rows.index])
    checked["failures"] = rows.assign(usage=rows["usage"].mask(falls))
    return [
        (
            str(product),
            f"On {count:,.0f} of the claims, usage is lower than the unit's last reading, and is "
            "taken as empty. They still count.",
        )
        for product, count in rows[falls].groupby("product")["count"].sum().items()
    ]


def aged_products(units: pd.DataFrame) -> Collection[str]:
    return set(units["product"][units["age"].notna()]) if "age" in units else ()


def flag_claims_after_removal(claims: Faults, removal_dates: np.ndarray) -> None:
    claims.flag(
        claims["failure_date"] > removal_dates,
        "failure on {failure_date} is after unit {serial} was removed, on {removed}. "
        "Correct either date",
        removed=removal_dates,
    )


def _sizes(groups: pd.DataFrame) -> pd.Series:
    return groups.get(ROWS, pd.Series(dtype=float)).astype(float)


def _typed_units(rows: pd.DataFrame, as_of: date) -> pd.DataFrame:
    units = typed_table("units", rows.drop(columns=ROWS, errors="ignore"))
    day = np.datetime64(as_of, "s")
    units["removal_date"] = units["removal_date"].mask(units["removal_date"] > day)
    unsold = (units["in_service"] > day) & (shipped_days(units) <= day)
    units["in_service"] = units["in_service"].mask(unsold)
    return units


def _names(units: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Like "2024-01-05 plant=Lyon": the day of entry, and whatever else the units share."""
    names = np.full(len(units), "", dtype=object)
    for key in keys:
        if key not in ("product", "convention"):
            label = "" if key in ("in_service", FAULT) else f"{given_name(key)}="
            codes, values = pd.factorize(units[key])
            names += np.array([*(f" {label}{as_text(v)}" for v in values), ""], dtype=object)[codes]
    return [name[1:] or "(no date)" for name in names]


def _failures(groups: GroupedUnits, owners: pd.DataFrame, as_of: date) -> pd.DataFrame:
    rows = typed_table("claims", groups.claims.drop(columns=FILTERED, errors="ignore"))
    rows = rows.drop(columns=["claim", "line"])
    unmatched = groups.claims.get("unmatched", pd.Series(dtype=object)).notna()
    rows["product"] = rows["product"].where(unmatched, owners["product"])
    rows["count"] = _sizes(groups.claims)
    claims = Faults(rows)
    claims.require("serial")
    claims.flag(unmatched & rows["serial"].isin(groups.duplicates.get("serial", [])), FOLLOWS)
    claims.flag(
        unmatched, f"there is no unit {{serial}} as known on {as_of}. Correct the serial, or add it"
    )
    flag_claims_after_removal(claims, owners["removal_date"].to_numpy())
    return claims.marked()


def _as_table(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.rename(columns={"serial": SERIAL})
    blank = typed_table(table, pd.DataFrame(index=rows.index))
    return blank.assign(**{str(name): column for name, column in rows.items()})


def _without_failed(removals: pd.DataFrame, failed: pd.DataFrame) -> pd.DataFrame:
    """A unit that failed, and is not counted as repaired, had left before it was removed."""
    keys = ["product", "cohort", "removal_date"]
    first = positions(removals[keys], removals[keys])
    own = positions(removals[keys], failed[keys])
    counts = total_by(first, removals["count"].to_numpy(), len(removals))
    counts -= total_by(own[own >= 0], failed["count"].to_numpy()[own >= 0], len(removals))
    return removals.assign(count=counts)[counts > 0]


def _with_duplicates(cohorts: pd.DataFrame, duplicates: pd.DataFrame) -> pd.DataFrame:
    if duplicates.empty:
        return cohorts
    rows = Faults(typed_table("units", duplicates).drop(columns="removal_date").assign(units=1.0))
    rows.flag(True, "unit {serial} appears more than once. Keep one row")
    return pd.concat([cohorts, _as_table("cohorts", rows.marked())], ignore_index=True)


def _repeats_note(count: int) -> str:
    claims = plural(count, "repeat claim was", "repeat claims were")
    return (
        f"{claims} left out: only the first claim on a unit counts. "
        'To forecast all claims, set repeat_claims = "all".'
    )
