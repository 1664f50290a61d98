"""The row checks, for the tables as an import would leave them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifecore.records.as_of import known_from
from lifecore.records.bad_rows import Faults
from lifecore.records.checks import Rules, check_rows
from lifecore.records.joins import look_up
from lifecore.records.tables import COLUMNS, FAULT, Fault, Tables
from tasks.intake.claims import netted
from tasks.intake.database.unit_groups import aged_products, flag_claims_after_removal
from tasks.intake.schema import typed_table

_BAD_LINE = Fault("another line of its claim is bad. Correct that one", "bad_line")


def find_faults(tables: Tables, rules: Rules) -> dict[str, pd.Series]:
    """Return the `Fault` of every row of the seven typed tables, or None for a good one."""
    on_ages = replace(rules, on_ages=aged_products(tables["units"]))
    checked = check_rows({table: tables[table] for table in COLUMNS}, on_ages)
    faults = {table: frame[FAULT] for table, frame in checked.items()}
    claims, claim = netted(tables["claims"])
    faults |= _unit_faults(tables["units"], claims, rules)
    # The lines of a claim stand or fall together.
    of_line = tables["claims"][FAULT]
    beside_bad = np.bincount(claim, of_line.notna())[claim] > 0
    of_claim = np.where(beside_bad, np.array(_BAD_LINE), faults["claims"].to_numpy()[claim])
    return faults | {"claims": of_line.where(of_line.notna(), of_claim)}


def _unit_faults(units: pd.DataFrame, claims: pd.DataFrame, rules: Rules) -> dict[str, pd.Series]:
    """Check each unit as a cohort of one, which may have any number of claims."""
    claim_rows, key = Faults(claims), ["product", "serial"]
    flag_claims_after_removal(claim_rows, look_up(units, "removal_date", claims[key]))
    unit_rows, on_record = Faults(units), known_from(units.drop(columns="removal_date"))
    unit_rows.flag(
        unit_rows["removal_date"] < np.fmax(unit_rows["in_service"], on_record),
        "unit {serial} was removed on {removal_date}, before it was in service. Correct the date",
    )
    unit_rows.flag(
        unit_rows.has("removal_date") & unit_rows.has("age"),
        "removal_date needs dates, but {product} runs on ages. Give the age at removal as its age",
    )
    tables = {table: typed_table(table) for table in COLUMNS}
    tables["cohorts"] = unit_rows.marked().assign(
        cohort=units["serial"], units=1.0, observed_to=np.datetime64("NaT", "s"), chart_period=None
    )
    tables["failures"] = claim_rows.marked().assign(cohort=claims["serial"], count=1.0)
    all_repaired = replace(rules, noun="unit", repeat_claims=units["product"].unique())
    checked = check_rows(tables, all_repaired)
    return {"units": checked["cohorts"][FAULT], "claims": checked["failures"][FAULT]}
