"""The source's claim lines as the claims that stood on an as-of date, each with its unit."""

from collections.abc import Collection
from datetime import date

import numpy as np
import pandas as pd

from lifecore.records.as_of import known_from, with_statuses_on
from lifecore.records.conversion import Conversion
from lifecore.records.exchange_rates import ExchangeRates
from lifecore.records.joins import positions, row_codes, taken
from lifecore.records.kinds import REJECTED, STATUS
from lifecore.records.tables import FAULT
from lifecore.records.values import numbers_in, typed
from tasks.intake import ledger
from tasks.intake.claims import DATES, netted, with_dates, with_owners
from tasks.intake.cover import with_covered_parts
from tasks.intake.database.relations import KEYS, with_unread
from tasks.intake.database.unit_queries import GroupedUnits
from tasks.intake.exchange import difference_items, ready_to_net
from tasks.intake.marks import mapping_of, with_cost_names
from tasks.intake.recoveries import REPAIR, as_repaid
from tasks.intake.schema import COLUMNS, FILTERED, is_mark_or_part, kind_of, rules_of
from tasks.settings import Settings

UNIT, SERIAL, LINES, READ_COST = "(unit)", "(serial)", "(lines)", "(read cost)"


def claims_on(
    groups: GroupedUnits,
    as_of: date,
    products: Collection[str],
    settings: Settings,
    rates: ExchangeRates,
) -> tuple[pd.DataFrame, pd.DataFrame, Conversion]:
    """Net the kept lines of `products` (or all) that were known on `as_of`.

    Return the claims, the ledger's items for all other lines, and the conversion of their costs.
    A claim has its `UNIT` (its row of `claimed`, or -1), its number of `LINES`, and their
    `READ_COST`, as far as readable. Rejected claims are among them, and still say why they are
    `FILTERED`.
    """
    lines = with_cost_names(_typed_lines(groups.lines, as_of), mapping_of(settings, "claims"))
    lines = with_dates(with_owners(lines))
    rejected = ((lines[STATUS] == REJECTED) & lines[FAULT].isna()).to_numpy()
    lines = with_statuses_on(lines, as_of)
    units = groups.claimed.reindex(columns=["product", "serial", FILTERED]).astype(object)
    unit = lines[UNIT] = positions(units[groups.key], lines[groups.key])
    product = np.where(unit < 0, lines["product"], taken(units["product"].str.strip(), unit))
    lines["product"] = pd.Series(product, dtype=object)
    unit_filtered = taken(units[FILTERED], unit)

    others = ~lines["product"].isin(products).to_numpy()
    if "product" not in groups.key:  # Then an orphan may be of any product.
        others &= (unit >= 0) & pd.isna(unit_filtered)
    later = known_from(lines) > np.datetime64(as_of)
    # Where several reasons leave a line out, the last of these is shown.
    steps = ledger.filter_steps(unit_filtered)
    steps[others & bool(products)] = ledger.OTHERS
    steps[later] = ledger.LATER
    wanted = (steps == ledger.COUNTED) & (lines[FILTERED].isna().to_numpy() | rejected)
    # A line that was rejected only later is shown with the pending ones.
    out = ~wanted | (lines[STATUS] == REJECTED).to_numpy()
    steps = ledger.filter_steps(lines[FILTERED], steps)
    costs = pd.Series(numbers_in(groups.lines.get("cost", lines["cost"])))
    conversion = Conversion.of(lines, rates, as_of, ~out).complete()
    lines = ready_to_net(conversion, ~out)
    costs = costs.mask(costs.index.isin(conversion.foreign.index), lines["cost"])
    left_out = ledger.items("claims", lines["product"][out], steps[out], 1, np.nan, costs[out])
    left_out[ledger.UNKNOWN_YET] = later[out]

    claims, claim = netted(with_covered_parts(lines[wanted], settings))
    claims[LINES] = np.bincount(claim)
    claims[READ_COST] = costs[wanted].groupby(claim).sum(min_count=1).to_numpy()
    claims = as_repaid(claims.assign(count=1.0), REPAIR)
    return claims, pd.concat([left_out, difference_items(lines)]), conversion


def with_unit_numbers(failures: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Give repaired units a `serial`: 1, 2, ... in each cohort, as their first claims came in.

    That tells which claims are on the same unit, and keeps real serials out of the store.
    """
    serials, repaired = np.full(len(failures), None), rules_of(settings, failures).repeat_claims
    if SERIAL in failures:
        named = failures["product"].isin(repaired) & failures[SERIAL].notna()
        named &= failures[FAULT].isna()
        claims = failures[named]
        unit = row_codes(claims[["product", SERIAL]])
        ranks = [known_from(claims), *(claims[name].to_numpy() for name in ("age", "cost", SERIAL))]
        order = np.lexsort([pd.factorize(rank, sort=True)[0] for rank in ranks[::-1]])
        first = order[~pd.Index(unit[order]).duplicated()]
        number = np.empty(first.size, dtype=np.int64)
        number[unit[first]] = claims.iloc[first].groupby(["product", "cohort"]).cumcount() + 1
        serials[named] = number[unit].astype(str).tolist()
    failures = failures.drop(columns=SERIAL, errors="ignore")
    return failures.assign(serial=pd.Series(serials, failures.index, dtype=object))


def _typed_lines(fetched: pd.DataFrame, as_of: date) -> pd.DataFrame:
    # Keys stay as the database spelt them, since that is how it told the units apart.
    keys = {name: fetched[name] for name in KEYS if name in fetched}
    kinds = {**COLUMNS["claims"]}
    kinds |= {name: kind_of("claims", name) for name in fetched.columns if is_mark_or_part(name)}
    lines = typed(with_unread(fetched).drop(columns=[*keys]), kinds)
    for name in (name for name in DATES if name in fetched):
        # A later date, such as 2204-01-31, leaves its line unknown even if it cannot be true.
        unread = fetched[name][lines[name].isna()].dropna()
        later = unread.str.fullmatch("....-..-..") & (unread > as_of.isoformat())
        lines.loc[unread.index[later], name] = np.datetime64(as_of) + 1
    return lines.assign(**keys, **{FILTERED: fetched.get(FILTERED)})
