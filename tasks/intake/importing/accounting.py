"""What becomes of each line of the files."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from lifecore.records.exchange_rates import ExchangeRates
from lifecore.records.joins import positions
from lifecore.records.kinds import PENDING, STATUS
from lifecore.records.tables import Tables
from tasks.intake import ledger
from tasks.intake.claims import REPEAT, REVERSED, netted, with_dates, with_history
from tasks.intake.cover import cover_numbers, failure_steps, with_covered_parts
from tasks.intake.exchange import DIFFERENCE, difference_items, of_set_aside
from tasks.intake.importing.set_aside import Aside
from tasks.intake.marks import has_unasked_campaign
from tasks.intake.schema import CLAIMS_OF, NAMES, filtered_by, kept_rows, rules_of
from tasks.settings import Settings


def file_items(
    tables: Tables, aside: Mapping[str, Aside], settings: Settings, rates: ExchangeRates
) -> Iterator[pd.DataFrame]:
    """Yield the ledger's items for the files, of which `aside` has the bad rows by table.

    `tables` are as the import leaves them, in one currency. The rows of the files have labels
    from 0, and the stored rows negative ones.
    """
    unasked = (t for t in CLAIMS_OF.values() if has_unasked_campaign(t, tables[t], settings))
    tables = {**tables, **{table: tables[table].assign(campaign=None) for table in unasked}}
    kept = kept_rows({**tables, "claims": with_dates(tables["claims"])})
    for table in aside:
        bad, rows = of_set_aside(aside[table].rows, rates).rows, tables[table]
        steps = ledger.code_steps(bad["code"])
        yield ledger.items(table, bad["product"], steps, 1, bad["size"], bad["cost"])
        steps, new = ledger.filter_steps(filtered_by(table, tables)), rows.index >= 0
        if table == "claims":
            out = new & (steps != ledger.COUNTED)
            yield ledger.row_items(table, rows[out], steps[out]).assign(count=np.nan)
            yield _claim_items(kept[table], kept["units"], settings)
            yield difference_items(rows[new])
            continue
        if table == "failures":
            steps[steps == ledger.COUNTED] = failure_steps(kept[table], kept["cohorts"], settings)
        yield ledger.row_items(table, rows[new], steps[new])


def moved_outside(before: Tables, after: Tables, owner: str, settings: Settings) -> Iterator[str]:
    """Warn of the stored claims or failures that changed units or cohorts no longer cover."""
    table, name, kept = CLAIMS_OF[owner], NAMES[owner], kept_rows(after)
    events = kept[table]
    if table == "claims":
        events = netted(with_dates(events))[0].assign(count=1.0)
    was, now = (failure_steps(events, rows[owner], settings, name) for rows in (before, kept))
    if len(moved := events[(now == ledger.OUTSIDE) & (was != now) & (events.index < 0)]):
        yield (
            f"Warning: the changed {owner} put {moved['count'].sum():,.0f} of the stored {table} "
            f"outside cover, such as one of {name} {moved[name].iloc[0]}. Those no longer count."
        )


def stored_cost(tables: Tables) -> float:
    """Add up the cost of the claims and failures that `keep` does not leave out."""
    return sum(
        float(row_costs(tables[t])[pd.isna(filtered_by(t, tables))].sum())
        for t in CLAIMS_OF.values()
    )


def row_costs(rows: pd.DataFrame) -> pd.Series:
    """Return the whole cost of each row of any table, which is empty where there is none."""
    cost = rows.get("cost", pd.Series(np.nan, rows.index)) + rows.get(DIFFERENCE, 0)
    return cost * rows.get("count", 1)


def _claim_items(lines: pd.DataFrame, units: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Put each new line where its claim goes, even if the claim began in an earlier file."""
    claims, claim = netted(with_covered_parts(lines, settings))
    standing, key = claims[~claims[REVERSED]], ["product", "serial"]
    owners = units.reset_index(drop=True).reindex(positions(units[key], standing[key]))
    standing = with_history(standing, owners, cover_numbers(standing, units, settings)).assign(
        count=1.0
    )
    repaired = standing["product"].isin(rules_of(settings, claims).repeat_claims)
    failures = standing[repaired | ~standing[REPEAT] | (standing[STATUS] == PENDING)]
    steps = pd.Series(ledger.REPEAT, claims.index, object).mask(claims[REVERSED], ledger.REVERSED)
    steps.loc[failures.index] = failure_steps(failures, units, settings, "serial")
    new = lines.index >= 0
    sizes = np.bincount(claim[new], minlength=len(claims))
    costs = lines["cost"].where(new).groupby(claim).sum(min_count=1)
    count = (claims.index >= 0) | claims[REVERSED]
    columns = (np.asarray(c)[sizes > 0] for c in (claims["product"], steps, sizes, count, costs))
    return ledger.items("claims", *columns)
