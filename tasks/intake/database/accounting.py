"""What becomes of each row of the source on an as-of date."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecore.records.as_of import known_from
from lifecore.records.kinds import REJECTED, STATUS
from lifecore.records.tables import FAULT, Tables
from tasks.intake import ledger
from tasks.intake.claims import REVERSED
from tasks.intake.cover import cover_numbers, failure_steps
from tasks.intake.database.unit_claims import LINES, READ_COST
from tasks.intake.database.unit_queries import ROWS, GroupedUnits
from tasks.intake.ledger import LATER
from tasks.intake.schema import FILTERED, HAS_ATTRIBUTES, SIZES, filtered_by
from tasks.settings import Settings


def table_items(
    every: Tables, lines: Mapping[str, pd.Series], checked: Tables, settings: Settings, as_of: date
) -> Iterator[pd.DataFrame]:
    """Yield the ledger's items for `every` row of the five tables, of which some were `checked`."""
    for table, rows in every.items():
        steps, known = pd.Series(LATER, rows.index, dtype=object), checked[table]
        if table == "failures":
            steps[known.index] = failure_steps(known, checked["cohorts"], settings)
        else:
            steps[known.index] = ledger.fault_steps(known[FAULT])
        if table in ("failures", "removals"):
            rows = rows.assign(count=rows["count"] * lines[table].where(rows[FAULT].notna(), 1))
        shown = _unless_pending(filtered_by(table, every), steps)
        more: dict[str, NDArray[Any]] = {
            ledger.UNKNOWN_YET: known_from(rows) > np.datetime64(as_of)
        }
        if table == "failures":
            more[ledger.DAY] = rows["failure_date"].to_numpy()
            more[ledger.COVER] = cover_numbers(rows, checked["cohorts"], settings)
        yield ledger.row_items(table, rows, shown, lines[table]).assign(**more)


def aside_items(set_aside: pd.DataFrame, as_of: date) -> Iterator[pd.DataFrame]:
    """Yield the ledger's items for the rows that imports set aside."""
    for table, rows in set_aside.groupby("source_table"):
        later = rows["known_from"] > np.datetime64(as_of)
        steps = np.where(later, LATER, ledger.code_steps(rows["code"]))
        size = rows["size"] if table in SIZES else rows["size"].fillna(1)
        size = size.mask(later & (table == "claims"))
        yield ledger.items(str(table), rows["product"], steps, 1, size, rows["cost"])


def unit_items(
    groups: GroupedUnits, claims: pd.DataFrame, checked: Tables, settings: Settings
) -> Iterator[pd.DataFrame]:
    """Yield the ledger's items for the units and claims, from the tables that they became."""
    units, failures, removals = checked["cohorts"], checked["failures"], checked["removals"]
    yield ledger.row_items("units", units, ledger.fault_steps(units[FAULT]), units["units"])
    bad = removals[removals[FAULT].notna()]
    yield ledger.row_items("removals", bad, ledger.SET_ASIDE, bad["count"])
    out = groups.tally[(groups.tally["known"] == 0) | groups.tally[FILTERED].notna()]
    items = ledger.row_items("units", out, ledger.filter_steps(out[FILTERED], LATER), out[ROWS])
    yield items.assign(**{ledger.UNKNOWN_YET: out["known"].to_numpy() == 0})

    steps = pd.Series(ledger.REPEAT, claims.index, object).mask(claims[REVERSED], ledger.REVERSED)
    steps[failures.index] = failure_steps(failures, units, settings)
    # The lines of rejected claims have their items already.
    shown = (claims[STATUS] != REJECTED).to_numpy()
    claims, steps = claims[shown], steps[shown]
    count = np.where(claims[FILTERED].notna() & (steps != ledger.PENDING), np.nan, 1)
    ends = _unless_pending(claims[FILTERED], steps)
    items = ledger.items("claims", claims["product"], ends, claims[LINES], count, claims[READ_COST])
    claims = claims.assign(cover=cover_numbers(claims, units, settings))
    names = {ledger.NUMBER: "claim", ledger.DAY: "failure_date", ledger.COVER: "cover"}
    yield items.assign(**{new: claims[old].to_numpy()[items.index] for new, old in names.items()})


def _unless_pending(reasons: Any, steps: pd.Series) -> NDArray[Any]:
    """Show what `keep` leaves out as such, but not a claim that was still pending at the time."""
    return ledger.filter_steps(np.where(steps == ledger.PENDING, None, reasons), steps)


def later_units(items: pd.DataFrame) -> dict[str, int]:
    later = items[(items["step"] == LATER) & items["table"].isin(HAS_ATTRIBUTES)]
    counts = later[np.isfinite(later["count"])].groupby("product")["count"].sum()
    return {str(product): int(count) for product, count in counts.items() if count > 0}
