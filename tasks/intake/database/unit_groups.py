"""Grouped units and claims as cohorts, failures and removals."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from lifecore.arrays import total_by
from lifecore.records.as_of import shipped_days
from lifecore.records.bad_rows import BAD_OWNER, Faults
from lifecore.records.checks import Rules, check_rows
from lifecore.records.joins import look_up, positions, taken
from lifecore.records.kinds import (
    KIND,
    PENDING,
    REJECTED,
    STATUS,
    SUPPLEMENT,
    cost_columns,
    is_ordinary,
)
from lifecore.records.tables import COLUMNS, FAULT, given_name
from lifecore.records.values import as_frame, as_text
from lifecore.records.wording import plural
from tasks.intake.claims import FALLEN, FURTHER, REPEAT, REVERSED, with_history
from tasks.intake.cover import cover_numbers
from tasks.intake.database.unit_claims import SERIAL, UNIT
from tasks.intake.database.unit_queries import ROWS, GroupedUnits
from tasks.intake.marks import without_bad_rejections
from tasks.intake.schema import FILTERED, rules_of, typed_table
from tasks.settings import Settings

Note = tuple[str | None, str]


def units_as_cohorts(
    groups: GroupedUnits, claims: pd.DataFrame, as_of: date, settings: Settings
) -> tuple[dict[str, pd.DataFrame], list[Note]]:
    """Return the five tables, checked, and notes on the claims that were left out or changed.

    Rows show a serial in `SERIAL`. The failures are the claims that count, with their labels.
    """
    rules = rules_of(settings, groups.units)
    units = _typed_units(groups.units, as_of).assign(units=groups.units[ROWS].astype(float))
    keys = [name for name in units.columns if name not in ("serial", "units", "removal_date")]
    first = positions(units[keys], units[keys])
    units["cohort"] = pd.Series(_names(units, keys), dtype=object)
    cohorts = units.assign(units=total_by(first, units["units"].to_numpy(), len(units)))
    cohorts = cohorts[first == np.arange(len(units))].drop(columns="removal_date")
    removed = units.assign(count=units["units"])[units["removal_date"].notna()]

    claims = claims[~claims[REVERSED]]
    claimed = _typed_units(groups.claimed.drop(columns="serial"), as_of)
    unit = claims[UNIT].to_numpy()
    columns = {name: taken(claimed[name], unit) for name in claimed.columns}
    columns["cohort"] = taken(look_up(units, "cohort", claimed.reindex(columns=keys)), unit)
    owners = as_frame(columns, claims.index)
    claims = with_history(claims, owners, cover_numbers(claims, cohorts, settings))
    claims = _with_units(_with_supplements(claims, rules), owners, groups.duplicates, as_of)

    tables = {name: typed_table(name) for name in COLUMNS}
    tables["cohorts"] = _as_table("cohorts", cohorts)
    tables["failures"] = _as_table("failures", claims)
    tables["removals"] = _as_table("removals", removed.drop(columns="age"))
    # Repeat claims are checked like the others, before any is left out.
    all_repaired = replace(rules, as_of=as_of, repeat_claims=units["product"].unique())
    checked = check_rows(tables, all_repaired)

    failures = without_bad_rejections(checked["failures"])
    claims, stands = claims.loc[failures.index], failures[STATUS] != REJECTED
    once = failures[FAULT].isna() & ~failures["product"].isin(rules.repeat_claims)
    left_out = once & claims[REPEAT]
    failed = failures.assign(removal_date=owners["removal_date"].loc[failures.index])
    failed = failed[once & ~left_out & stands & is_ordinary(failures)]
    failed = failed.drop_duplicates(["product", SERIAL])
    checked["failures"] = failures[~left_out]
    checked["removals"] = _without_failed(checked["removals"], failed)
    checked["cohorts"] = _with_duplicates(checked["cohorts"], groups.duplicates)
    notes: list[tuple[Any, str]] = []
    for name, count in failures[left_out & stands].groupby("product").size().items():
        repeats = plural(count, "repeat claim was", "repeat claims were")
        cure = 'To forecast all claims, set repeat_claims = "all".'
        notes.append((name, f"{repeats} left out: only the first claim on a unit counts. {cure}"))
    for name, count in failures[claims[FALLEN] & ~left_out].groupby("product").size().items():
        fallen = f"On {count:,} of the claims, usage is lower than the unit's last reading"
        notes.append((name, f"{fallen}, and is taken as empty. They still count."))
    return checked, notes


def aged_products(units: pd.DataFrame) -> Collection[str]:
    return set(units["product"][units["age"].notna()]) if "age" in units else ()


def flag_claims_after_removal(claims: Faults, removal_dates: np.ndarray) -> None:
    late = "failure on {failure_date} is after unit {serial} was removed, on {day}. "
    claims.flag(
        claims["failure_date"] > removal_dates, late + "Correct either date", day=removal_dates
    )


def _typed_units(rows: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """Type the units, and forget the sales and removals that came after `as_of`."""
    units = typed_table("units", rows.drop(columns=[ROWS, FILTERED], errors="ignore"))
    day = np.datetime64(as_of, "s")
    units["removal_date"] = units["removal_date"].mask(units["removal_date"] > day)
    unsold = (units["in_service"] > day) & (shipped_days(units) <= day)
    units["in_service"] = units["in_service"].mask(unsold)
    return units


def _names(units: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Name cohorts by their day of entry and all else they share: "2024-01-05 plant=Lyon"."""
    names = np.full(len(units), "", dtype=object)
    for key in keys:
        if key not in ("product", "convention"):
            label = "" if key in ("in_service", FAULT) else f"{given_name(key)}="
            codes, values = pd.factorize(units[key])
            names += np.array([*(f" {label}{as_text(v)}" for v in values), ""], dtype=object)[codes]
    return [name[1:] or "(no date)" for name in names]


