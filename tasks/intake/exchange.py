"""The workspace's exchange rates, and what they mean for netting and the reconciliation."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Floats, Ints
from lifecore.records.conversion import Conversion, in_cents
from lifecore.records.exchange_rates import ExchangeRates, by_month
from lifecore.records.joins import any_in_group, first_rows, row_codes
from lifecore.records.kinds import KIND, PENDING, RECOVERY, STATUS, cost_columns
from lifecore.records.tables import FAULT
from lifecore.records.wording import plural
from tasks.intake import ledger
from tasks.intake.recoveries import REPAIR
from tasks.intake.schema import HALF_A_CENT
from tasks.settings import Settings

DIFFERENCE = "(exchange difference)"
"""In a converted line, the part of its cost that is no part of its claim's."""
HOW_TO_IMPORT = "Import it with `lifecore import --exchange-rates FILE` (currency, month, rate)"
HOW_TO_SET = "set one for all months in lifecore.toml, like exchange_rates = { SEK = 0.0885 }."


def workspace_rates(settings: Settings, table: pd.DataFrame | None = None) -> ExchangeRates:
    """Join the checked rows of the `table` of rates with those of the settings."""
    add = f"{HOW_TO_IMPORT}, or"
    if settings.tables.keys() & {"claims", "failures", "exchange_rates"}:
        add = "Add it to a table of currency, month and rate, mapped as tables.exchange_rates, or"
    rates = ExchangeRates.of(settings.currency, settings.exchange_rates)
    monthly = {} if table is None else by_month(table)
    return replace(rates, monthly=monthly, cure=f"{add} {HOW_TO_SET}")


def ready_to_net(conversion: Conversion, counting: Flags) -> pd.DataFrame:
    """Return converted claim lines whose claims are cancelled, or not, as in their own currency.

    If the rate has moved, a credit note may undo more or less than was charged. Where that would
    change whether anything is left, what is left takes the rate of the first line, and the
    credit note has a `DIFFERENCE`.
    """
    lines, foreign = conversion.rows.assign(**{DIFFERENCE: 0.0}), conversion.foreign
    if foreign.empty or not (foreign["stated"] < 0).any():
        return lines
    is_netted = lines["claim"].notna() | (lines[KIND] == RECOVERY)
    foreign = foreign[(counting & is_netted.to_numpy())[foreign.index]]
    claim = _netted_together(lines.iloc[foreign.index].assign(code=foreign["code"].to_numpy()))
    stated, converted = (foreign[name].groupby(claim).sum() for name in ("stated", "converted"))
    changed = (_sign(stated) != _sign(converted))[claim]
    changed &= any_in_group(claim, foreign["stated"].to_numpy() < 0)
    changed &= ~any_in_group(claim, foreign["converted"].isna().to_numpy())
    if not changed.any():
        return lines
    foreign, claim = foreign[changed], pd.factorize(claim[changed])[0]
    amounts = ["cost", *cost_columns(lines.columns).values()]
    costs, at = lines[amounts].to_numpy(copy=True), foreign.index.to_numpy()
    first = first_rows(claim, foreign["month"])
    left = conversion.stated[amounts].iloc[at].groupby(claim).sum().to_numpy()
    excess = pd.DataFrame(costs[at]).groupby(claim).sum().to_numpy()
    excess = excess - in_cents(left, foreign["rate"].to_numpy()[first])
    credit, difference = at[first_rows(claim, foreign["stated"])], np.zeros(len(lines))
    before = np.where(excess == 0, costs[credit], np.nan_to_num(costs[credit]))
    costs[credit], difference[credit] = np.round(before - excess, 2), np.round(excess[:, 0], 2)
    return lines.assign(**dict(zip(amounts, costs.T, strict=True)), **{DIFFERENCE: difference})


def difference_items(lines: pd.DataFrame) -> pd.DataFrame:
    """Return the ledger's items for the exchange differences of lines that are `ready_to_net`."""
    own = lines[lines[DIFFERENCE] != 0]
    return ledger.items("claims", own["product"], ledger.EXCHANGE, 0, np.nan, own[DIFFERENCE])


def of_set_aside(rows: pd.DataFrame, rates: ExchangeRates) -> Conversion:
    """Convert the cost of rows that an import set aside, by the day from which each is known."""
    days = dict.fromkeys(("reported_date", "failure_date"), rows["known_from"])
    return Conversion.of(rows.assign(**days, age=np.nan, **{FAULT: None}), rates, counting=False)


def on_conversions(conversions: Iterable[Conversion]) -> Iterator[str]:
    """Give the total in each other currency, so that the reconciliation can be tied to it."""
    parts = [(one.totals, one.rates.currency) for one in conversions if len(one.foreign)]
    if not parts:
        return
    lines, currency = pd.concat(part for part, _ in parts).dropna(subset="stated"), parts[0][1]
    for code, own in lines.groupby("code"):
        done, left = own[own["converted"].notna()], own[own["converted"].isna()]
        if done["stated"].any():
            stated, converted = done["stated"].sum(), done["converted"].sum()
            yield f"{stated:,.2f} {code} were converted to {converted:,.2f} {currency}."
        if len(left):
            yield (
                f"For lack of a rate, the reconciliation leaves out the cost of "
                f"{plural(len(left), 'line')}: {left['stated'].sum():,.2f} {code}."
            )


def _netted_together(lines: pd.DataFrame) -> Ints:
    """Number the lines of one currency that are added up: of a claim, or of its recoveries."""
    recovery = lines[KIND] == RECOVERY
    repair = np.where(recovery, row_codes(lines[[*REPAIR]]), -1)
    own = {"claim": lines["claim"].mask(recovery), "pending": lines[STATUS] == PENDING}
    return row_codes(lines[["product", "serial", "code"]].assign(**own, repair=repair))


def _sign(sums: pd.Series) -> Floats:
    return np.asarray(np.sign(sums) * (sums.abs() >= HALF_A_CENT))
