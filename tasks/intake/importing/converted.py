"""An import's view of costs in one currency. It stores them as the files state them."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from lifecore.records.conversion import Conversion
from lifecore.records.exchange_rates import ExchangeRates
from lifecore.records.joins import any_in_group, row_codes
from lifecore.records.tables import Tables
from tasks.intake.claims import with_dates
from tasks.intake.exchange import of_set_aside, on_conversions, ready_to_net
from tasks.intake.importing.set_aside import Aside
from tasks.intake.marks import with_kinds
from tasks.intake.schema import CLAIMS_OF, filtered_by


def in_one_currency(tables: Tables, rates: ExchangeRates) -> dict[str, pd.DataFrame]:
    """Convert the costs of claims and failures, as far as there are rates.

    A claim has no cost as long as one of its lines lacks a rate, since the others may be credits.
    """
    failures, claims = (_conversion(table, tables, rates) for table in ("failures", "claims"))
    counting = pd.isna(filtered_by("claims", tables))
    lines = ready_to_net(claims, counting)
    if claims.missing:
        lacking = claims.foreign.index[claims.foreign["needed"] & claims.foreign["rate"].isna()]
        claim = row_codes(lines[["product", "claim", "serial"]])
        unknown = any_in_group(claim, np.isin(np.arange(len(lines)), lacking))
        lines["cost"] = lines["cost"].mask(unknown & counting & lines["claim"].notna())
    return {**tables, "failures": failures.rows, "claims": lines}


def on_rates(tables: Tables, aside: Mapping[str, Aside], rates: ExchangeRates) -> Iterator[str]:
    """Say what the files hold in other currencies, and warn of the rates that a run will need."""
    new = {
        t: rows[rows.index >= 0] if t in CLAIMS_OF.values() else rows for t, rows in tables.items()
    }
    conversions = [_conversion(table, new, rates) for table in CLAIMS_OF.values() if table in aside]
    yield from on_conversions(
        [*conversions, *(of_set_aside(a.rows, rates) for a in aside.values())]
    )
    for missing in filter(None, (one.missing for one in conversions)):
        yield f"Warning: {missing} Until then, those claims have no cost here, and a run stops."


def _conversion(table: str, tables: Tables, rates: ExchangeRates) -> Conversion:
    rows = tables[table]
    if rows["currency"].notna().any():
        rows = with_dates(rows) if table == "claims" else with_kinds(rows)
    return Conversion.of(rows, rates, counting=pd.isna(filtered_by(table, tables)))
