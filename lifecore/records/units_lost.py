"""The check that no cohort has lost more units, by failure or removal, than it had."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Ints
from lifecore.records.bad_rows import Faults
from lifecore.records.joins import row_codes, taken
from lifecore.records.kinds import KIND, is_approved
from lifecore.records.rules import CoverRule

_IF_REPAIRED = 'Correct the counts, or set repeat_claims = "all" if units are repaired'


def check_units_lost(
    cohorts: Faults,
    failures: tuple[Faults, Ints],
    removals: tuple[Faults, Ints],
    repeat_claims: Collection[str],
    covers: Mapping[CoverRule, Collection[str]],
) -> None:
    """Check the events, which come with their cohorts. A unit can fail once under each cover."""
    claims = failures[0].frame
    named = {
        at: rule.names(claims) & claims["product"].isin(products)
        for at, (rule, products) in enumerate(covers.items())
    }
    cover = row_codes(pd.DataFrame(named, index=claims.index))
    for number in range(cover.max(initial=0) + 1):
        _check_totals(cohorts, failures, removals, repeat_claims, cover == number)


def _check_totals(
    cohorts: Faults,
    failures: tuple[Faults, Ints],
    removals: tuple[Faults, Ints],
    repeat_claims: Collection[str],
    under_cover: Flags,
) -> None:
    """Blame the rows from the time at which a cohort has lost more units than it had."""
    rows, owner = failures
    repaired, named = rows.frame["product"].isin(repeat_claims).to_numpy(), rows.has("cohort")
    # Only an ordinary claim that is approved takes a unit out of service.
    repaired = repaired | rows.has(KIND) | ~is_approved(rows.frame)
    if not named.all():
        _check_unnamed_totals(rows, cohorts, rows.good & ~named & ~repaired & under_cover)
    rows.flag(
        repaired & named & (rows["count"] > 0) & (taken(cohorts["units"], owner) == 0),
        "{noun} {cohort} has failures, but no units. Correct its units",
    )
    parts = [
        _units_lost(*failures, "failure_date", rows.good & named & ~repaired & under_cover),
        _units_lost(*removals, "removal_date", removals[0].good),
    ]
    events = pd.concat(parts, ignore_index=True)
    by_time = events.groupby(["cohort", "time"])["lost"]
    lost = by_time.sum().groupby("cohort").cumsum().to_numpy()[by_time.ngroup().to_numpy()]
    lost = np.where(events["lost"] > 0, lost, 0)
    totals = np.split(lost, [len(parts[0])])
    for (rows, owner), total in zip((failures, removals), totals, strict=True):
        units = taken(cohorts["units"], owner)
        too_many = "{noun} {cohort} has {units} units, but {total} failures and removals by then. "
        rows.flag(total > units, too_many + _IF_REPAIRED, units=units, total=total)


def _units_lost(rows: Faults, owner: Ints, column: str, leaving: Flags) -> pd.DataFrame:
    time = np.where(rows.has("age"), rows["age"], rows[column].astype(float))
    lost = np.where(leaving, rows["count"], 0)
    return pd.DataFrame({"cohort": owner, "time": time, "lost": lost})


def _check_unnamed_totals(rows: Faults, cohorts: Faults, leaving: Flags) -> None:
    shipped = cohorts.frame[cohorts.good].groupby("product")["units"].sum()
    units = rows.frame["product"].map(shipped).to_numpy(float)
    lost = rows.frame[["product", "failure_date", "count"]].reset_index(drop=True)[leaving]
    so_far = lost.sort_values("failure_date").groupby("product")["count"].cumsum()
    total = so_far.reindex(range(leaving.size)).to_numpy(float)
    too_many = "{product} has {units} units, but {total} failures by then. "
    rows.flag(total > units, too_many + _IF_REPAIRED, units=units, total=total)
