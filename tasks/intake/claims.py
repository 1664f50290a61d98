"""How claim lines become claims. Imports, `check` and runs all go through these steps, in order."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecore.arrays import Ints
from lifecore.records.bad_rows import Faults
from lifecore.records.joins import first_rows, look_up, row_codes
from lifecore.records.tables import FAULT
from lifecore.records.unit_history import CLAIM_ORDER, falling_readings, repeat_claims
from tasks.intake.schema import COST_DECIMALS, HALF_A_CENT, NEGATIVE

DATES = ("failure_date", "reported_date")
REVERSED, REPEAT, FALLEN = "(reversed)", "(repeat)", "(fallen)"
_OF_FIRST_LINE = tuple(name for name in CLAIM_ORDER if name != "cost")


def lacks_owner(lines: pd.DataFrame) -> pd.Series:
    """Flag the numbered lines that have no serial, or no product where other lines have one."""
    unnamed = lines["product"].isna() & bool(lines["product"].notna().any())
    return lines["claim"].notna() & (lines["serial"].isna() | unnamed)


def with_owners(lines: pd.DataFrame, *stored: pd.DataFrame) -> pd.DataFrame:
    """Give a line without a serial or product that of its claim, if the claim has only one."""
    lacking = lacks_owner(lines)
    incomplete = lines["claim"][lacking]
    related = pd.concat([rows[rows["claim"].isin(incomplete)] for rows in (lines, *stored)])
    lines = lines.copy(deep=False)

    def fill(name: str, key: list[str], rows: pd.Series) -> None:
        known = related[[*key, name]].dropna().drop_duplicates().drop_duplicates(key, keep=False)
        rows = rows & lines[name].isna()
        lines.loc[rows, name] = look_up(known, name, lines.loc[rows, key])

    # Two products may each have a claim of the same number.
    fill("serial", ["claim", "product"], lacking)
    fill("serial", ["claim"], lacking & lines["product"].isna())
    fill("product", ["claim", "serial"], lacking)
    return lines


def with_dates(lines: pd.DataFrame) -> pd.DataFrame:
    """Give a line without a date the earliest of its claim, so that it is not known before that."""
    claims = lines[[*DATES]].groupby(row_codes(lines[["product", "claim"]]))
    for name in DATES:
        lines = _filled(lines, name, claims[name].transform("min").where(lines["claim"].notna()))
    return lines


def netted(lines: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """Add up the lines of each claim. Return the claims, and the position of each line's claim.

    A claim has the label and the values of its first line. What that line lacks is the least
    among the others, and so one bad line makes the claim bad. A claim is `REVERSED` if credit notes
    cancel its cost. A line without a number is a claim of its own.
    """
    unnumbered = np.where(lines["claim"].isna(), np.arange(len(lines)), -1)
    claim = row_codes(lines[["product", "claim", "serial"]].assign(unnumbered=unnumbered))
    claims = lines.iloc[_first_lines(lines, claim)]
    for name in (*_OF_FIRST_LINE, FAULT):
        if claims[name].isna().any() and lines[name].notna().any():
            claims = _filled(claims, name, lines[name].to_numpy()[first_rows(claim, lines[name])])
    sums = lines["cost"].groupby(claim).sum(min_count=1).tolist()
    cost = np.array([round(total, COST_DECIMALS) for total in sums])
    # A bad line may hide any amount, so the sum of the others says nothing.
    cost[claim[lines[FAULT].notna() & lines["cost"].isna()]] = np.nan
    cancelled = (np.bincount(claim, lines["cost"] < 0) > 0) & (np.abs(cost) < HALF_A_CENT)
    rows = Faults(claims.assign(cost=np.where(cancelled, 0.0, cost), **{REVERSED: cancelled}))
    rows.flag(rows["cost"] < 0, NEGATIVE)
    return rows.marked(), claim


def with_history(claims: pd.DataFrame, units: pd.DataFrame) -> pd.DataFrame:
    """Mark each claim that is a `REPEAT`, and empty each reading that has `FALLEN` below the last.

    None of the claims is reversed, and `units` has a row for each.
    """
    unit, failed = row_codes(claims[["product", "serial"]]), claims["failure_date"].to_numpy()
    fallen = falling_readings(unit, failed, np.where(np.isnat(failed), np.nan, claims["usage"]))
    marks = {REPEAT: repeat_claims(unit, claims, units), FALLEN: fallen}
    return claims.assign(usage=claims["usage"].mask(fallen), **marks)


def _first_lines(lines: pd.DataFrame, claim: Ints) -> Ints:
    """Find each claim's first line: the first to be posted that is no credit note."""
    number = lines["line"].str.len(), lines["line"]  # Line 9 comes before line 10.
    ties = -lines["cost"], *(lines[name] for name in _OF_FIRST_LINE)
    return first_rows(claim, lines["cost"] < 0, lines["reported_date"], *number, *ties)


def _filled(rows: pd.DataFrame, name: str, values: ArrayLike) -> pd.DataFrame:
    return rows.assign(**{name: rows[name].where(rows[name].notna(), np.asarray(values))})