def _with_supplements(claims: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """Keep the money that is pending on a further line, or on a repeat claim that is left out.

    It is no failure. A credit note that is pending, and a rejected further line, count for nothing.
    """
    left_out = claims[REPEAT] & ~claims["product"].isin(rules.repeat_claims)
    supplement = claims[FURTHER] | (left_out & (claims[STATUS] == PENDING))
    if not supplement.any():
        return claims
    idle = claims[FURTHER] & ~((claims[STATUS] == PENDING) & (claims["cost"] > 0))
    return claims.assign(
        count=claims["count"].mask(idle & claims[FAULT].isna(), 0),
        campaign=claims["campaign"].where(~supplement, None),
        **{KIND: claims[KIND].mask(supplement, SUPPLEMENT), REPEAT: claims[REPEAT] & ~supplement},
    )


def _with_units(
    claims: pd.DataFrame, owners: pd.DataFrame, duplicates: pd.DataFrame, as_of: date
) -> pd.DataFrame:
    """Give claims the cohorts of their units, and blame those that have no good one."""
    unmatched = claims[UNIT] < 0
    rows = Faults(claims.assign(cohort=owners["cohort"]), as_of=as_of)
    rows.require("serial")
    of_duplicate = claims["serial"].isin(duplicates.get("serial", []))
    rows.flag(unmatched & of_duplicate, BAD_OWNER, "bad_owner")
    unknown = "there is no unit {serial} as known on {as_of}. Correct the serial, or add it"
    rows.flag(unmatched, unknown, "orphan")
    flag_claims_after_removal(rows, owners["removal_date"].to_numpy())
    return rows.marked()


def _as_table(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows in the columns of `table`. Cohorts keep their attributes too."""
    rows = rows.rename(columns={"serial": SERIAL})
    blank = typed_table(table, pd.DataFrame(index=rows.index))
    wanted = *blank, SERIAL, KIND, STATUS, FILTERED, *cost_columns(rows.columns).values()
    wanted = wanted if table == "failures" else (*blank, SERIAL)
    shown = [name for name in rows.columns if name in wanted or table == "cohorts"]
    return blank.assign(**{name: rows[name] for name in shown})


def _without_failed(removals: pd.DataFrame, failed: pd.DataFrame) -> pd.DataFrame:
    """Take the units that failed out of the removals: unless repaired, they had left by then."""
    keys = ["product", "cohort", "removal_date"]
    first = positions(removals[keys], removals[keys])
    counts = total_by(first, removals["count"].to_numpy(), len(removals))
    of_failed = positions(removals[keys], failed[keys])
    counts -= np.bincount(of_failed[of_failed >= 0], minlength=len(removals))
    return removals.assign(count=counts)[counts > 0]


def _with_duplicates(cohorts: pd.DataFrame, duplicates: pd.DataFrame) -> pd.DataFrame:
    if duplicates.empty:
        return cohorts
    rows = Faults(typed_table("units", duplicates).drop(columns="removal_date").assign(units=1.0))
    rows.flag(True, "unit {serial} appears more than once. Keep one row")
    return pd.concat([cohorts, _as_table("cohorts", rows.marked())], ignore_index=True)
