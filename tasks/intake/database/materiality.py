"""Whether the rows that were set aside could move a product's result."""

import numpy as np
import pandas as pd

from tasks.intake import ledger
from tasks.intake.schema import HAS_ATTRIBUTES

LEAST, MOST = 0.05, 0.25
"""Of the share that may be set aside. Between them, it is half of the relative standard error that
the product's number of failures leaves anyway."""
_MEASURES = {
    "units": (("cohorts", "units", "sales_plan"), "count"),
    "failures": (("failures", "claims"), "count"),
    "cost": (("failures", "claims"), "cost"),
    "lifetimes": (("lifetimes",), "count"),
}


def withheld_products(items: pd.DataFrame) -> dict[str, str]:
    """The reason for each. `items` are those of the ledger."""
    aside = items["step"].str.startswith(ledger.SET_ASIDE)
    if not aside.any():
        return {}
    used = items["step"].isin((ledger.COUNTED, ledger.OUTSIDE))
    kept = items[used]
    products = pd.Index(kept["product"].unique())
    # A count that cannot be read may be as large as any of its product's.
    sizes = kept["count"] / kept["lines"].clip(lower=1)
    largest = sizes.groupby([kept["table"], kept["product"]]).max()
    lost = items[aside].assign(count=lambda rows: rows["count"].abs().replace(np.inf, np.nan))
    guess = largest.reindex(pd.MultiIndex.from_frame(lost[["table", "product"]])).fillna(1)
    lost["count"] = lost["count"].where(lost["count"].notna(), guess.to_numpy())
    known = {*products, *lost["product"][lost["table"].isin(HAS_ATTRIBUTES)].dropna()}
    shares, totals = {}, {}
    for name, (tables, column) in _MEASURES.items():
        totals[name] = _by_product(kept[kept["table"].isin(tables)], column, products)
        gone = lost[lost["table"].isin(tables)]
        own = _by_product(gone, column, products).abs()
        # Rows of no known product may be anyone's.
        unowned = abs(gone[column][~gone["product"].isin(known)].sum())
        others = items[(items["step"] == ledger.OTHERS) & items["table"].isin(tables)]
        whole = totals[name].sum() + others["lines" if column == "count" else column].sum()
        own += unowned * (totals[name] / whole if whole else 1)
        shares[name] = own / (own + totals[name])
    removed = _by_product(lost[lost["table"] == "removals"], "count", products)
    shares["units, as removals"] = removed / totals["units"]
    events = totals["failures"].where(totals["units"] > 0, totals["lifetimes"])
    limit = (0.5 / np.sqrt(events.clip(lower=1))).clip(LEAST, MOST)
    found = pd.DataFrame(shares).fillna(0)
    return {
        str(product): (
            f"The bad rows that were set aside hold {own.max():.0%} of its {own.idxmax()}, which "
            "could move its result. `lifecore check --bad-rows` lists them. Correct or delete them."
        )
        for product, own in found[found.max(axis=1) > limit].iterrows()
    }


def _by_product(items: pd.DataFrame, column: str, products: pd.Index) -> pd.Series:
    return items.groupby("product")[column].sum().reindex(products, fill_value=0.0)
