"""Whether the rows that were set aside could move a product's result."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifecore.records.product import Records
from tasks.intake import ledger
from tasks.intake.schema import HAS_ATTRIBUTES

LEAST, MOST = 0.05, 0.25
"""The limits of the share that may be set aside. Between them, it is half of the relative standard
error that the product's number of failures leaves anyway."""
_FEW_CLAIMS, _MANY_PRODUCTS = 2, 10
_MEASURES = {
    "units": (("cohorts", "units", "sales_plan"), "count"),
    "failures": (("failures", "claims"), "count"),
    "cost": (("failures", "claims"), "cost"),
    "lifetimes": (("lifetimes",), "count"),
}


def withheld_products(items: pd.DataFrame, records: Mapping[str, Records]) -> dict[str, str]:
    """Return the products that lost too much to bad rows, with the reasons, from the ledger."""
    lost = items[items["step"].isin((ledger.SET_ASIDE, ledger.ORPHANS))]
    if lost.empty:
        return {}
    used = ledger.COUNTED, ledger.OUTSIDE, ledger.PENDING, ledger.GOODWILL, ledger.CAMPAIGNS
    kept = items[items["step"].isin(used)]
    lost = lost.assign(count=lost["count"].abs().replace(np.inf, np.nan))
    uncounted = set(lost["product"][lost["count"].isna() & (lost["table"] == "cohorts")])
    others = items[items["step"] == ledger.OTHERS]
    lost = _with_counts(lost, kept)
    shares, totals = _shares(lost, kept, others)
    shares.loc[_carried_by_others(lost, kept, records), ["failures", "cost"]] = 0.0
    # On the age clock a few old units may hold most of what is known, and these may be the oldest.
    aged = {name: _oldest_over_mean(rows) for name, rows in records.items() if not rows.dated}
    odds = shares["units"] / (1 - shares["units"]) * shares.index.map(aged).to_numpy(float)
    shares["time in service"] = odds / (1 + odds)
    events = totals["failures"].where(totals["units"] > 0, totals["lifetimes"])
    over = shares.gt((0.5 / np.sqrt(events.clip(lower=1))).clip(LEAST, MOST), axis=0)
    sizes_lost = {
        str(product): f"may hold {shares[name][product]:.0%} of its {name}"
        for name in shares.columns[::-1]
        for product in shares.index[over[name]]
    } | dict.fromkeys(sorted(uncounted & aged.keys()), "hold an unknown number of its units")
    return {
        product: f"The bad rows that were set aside {size}, which could move its result. "
        "`lifecore check --bad-rows` lists them. Correct or delete them."
        for product, size in sizes_lost.items()
    }


def _carried_by_others(
    lost: pd.DataFrame, kept: pd.DataFrame, records: Mapping[str, Records]
) -> list[str]:
    """List the products that lost a claim or two, where that is little to their whole group.

    So few claims are much only to a small product, whose result rests on its group's. Many
    products without a group count as one.
    """
    pools = {name: own.group or "" for name, own in records.items() if own.dated}
    if [*pools.values()].count("") < _MANY_PRODUCTS:
        pools = {name: group for name, group in pools.items() if group}
    lost, kept = (rows[rows["table"].isin(_MEASURES["failures"][0])] for rows in (lost, kept))
    gone, left = (
        rows[["count", "cost"]].abs().groupby(rows["product"].map(pools)).sum()
        for rows in (lost, kept)
    )
    left = left.reindex(gone.index, fill_value=0)
    sound = gone.index[(gone <= LEAST * (gone + left)).all(axis=1)]
    claims = lost.groupby("product")["count"].sum()
    return [name for name in claims.index[claims <= _FEW_CLAIMS] if pools.get(name) in sound]


def _with_counts(lost: pd.DataFrame, kept: pd.DataFrame) -> pd.DataFrame:
    """A count that cannot be read may be as large as any of its product's."""
    sizes = kept["count"] / kept["lines"].clip(lower=1)
    largest = sizes.groupby([kept["table"], kept["product"]]).max()
    guess = largest.reindex(pd.MultiIndex.from_frame(lost[["table", "product"]])).fillna(1)
    return lost.assign(count=lost["count"].where(lost["count"].notna(), guess.to_numpy()))


def _shares(
    lost: pd.DataFrame, kept: pd.DataFrame, others: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the share that was lost and the total that was kept, by product and measure."""
    products = pd.Index(kept["product"].unique())
    known = {*products, *lost["product"][lost["table"].isin(HAS_ATTRIBUTES)].dropna()}
    shares, totals = {}, {}
    for name, (tables, column) in _MEASURES.items():
        totals[name] = _by_product(kept[kept["table"].isin(tables)], column, products)
        gone = lost[lost["table"].isin(tables)]
        missing = _by_product(gone, column, products).abs()
        # Rows of no known product may be anyone's.
        unowned = abs(gone[column][~gone["product"].isin(known)].sum())
        unread = others["lines" if column == "count" else column][others["table"].isin(tables)]
        whole = totals[name].sum() + unread.sum()
        missing += unowned * (totals[name] / whole if whole else 1)
        shares[name] = missing / (missing + totals[name])
    removed = _by_product(lost[lost["table"] == "removals"], "count", products)
    shares["units, as removals"] = removed / totals["units"]
    return pd.DataFrame(shares), pd.DataFrame(totals)


def _oldest_over_mean(records: Records) -> float:
    age, units = records.cohorts["age"], records.cohorts["units"]
    return float(age.max() * units.sum() / (age @ units)) if age @ units else 1.0


def _by_product(items: pd.DataFrame, column: str, products: pd.Index) -> pd.Series:
    return items.groupby("product")[column].sum().reindex(products, fill_value=0.0)
