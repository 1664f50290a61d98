"""How claim lines become claims. Imports, `check` and runs all go through these steps, in order."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lifecore.arrays import Flags, Ints
from lifecore.records.bad_rows import Faults
from lifecore.records.joins import first_rows, look_up, row_codes
from lifecore.records.kinds import KIND, PENDING, RECOVERY, REJECTED, STATUS, STATUSES, cost_columns
from lifecore.records.tables import FAULT
from lifecore.records.unit_history import CLAIM_ORDER, falling_readings, repeat_claims
from lifecore.records.values import days_in
from tasks.intake.marks import is_ordinary, with_kinds
from tasks.intake.recoveries import with_repairs
from tasks.intake.schema import COST_DECIMALS, HALF_A_CENT, NEGATIVE

DATES = ("failure_date", "reported_date")
REVERSED, FURTHER, REPEAT, FALLEN = "(reversed)", "(further)", "(repeat)", "(fallen)"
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
    """Give a line without a date the earliest of its claim, so that it is not known before that.

    A line that is pending or rejected takes no day of posting from one that was approved.
    """
    lines = with_repairs(with_kinds(lines))
    claim, numbered = row_codes(lines[["product", "claim"]]), lines["claim"].notna()
    charged, unposted = (lines[KIND] != RECOVERY).to_numpy(), lines["reported_date"].isna()

    def earliest(days: ArrayLike, groups: Ints) -> pd.Series:
        days = pd.Series(np.asarray(days), lines.index).where(charged & numbered)
        return days.groupby(groups).transform("min").where(numbered)

    lines = _filled(lines, "failure_date", earliest(lines["failure_date"], claim))
    stage = claim * len(STATUSES) + _stages(lines)
    lines = _filled(lines, "reported_date", earliest(lines["reported_date"], stage))
    undated = unposted & lines[STATUS].notna() & lines["submitted_date"].isna()
    if undated.any() and lines["submitted_date"].notna().any():
        days = earliest(days_in(lines["submitted_date"], "submitted_date"), claim).where(undated)
        lines = _filled(lines, "submitted_date", days.dt.strftime("%Y-%m-%d").astype(object))
    return lines


def netted(lines: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """Add up the lines of each claim. Return the claims, and the position of each line's claim.

    A claim has the label and the values of its first line. What that line lacks is the least
    among the others, and so one bad line makes the claim bad. A claim is `REVERSED` if credit notes
    cancel its cost. A line without a number is a claim of its own, and so is a recovery. Lines that
    differ in their status are added up apart, and all but the most advanced are `FURTHER`.
    """
    lines = with_kinds(lines)
    alone = np.where(lines["claim"].isna() | (lines[KIND] == RECOVERY), np.arange(len(lines)), -1)
    whole = row_codes(lines[["product", "claim", "serial"]].assign(alone=alone))
    stage = _stages(lines)
    claim = pd.factorize(whole * len(STATUSES) + stage)[0]
    first = _first_lines(lines, claim)
    claims, leading = lines.iloc[first], first_rows(whole[first], stage[first])[whole[first]]
    for name in (*_OF_FIRST_LINE, "submitted_date", "campaign", FAULT):
        if claims[name].isna().any() and lines[name].notna().any():
            claims = _filled(claims, name, lines[name].to_numpy()[first_rows(claim, lines[name])])
    if (further := leading != np.arange(leading.size)).any():
        for name in ("age", "age_from", "mode", "part_number", "in_service"):
            claims = _filled(claims, name, claims[name].to_numpy()[leading])
    sums = lines["cost"].groupby(claim).sum(min_count=1).tolist()
    cost = np.array([round(total, COST_DECIMALS) for total in sums])
    # A bad line may hide any amount, so the sum of the others says nothing.
    cost[claim[lines[FAULT].notna() & lines["cost"].isna()]] = np.nan
    cancelled = (np.bincount(claim, lines["cost"] < 0) > 0) & (np.abs(cost) < HALF_A_CENT)
    columns = {name: _part(lines, name, claim) for name in cost_columns(lines.columns).values()}
    columns |= {"cost": np.where(cancelled, 0.0, cost), REVERSED: cancelled, FURTHER: further}
    rows = Faults(claims.assign(**columns))
    rows.flag((rows["cost"] < 0) & ~further & (rows[KIND] != RECOVERY), NEGATIVE)
    return rows.marked(), claim


def with_history(claims: pd.DataFrame, units: pd.DataFrame, cover: Ints) -> pd.DataFrame:
    """Mark each claim that is a `REPEAT`, and empty each reading that has `FALLEN` below the last.

    None of the claims is reversed, and `units` has a row for each. A unit has one first claim under
    each `cover`. Only an ordinary claim can be that, and one that was rejected displaces no other.
    """
    unit, failed = row_codes(claims[["product", "serial"]]), claims["failure_date"].to_numpy()
    rejected, repairs = (claims[STATUS] == REJECTED).to_numpy(), ~claims[FURTHER].to_numpy()
    repairs &= (claims[KIND] != RECOVERY).to_numpy()
    is_read = repairs & ~rejected & ~np.isnat(failed)
    fallen = falling_readings(unit, failed, np.where(is_read, claims["usage"], np.nan))

    def repeats_among(rivals: Flags) -> Flags:
        alone = np.where(rivals, -1, np.arange(unit.size))
        groups = row_codes(pd.DataFrame({"unit": unit, "cover": cover, "alone": alone}))
        return repeat_claims(groups, claims, units)

    ordinary = repairs & is_ordinary(claims)
    repeats = repeats_among(ordinary & ~rejected)
    if rejected.any():
        repeats |= rejected & repeats_among(ordinary)
    return claims.assign(usage=claims["usage"].mask(fallen), **{REPEAT: repeats, FALLEN: fallen})


def _stages(lines: pd.DataFrame) -> Ints:
    """Number the lines' statuses: approved, pending, rejected."""
    return np.asarray((lines[STATUS] == PENDING) + 2 * (lines[STATUS] == REJECTED))


def _part(lines: pd.DataFrame, name: str, claim: Ints) -> NDArray[Any]:
    """Add up a part of the cost. It is unknown for a claim with a line whose cost is not split."""
    sums = lines[name].groupby(claim).sum(min_count=1).round(COST_DECIMALS).to_numpy() + 0.0
    return np.where(np.bincount(claim, lines[name].isna() & lines["cost"].notna()), np.nan, sums)


def _first_lines(lines: pd.DataFrame, claim: Ints) -> Ints:
    """Find each claim's first line: the first to be posted that is no credit note."""
    number = lines["line"].str.len(), lines["line"]  # Line 9 comes before line 10.
    ties = -lines["cost"], *(lines[name] for name in _OF_FIRST_LINE)
    return first_rows(claim, lines["cost"] < 0, lines["reported_date"], *number, *ties)


def _filled(rows: pd.DataFrame, name: str, values: ArrayLike) -> pd.DataFrame:
    return rows.assign(**{name: rows[name].where(rows[name].notna(), np.asarray(values))})
