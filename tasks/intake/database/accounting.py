"""What becomes of each row of the source on an as-of date."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecore.records.as_of import known_from
from lifecore.records.joins import positions
from lifecore.records.tables import FAULT, Tables
from lifecore.records.values import numbers_in
from tasks.intake import ledger
from tasks.intake.cover import outside_cover
from tasks.intake.database.claim_lines import LINES
from tasks.intake.database.relations import READ_COST
from tasks.intake.database.unit_groups import UnitTables, standing
from tasks.intake.database.unit_queries import ROWS, GroupedUnits
from tasks.intake.schema import FILTERED, HALF_A_CENT, HAS_ATTRIBUTES, SIZES, filtered_by
from tasks.settings import Settings


def table_items(
    every: Tables, lines: Mapping[str, pd.Series], checked: Tables, settings: Settings, as_of: date
) -> Iterator[pd.DataFrame]:
    """Of the five tables, as they were read, and as far as they were kept and checked."""
    for table, rows in every.items():
        steps = pd.Series(ledger.LATER, rows.index, dtype=object)
        steps[checked[table].index] = _steps(table, checked, settings)
        if table in ("failures", "removals"):
            rows = rows.assign(count=rows["count"] * lines[table].where(rows[FAULT].notna(), 1))
        found = ledger.steps_of(filtered_by(table, every), None, steps)
        later = {ledger.UNKNOWN_YET: known_from(rows) > np.datetime64(as_of)}
        yield ledger.row_items(table, rows, found, lines[table]).assign(**later)


def aside_items(set_aside: pd.DataFrame, as_of: date) -> Iterator[pd.DataFrame]:
    """Of the rows that imports set aside."""
    for table, rows in set_aside.groupby("source_table"):
        later = rows["known_from"] > np.datetime64(as_of)
        steps = np.where(later, ledger.LATER, ledger.steps_of(None, rows["reason"]))
        size = rows["size"] if table in SIZES else rows["size"].fillna(1)
        size = size.mask(later & (table == "claims"))
        yield ledger.items(str(table), rows["product"], steps, 1, size, rows["cost"])


def unit_items(
    groups: GroupedUnits, found: UnitTables, settings: Settings, some_products: bool
) -> Iterator[pd.DataFrame]:
    units, removals = found.tables["cohorts"], found.tables["removals"]
    steps = ledger.steps_of(None, units[FAULT])
    yield ledger.items("units", units["product"], steps, units["units"], units["units"])
    bad = removals[removals[FAULT].notna()]
    yield ledger.row_items("removals", bad, ledger.SET_ASIDE, bad["count"])
    yield _left_out("units", groups.tallies["units"])
    if "claims" in groups.tallies:
        claims, tally = _of_claims(groups, found, settings), groups.tallies["claims"]
        yield from (claims, _left_out("claims", tally))
        # The database counted the lines apart from adding them up, so each checks the other.
        tally = tally[(tally["known"] == 1) & tally[FILTERED].isna()]
        lines, cost = (tally[n].astype(float).sum() - claims[n].sum() for n in ("lines", "cost"))
        if lines or abs(cost) > HALF_A_CENT:
            step = ledger.OTHERS if some_products else ledger.UNEXPLAINED
            yield ledger.items("claims", [None], step, lines, np.nan, cost)


def later_units(items: pd.DataFrame) -> dict[str, int]:
    later = items[(items["step"] == ledger.LATER) & items["table"].isin(HAS_ATTRIBUTES)]
    counts = later[np.isfinite(later["count"])].groupby("product")["count"].sum()
    return {str(product): int(count) for product, count in counts.items() if count > 0}


def repeats_left_out(items: pd.DataFrame) -> dict[str, tuple[int, float]]:
    """By product, their number and their cost."""
    sums = items[items["step"] == ledger.REPEAT].groupby("product")[["count", "cost"]].sum()
    return {str(name): (round(n), round(float(cost), 2)) for name, n, cost in sums.itertuples()}


def _steps(table: str, checked: Tables, settings: Settings) -> NDArray[Any]:
    rows, key = checked[table], ["product", "cohort"]
    steps = ledger.steps_of(None, rows[FAULT])
    if table == "failures" and (good := np.flatnonzero(rows[FAULT].isna())).size:
        owners, rows = checked["cohorts"], rows.iloc[good]
        own = positions(owners[key], rows[key])
        steps[good[outside_cover(rows, owners, own, settings)]] = ledger.OUTSIDE
    return steps


def _of_claims(groups: GroupedUnits, found: UnitTables, settings: Settings) -> pd.DataFrame:
    rows = groups.claims.reindex(columns=[ROWS, LINES, FILTERED, "cost"])
    failures, count = found.tables["failures"], rows[ROWS].astype(float)
    steps = pd.Series(ledger.REVERSED, rows.index, dtype=object).mask(
        standing(groups.claims), ledger.REPEAT
    )
    steps[failures.index] = _steps("failures", found.tables, settings)
    cost = numbers_in(groups.claims.get(READ_COST, rows["cost"])) * count
    return ledger.items(
        "claims",
        found.claim_products.reindex(rows.index),
        ledger.steps_of(rows[FILTERED], None, steps),
        count * rows[LINES].astype(float).fillna(1),
        count.where(rows[FILTERED].isna()),
        cost,
    )


def _left_out(table: str, tally: pd.DataFrame) -> pd.DataFrame:
    rows = tally[(tally["known"] == 0) | tally[FILTERED].notna()]
    steps = ledger.steps_of(rows[FILTERED], None, ledger.LATER)
    count = rows["lines"] if table == "units" else np.nan
    return ledger.items(
        table, rows["product"], steps, rows["lines"], count, rows["cost"].astype(float)
    ).assign(**{ledger.UNKNOWN_YET: rows["known"].to_numpy() == 0})
